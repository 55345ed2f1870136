package decode

import "github.com/gpstad/gpstad/mme"

// addMainFields gives r the few fields of m that matter on a line, and reports whether it
// knows them. These messages make up most of a real capture, and their nonces,
// filler and constants would hide what changes from one to the next.
func (r *Record) addMainFields(m mme.Message) bool {
	switch m := m.(type) {
	case *mme.MNBCSoundInd:
		if m.Signed != nil || m.Security != 0 || m.Application != 0 {
			return false
		}
		r.addField("remaining", mme.KindNumber).Number = uint64(m.Remaining)
		r.addField("run_id", mme.KindOctets).Octets = m.RunID[:]
	case *mme.AttenProfileInd:
		r.addField("pev", mme.KindAddress).Octets = m.PEV[:]
		r.addField("groups", mme.KindNumbers).Octets = m.Groups
	case *mme.SetKeyReq:
		r.code("key_type", uint8(m.KeyType), m.KeyType.String())
		r.addProtocolStep(m.PID, m.PMN)
		r.addField("nid", mme.KindOctets).Octets = m.NID[:]
		r.addField("new_eks", mme.KindNumber).Number = uint64(m.NewEKS)
		r.key("new_key", &m.NewKey)
	case *mme.SetKeyCnf:
		r.code("result", uint8(m.Result), m.Result.String())
		r.addProtocolStep(m.PID, m.PMN)
	case *mme.GetKeyReq:
		r.code("key_type", uint8(m.KeyType), m.KeyType.String())
		r.addProtocolStep(m.PID, m.PMN)
		r.addField("nid", mme.KindOctets).Octets = m.NID[:]
	case *mme.GetKeyCnf:
		r.code("result", uint8(m.Result), m.Result.String())
		r.code("key_type", uint8(m.KeyType), m.KeyType.String())
		r.addProtocolStep(m.PID, m.PMN)
		r.addField("nid", mme.KindOctets).Octets = m.NID[:]
		r.addField("eks", mme.KindNumber).Number = uint64(m.EKS)
		r.key("key", &m.Key)
	default:
		return false
	}
	return true
}

// addField adds a field for the caller to fill in.
func (r *Record) addField(name string, kind mme.Kind) *mme.Field {
	r.Fields = append(r.Fields, mme.Field{})
	f := &r.Fields[len(r.Fields)-1]
	f.Name, f.Kind = name, kind
	return f
}

func (r *Record) code(name string, v uint8, text string) {
	f := r.addField(name, mme.KindCode)
	f.Number, f.Text = uint64(v), text
}

// addProtocolStep gives the place in a key protocol between stations. A host's own requests have none.
func (r *Record) addProtocolStep(pid mme.PID, pmn mme.PMN) {
	if pid != mme.PIDHLE {
		r.code("pid", uint8(pid), pid.String())
		r.addField("pmn", mme.KindNumber).Number = uint64(pmn)
	}
}

func (r *Record) key(name string, key *mme.Key) {
	if *key != (mme.Key{}) {
		r.addField(name, mme.KindSecret).Octets = key[:]
	}
}
