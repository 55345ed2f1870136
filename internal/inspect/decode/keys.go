package decode

import (
	"slices"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// maxLearned bounds the NEKs, and the other keys, taken from the input.
const maxLearned = 32

// keyring holds the keys that open payloads, signals and sealed frames.
type keyring struct {
	given    []*wrappingKey
	learned  recent[*wrappingKey]
	neks     recent[selectedNEK]
	learnAll bool
	// hashKey is the first half of a TEK, from the latest Simple Connect request.
	hashKey mme.HashKey
	// lastCheck names the NEK of the latest beacon.
	lastCheck uint32

	needed, fitted bool // something asked for a given key; one fitted
}

// wrappingKey is an NMK, DAK or TEK. Trying each for any purpose is cheaper
// than keeping track of which network uses which.
type wrappingKey struct {
	key    mme.Key
	tagger *security.Tagger // made when first needed
}

type selectedNEK struct {
	eks mme.EKS
	nek security.NEK
}

// recent is a list that keeps the maxLearned most recently used items, latest first.
type recent[T any] []T

func (r *recent[T]) add(item T) {
	*r = slices.Insert((*r)[:min(len(*r), maxLearned-1)], 0, item)
}

// try reports whether fits accepts an item, which then counts as used.
func (r recent[T]) try(fits func(T) bool) bool {
	i := slices.IndexFunc(r, fits)
	if i > 0 {
		item := r[i]
		copy(r[1:], r[:i])
		r[0] = item
	}
	return i >= 0
}

func newKeyring(o Options) keyring {
	k := keyring{learnAll: o.Learn}
	if o.Secret == "" {
		return k
	}
	// A password may look like a key, so hex digits are tried as both.
	if key, err := security.ParseKey(o.Secret); err == nil {
		k.given = append(k.given, &wrappingKey{key: key})
	}
	k.given = append(k.given, &wrappingKey{key: security.DeriveNMK(o.Secret).Key}, &wrappingKey{key: security.DeriveDAK(o.Secret).Key})
	return k
}

func (k *keyring) empty() bool { return len(k.given)+len(k.learned) == 0 }

func (k *keyring) noKeyFitted() bool { return len(k.given) > 0 && k.needed && !k.fitted }

func (k *keyring) try(fits func(*wrappingKey) bool) bool {
	k.needed = true
	if recent[*wrappingKey](k.given).try(fits) {
		k.fitted = true
		return true
	}
	return k.learned.try(fits)
}

// learn takes the key that m hands over. Without Options.Learn it does so only
// for a message inside another, when there is a key to have opened that.
func (k *keyring) learn(m mme.Message, inside bool) {
	if !k.learnAll && (!inside || k.empty()) {
		return
	}
	switch m := m.(type) {
	case *mme.SLACMatchCnf:
		k.keep(mme.KeyNMK, 0, m.NMK)
	case *mme.SetKeyReq:
		k.keep(m.KeyType, m.NewEKS, m.NewKey)
	case *mme.GetKeyReq:
		if m.KeyType == mme.KeyHash {
			k.hashKey = m.HashKey
		}
	case *mme.GetKeyCnf:
		k.keep(m.KeyType, m.EKS, m.Key)
		if m.HashKey != nil && k.hashKey != nil {
			k.keep(mme.KeyTEK, 0, security.DeriveTEK(k.hashKey, m.HashKey).Key)
		}
	}
}

func (k *keyring) keep(kind mme.KeyType, eks mme.EKS, key mme.Key) {
	switch nek := (selectedNEK{eks, security.NEK{Key: key}}); {
	case key == mme.Key{}: // the message holds none
	case kind == mme.KeyNEK:
		if !k.neks.try(func(known selectedNEK) bool { return known == nek }) {
			k.neks.add(nek)
		}
	case !k.learned.try(func(known *wrappingKey) bool { return known.key == key }):
		k.learned.add(&wrappingKey{key: key})
	}
}

// followTakeover works out the NEK of a CCo that has taken over, which no message carries.
func (k *keyring) followTakeover(b *carrier.Beacon) {
	if b.KeyCheck == k.lastCheck || len(k.neks) == 0 {
		return
	}
	k.lastCheck = b.KeyCheck
	for _, known := range k.neks {
		if next := known.nek.AfterTakeover(b.CCo); next.Check() == b.KeyCheck {
			k.keep(mme.KeyNEK, b.EKS, next.Key)
			return
		}
	}
}

func (k *keyring) unwrap(m *mme.EncryptedPayloadInd) (frame []byte, ok bool) {
	fits := func(w *wrappingKey) bool {
		var err error
		frame, err = security.Unwrap(m, w.key)
		return err == nil
	}
	if m.PEKS == mme.PEKSNone {
		ok = fits(new(wrappingKey))
	} else {
		ok = k.try(fits)
	}
	return frame, ok
}

// verify says what is known of a signal's tag.
func (k *keyring) verify(signal carrier.Tagged) string {
	fits := func(w *wrappingKey) bool {
		if w.tagger == nil {
			w.tagger = security.NMK{Key: w.key}.NewTagger()
		}
		return signal.Verify(w.tagger)
	}
	switch {
	case k.empty():
		return "unchecked"
	case k.try(fits):
		return "good"
	default:
		return "mismatch"
	}
}

// open appends a segment's text to dst, or says why it cannot.
func (k *keyring) open(dst []byte, s *carrier.Sealed) (text []byte, whyNot string) {
	tried := false
	ok := k.neks.try(func(n selectedNEK) (ok bool) {
		if n.eks == s.EKS {
			tried = true
			text, ok = s.Decrypt(dst, n.nek)
		}
		return ok
	})
	switch {
	case ok:
		return text, ""
	case tried:
		return dst, "closed: under another NEK, or damaged"
	case k.empty():
		return dst, "closed: no key"
	default:
		return dst, "closed: no NEK until a station is seen joining"
	}
}
