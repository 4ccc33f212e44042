// Package scan finds the peaks of a residual's angle-delay spectrum.
//
// It forms every beam, but takes only the brightest to the delays: a wave worth finding lifts its beam above the noise.
package scan

import (
	"math"
	"slices"

	"extrap/dsp/internal/interference"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/wave"
)

const (
	// MostPeaks bounds what one scan returns.
	MostPeaks = 24
	// A beam or a delay that the weights leave less than leastKept of is not raised further, or rounding would show as a peak.
	leastKept = 1e-5
)

// Peak is a place where the residual may hold a wave that would take Strength off the cost.
type Peak struct {
	Turns    [3]float64
	Strength float64
}

// Grid is the delays that are searched: bins of 1/BinCount turns, rising, and the wave at each in the frame's rows.
type Grid struct {
	Bins     []int
	BinCount int
	Waves    kernel.M32
}

// Scanner scans the frames of one space.
type Scanner struct {
	space  *wave.Space
	former former
	grid   Grid
	delays kernel.M32 // the grid's waves at unit energy, in columns
	// boosts undoes what the weights take from each beam.
	boosts  []float32
	boosted bool
	// Scratch.
	powers, unitWaves, delayData, responses, spectrum []float32
	picker                                            picker
	peaks                                             []Peak
}

// New returns a scanner for frames of up to the given rows in all, rows of a UE port, and bins.
func New(s *wave.Space, rows, dims, bins int) *Scanner {
	f, floats := newFormer(s.Panel, rows), kernel.Aligned[float32]
	bins = kernel.RoundUp(bins, kernel.Lanes)
	return &Scanner{
		space: s, former: f, boosts: slices.Repeat([]float32{1}, f.count()), powers: make([]float32, max(f.count(), bins)),
		unitWaves: floats(bins * dims), delayData: floats(bins * dims), responses: floats(2 * wave.MostLooks * bins), spectrum: floats(bins),
		picker: newPicker(f.sizes), peaks: make([]Peak, 0, MostPeaks),
	}
}

// SetWeights takes the weights over the ports that the residuals will have.
func (s *Scanner) SetWeights(w *interference.Weights) {
	wasBoosted := s.boosted
	if s.boosted = !w.White(); !s.boosted && !wasBoosted {
		return
	}
	clear(s.boosts)
	for first := 0; first < w.Thin.Rows; first += kernel.Lanes {
		rows := kernel.RoundUp(min(kernel.Lanes, w.Thin.Rows-first), s.space.Panel.RowMultiple())
		s.former.form(s.powers, w.Padded().Slice(first, rows))
		for beam := range s.boosts {
			s.boosts[beam] += s.powers[beam]
		}
	}
	whole := float32(2 * s.space.Panel.Ports())
	for beam, taken := range s.boosts {
		s.boosts[beam] = 1 / max(1-taken/whole, leastKept)
	}
}

// SetGrid takes the delays to search. It keeps the bins, and copies the waves.
func (s *Scanner) SetGrid(g Grid) {
	count, padded := len(g.Bins), kernel.RoundUp(len(g.Bins), kernel.Lanes)
	scales, unit := s.powers[:count], kernel.Shape(s.unitWaves, padded, g.Waves.Cols)
	kernel.RowDots(scales, g.Waves, g.Waves)
	for i, energy := range scales {
		scales[i] = float32(1 / math.Sqrt(max(float64(energy), leastKept*leastKept*s.space.Tones.Energy)))
	}
	kernel.ScaleRows(unit.Slice(0, count), g.Waves, scales)
	unit.Slice(count, padded-count).Clear()
	s.grid, s.delays = g, kernel.Shape(s.delayData, unit.Cols, padded)
	kernel.Transpose(s.delays, unit)
	s.delays = s.delays.Slice(0, s.space.Rows)
}

