// Package local holds the basis about a wave in which a cluster is aligned: the wave itself, and it times j·(column place)
// and j·(row place), each times the first four Legendre polynomials over the tones. It is orthonormal in the mean.
package local

import (
	"math"

	"extrap/dsp/internal/layout"
)

// The numbers of functions over the array and over the tones.
const (
	SpatialTerms = 3
	ToneTerms    = 4
)

// Coefficients is indexed by [plain, horizontal, vertical][tone polynomial].
type Coefficients [SpatialTerms][ToneTerms]complex64

// Kinds takes a spatial term to its kind of steering row.
var Kinds = [SpatialTerms]int{layout.Plain, layout.ByColumn, layout.ByRow}

// Norms returns what scales each spatial term's steering row to unit power.
func Norms(p *layout.Panel) [SpatialTerms]float32 {
	norms := [SpatialTerms]float32{1}
	for axis, n := range p.Lengths {
		if n > 1 {
			norms[1+axis] = float32(math.Sqrt(12 / float64(n*n-1)))
		}
	}
	return norms
}

// Polynomials returns the first four polynomials that are orthonormal in the mean over n centred places, by
// their coefficients on the powers of a place in half bands. Those of degree n and above are zero.
func Polynomials(n int) (p [ToneTerms][ToneTerms]float64) {
	p[0][0] = 1
	var before [ToneTerms]float64
	var coupling float64
	for degree := 1; degree < min(n, ToneTerms); degree++ {
		d := float64(degree)
		next := math.Sqrt(d * d * (float64(n*n) - d*d) / (4 * (4*d*d - 1)))
		for power := range degree + 1 {
			if p[degree][power] = -coupling * before[power] / next; power > 0 {
				p[degree][power] += float64(n) / 2 * p[degree-1][power-1] / next
			}
		}
		before, coupling = p[degree-1], next
	}
	return p
}

// Legendre returns the polynomials at place k of n.
func Legendre(k, n int) (values [ToneTerms]float64) {
	x := 2 * layout.Centred(k, n) / float64(n)
	for degree, c := range Polynomials(n) {
		values[degree] = c[0] + x*(c[1]+x*(c[2]+x*c[3]))
	}
	return values
}

// A table of how a wave that lies some cells off the basis's centre spreads over the Legendre polynomials.
const (
	spreadCells   = 4
	spreadPerCell = 64
)

var spreadTable = func() (table [spreadCells*spreadPerCell + 2][ToneTerms]float32) {
	const points = 128
	for k := range points {
		p := Legendre(k, points)
		for i := range table {
			sin, cos := math.Sincos(2 * math.Pi * float64(i) / spreadPerCell * layout.Centred(k, points) / points)
			for degree, part := range [ToneTerms]float64{cos, sin, cos, sin} {
				table[i][degree] += float32(p[degree] * part / points)
			}
		}
	}
	return table
}()

// Spread returns the Legendre coefficients of an offset wave along a long axis, the odd ones divided by j.
func Spread(cells float64) (spread [ToneTerms]float32) {
	at := math.Abs(cells) * spreadPerCell
	if !(at < spreadCells*spreadPerCell) {
		return spread
	}
	low, high, between := &spreadTable[int(at)], &spreadTable[int(at)+1], float32(at-math.Floor(at))
	for degree := range spread {
		spread[degree] = low[degree] + between*(high[degree]-low[degree])
	}
	if cells < 0 {
		spread[1], spread[3] = -spread[1], -spread[3]
	}
	return spread
}

// AddWave adds a wave that lies at the given horizontal, vertical and tone offset, in cells.
func (c *Coefficients) AddWave(gain complex64, cells [3]float64) {
	h, v, t := Spread(cells[layout.ColumnAxis]), Spread(cells[layout.RowAxis]), Spread(cells[layout.ToneAxis])
	byDegree := [2]complex64{gain, complex(-imag(gain), real(gain))}
	for term, spatial := range [SpatialTerms]float32{h[0] * v[0], h[1] * v[0], h[0] * v[1]} {
		for degree, weight := range t {
			z := byDegree[degree%2]
			c[term][degree] += complex(real(z)*spatial*weight, imag(z)*spatial*weight)
		}
	}
}

// Mirror swaps left and right.
func (c *Coefficients) Mirror() {
	for degree, z := range c[1] {
		c[1][degree] = -z
	}
}

// Power returns the sum of the squares.
func (c *Coefficients) Power() (sum float64) {
	for term := range c {
		for _, z := range &c[term] {
			sum += float64(real(z)*real(z) + imag(z)*imag(z))
		}
	}
	return sum
}
