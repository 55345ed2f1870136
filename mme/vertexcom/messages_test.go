package vertexcom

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
	OUI: "0013d7", Decode: Decode, Encode: Encode, Fields: Fields, Name: Name,
	Cases: []dialecttest.Case[Message]{
		example(0xA000, &VersionReq{}, ""),
		example(0xA001, &VersionCnf{Success, 0x0102, 1, "app", "stack", "old", "boot"}, "00 0201 01 'app z13 'stack z59 'old z13 'boot z60"),
		example(0xA008, &ResetReq{}, ""),
		example(0xA009, &ResetCnf{Failure}, "01"),
		example(0xA030, &StatusReq{}, ""),
		example(0xA031, &StatusCnf{Success, 1, 2, 3, 4, 5, 6, 7, 8, -2, 10, 11, 12, 13},
			"00 0102030405060708 feffffffffffffff 0a z7 0b z7 0c z7 0d00"),
		example(0xA0FC, &NetworkReq{}, ""),
		example(0xA0FD, &NetworkCnf{mme.NID{1, 2, 3, 4, 5, 6, 7}, 8, 1, mme.MAC{2, 5: 1}, []Station{{2, mme.MAC{2, 5: 2}, 3, 4, 5, 6, -1}}},
			"01020304050607 08 01 020000000001 01  02 020000000002 0300 0400 0500 0600 ff"),
	},
}
