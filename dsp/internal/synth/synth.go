// Package synth sums waves and lines into a downlink frame.
//
// Each is multiplied by an envelope: a combination of a few real functions of the tone. That serves a wave's plain
// gain, its fading with the distance from the sounded band, and a network's correction.
package synth

import (
	"math"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/wave"
)

const (
	// Batch is the most waves or lines that one call adds, and MostFunctions the most functions in an envelope.
	Batch, MostFunctions = 32, 12
	// The squint's series is taken anew for each piece of the downlink, so that it spans at most pieceRad.
	pieceRad = 1.5
	// mostTerms serves pieceRad to float32's precision, with room for a piece of the least width.
	mostTerms = 16
)

// Placement says where the downlink lies from the sounded band.
type Placement struct {
	// Downlink tone k is at Start + k·Step sounded tones from the sounded band's centre.
	Start, Step float64
	// SquintPerTone is how much the array slopes grow from one sounded tone to the next.
	SquintPerTone float64
}

// Synthesizer makes frames of one array and downlink.
type Synthesizer struct {
	// Frame has a row for each look and folded slot.
	Frame kernel.Planes
	// Lags is empty, or has a tone slope in turns that Finish gives each port. Begin empties it.
	Lags []float64

	panel        *layout.Panel
	tones, looks int
	placement    Placement
	tolerance    float64
	steering     *layout.Steering
	grid         kernel.Grid
	// Scratch.
	frame, weights, carriers, terms, ramp, power []float32
	arrayTurns, toneTurns                        [Batch][2]float64
	phasors                                      [Batch]complex64
}

// New returns a synthesizer for the given downlink tones, and up to the given UE ports.
func New(p *layout.Panel, tones, uePorts int, squints bool) *Synthesizer {
	padded, floats, terms := kernel.RoundUp(tones, kernel.Lanes), kernel.Aligned[float32], 1
	if squints {
		terms = mostTerms
	}
	s := &Synthesizer{
		panel: p, tones: tones, steering: layout.NewSteering(p, Batch, terms), grid: kernel.Grid{X: floats(padded), Turns: floats(padded), Weight: floats(padded)},
		frame: floats(uePorts * p.Width * padded), weights: floats(2 * Batch * MostFunctions), carriers: floats(2 * Batch * padded),
		terms: floats(2 * Batch * padded), ramp: floats(padded), power: floats(padded),
	}
	for k := range tones {
		s.grid.X[k], s.grid.Weight[k] = float32(k), 1
	}
	return s
}

// Padded returns the length of a function of the tones.
func (s *Synthesizer) Padded() int { return len(s.ramp) }

// planes views data as rows whose real and imaginary parts lie side by side.
func planes(data []float32, rows, cols int) kernel.Planes {
	both := kernel.Shape(data, rows, 2*cols)
	return kernel.Planes{Re: both.Columns(0, cols), Im: both.Columns(cols, cols)}
}

func block(p kernel.Planes, row, column, rows, cols int) kernel.Planes {
	return kernel.Planes{Re: p.Re.Block(row, column, rows, cols), Im: p.Im.Block(row, column, rows, cols)}
}

// Begin starts a frame of zeros. Squint will be followed to within the tolerance, as a share of a wave's amplitude.
func (s *Synthesizer) Begin(at Placement, uePorts int, tolerance float64) {
	s.placement, s.looks, s.tolerance, s.Lags = at, uePorts*s.panel.Pols, tolerance, nil
	s.Frame = planes(s.frame, s.looks*s.panel.Slots, s.Padded())
	s.Rows().Clear()
}

// Rows views Frame with the real and the imaginary part of each row side by side.
func (s *Synthesizer) Rows() kernel.M32 { return kernel.Shape(s.frame, s.Frame.Re.Rows, 2*s.Padded()) }

// carry tabulates the carriers of some tone slopes, and their phases at the first tone.
func (s *Synthesizer) carry(count int, slope func(int) float64) kernel.Planes {
	for i := range count {
		// The slope of a cosine at the opposite turns is the sine.
		s.toneTurns[i][0], s.phasors[i] = -wave.Wrap(slope(i)*s.placement.Step), complex64(wave.Phasor(1, slope(i)*s.placement.Start))
	}
	carriers := planes(s.carriers, count, s.Padded())
	kernel.Waves(carriers.Re, carriers.Im, s.toneTurns[:count], &s.grid)
	return carriers
}

// modulate returns the carriers times their envelopes, whose coefficients are [carrier][function].
func (s *Synthesizer) modulate(carriers kernel.Planes, coefficients []complex64, functions kernel.M32) kernel.Planes {
	weights, terms := planes(s.weights, carriers.Re.Rows, functions.Rows), planes(s.terms, carriers.Re.Rows, carriers.Re.Cols)
	for i := range weights.Re.Rows {
		re, im, p := weights.Re.Row(i), weights.Im.Row(i), s.phasors[i]
		for j, c := range coefficients[i*functions.Rows:][:functions.Rows] {
			re[j], im[j] = real(c)*real(p)-imag(c)*imag(p), real(c)*imag(p)+imag(c)*real(p)
		}
	}
	kernel.Mul(terms.Re, weights.Re, functions)
	kernel.Mul(terms.Im, weights.Im, functions)
	kernel.MultiplyPlanes(terms, terms, carriers)
	return terms
}

