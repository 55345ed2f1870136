package qualcomm

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/dialect"
)

// The message types.
const (
	TypeVersionReq     mme.Type = 0xA000
	TypeVersionCnf     mme.Type = 0xA001
	TypeResetReq       mme.Type = 0xA01C
	TypeResetCnf       mme.Type = 0xA01D
	TypeLinkStatsReq   mme.Type = 0xA030
	TypeLinkStatsCnf   mme.Type = 0xA031
	TypeNetworkInfoReq mme.Type = 0xA038
	TypeNetworkInfoCnf mme.Type = 0xA039
	TypeSetKeyReq      mme.Type = 0xA050
	TypeSetKeyCnf      mme.Type = 0xA051
	TypeHostActionInd  mme.Type = 0xA062
	TypeHostActionRsp  mme.Type = 0xA063
	TypeAttributesReq  mme.Type = 0xA068
	TypeAttributesCnf  mme.Type = 0xA069
	TypeToneMapReq     mme.Type = 0xA070
	TypeToneMapCnf     mme.Type = 0xA071
	TypeRxToneMapReq   mme.Type = 0xA090
	TypeRxToneMapCnf   mme.Type = 0xA091
	TypeModuleReq      mme.Type = 0xA0B0
	TypeModuleCnf      mme.Type = 0xA0B1
	TypeLinkStatusReq  mme.Type = 0xA0B8
	TypeLinkStatusCnf  mme.Type = 0xA0B9
	TypeAttenuationInd mme.Type = 0xA14E
)

// The names are those of open-plc-utils, but for VS_ATTENUATION, which it lacks.
var table = dialect.Table[Message]{
	TypeVersionReq:     {Name: "VS_SW_VER.REQ", New: func() Message { return new(VersionReq) }},
	TypeVersionCnf:     {Name: "VS_SW_VER.CNF", New: func() Message { return new(VersionCnf) }},
	TypeResetReq:       {Name: "VS_RS_DEV.REQ", New: func() Message { return new(ResetReq) }},
	TypeResetCnf:       {Name: "VS_RS_DEV.CNF", New: func() Message { return new(ResetCnf) }},
	TypeLinkStatsReq:   {Name: "VS_LNK_STATS.REQ", New: func() Message { return new(LinkStatsReq) }},
	TypeLinkStatsCnf:   {Name: "VS_LNK_STATS.CNF", New: func() Message { return new(LinkStatsCnf) }},
	TypeNetworkInfoReq: {Name: "VS_NW_INFO.REQ", New: func() Message { return new(NetworkInfoReq) }},
	TypeNetworkInfoCnf: {Name: "VS_NW_INFO.CNF", New: func() Message { return new(NetworkInfoCnf) }},
	TypeSetKeyReq:      {Name: "VS_SET_KEY.REQ", New: func() Message { return new(SetKeyReq) }},
	TypeSetKeyCnf:      {Name: "VS_SET_KEY.CNF", New: func() Message { return new(SetKeyCnf) }},
	TypeHostActionInd:  {Name: "VS_HOST_ACTION.IND", New: func() Message { return new(HostActionInd) }},
	TypeHostActionRsp:  {Name: "VS_HOST_ACTION.RSP", New: func() Message { return new(HostActionRsp) }},
	TypeAttributesReq:  {Name: "VS_OP_ATTRIBUTES.REQ", New: func() Message { return new(AttributesReq) }},
	TypeAttributesCnf:  {Name: "VS_OP_ATTRIBUTES.CNF", New: func() Message { return new(AttributesCnf) }},
	TypeToneMapReq:     {Name: "VS_TONE_MAP_CHAR.REQ", New: func() Message { return new(ToneMapReq) }},
	TypeToneMapCnf:     {Name: "VS_TONE_MAP_CHAR.CNF", New: func() Message { return new(ToneMapCnf) }},
	TypeRxToneMapReq:   {Name: "VS_RX_TONE_MAP_CHAR.REQ", New: func() Message { return new(RxToneMapReq) }},
	TypeRxToneMapCnf:   {Name: "VS_RX_TONE_MAP_CHAR.CNF", New: func() Message { return new(RxToneMapCnf) }},
	TypeModuleReq:      {Name: "VS_MODULE_OPERATION.REQ", New: func() Message { return new(ModuleReq) }},
	TypeModuleCnf:      {Name: "VS_MODULE_OPERATION.CNF", New: func() Message { return new(ModuleCnf) }},
	TypeLinkStatusReq:  {Name: "VS_PL_LINK_STATUS.REQ", New: func() Message { return new(LinkStatusReq) }},
	TypeLinkStatusCnf:  {Name: "VS_PL_LINK_STATUS.CNF", New: func() Message { return new(LinkStatusCnf) }},
	TypeAttenuationInd: {Name: "VS_ATTENUATION.IND", New: func() Message { return new(AttenuationInd) }},
}

