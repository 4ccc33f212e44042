// Package kernel holds the hot loops of dsp, as operations on small real matrices. Each has a portable Go
// form, which defines it, and vector forms that gen writes. Package simd chooses among them at run time.
//
// No kernel allocates. Shapes that do not agree, and data that is too short, panic.
// Unless a kernel says otherwise, rows are contiguous and a whole number of Lanes long (of Tile, for float64).
package kernel

import "extrap/dsp/simd"

//go:generate go run -C gen .

// Lanes and Tile are the multiples to which rows of float32 and of float64 are padded.
const (
	Lanes = 16
	Tile  = 4
)

// The assembly reads useAVX512.
var useVectors, useAVX512 = simd.Chosen() != simd.Portable, simd.Chosen() == simd.AVX512

// Accelerated reports whether vector forms are in use.
func Accelerated() bool { return useVectors }
