package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// AVLNStatus is the standing of the sender of an encrypted payload (Table
// 11-83).
type AVLNStatus uint8

// The values of AVLNStatus.
const (
	AVLNUnassociatedLevel0     AVLNStatus = 0
	AVLNUnassociatedLevel1     AVLNStatus = 1
	AVLNUnassociatedLevel2     AVLNStatus = 2
	AVLNUnassociatedLevel3     AVLNStatus = 3
	AVLNAssociated             AVLNStatus = 4
	AVLNAssociatedProxyCapable AVLNStatus = 5
	AVLNCCo                    AVLNStatus = 8
)

func (v AVLNStatus) String() string {
	switch v {
	case AVLNUnassociatedLevel0:
		return "unassociated level 0"
	case AVLNUnassociatedLevel1:
		return "unassociated level 1"
	case AVLNUnassociatedLevel2:
		return "unassociated level 2"
	case AVLNUnassociatedLevel3:
		return "unassociated level 3"
	case AVLNAssociated:
		return "associated"
	case AVLNAssociatedProxyCapable:
		return "associated and proxy capable"
	case AVLNCCo:
		return "CCo"
	}
	return wire.Name(v)
}

// EncryptedPayloadInd (CM_ENCRYPTED_PAYLOAD.IND) carries another message under
// a DAK, NMK or TEK, or with PIDHLE a payload between hosts (Table 11-81). This
// package neither encrypts nor decrypts it.
type EncryptedPayloadInd struct {
	PEKS       PEKS
	AVLNStatus AVLNStatus
	PID        PID
	PRN        PRN
	PMN        PMN
	IV         [16]byte // a UUID with PIDHLE
	Len        uint16   // of the inner message; with PIDHLE, of Payload, and set on writing
	// Payload is every whole cipher block after Len; with PIDHLE, Len octets.
	Payload []byte
}

// Type returns TypeEncryptedPayloadInd.
func (*EncryptedPayloadInd) Type() Type { return TypeEncryptedPayloadInd }

func (m *EncryptedPayloadInd) layout(c *wire.Codec) {
	wire.LowCode(c, "peks", &m.PEKS, 4)
	wire.Code(c, "avln_status", &m.AVLNStatus)
	wire.Code(c, "pid", &m.PID)
	wire.U16(c, "prn", &m.PRN)
	wire.U8(c, "pmn", &m.PMN)
	if m.PID == PIDHLE {
		m.hostPayload(c)
	} else {
		m.cipherBlocks(c)
	}
}

func (m *EncryptedPayloadInd) hostPayload(c *wire.Codec) {
	c.Octets("uuid", m.IV[:])
	if m.Len != 0 && int(m.Len) != len(m.Payload) {
		c.Fail("len", c.Offset(), "is %d, but the payload has %d octets", m.Len, len(m.Payload))
	}
	c.Blob("payload", &m.Payload, 16)
	if c.Reading() {
		m.Len = uint16(len(m.Payload))
	}
}

func (m *EncryptedPayloadInd) cipherBlocks(c *wire.Codec) {
	const blockLen = 16
	c.Octets("iv", m.IV[:])
	wire.U16(c, "len", &m.Len)
	n := len(m.Payload)
	if c.Reading() {
		n = len(c.Unread())
	}
	kind := KindOctets
	if m.PEKS == PEKSNone {
		kind = KindSecret // the inner message is in clear
	}
	wire.Slice(c, "payload", kind, &m.Payload, max(blockLen, n-n%blockLen))
}

// PayloadResult is why an encrypted payload was not accepted (Table 11-86).
type PayloadResult uint8

// The values of PayloadResult.
const (
	PayloadSuccess PayloadResult = 0
	PayloadFailure PayloadResult = 1
	PayloadAbort   PayloadResult = 2
)

func (v PayloadResult) String() string {
	return wire.Name(v, "success", "failure", "abort")
}

// EncryptedPayloadRsp (CM_ENCRYPTED_PAYLOAD.RSP) ends a protocol run that
// failed (Table 11-85).
type EncryptedPayloadRsp struct {
	Result PayloadResult
	PID    PID
	PRN    PRN
}

// Type returns TypeEncryptedPayloadRsp.
func (*EncryptedPayloadRsp) Type() Type { return TypeEncryptedPayloadRsp }

func (m *EncryptedPayloadRsp) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
	wire.Code(c, "pid", &m.PID)
	wire.U16(c, "prn", &m.PRN)
}

// SetKeyReq (CM_SET_KEY.REQ) delivers a key (Table 11-87).
type SetKeyReq struct {
	KeyType       KeyType
	MyNonce       Nonce
	YourNonce     Nonce
	PID           PID
	PRN           PRN
	PMN           PMN
	CCoCapability CCoCapability
	NID           NID
	NewEKS        EKS
	NewKey        Key // absent with KeyNonceOnly
}

// Type returns TypeSetKeyReq.
func (*SetKeyReq) Type() Type { return TypeSetKeyReq }

func (m *SetKeyReq) layout(c *wire.Codec) {
	wire.Code(c, "key_type", &m.KeyType)
	wire.U32(c, "my_nonce", &m.MyNonce)
	wire.U32(c, "your_nonce", &m.YourNonce)
	wire.Code(c, "pid", &m.PID)
	wire.U16(c, "prn", &m.PRN)
	wire.U8(c, "pmn", &m.PMN)
	wire.LowCode(c, "cco_capability", &m.CCoCapability, 2)
	c.Octets("nid", m.NID[:])
	wire.Low(c, "new_eks", &m.NewEKS, 4)
	c.If(m.KeyType != KeyNonceOnly, func() { c.Secret("new_key", m.NewKey[:]) })
}

