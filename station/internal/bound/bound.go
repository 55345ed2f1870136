// Package bound lets tests check that no table of a station outgrows its bound.
package bound

import "fmt"

// Table is the size of one table, with the bound on it.
type Table struct {
	name        string
	size, limit int
}

// Of describes a table. Its name is a plural, such as "local hosts".
func Of(name string, size, limit int) Table { return Table{name, size, limit} }

// Check returns an error for the first table that has outgrown its bound.
func Check(tables ...Table) error {
	for _, t := range tables {
		if t.size > t.limit {
			return fmt.Errorf("%d %s, over the bound of %d", t.size, t.name, t.limit)
		}
	}
	return nil
}
