package kernel

import (
	"math"
	"unsafe"
)

// leastPivot is where rounding has used a pivot up. Its unknown is then frozen at 0, instead of failing the whole solve.
const leastPivot = 1e-30

// Cholesky solves with a symmetric positive definite matrix A = UᵀU, whose size is a whole number of Tile.
type Cholesky struct {
	u          []float64
	size, step int
	inverses   []float64 // of the diagonal
}

// NewCholesky returns a solver for matrices of up to the given size.
func NewCholesky(size int) *Cholesky { return &Cholesky{inverses: make([]float64, size)} }

// Factor reads the upper triangle of a, and overwrites all of a with what Forward and Backward need.
func (c *Cholesky) Factor(a M64) {
	mustAgree(a.Rows == a.Cols && a.view().padded(Tile) && a.Rows <= len(c.inverses))
	n, step := a.Rows, a.RowStep
	c.u, c.size, c.step = a.Data(), n, step
	for i := 0; i < n; i += Tile {
		corner := c.u[i*step+i:]
		if i > 0 {
			band := Matrix[float64]{&corner[0], Tile, n - i, step}
			MulSub(band, band, Matrix[float64]{&c.u[i], Tile, i, -step}, Matrix[float64]{&c.u[i], i, n - i, step})
		}
		factorTile(corner, step, (*[Tile]float64)(c.inverses[i:]))
		if rest := n - i - Tile; rest > 0 {
			c.substitute(corner[Tile:], step, i, Tile, rest, 1)
		}
	}
}

// factorTile eliminates without square roots, and takes them afterwards, so that no pivot waits for one.
func factorTile(a []float64, step int, inverses *[Tile]float64) {
	r0, r1, r2, r3 := (*[Tile]float64)(a), (*[Tile]float64)(a[step:]), (*[Tile]float64)(a[2*step:]), (*[Tile]float64)(a[3*step:])
	a01, a02, a03 := r0[1], r0[2], r0[3]
	p0 := invertPivot(r0[0])
	l1, l2, l3 := a01*p0, a02*p0, a03*p0
	p1, a12, a13 := invertPivot(r1[1]-l1*a01), r1[2]-l1*a02, r1[3]-l1*a03
	m2, m3 := a12*p1, a13*p1
	p2, a23 := invertPivot(r2[2]-l2*a02-m2*a12), r2[3]-l2*a03-m2*a13
	p3 := invertPivot(r3[3] - l3*a03 - m3*a13 - a23*p2*a23)
	p0, p1, p2 = math.Sqrt(p0), math.Sqrt(p1), math.Sqrt(p2)
	inverses[0], inverses[1], inverses[2], inverses[3] = p0, p1, p2, math.Sqrt(p3)
	r0[1], r0[2], r0[3], r1[2], r1[3], r2[3] = a01*p0, a02*p0, a03*p0, a12*p1, a13*p1, a23*p2
}

func invertPivot(pivot float64) float64 {
	if pivot > leastPivot {
		return 1 / pivot
	}
	return 0
}

// Forward replaces b by U⁻ᵀ·b.
func (c *Cholesky) Forward(b M64) {
	mustAgree(b.Rows == c.size && b.view().padded(Tile))
	c.substitute(b.Data(), b.RowStep, 0, b.Rows, b.Cols, 1)
}

// Backward replaces b by U⁻¹·b.
func (c *Cholesky) Backward(b M64) {
	mustAgree(b.Rows == c.size && b.view().padded(Tile))
	c.substitute(b.Data(), b.RowStep, b.Rows-1, b.Rows, b.Cols, -1)
}

// InverseRoot sets dst to U⁻ᵀ. It is lower triangular, so each strip of columns is solved only from its diagonal down.
func (c *Cholesky) InverseRoot(dst M64) {
	const strip = 4 * Tile
	mustAgree(dst.view().is(c.size, c.size))
	dst.Clear()
	values := dst.Data()
	for i := range c.size {
		values[i*dst.RowStep+i] = 1
	}
	for first := 0; first < c.size; first += strip {
		c.substitute(values[first*dst.RowStep+first:], dst.RowStep, first, c.size-first, min(strip, c.size-first), 1)
	}
}

// substitute solves for some unknowns from first on, in the direction 1 or −1. U read backwards is lower
// triangular, as Uᵀ is, so the two directions differ only in their steps.
func (c *Cholesky) substitute(b []float64, bStep, first, rows, cols, direction int) {
	if rows == 0 || cols == 0 {
		return
	}
	bAt, uAt, rowStep, colStep := 0, first*c.step+first, 1, c.step
	if direction < 0 {
		bAt, bStep, rowStep, colStep = (rows-1)*bStep, -bStep, -c.step, -1
	}
	if useVectors {
		const bytes = 8
		substitute64(&b[bAt], bytes*bStep, &c.u[uAt], bytes*rowStep, bytes*colStep, &c.inverses[first], bytes*direction, rows, cols)
		return
	}
	for i := range rows {
		row := b[bAt+i*bStep:][:cols]
		for k := range i {
			factor := c.u[uAt+i*rowStep+k*colStep]
			for j, x := range b[bAt+k*bStep:][:cols] {
				row[j] -= factor * x
			}
		}
		for j := range row {
			row[j] *= c.inverses[first+i*direction]
		}
	}
}

// SubGram subtracts aᵀ·a from the upper triangle of dst. What lies below the diagonal is left undefined, but finite.
func SubGram(dst, a M64) {
	mustAgree(dst.Rows == dst.Cols && dst.view().padded(Tile) && a.view().is(a.Rows, dst.Cols))
	if useVectors {
		left, sign := freeView{view{unsafe.Pointer(a.first), a.Cols, a.Rows, 1}, a.RowStep}, -1.0
		upperProduct64(dst.view(), dst.view(), &left.view, a.view(), unsafe.Pointer(&sign))
		return
	}
	for i := 0; i < dst.Rows; i += Tile {
		band := dst.Block(i, i, Tile, dst.Cols-i)
		MulSub(band, band, a.Columns(i, Tile).T(), a.Columns(i, a.Cols-i))
	}
}