// AddWaves adds up to Batch waves, or their derivatives by an array slope. coefficients is [look][wave][function].
func (s *Synthesizer) AddWaves(turns [][3]float64, kind int, coefficients []complex64, functions kernel.M32) {
	n, slots, perTone := len(turns), s.panel.Slots, s.placement.SquintPerTone*s.placement.Step
	if n == 0 {
		return
	}
	var cornerRad float64
	for _, t := range turns {
		cornerRad = max(cornerRad, s.panel.CornerRad(t[layout.ColumnAxis], t[layout.RowAxis]))
	}
	carriers, width := s.carry(n, func(i int) float64 { return turns[i][layout.ToneAxis] }), s.Padded()
	if radPerTone := cornerRad * perTone; radPerTone*float64(width) > 2*pieceRad {
		width = max(int(2*pieceRad/radPerTone)/kernel.Lanes, 1) * kernel.Lanes
	}
	for first := 0; first < s.tones; first += width {
		columns, half := min(width, s.Padded()-first), float64(min(width, s.tones-first))/2
		centre := float64(first) + half - 0.5
		squint := 1 + s.placement.SquintPerTone*(s.placement.Start+centre*s.placement.Step)
		for i, t := range turns {
			s.arrayTurns[i] = [2]float64{t[layout.ColumnAxis] * squint, t[layout.RowAxis] * squint}
		}
		count := min(layout.SeriesTerms(cornerRad*perTone*half, s.tolerance), mostTerms)
		s.steering.Set(s.arrayTurns[:n], count, perTone*half/squint)
		ramp := s.ramp[:columns]
		for k := 0; k < columns && count > 1; k++ {
			ramp[k] = float32((float64(first+k) - centre) / half)
		}
		for look := range s.looks {
			terms := s.modulate(block(carriers, 0, first, n, columns), coefficients[look*n*functions.Rows:], functions.Columns(first, columns))
			dst := block(s.Frame, look*slots, first, slots, columns)
			for term := range count {
				if term > 0 {
					kernel.Multiply(terms.Re, 1, terms.Re, kernel.Repeat(ramp, n))
					kernel.Multiply(terms.Im, 1, terms.Im, kernel.Repeat(ramp, n))
				}
				kernel.MulAdd(dst.Re, dst.Re, s.steering.Rows(term, kind).T(), terms.Re)
				kernel.MulAdd(dst.Im, dst.Im, s.steering.Rows(term, kind).T(), terms.Im)
			}
		}
	}
}

// AddLines adds up to Batch lines. amplitudes has a frame's row for each UE port and line, and coefficients is [line][function].
func (s *Synthesizer) AddLines(turns []float64, amplitudes kernel.M32, coefficients []complex64, functions kernel.M32) {
	n, p := len(turns), s.panel
	if n == 0 {
		return
	}
	terms := s.modulate(s.carry(n, func(i int) float64 { return turns[i] }), coefficients, functions)
	for u := range s.looks / p.Pols {
		own, dst := p.Planes(amplitudes.Slice(u*n, n)), block(s.Frame, u*p.Width/2, 0, p.Width/2, s.Padded())
		kernel.MulAdd(dst.Re, dst.Re, own.Re.T(), terms.Re)
		kernel.MulSub(dst.Re, dst.Re, own.Im.T(), terms.Im)
		kernel.MulAdd(dst.Im, dst.Im, own.Re.T(), terms.Im)
		kernel.MulAdd(dst.Im, dst.Im, own.Im.T(), terms.Re)
	}
}

// Power returns each tone's power, summed over the looks. The next call overwrites it.
func (s *Synthesizer) Power() []float32 {
	clear(s.power)
	kernel.AddColumnDots(s.power, s.Frame.Re, s.Frame.Re)
	kernel.AddColumnDots(s.power, s.Frame.Im, s.Frame.Im)
	row := kernel.Shape(s.power, 1, len(s.power))
	kernel.Combine(row, 1/float32(s.panel.Elements), row, 0, row)
	return s.power[:s.tones]
}

// Finish writes scale times the frame as [UE port][port][tone]. It overwrites Frame.
func (s *Synthesizer) Finish(dst []complex64, scale float64) {
	p := s.panel
	for look := range s.looks {
		even, odd := block(s.Frame, look*p.Slots, 0, p.Half, s.Padded()), block(s.Frame, look*p.Slots+p.Half, 0, p.Half, s.Padded())
		kernel.Unfold(even, odd, even, odd, math.Sqrt2/2)
		for element, slot := range p.SlotOf {
			row := look*p.Slots + slot
			if len(s.Lags) > 0 {
				s.lag(row, s.Lags[look%p.Pols*p.Elements+element])
			}
			kernel.Interleave(dst[(look*p.Elements+element)*s.tones:][:s.tones], s.Frame.Re.Row(row), s.Frame.Im.Row(row), float32(scale)/p.Share[slot])
		}
	}
}

func (s *Synthesizer) lag(row int, turns float64) {
	own, carrier := block(s.Frame, row, 0, 1, s.Padded()), s.carry(1, func(int) float64 { return turns })
	kernel.MultiplyPlanes(own, own, s.modulate(carrier, []complex64{1}, kernel.Repeat(s.Ones(), 1)))
}

// Ones returns the function of the tones that is 1.
func (s *Synthesizer) Ones() []float32 { return s.grid.Weight }
