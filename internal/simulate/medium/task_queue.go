package medium

import "time"

// task is a function to call, a frame for a node, or with neither a node's timer.
type task struct {
	call  func()
	node  *Node
	frame []byte
}

// taskQueue is a binary heap of tasks. Those of one instant keep their order.
type taskQueue struct {
	entries []entry
	pushed  uint64
}

type entry struct {
	at    time.Duration
	order uint64
	task
}

func (e *entry) before(other *entry) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

func (a *taskQueue) push(at time.Duration, t task) {
	a.pushed++
	e, i := entry{at, a.pushed, t}, len(a.entries)
	a.entries = append(a.entries, e)
	for ; i > 0 && e.before(&a.entries[(i-1)/2]); i = (i - 1) / 2 {
		a.entries[i] = a.entries[(i-1)/2]
	}
	a.entries[i] = e
}

// pop removes the first task if it is due by end.
func (a *taskQueue) pop(end time.Duration) (at time.Duration, t task, ok bool) {
	if len(a.entries) == 0 || a.entries[0].at > end {
		return 0, task{}, false
	}
	size := len(a.entries) - 1
	first, last := a.entries[0], a.entries[size]
	i := 0
	for child := 1; child < size; child = 2*i + 1 {
		if child+1 < size && a.entries[child+1].before(&a.entries[child]) {
			child++
		}
		if !a.entries[child].before(&last) {
			break
		}
		a.entries[i], i = a.entries[child], child
	}
	a.entries[i] = last
	a.entries[size] = entry{}
	a.entries = a.entries[:size]
	return first.at, first.task, true
}
