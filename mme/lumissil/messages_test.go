package lumissil

import (
	"testing"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/dialect/dialecttest"
)

func TestMessages(t *testing.T) { messages.Test(t) }

func FuzzDecode(f *testing.F) { messages.Fuzz(f) }

func example(t mme.Type, m Message, body string) dialecttest.Case[Message] {
	return dialecttest.Case[Message]{Type: t, Version: mme.Version1, Message: m, Body: body}
}

var messages = dialecttest.Dialect[Message]{
	OUI: "0016e8", Decode: Decode, Encode: Encode, Fields: Fields, Name: Name,
	Cases: []dialecttest.Case[Message]{
		example(0xAC6C, &VersionReq{Opening{Version: 0x0102, Request: 3}}, "0201 z4 03 z12"),
		example(0xAC6D, &VersionCnf{Opening{Request: 3}, 1, 2, 3, 0x0405}, "z6 03 z12 0100 0200 0300 0504 0000"),
		example(0xAC70, &ResetReq{Mode: 1}, "z19 01"),
		example(0xAC9C, &LinkStatusReq{Opening{Request: 4}}, "z6 04 z12"),
		example(0xAC9D, &LinkStatusCnf{Link: 1}, "z19 01"),
		example(0xA002, &LinkInd{Link: 1}, "01"),
		example(0xACA2, &NetworkStateInd{Opening{Version: 0x0400, Request: 0xff}, Joined}, "0004 z4 ff z12 02"),
	},
}
