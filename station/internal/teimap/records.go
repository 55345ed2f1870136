package teimap

// maxRecords is how many parts keep a record of each station: powersave, route, transport and avln.
const maxRecords = 4

// Records gives one part its own record of each station, which no other part can
// reach. A record is stored with its entry. It is thus found without a look-up,
// never passes to the next holder of the TEI, and needs no removal.
type Records[T any] struct {
	index   int
	initial T
}

// NewRecords returns records for the entries of a map, each of which starts as a copy of initial.
func NewRecords[T any](m *Map, initial T) Records[T] {
	m.records++
	return Records[T]{m.records - 1, initial}
}

// Of returns the record of a station.
func (r *Records[T]) Of(e *Entry) *T {
	record, ok := e.records[r.index].(*T)
	if !ok {
		record = new(r.initial)
		e.records[r.index] = record
	}
	return record
}
