package dsp

import (
	"math"

	kernel "extrap/dsp/internal/folded"
)

// The local basis about a wave: the wave itself, and it times j·(column position) and j·(row position),
// each times the first four Legendre polynomials over the tones. It is orthonormal in the mean.
const (
	spatialTerms = 3
	toneTerms    = 4
)

// localCoefficients is indexed by [plain, horizontal, vertical][tone polynomial].
type localCoefficients [spatialTerms][toneTerms]complex64

// localBasis projects frames of one layout on the basis about a wave.
type localBasis struct {
	*layout
	// beamOf and normOf take a spatial term to its index in kernel.Beams, and scale it to unit power.
	beamOf [spatialTerms]int
	normOf [spatialTerms]float32
	beams  []kernel.Beams
}

func newLocalBasis(l *layout) localBasis {
	b := localBasis{l, [spatialTerms]int{0, 1, 2}, [spatialTerms]float32{1}, aligned[kernel.Beams](l.Blocks)}
	if l.transposed {
		b.beamOf = [spatialTerms]int{0, 2, 1}
	}
	for term := 1; term < spatialTerms; term++ {
		if n := l.axes[b.beamOf[term]-1].elements; n > 1 {
			b.normOf[term] = float32(math.Sqrt(12 / float64(n*n-1)))
		}
	}
	return b
}

// project writes the coefficients of one polarization of a frame, which has the given number of samples.
func (b *localBasis) project(dst *localCoefficients, frame []kernel.CVec, about *steering, samples float64) {
	kernel.Beamform(b.beams, frame, about.table, &b.Shape)
	for term, beam := range b.beamOf {
		kernel.Project(&dst[term], b.beams, &[4]int{beam, beam, beam, beam}, about.carrier, b.legendre)
		scaleAll(&dst[term], b.normOf[term]/float32(samples))
	}
}

func scaleAll(values *[toneTerms]complex64, by float32) {
	for i, z := range values {
		values[i] = complex(real(z)*by, imag(z)*by)
	}
}

// A table of how a wave that lies some cells off the basis's centre spreads over the Legendre polynomials.
const (
	spreadCells   = 4
	spreadPerCell = 64
)

var spreadTable = func() (table [spreadCells*spreadPerCell + 2][toneTerms]float32) {
	const points = 128
	for k := range points {
		position := float64(k) - (points-1)/2.0
		p := legendre(position, points)
		for i := range table {
			sin, cos := math.Sincos(2 * math.Pi * float64(i) / spreadPerCell * position / points)
			for degree, part := range [toneTerms]float64{cos, sin, cos, sin} {
				table[i][degree] += float32(p[degree] * part / points)
			}
		}
	}
	return table
}()

// spreadOf returns the Legendre coefficients of an offset wave along a long axis, the odd ones divided by j.
func spreadOf(cells float64) (spread [toneTerms]float32) {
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

// addWave adds a wave that lies at the given horizontal, vertical and tone offset, in cells.
func (c *localCoefficients) addWave(gain complex64, cells [3]float64) {
	h, v, t := spreadOf(cells[columnAxis]), spreadOf(cells[rowAxis]), spreadOf(cells[toneAxis])
	byDegree := [2]complex64{gain, complex(-imag(gain), real(gain))}
	for term, spatial := range [spatialTerms]float32{h[0] * v[0], h[1] * v[0], h[0] * v[1]} {
		for degree, weight := range t {
			z := byDegree[degree%2]
			c[term][degree] += complex(real(z)*spatial*weight, imag(z)*spatial*weight)
		}
	}
}

// mirror swaps left and right.
func (c *localCoefficients) mirror() { scaleAll(&c[1], -1) }

func (c *localCoefficients) power() (sum float64) {
	for term := range c {
		for _, z := range &c[term] {
			sum += float64(real(z)*real(z) + imag(z)*imag(z))
		}
	}
	return sum
}
