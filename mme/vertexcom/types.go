package vertexcom

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/dialect"
)

// The message types.
const (
	TypeVersionReq mme.Type = 0xA000
	TypeVersionCnf mme.Type = 0xA001
	TypeResetReq   mme.Type = 0xA008
	TypeResetCnf   mme.Type = 0xA009
	TypeStatusReq  mme.Type = 0xA030
	TypeStatusCnf  mme.Type = 0xA031
	TypeNetworkReq mme.Type = 0xA0FC
	TypeNetworkCnf mme.Type = 0xA0FD
)

// The names are gpstad's own.
var table = dialect.Table[Message]{
	TypeVersionReq: {Name: "VERTEXCOM_VERSION.REQ", New: func() Message { return new(VersionReq) }},
	TypeVersionCnf: {Name: "VERTEXCOM_VERSION.CNF", New: func() Message { return new(VersionCnf) }},
	TypeResetReq:   {Name: "VERTEXCOM_RESET.REQ", New: func() Message { return new(ResetReq) }},
	TypeResetCnf:   {Name: "VERTEXCOM_RESET.CNF", New: func() Message { return new(ResetCnf) }},
	TypeStatusReq:  {Name: "VERTEXCOM_STATUS.REQ", New: func() Message { return new(StatusReq) }},
	TypeStatusCnf:  {Name: "VERTEXCOM_STATUS.CNF", New: func() Message { return new(StatusCnf) }},
	TypeNetworkReq: {Name: "VERTEXCOM_NETWORK.REQ", New: func() Message { return new(NetworkReq) }},
	TypeNetworkCnf: {Name: "VERTEXCOM_NETWORK.CNF", New: func() Message { return new(NetworkCnf) }},
}

// Type returns TypeVersionReq.
func (*VersionReq) Type() mme.Type { return TypeVersionReq }

// Type returns TypeVersionCnf.
func (*VersionCnf) Type() mme.Type { return TypeVersionCnf }

// Type returns TypeResetReq.
func (*ResetReq) Type() mme.Type { return TypeResetReq }

// Type returns TypeResetCnf.
func (*ResetCnf) Type() mme.Type { return TypeResetCnf }

// Type returns TypeStatusReq.
func (*StatusReq) Type() mme.Type { return TypeStatusReq }

// Type returns TypeStatusCnf.
func (*StatusCnf) Type() mme.Type { return TypeStatusCnf }

// Type returns TypeNetworkReq.
func (*NetworkReq) Type() mme.Type { return TypeNetworkReq }

// Type returns TypeNetworkCnf.
func (*NetworkCnf) Type() mme.Type { return TypeNetworkCnf }