// Scan returns the peaks above floor and above share of the strongest, strongest first. The next call overwrites them.
func (s *Scanner) Scan(weighted kernel.M32, floor, share float64) []Peak {
	s.former.form(s.powers, weighted)
	if s.boosted {
		powers := s.powers[:len(s.boosts)]
		for beam, boost := range s.boosts {
			powers[beam] *= boost
		}
	}
	s.peaks = s.peaks[:0]
	for _, bright := range s.picker.pick(s.powers, float32(share)/2) {
		floor = s.searchDelays(bright.beam(), floor, share)
	}
	for len(s.peaks) > 0 && s.peaks[len(s.peaks)-1].Strength < floor {
		s.peaks = s.peaks[:len(s.peaks)-1]
	}
	return s.peaks
}

// searchDelays adds one beam's peaks, and returns the floor, raised to share of the strongest.
func (s *Scanner) searchDelays(beam int, floor, share float64) float64 {
	parts := s.former.one(beam)
	responses, spectrum := kernel.Shape(s.responses, s.space.UEPorts*parts.Cols, s.delays.Cols), s.spectrum[:s.delays.Cols]
	for u := range s.space.UEPorts {
		kernel.Mul(responses.Slice(u*parts.Cols, parts.Cols), s.space.Of(parts, u).T(), s.delays)
	}
	clear(spectrum)
	kernel.AddColumnDots(spectrum, responses, responses)
	toStrength := float64(s.boosts[beam]) / (float64(s.space.Panel.Elements) * s.space.Samples())
	top := float64(kernel.Peak(kernel.Shape(spectrum, 1, len(spectrum)))) * toStrength
	if top < floor {
		return floor
	}
	floor = max(floor, share*top)
	bins, least, sizes := s.grid.Bins, float32(floor/toStrength), &s.former.sizes
	var turns [3]float64
	halved := s.space.Panel.Halved
	turns[halved], turns[1-halved] = beamTurns(float64(beam%sizes[0]), sizes[0]), beamTurns(float64(beam/sizes[0]), sizes[1])
	for i, power := range spectrum[:len(bins)] {
		if power < least {
			continue
		}
		if before, after := s.beside(spectrum, i, -1), s.beside(spectrum, i, 1); power >= before && power > after {
			turns[layout.ToneAxis] = float64(bins[i]) / float64(s.grid.BinCount)
			if before > 0 && after > 0 {
				turns[layout.ToneAxis] += Vertex(float64(before), float64(power), float64(after)) / float64(s.grid.BinCount)
			}
			s.addPeak(Peak{turns, float64(power) * toStrength})
		}
	}
	return floor
}

// beside returns the power in the bin before or after the i-th, or 0 if that is not on the grid.
func (s *Scanner) beside(spectrum []float32, i, side int) float32 {
	if other, ok := s.grid.Beside(i, side); ok {
		return spectrum[other]
	}
	return 0
}

// Beside returns the index of the bin before (-1) or after (1) the i-th, if the grid has it.
func (g *Grid) Beside(i, side int) (other int, ok bool) {
	if other = i + side; other < 0 {
		other = len(g.Bins) - 1
	} else if other == len(g.Bins) {
		other = 0
	}
	return other, g.Bins[other] == (g.Bins[i]+side)&(g.BinCount-1)
}

// Vertex returns the offset of the top of the parabola through three powers' amplitudes.
func Vertex(before, at, after float64) float64 {
	a, b, c := math.Sqrt(before), math.Sqrt(at), math.Sqrt(after)
	return (c - a) / max(2*(2*b-a-c), 1e-300)
}

func (s *Scanner) addPeak(p Peak) {
	if len(s.peaks) < cap(s.peaks) {
		s.peaks = s.peaks[:len(s.peaks)+1]
	} else if s.peaks[len(s.peaks)-1].Strength >= p.Strength {
		return
	}
	i := len(s.peaks) - 1
	for ; i > 0 && s.peaks[i-1].Strength < p.Strength; i-- {
		s.peaks[i] = s.peaks[i-1]
	}
	s.peaks[i] = p
}
