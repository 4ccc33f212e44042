package dsp

import (
	"math"

	kernel "extrap/dsp/internal/folded"
)

const tile = kernel.Tile

// triangle is a symmetric matrix, held by rows above the diagonal, that is turned in place into its
// Cholesky factor U. Columns past the matrix are right-hand sides. All bounds are multiples of tile.
type triangle struct {
	cells  []float64
	stride int
	// inverses holds U⁻ᵀ of each diagonal tile; the tiles themselves are left as scratch.
	inverses [][tile][tile]float64
}

func (t *triangle) from(row, column int) []float64 { return t.cells[row*t.stride+column:] }

// eliminate subtracts the factored rows [first, last) from the tile of rows at row, over columns [left, right).
func (t *triangle) eliminate(row, first, last, left, right int) {
	kernel.SubtractProduct(t.from(row, left), t.from(first, row), t.from(first, left), t.stride, 1, t.stride, last-first, right-left)
}

// factor factors rows [first, last), which leaves U⁻ᵀ times what stood in columns [last, right).
func (t *triangle) factor(first, last, right int) {
	for row := first; row < last; row += tile {
		t.eliminate(row, first, row, row, right)
		invertTile(&t.inverses[row/tile], t.from(row, row), t.stride)
		kernel.Mix(t.from(row, row+tile), t.stride, right-row-tile, &t.inverses[row/tile])
	}
}

// forward applies U⁻ᵀ of the factored rows [first, last) to columns [left, right).
func (t *triangle) forward(first, last, left, right int) {
	for row := first; row < last; row += tile {
		t.eliminate(row, first, row, left, right)
		kernel.Mix(t.from(row, left), t.stride, right-left, &t.inverses[row/tile])
	}
}

// backward solves rows [first, last) for the tile of columns at left, given the solved rows [last, known).
func (t *triangle) backward(first, last, known, left int) {
	for row := last - tile; row >= first; row -= tile {
		if below := row + tile; below < known {
			kernel.SubtractProduct(t.from(row, left), t.from(row, below), t.from(below, left), t.stride, t.stride, 1, known-below, tile)
		}
		x := &t.inverses[row/tile]
		transposed := [tile][tile]float64{{x[0][0], x[1][0], x[2][0], x[3][0]}, {0, x[1][1], x[2][1], x[3][1]}, {0, 0, x[2][2], x[3][2]}, {0, 0, 0, x[3][3]}}
		kernel.Mix(t.from(row, left), t.stride, tile, &transposed)
	}
}

// invertTile writes U⁻ᵀ of one tile. It works through LDLᵀ, so that no square root waits for another.
func invertTile(dst *[tile][tile]float64, a []float64, stride int) {
	r0, r1, r2, r3 := a[:tile], a[stride:][:tile], a[2*stride:][:tile], a[3*stride:][:tile]
	i0 := invertPivot(r0[0])
	l10, l20, l30 := r0[1]*i0, r0[2]*i0, r0[3]*i0
	b12, b13 := r1[2]-l10*r0[2], r1[3]-l10*r0[3]
	i1 := invertPivot(r1[1] - l10*r0[1])
	l21, l31 := b12*i1, b13*i1
	b23 := r2[3] - l20*r0[3] - l21*b13
	i2 := invertPivot(r2[2] - l20*r0[2] - l21*b12)
	l32 := b23 * i2
	i3 := invertPivot(r3[3] - l30*r0[3] - l31*b13 - l32*b23)
	s1, s2, s3 := math.Sqrt(i1), math.Sqrt(i2), math.Sqrt(i3)
	m20, m31 := l21*l10-l20, l32*l21-l31
	dst[0][0] = math.Sqrt(i0)
	dst[1][0], dst[1][1] = -l10*s1, s1
	dst[2][0], dst[2][1], dst[2][2] = m20*s2, -l21*s2, s2
	dst[3] = [tile]float64{(l31*l10 - l30 - l32*m20) * s3, m31 * s3, -l32 * s3, s3}
}

// invertPivot freezes an unknown whose pivot rounding has used up, instead of failing the whole step.
func invertPivot(pivot float64) float64 {
	if pivot > 1e-30 {
		return 1 / pivot
	}
	return 0
}
