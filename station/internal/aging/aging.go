// Package aging is a bounded table whose entries age.
package aging

import (
	"iter"
	"time"

	"github.com/gpstad/gpstad/station/internal/bound"
)

// Cache is a bounded table whose entries age. When it is full, a new entry takes
// the place of one that has not been refreshed lately, in constant time on
// average. Its order does not depend on Go's maps, so a seed repeats a run.
type Cache[K comparable, V comparable] struct {
	limit   int
	index   map[K]int
	entries []entry[K, V]
	// next is where the search for an entry to replace goes on.
	next int
}

type entry[K comparable, V comparable] struct {
	key   K
	value V
	seen  time.Time
	// refreshed spares the entry once in that search.
	refreshed bool
}

// New returns an empty cache for at most limit entries.
func New[K comparable, V comparable](limit int) Cache[K, V] {
	return Cache[K, V]{limit: limit, index: map[K]int{}}
}

// Get returns the value of an entry seen after since.
func (c *Cache[K, V]) Get(key K, since time.Time) (value V, ok bool) {
	if i, found := c.index[key]; found && c.entries[i].seen.After(since) {
		return c.entries[i].value, true
	}
	return value, false
}

// Put stores or refreshes an entry, and reports whether there was none seen after since.
func (c *Cache[K, V]) Put(key K, value V, now, since time.Time) (isNew bool) {
	if i, found := c.index[key]; found {
		e := &c.entries[i]
		isNew = !e.seen.After(since)
		e.value, e.seen, e.refreshed = value, now, true
		return isNew
	}
	if len(c.entries) == c.limit {
		for c.next %= c.limit; c.entries[c.next].refreshed; c.next = (c.next + 1) % c.limit {
			c.entries[c.next].refreshed = false
		}
		c.Remove(c.entries[c.next].key)
		c.next++
	}
	c.index[key] = len(c.entries)
	c.entries = append(c.entries, entry[K, V]{key: key, value: value, seen: now})
	return true
}

// Remove removes the entry of a key, if there is one.
func (c *Cache[K, V]) Remove(key K) {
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

// RemoveValue removes every entry that has the value.
func (c *Cache[K, V]) RemoveValue(value V) {
	for i := len(c.entries) - 1; i >= 0; i-- {
		if c.entries[i].value == value {
			c.Remove(c.entries[i].key)
		}
	}
}

// All yields the entries seen after since.
func (c *Cache[K, V]) All(since time.Time) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for i := range c.entries {
			if e := &c.entries[i]; e.seen.After(since) && !yield(e.key, e.value) {
				return
			}
		}
	}
}

// Bound returns the number of entries, however old, with the limit on it.
func (c *Cache[K, V]) Bound(name string) bound.Table { return bound.Of(name, len(c.index), c.limit) }
