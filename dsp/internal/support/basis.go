package support

import (
	"math"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
)

// basis is orthonormal rows over the folded tones that span the waves at some delays.
type basis struct {
	tones *layout.Tones
	rows  kernel.M32
	// Scratch.
	data, atoms, slopes, overlaps, left []float32
}

func newBasis(tones, dims, candidates int) basis {
	floats := kernel.Aligned[float32]
	return basis{
		data: floats(dims * tones), atoms: floats(candidates * tones), slopes: floats(candidates * tones),
		overlaps: floats(candidates * dims), left: floats(candidates),
	}
}

func (b *basis) reset(t *layout.Tones) { b.tones, b.rows = t, kernel.Shape(b.data, 0, t.Padded) }

// steer returns the waves at some tone slopes. The next call overwrites them.
func (b *basis) steer(turns [][2]float64) kernel.M32 {
	atoms := kernel.Shape(b.atoms, len(turns), b.tones.Padded)
	kernel.Waves(atoms, kernel.Shape(b.slopes, atoms.Rows, atoms.Cols), turns, &b.tones.Grid)
	return atoms
}

// extend adds rows, up to most in all, until no more than its tolerance of each wave's energy lies outside them.
// It is Gram-Schmidt that takes the worst wave first, which comes close to a Slepian basis for any set of delays.
func (b *basis) extend(turns [][2]float64, tolerances []float32, most int) (complete bool) {
	atoms, left, whole := b.steer(turns), b.left[:len(turns)], float32(b.tones.Energy)
	// Row k holds each wave's coordinate along basis row k.
	overlaps := kernel.Shape(b.overlaps, most, len(turns))
	kernel.Dots(overlaps.Slice(0, b.rows.Rows), b.rows, atoms)
	kernel.RowDots(left, atoms, atoms)
	for taken := 0; ; {
		for ; taken < b.rows.Rows; taken++ {
			for i, x := range overlaps.Row(taken) {
				left[i] -= x * x
			}
		}
		worst := 0
		for i, energy := range left {
			if energy*tolerances[worst] > left[worst]*tolerances[i] {
				worst = i
			}
		}
		if complete = left[worst] <= tolerances[worst]*whole; complete || taken == most {
			return complete
		}
		grown := kernel.Shape(b.data, taken+1, b.rows.Cols)
		row, again := grown.Slice(taken, 1), kernel.Shape(b.slopes, 1, taken)
		kernel.MulSub(row, atoms.Slice(worst, 1), overlaps.Block(0, worst, taken, 1).T(), b.rows)
		// Once is not enough in float32.
		kernel.Dots(again, row, b.rows)
		kernel.MulSub(row, row, again, b.rows)
		energy := kernel.Energy(row)
		if left[worst] = 0; energy < leastTolerance/10*b.tones.Energy {
			continue
		}
		kernel.Combine(row, float32(1/math.Sqrt(energy)), row, 0, row)
		kernel.Dots(overlaps.Slice(taken, 1), row, atoms)
		b.rows = grown
	}
}
