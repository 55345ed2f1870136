package lumissil

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/dialect"
)

// The message types.
const (
	TypeLinkInd         mme.Type = 0xA002
	TypeVersionReq      mme.Type = 0xAC6C
	TypeVersionCnf      mme.Type = 0xAC6D
	TypeResetReq        mme.Type = 0xAC70
	TypeLinkStatusReq   mme.Type = 0xAC9C
	TypeLinkStatusCnf   mme.Type = 0xAC9D
	TypeNetworkStateInd mme.Type = 0xACA2
)

// The names are gpstad's own.
var table = dialect.Table[Message]{
	TypeVersionReq:      {Name: "LUMISSIL_VERSION.REQ", New: func() Message { return new(VersionReq) }},
	TypeVersionCnf:      {Name: "LUMISSIL_VERSION.CNF", New: func() Message { return new(VersionCnf) }},
	TypeResetReq:        {Name: "LUMISSIL_RESET.REQ", New: func() Message { return new(ResetReq) }},
	TypeLinkStatusReq:   {Name: "LUMISSIL_LINK_STATUS.REQ", New: func() Message { return new(LinkStatusReq) }},
	TypeLinkStatusCnf:   {Name: "LUMISSIL_LINK_STATUS.CNF", New: func() Message { return new(LinkStatusCnf) }},
	TypeLinkInd:         {Name: "LUMISSIL_LINK.IND", New: func() Message { return new(LinkInd) }},
	TypeNetworkStateInd: {Name: "LUMISSIL_NETWORK_STATE.IND", New: func() Message { return new(NetworkStateInd) }},
}

// Type returns TypeVersionReq.
func (*VersionReq) Type() mme.Type { return TypeVersionReq }

// Type returns TypeVersionCnf.
func (*VersionCnf) Type() mme.Type { return TypeVersionCnf }

// Type returns TypeResetReq.
func (*ResetReq) Type() mme.Type { return TypeResetReq }

// Type returns TypeLinkStatusReq.
func (*LinkStatusReq) Type() mme.Type { return TypeLinkStatusReq }

// Type returns TypeLinkStatusCnf.
func (*LinkStatusCnf) Type() mme.Type { return TypeLinkStatusCnf }

// Type returns TypeLinkInd.
func (*LinkInd) Type() mme.Type { return TypeLinkInd }

// Type returns TypeNetworkStateInd.
func (*NetworkStateInd) Type() mme.Type { return TypeNetworkStateInd }