// SetKeyCnf (CM_SET_KEY.CNF) confirms a SetKeyReq (Table 11-89). Qualcomm
// modems report success to their host as 1, which is Failure here.
type SetKeyCnf struct {
	Result        Result
	MyNonce       Nonce
	YourNonce     Nonce
	PID           PID
	PRN           PRN
	PMN           PMN
	CCoCapability CCoCapability
}

// Type returns TypeSetKeyCnf.
func (*SetKeyCnf) Type() Type { return TypeSetKeyCnf }

func (m *SetKeyCnf) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
	wire.U32(c, "my_nonce", &m.MyNonce)
	wire.U32(c, "your_nonce", &m.YourNonce)
	wire.Code(c, "pid", &m.PID)
	wire.U16(c, "prn", &m.PRN)
	wire.U8(c, "pmn", &m.PMN)
	wire.LowCode(c, "cco_capability", &m.CCoCapability, 2)
}

// GetKeyReq (CM_GET_KEY.REQ) asks for a key (Table 11-90).
type GetKeyReq struct {
	Relayed bool // through a proxy
	KeyType KeyType
	NID     NID
	MyNonce Nonce
	PID     PID
	PRN     PRN
	PMN     PMN
	HashKey HashKey // only with KeyHash
}

// Type returns TypeGetKeyReq.
func (*GetKeyReq) Type() Type { return TypeGetKeyReq }

func (m *GetKeyReq) layout(c *wire.Codec) {
	c.Bool("relayed", &m.Relayed)
	wire.Code(c, "key_type", &m.KeyType)
	c.Octets("nid", m.NID[:])
	wire.U32(c, "my_nonce", &m.MyNonce)
	wire.Code(c, "pid", &m.PID)
	wire.U16(c, "prn", &m.PRN)
	wire.U8(c, "pmn", &m.PMN)
	c.If(m.KeyType == KeyHash, func() { wire.Slice(c, "hash_key", KindSecret, &m.HashKey, HashKeyLen) })
}

// GetKeyResult is the outcome of a request for a key.
type GetKeyResult uint8

// The values of GetKeyResult.
const (
	KeyGranted     GetKeyResult = 0
	KeyRefused     GetKeyResult = 1
	KeyUnsupported GetKeyResult = 2
)

func (v GetKeyResult) String() string {
	return wire.Name(v, "granted", "refused", "unsupported method or key type")
}

// GetKeyCnf (CM_GET_KEY.CNF) grants or refuses a key (Table 11-91).
type GetKeyCnf struct {
	Result    GetKeyResult
	KeyType   KeyType
	MyNonce   Nonce
	YourNonce Nonce
	NID       NID
	EKS       EKS
	PID       PID
	PRN       PRN
	PMN       PMN
	Key       Key     // only if an AES key is granted
	HashKey   HashKey // only if a hash key is granted
}

// Type returns TypeGetKeyCnf.
func (*GetKeyCnf) Type() Type { return TypeGetKeyCnf }

func (m *GetKeyCnf) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
	wire.Code(c, "key_type", &m.KeyType)
	wire.U32(c, "my_nonce", &m.MyNonce)
	wire.U32(c, "your_nonce", &m.YourNonce)
	c.Octets("nid", m.NID[:])
	wire.Low(c, "eks", &m.EKS, 4)
	wire.Code(c, "pid", &m.PID)
	wire.U16(c, "prn", &m.PRN)
	wire.U8(c, "pmn", &m.PMN)
	c.If(m.Result == KeyGranted && m.KeyType < KeyHash, func() { c.Secret("key", m.Key[:]) })
	c.If(m.Result == KeyGranted && m.KeyType == KeyHash, func() { wire.Slice(c, "hash_key", KindSecret, &m.HashKey, HashKeyLen) })
}

// SCJoinReq (CM_SC_JOIN.REQ) seeks a station that will add this one by Simple
// Connect (Table 11-92).
type SCJoinReq struct {
	CCoCapability CCoCapability
}

// Type returns TypeSCJoinReq.
func (*SCJoinReq) Type() Type { return TypeSCJoinReq }

func (m *SCJoinReq) layout(c *wire.Codec) {
	wire.LowCode(c, "cco_capability", &m.CCoCapability, 2)
}

// SCJoinCnf (CM_SC_JOIN.CNF) offers a network to a Simple Connect joiner (Table
// 11-93).
type SCJoinCnf struct {
	NID           NID
	Authenticated bool
	Roles
}

// Type returns TypeSCJoinCnf.
func (*SCJoinCnf) Type() Type { return TypeSCJoinCnf }

func (m *SCJoinCnf) layout(c *wire.Codec) {
	c.Octets("nid", m.NID[:])
	c.Bit("authenticated", &m.Authenticated)
	m.Roles.layout(c)
}

// Roles is what a station can be and what it is: seven bits that several
// messages share.
type Roles struct {
	CCoCapability CCoCapability
	ProxyCapable  bool
	BackupCapable bool
	IsCCo         bool
	IsPCo         bool
	IsBackup      bool
}

func (m *Roles) layout(c *wire.Codec) {
	wire.CodeBits(c, "cco_capability", &m.CCoCapability, 2)
	c.Bit("proxy_capable", &m.ProxyCapable)
	c.Bit("backup_capable", &m.BackupCapable)
	c.Bit("is_cco", &m.IsCCo)
	c.Bit("is_pco", &m.IsPCo)
	c.Bit("is_backup", &m.IsBackup)
}
