package station

import (
	"iter"
	"time"
)

// cache is a bounded table whose entries age. When it is full, a new entry takes
// the place of one that has not been refreshed lately, in constant time on
// average. Its order does not depend on Go's maps, so a seed repeats a run.
type cache[K comparable, V comparable] struct {
	limit   int
	index   map[K]int
	entries []cached[K, V]
	hand    int
}

type cached[K comparable, V comparable] struct {
	key   K
	value V
	seen  time.Time
	// refreshed spares the entry once when the hand comes by.
	refreshed bool
}

func newCache[K comparable, V comparable](limit int) cache[K, V] {
	return cache[K, V]{limit: limit, index: map[K]int{}}
}

// get returns the value of an entry seen after since.
func (c *cache[K, V]) get(key K, since time.Time) (value V, ok bool) {
	if i, found := c.index[key]; found && c.entries[i].seen.After(since) {
		return c.entries[i].value, true
	}
	return value, false
}

// put stores or refreshes an entry, and reports whether there was none seen after since.
func (c *cache[K, V]) put(key K, value V, now, since time.Time) (isNew bool) {
	if i, found := c.index[key]; found {
		e := &c.entries[i]
		isNew = !e.seen.After(since)
		e.value, e.seen, e.refreshed = value, now, true
		return isNew
	}
	if len(c.entries) == c.limit {
		for c.hand %= c.limit; c.entries[c.hand].refreshed; c.hand = (c.hand + 1) % c.limit {
			c.entries[c.hand].refreshed = false
		}
		c.remove(c.entries[c.hand].key)
		c.hand++
	}
	c.index[key] = len(c.entries)
	c.entries = append(c.entries, cached[K, V]{key: key, value: value, seen: now})
	return true
}

func (c *cache[K, V]) remove(key K) {
	i, found := c.index[key]
	if !found {
		return
	}
	last := len(c.entries) - 1
	c.entries[i] = c.entries[last]
	c.index[c.entries[i].key] = i
	c.entries = c.entries[:last]
	delete(c.index, key)
}

// removeValue removes every entry that has the value.
func (c *cache[K, V]) removeValue(value V) {
	for i := len(c.entries) - 1; i >= 0; i-- {
		if c.entries[i].value == value {
			c.remove(c.entries[i].key)
		}
	}
}

// all yields the entries seen after since.
func (c *cache[K, V]) all(since time.Time) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for i := range c.entries {
			if e := &c.entries[i]; e.seen.After(since) && !yield(e.key, e.value) {
				return
			}
		}
	}
}
