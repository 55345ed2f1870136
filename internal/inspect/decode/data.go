package decode

import (
	"net/netip"

	"github.com/gpstad/gpstad/mme"
)

// data fills in r from a host's Ethernet frame, with enough of IP to tell flows apart.
func (r *Record) data(frame []byte) {
	r.Name, r.IsData = "DATA", true
	r.Header, _, _ = mme.ParseHeader(frame) // it reads the addresses and tag of any frame
	at, _ := homePlugAt(frame)
	etherType, packet := frame[at:at+2], frame[at+2:]
	r.add(mme.Field{Name: "ethertype", Kind: mme.KindOctets, Octets: etherType}, number("length", len(frame)))
	switch t := string(etherType); {
	case t == "\x08\x00" && len(packet) >= 20:
		r.ip(netip.AddrFrom4([4]byte(packet[12:])), netip.AddrFrom4([4]byte(packet[16:])), packet[9])
	case t == "\x86\xdd" && len(packet) >= 40:
		r.ip(netip.AddrFrom16([16]byte(packet[8:])), netip.AddrFrom16([16]byte(packet[24:])), packet[6])
	}
	r.brief = len(r.Fields)
	kind := mme.KindOctets
	if string(etherType) == "\x88\xe1" { // a message behind several VLAN tags
		kind = mme.KindSecret
	}
	r.add(mme.Field{Name: "data", Kind: kind, Octets: packet})
}

func (r *Record) ip(src, dst netip.Addr, protocol uint8) {
	r.add(word("ip_src", src.String()), word("ip_dst", dst.String()), number("ip_protocol", protocol))
}
