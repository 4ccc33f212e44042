//go:build !(amd64 || arm64) || noasm

package simd

// Supported lists the variants that this CPU and build can run, fastest first.
func Supported() []Variant { return []Variant{Portable} }
