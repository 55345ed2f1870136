package qualcomm

import "github.com/gpstad/gpstad/mme"

// named are messages that open-plc-utils knows and this package does not lay
// out, by the code of their request.
var named = map[mme.Type]string{
	0xA004: "VS_WR_MEM",
	0xA008: "VS_RD_MEM",
	0xA00C: "VS_ST_MAC",
	0xA010: "VS_GET_NVM",
	0xA020: "VS_WR_MOD",
	0xA024: "VS_RD_MOD",
	0xA028: "VS_MOD_NVM",
	0xA02C: "VS_WD_RPT",
	0xA034: "VS_SNIFFER",
	0xA040: "VS_CP_RPT",
	0xA044: "VS_ARPC",
	0xA048: "VS_FR_LBK",
	0xA04C: "VS_LBK_STAT",
	0xA054: "VS_MFG_STRING",
	0xA058: "VS_RD_CBLOCK",
	0xA05C: "VS_SET_SDRAM",
	0xA06C: "VS_ENET_SETTINGS",
	0xA074: "VS_NW_INFO_STATS",
	0xA07C: "VS_FAC_DEFAULTS",
	0xA084: "VS_MULTICAST_INFO",
	0xA088: "VS_CLASSIFICATION",
	0xA094: "VS_SET_LED_BEHAVIOR",
	0xA098: "VS_WRITE_AND_EXECUTE_APPLET",
	0xA09C: "VS_MDIO_COMMAND",
	0xA0F8: "VS_GET_PROPERTY",
	0xA100: "VS_SET_PROPERTY",
}

// Name returns a name such as "VS_SW_VER.CNF", or "" for an unknown type. Some
// types have a name and no struct.
func Name(t mme.Type) string {
	if base, ok := named[t&^3]; ok {
		return base + "." + t.Variant().String()
	}
	return table[t].Name
}
