//go:build !noasm

package simd

// Supported lists the variants that this CPU and build can run, fastest first.
func Supported() []Variant { return []Variant{NEON, Portable} }
