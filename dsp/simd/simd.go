// Package simd chooses which form of the kernels a process runs.
package simd

import (
	"fmt"
	"os"
	"slices"
)

// Variant is an instruction set for which the kernels have forms.
type Variant string

// The variants. Portable is plain Go, and is all that a build with the noasm tag has.
const (
	Portable Variant = "portable"
	AVX2     Variant = "avx2"
	AVX512   Variant = "avx512"
	NEON     Variant = "neon"
)

// Variable names the environment variable that forces a variant, for tests and benchmarks.
const Variable = "EXTRAP_KERNELS"

var chosen, refusal = choose(os.Getenv(Variable), Supported())

// Chosen returns the variant that Variable named when the process started, or else the fastest.
func Chosen() Variant { return chosen }

// Err says why Variable was not followed, if it was not.
func Err() error { return refusal }

func choose(wanted string, supported []Variant) (Variant, error) {
	switch {
	case wanted == "":
		return supported[0], nil
	case slices.Contains(supported, Variant(wanted)):
		return Variant(wanted), nil
	}
	return supported[0], fmt.Errorf("%s is %q, but this CPU and build can run only %v", Variable, wanted, supported)
}
