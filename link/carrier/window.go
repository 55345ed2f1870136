package carrier

const (
	windowWords = 32
	// windowSize is how far behind the newest counter a frame may arrive. One
	// word is spare, so that the window moves by clearing whole words.
	windowSize = (windowWords - 1) * 64
)

// window remembers which counters have been seen, as a ring of bits.
type window struct {
	newest uint64
	seen   [windowWords]uint64
}

func (w *window) fresh(counter uint64) bool {
	if counter > w.newest {
		return true
	}
	return w.newest-counter < windowSize && w.seen[counter/64%windowWords]>>(counter%64)&1 == 0
}

// mark records a fresh counter, once its frame has proved authentic.
func (w *window) mark(counter uint64) {
	if counter > w.newest {
		for i := range min(counter/64-w.newest/64, windowWords) {
			w.seen[(w.newest/64+1+i)%windowWords] = 0
		}
		w.newest = counter
	}
	w.seen[counter/64%windowWords] |= 1 << (counter % 64)
}
