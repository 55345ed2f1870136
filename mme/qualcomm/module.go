package qualcomm

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// ModuleParameters is the module that holds the image of [Parameters].
const ModuleParameters = 0x7002

// MaxModuleRead is the most octets that one read returns.
const MaxModuleRead = 1400

const readSpecLen = 18 // from the operation to the offset

// Operation is what VS_MODULE_OPERATION does. Only reads are laid out.
type Operation uint16

// The operations that read.
const (
	ReadMemory Operation = 0
	ReadFlash  Operation = 1
)

// IsRead reports whether o reads a module.
func (o Operation) IsRead() bool { return o <= ReadFlash }

// ModuleReq is VS_MODULE_OPERATION.REQ with one operation.
type ModuleReq struct {
	Operation         Operation
	Module, SubModule uint16
	Length            uint16
	Offset            uint32
	Other             []byte // all that follows an operation other than a read; it may hold keys
}

func (m *ModuleReq) layout(c *wire.Codec) {
	operation(c, &m.Operation)
	c.If(m.Operation.IsRead(), func() {
		c.Fixed("operation_length", readSpecLen, 16)
		c.Reserved(32)
		wire.U16(c, "module", &m.Module)
		wire.U16(c, "sub_module", &m.SubModule)
		wire.U16(c, "length", &m.Length)
		wire.U32(c, "offset", &m.Offset)
	})
	c.If(!m.Operation.IsRead(), func() { wire.RestAs(c, "other", mme.KindSecret, &m.Other) })
}

func operation(c *wire.Codec, p *Operation) {
	c.Reserved(32)
	c.Fixed("operations", 1, 8)
	wire.U16(c, "operation", p)
}

// Answer returns the confirmation of a modem whose only module is the given
// parameter image. It refuses all but a read that starts inside the image, and
// fills what is asked for beyond the end with zeros.
func (m *ModuleReq) Answer(image []byte) *ModuleCnf {
	cnf := &ModuleCnf{Status: Failure, Operation: m.Operation, Module: m.Module, SubModule: m.SubModule, Offset: m.Offset}
	if m.Operation.IsRead() && m.Module == ModuleParameters && m.SubModule == 0 &&
		m.Length <= MaxModuleRead && uint64(m.Offset) < uint64(len(image)) {
		cnf.Status, cnf.Data = Success, make([]byte, m.Length)
		copy(cnf.Data, image[m.Offset:])
	}
	return cnf
}

// ModuleCnf is VS_MODULE_OPERATION.CNF with one operation.
type ModuleCnf struct {
	Status            Status
	Error             uint16
	Operation         Operation
	Module, SubModule uint16
	Offset            uint32
	Data              []byte // what was read; it may hold keys
	Other             []byte // all that follows an operation other than a read
}

func (m *ModuleCnf) layout(c *wire.Codec) {
	wideStatus(c, &m.Status)
	wire.U16(c, "error", &m.Error)
	operation(c, &m.Operation)
	c.If(m.Operation.IsRead(), func() {
		c.Fixed("operation_length", uint64(readSpecLen+len(m.Data)), 16)
		c.Reserved(32)
		wire.U16(c, "module", &m.Module)
		wire.U16(c, "sub_module", &m.SubModule)
		n := c.Count("data", len(m.Data), 16)
		wire.U32(c, "offset", &m.Offset)
		c.If(m.Status == Success, func() { wire.Slice(c, "data", mme.KindSecret, &m.Data, n) })
	})
	c.If(!m.Operation.IsRead(), func() { wire.RestAs(c, "other", mme.KindSecret, &m.Other) })
}
