package step

import "github.com/gpstad/gpstad/mme"

// Output points to where a step's frames go.
type Output struct {
	Powerline, Host *[][]byte
	// Arena is the memory of those frames. Whoever empties the lists cuts it to length zero.
	Arena *[]byte
}

// Reserve returns an empty buffer with room for size octets, valid until the output is emptied.
func (s *Step) Reserve(size int) []byte {
	arena := s.out.Arena
	if cap(*arena)-len(*arena) < size {
		// Frames already handed out keep the old arena.
		*arena = make([]byte, 0, max(2*cap(*arena), 2*size))
	}
	start := len(*arena)
	*arena = (*arena)[:start+size]
	return (*arena)[start : start : start+size]
}

// Padded returns a copy of a frame that has Ethernet's least length, valid until the output is emptied.
func (s *Step) Padded(frame []byte) []byte {
	size := max(len(frame), mme.MinFrame)
	kept := s.Reserve(size)[:size]
	clear(kept[copy(kept, frame):])
	return kept
}

// ToPowerline puts a frame on P1. The frame must stay valid until the output is emptied.
func (s *Step) ToPowerline(frame []byte) {
	s.Traffic.ToPowerline++
	*s.out.Powerline = append(*s.out.Powerline, frame)
}

// ToHost gives the host a copy of a frame.
func (s *Step) ToHost(frame []byte) {
	s.Traffic.ToHost++
	*s.out.Host = append(*s.out.Host, append(s.Reserve(len(frame)), frame...))
}