// Type returns TypeVersionReq.
func (*VersionReq) Type() mme.Type { return TypeVersionReq }

// Type returns TypeVersionCnf.
func (*VersionCnf) Type() mme.Type { return TypeVersionCnf }

// Type returns TypeResetReq.
func (*ResetReq) Type() mme.Type { return TypeResetReq }

// Type returns TypeResetCnf.
func (*ResetCnf) Type() mme.Type { return TypeResetCnf }

// Type returns TypeLinkStatsReq.
func (*LinkStatsReq) Type() mme.Type { return TypeLinkStatsReq }

// Type returns TypeLinkStatsCnf.
func (*LinkStatsCnf) Type() mme.Type { return TypeLinkStatsCnf }

// Type returns TypeNetworkInfoReq.
func (*NetworkInfoReq) Type() mme.Type { return TypeNetworkInfoReq }

// Type returns TypeNetworkInfoCnf.
func (*NetworkInfoCnf) Type() mme.Type { return TypeNetworkInfoCnf }

// Type returns TypeSetKeyReq.
func (*SetKeyReq) Type() mme.Type { return TypeSetKeyReq }

// Type returns TypeSetKeyCnf.
func (*SetKeyCnf) Type() mme.Type { return TypeSetKeyCnf }

// Type returns TypeHostActionInd.
func (*HostActionInd) Type() mme.Type { return TypeHostActionInd }

// Type returns TypeHostActionRsp.
func (*HostActionRsp) Type() mme.Type { return TypeHostActionRsp }

// Type returns TypeAttributesReq.
func (*AttributesReq) Type() mme.Type { return TypeAttributesReq }

// Type returns TypeAttributesCnf.
func (*AttributesCnf) Type() mme.Type { return TypeAttributesCnf }

// Type returns TypeModuleReq.
func (*ModuleReq) Type() mme.Type { return TypeModuleReq }

// Type returns TypeModuleCnf.
func (*ModuleCnf) Type() mme.Type { return TypeModuleCnf }

// Type returns TypeLinkStatusReq.
func (*LinkStatusReq) Type() mme.Type { return TypeLinkStatusReq }

// Type returns TypeLinkStatusCnf.
func (*LinkStatusCnf) Type() mme.Type { return TypeLinkStatusCnf }

// Type returns TypeAttenuationInd.
func (*AttenuationInd) Type() mme.Type { return TypeAttenuationInd }

// Type returns TypeToneMapReq.
func (*ToneMapReq) Type() mme.Type { return TypeToneMapReq }

// Type returns TypeToneMapCnf.
func (*ToneMapCnf) Type() mme.Type { return TypeToneMapCnf }

// Type returns TypeRxToneMapReq.
func (*RxToneMapReq) Type() mme.Type { return TypeRxToneMapReq }

// Type returns TypeRxToneMapCnf.
func (*RxToneMapCnf) Type() mme.Type { return TypeRxToneMapCnf }
