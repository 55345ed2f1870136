// Package charging tests SLAC, agent mode and the doctor with the real binary,
// in network namespaces. It has only tests.
package charging
