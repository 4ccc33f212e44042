package kernel

import "math"

// leastPivot is where rounding has used a pivot up. Its unknown is then frozen at 0, instead of failing the whole solve.
const leastPivot = 1e-30

// Cholesky solves with a symmetric positive definite matrix A = UᵀU, whose size is a whole number of Tile.
type Cholesky struct {
	u        M64
	inverses []float64 // of the diagonal
}

// NewCholesky returns a solver for matrices of up to the given size.
func NewCholesky(size int) *Cholesky { return &Cholesky{inverses: make([]float64, size)} }

// Factor reads the upper triangle of a, and overwrites all of a with what Forward and Backward need.
func (c *Cholesky) Factor(a M64) {
	mustAgree(a.Rows == a.Cols && padded(a))
	c.u = a
	for i := range a.Rows {
		row := a.Row(i)[i:]
		for k := range i {
			above := a.Row(k)[i:]
			for j, x := range above {
				row[j] -= above[0] * x
			}
		}
		if c.inverses[i] = 0; row[0] > leastPivot {
			c.inverses[i] = 1 / math.Sqrt(row[0])
		}
		for j := range row {
			row[j] *= c.inverses[i]
		}
	}
}

// Forward replaces b by U⁻ᵀ·b.
func (c *Cholesky) Forward(b M64) {
	mustAgree(b.Rows == c.u.Rows && padded(b))
	for i := range b.Rows {
		MulSub(b.Slice(i, 1), b.Slice(i, 1), c.u.Block(0, i, i, 1).T(), b.Slice(0, i))
		Combine(b.Slice(i, 1), c.inverses[i], b.Slice(i, 1), 0, b.Slice(i, 1))
	}
}

// Backward replaces b by U⁻¹·b.
func (c *Cholesky) Backward(b M64) {
	mustAgree(b.Rows == c.u.Rows && padded(b))
	for i := b.Rows - 1; i >= 0; i-- {
		MulSub(b.Slice(i, 1), b.Slice(i, 1), c.u.Block(i, i+1, 1, b.Rows-i-1), b.Slice(i+1, b.Rows-i-1))
		Combine(b.Slice(i, 1), c.inverses[i], b.Slice(i, 1), 0, b.Slice(i, 1))
	}
}

// SubGram subtracts aᵀ·a from the upper triangle of dst. What lies below the diagonal is left undefined, but finite.
func SubGram(dst, a M64) { MulSub(dst, dst, a.T(), a) }
