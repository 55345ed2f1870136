// Package network holds the tests and benchmarks that run the real gpstad
// binary, several at a time, in network namespaces, against programs that know
// nothing of it: the kernel's IP stack, plc-utils, faifa and tshark. They import
// none of gpstad's protocol code, and need root.
//
//	go test ./test/network
//	go test ./test/network -run '^$' -bench .
package network
