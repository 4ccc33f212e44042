package render

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
)

// A Gaussian over this many cells, on a grid twice as fine as the tones resolve, errs by about −110 dB.
// Its variance balances the error of cutting it off against that of its aliases.
const (
	gaussianCells    = 12
	gaussianVariance = 1.27
	cellsBefore      = gaussianCells/2 - 1
)

// smears holds the Gaussian about a ray at each of smearSteps places within a cell. Interpolating it errs by −140 dB.
const smearSteps = 1024

var smears = func() (table [smearSteps + 1][gaussianCells]float64) {
	for step := range table {
		for i := range gaussianCells {
			cells := float64(i-cellsBefore) - float64(step)/smearSteps
			table[step][i] = math.Exp(-cells * cells / (2 * gaussianVariance))
		}
	}
	return table
}()

// delayGrid sums many delayed rays over evenly spaced tones by a non-uniform FFT (Dutt and Rokhlin): each ray is
// smeared over a few cells, one FFT gives all tones, and the smear's own spectrum is divided out.
// It holds several layers, which share the rays' delays.
type delayGrid struct {
	size, centreTone int
	fft              *fourier.CmplxFFT
	unsmear          []float64    // by tone
	cells            []complex128 // [layer][size + gaussianCells]; the overhang wraps around
}

func newDelayGrid(tones int) *delayGrid {
	g := &delayGrid{size: smoothAtLeast(max(2*tones, gaussianCells)), centreTone: tones / 2, unsmear: make([]float64, tones)}
	g.fft = fourier.NewCmplxFFT(g.size)
	for tone := range g.unsmear {
		radians := 2 * math.Pi * float64(tone-g.centreTone) / float64(g.size)
		g.unsmear[tone] = math.Exp(gaussianVariance*radians*radians/2) / math.Sqrt(2*math.Pi*gaussianVariance)
	}
	return g
}

// smoothAtLeast returns the first size from n on for which the FFT is quick.
func smoothAtLeast(n int) int {
	for ; ; n++ {
		rest := n
		for _, factor := range [...]int{2, 3, 5} {
			for rest%factor == 0 {
				rest /= factor
			}
		}
		if rest == 1 {
			return n
		}
	}
}

func (g *delayGrid) reset(layers int) {
	g.cells = resize(g.cells, layers*(g.size+gaussianCells))
	clear(g.cells)
}

// add adds a ray that has gains, by layer, at the centre tone, and falls behind by turnsPerTone.
func (g *delayGrid) add(gains []complex128, turnsPerTone float64) {
	position := (turnsPerTone - math.Floor(turnsPerTone)) * float64(g.size)
	cell := int(position)
	step := (position - float64(cell)) * smearSteps
	low, high, between := &smears[int(step)], &smears[int(step)+1], step-float64(int(step))
	var weights [gaussianCells]float64
	for i := range weights {
		weights[i] = low[i] + between*(high[i]-low[i])
	}
	first := (cell - cellsBefore + g.size) % g.size
	for layer, gain := range gains {
		cells := (*[gaussianCells]complex128)(g.cells[layer*(g.size+gaussianCells)+first:])
		for i, weight := range &weights {
			cells[i] += complex(weight*real(gain), weight*imag(gain))
		}
	}
}

// toTones writes one layer's sum to dst, and spoils that layer.
func (g *delayGrid) toTones(dst []complex64, layer int) {
	cells := g.cells[layer*(g.size+gaussianCells):]
	for i, overhang := range cells[g.size:][:gaussianCells] {
		cells[i] += overhang
	}
	spectrum := g.fft.Coefficients(cells[:g.size], cells[:g.size])
	for tone, scale := range g.unsmear {
		bin := tone - g.centreTone
		if bin < 0 {
			bin += g.size
		}
		dst[tone] = complex(float32(scale*real(spectrum[bin])), float32(scale*imag(spectrum[bin])))
	}
}
