// Package kernel holds the hot loops of dsp. Each has a portable Go form, which defines it, and an
// AVX2/FMA form that gen writes with avo. The CPU chooses at run time; the noasm tag forces Go.
//
// No kernel allocates, and none loops for longer than one pass over a frame. A slice that is too short panics.
package kernel

//go:generate go run -C gen . -out ../kernel_amd64.s

// Lanes is the number of tones in a block.
const Lanes = 8

// Vec is one real value for each tone of a block.
type Vec [Lanes]float32

// CVec is one complex value for each tone of a block, in split planes.
type CVec struct{ Re, Im Vec }

// At returns one lane.
func (v *CVec) At(lane int) complex64 { return complex(v.Re[lane], v.Im[lane]) }

// Set sets one lane.
func (v *CVec) Set(lane int, z complex64) { v.Re[lane], v.Im[lane] = real(z), imag(z) }

// Accelerated reports whether the AVX2 forms are in use.
func Accelerated() bool { return accelerated }
