//go:build !noasm

package simd

import "golang.org/x/sys/cpu"

// Supported lists the variants that this CPU and build can run, fastest first.
func Supported() []Variant {
	switch x := &cpu.X86; {
	// Every processor with AVX2 and FMA also has F16C, for which x/sys/cpu has no flag.
	case !x.HasAVX2 || !x.HasFMA:
		return []Variant{Portable}
	case x.HasAVX512F && x.HasAVX512BW && x.HasAVX512DQ && x.HasAVX512VL:
		return []Variant{AVX512, AVX2, Portable}
	}
	return []Variant{AVX2, Portable}
}
