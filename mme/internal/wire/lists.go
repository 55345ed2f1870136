package wire

import "fmt"

// Count lays out the number of items in the list called name, and returns it.
func (c *Codec) Count(name string, n, width int) int {
	if c.mode == writing && n>>width != 0 {
		c.Fail(name, c.Offset(), "%d entries, but at most %d fit", n, 1<<width-1)
	}
	return int(c.Raw(name, uint64(n), width))
}

// List lays out items behind a count of width bits.
func List[S ~[]T, T any](c *Codec, name string, p *S, width int, item func(*T, *Codec)) {
	Items(c, name, p, c.Count(name, len(*p), width), item)
}

// Limited is List with a one-octet count that may not exceed limit.
func Limited[S ~[]T, T any](c *Codec, name string, p *S, limit int, item func(*T, *Codec)) {
	at := c.Offset()
	n := c.Count(name, len(*p), 8)
	if n > limit {
		c.Fail(name, at, "%d entries, but at most %d are allowed", n, limit)
	}
	Items(c, name, p, n, item)
}

// Items lays out the n items of a list whose Count came earlier.
func Items[S ~[]T, T any](c *Codec, name string, p *S, n int, item func(*T, *Codec)) {
	if c.mode == reading && n > 0 {
		// Every item takes an octet, so a false count cannot claim much memory.
		*p = make(S, 0, min(n, len(c.Unread())+1))
	}
	Until(c, name, p, func(i int) bool { return i == n }, item)
}

// Until lays out a list that has no count. When reading, it ends once done
// holds for the number of items so far.
func Until[S ~[]T, T any](c *Codec, name string, p *S, done func(int) bool, item func(*T, *Codec)) {
	first := len(c.fields)
	for i := 0; c.err == nil; i++ {
		if c.mode == reading && !done(i) {
			var next T
			*p = append(*p, next)
		}
		if i == len(*p) {
			break
		}
		mark := len(c.fields)
		Item(c, name, *p, i, item)
		// An item that is one nameless field needs no group around it.
		if c.mode == describing && (len(c.fields) != mark+1 || c.fields[mark].Name != "") {
			c.nest("", KindGroup, mark)
		}
	}
	if c.mode == describing {
		c.nest(name, KindList, first)
	}
}

// Item lays out list[i], and names it in an error.
func Item[S ~[]T, T any](c *Codec, name string, list S, i int, item func(*T, *Codec)) {
	if c.err != nil {
		return
	}
	item(&list[i], c)
	if c.err != nil {
		c.within(fmt.Sprintf("%s[%d]", name, i))
	}
}

// Group lays out a record inside another.
func Group[T any](c *Codec, name string, p *T, layout func(*T, *Codec)) {
	if c.err != nil {
		return
	}
	first := len(c.fields)
	layout(p, c)
	switch {
	case c.err != nil:
		c.within(name)
	case c.mode == describing:
		c.nest(name, KindGroup, first)
	}
}

// Optional is Group for a record held by a pointer, nil when not present.
func Optional[T any](c *Codec, name string, p **T, present bool, layout func(*T, *Codec)) {
	if c.mode == reading && present {
		*p = new(T)
	}
	switch {
	case present && *p != nil:
		Group(c, name, *p, layout)
	case present:
		c.Fail(name, c.Offset(), "is missing")
	case *p != nil:
		c.fail(name, c.Offset(), errAbsent)
	}
}

// OctetItem is the layout of a list item that is a number of one octet.
func OctetItem[T ~uint8](p *T, c *Codec) { U8(c, "", p) }

// WordItem is the layout of a list item that is a number of two octets.
func WordItem[T ~uint16](p *T, c *Codec) { U16(c, "", p) }

// AddressItem is the layout of a list item that is a MAC address.
func AddressItem[T ~[6]byte](p *T, c *Codec) { c.Address("", (*p)[:]) }
