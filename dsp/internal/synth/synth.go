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
	// Lags is empty, or has a tone slope in turns that Finish gives each port. Begin empties it.
	Lags []float64

	panel        *layout.Panel
	rows         kernel.M32
	tones, looks int
	placement    Placement
	tolerance    float64
	// blank says that the frame is zeros which have not been written yet.
	blank    bool
	steering *layout.Steering
	grid     kernel.Grid
	// Scratch.
	frame, weights, carriers, terms, responses, ramp, power []float32
	arrayTurns, toneTurns                                   [Batch][2]float64
	phasors                                                 [Batch]complex64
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
		terms: floats(2 * max(terms, 2) * Batch * padded), responses: floats(terms * Batch * p.Slots), ramp: floats(padded), power: floats(padded),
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
	s.rows = kernel.Shape(s.frame, s.looks*s.panel.Slots, 2*s.Padded())
	s.blank = true
}

// Rows returns the frame: a row for each look and folded slot, with its real and its imaginary part side by side.
func (s *Synthesizer) Rows() kernel.M32 {
	if s.blank {
		s.rows.Clear()
		s.blank = false
	}
	return s.rows
}

// add adds a product to a part of the frame. Whoever adds to all of it clears blank.
func (s *Synthesizer) add(dst, a, b kernel.M32) {
	if s.blank {
		kernel.Mul(dst, a, b)
	} else {
		kernel.MulAdd(dst, dst, a, b)
	}
}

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

// modulate sets terms to the carriers times their envelopes, whose coefficients are [carrier][function].
func (s *Synthesizer) modulate(terms, carriers kernel.Planes, coefficients []complex64, functions kernel.M32) {
	weights := planes(s.weights, carriers.Re.Rows, functions.Rows)
	for i := range weights.Re.Rows {
		re, im, p := weights.Re.Row(i), weights.Im.Row(i), s.phasors[i]
		for j, c := range coefficients[i*functions.Rows:][:functions.Rows] {
			re[j], im[j] = real(c)*real(p)-imag(c)*imag(p), real(c)*imag(p)+imag(c)*real(p)
		}
	}
	kernel.Mul(terms.Re, weights.Re, functions)
	kernel.Mul(terms.Im, weights.Im, functions)
	kernel.MultiplyPlanes(terms, terms, carriers)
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
		responses, terms := kernel.Shape(s.responses, count*n, slots), planes(s.terms, count*n, columns)
		for term := range count {
			copy(responses.Slice(term*n, n).Data(), s.steering.Rows(term, kind).Data())
		}
		both := kernel.Shape(s.terms, 2*count*n, columns) // of the real and the imaginary parts
		for look := range s.looks {
			s.modulate(block(terms, 0, 0, n, columns), block(carriers, 0, first, n, columns), coefficients[look*n*functions.Rows:], functions.Columns(first, columns))
			for term := 1; term < count; term++ {
				kernel.Multiply(both.Slice(2*term*n, 2*n), 1, both.Slice(2*(term-1)*n, 2*n), kernel.Repeat(ramp, 2*n))
			}
			s.add(s.rows.Block(look*slots, first, slots, columns), responses.T(), terms.Re)
			s.add(s.rows.Block(look*slots, s.Padded()+first, slots, columns), responses.T(), terms.Im)
		}
	}
	s.blank = false
}

// AddLines adds up to Batch lines. amplitudes has a frame's row for each UE port and line, and coefficients is [line][function].
func (s *Synthesizer) AddLines(turns []float64, amplitudes kernel.M32, coefficients []complex64, functions kernel.M32) {
	n, p := len(turns), s.panel
	if n == 0 {
		return
	}
	// A line's first row of terms goes with the real part of its amplitudes, and the second, j times that, with the imaginary part.
	padded := s.Padded()
	pairs := kernel.Shape(s.terms, n, 4*padded)
	terms := kernel.Planes{Re: pairs.Columns(0, padded), Im: pairs.Columns(padded, padded)}
	s.modulate(terms, s.carry(n, func(i int) float64 { return turns[i] }), coefficients, functions)
	kernel.Combine(pairs.Columns(2*padded, padded), -1, terms.Im, 0, terms.Im)
	kernel.Combine(pairs.Columns(3*padded, padded), 1, terms.Re, 0, terms.Re)
	for u := range s.looks / p.Pols {
		own := kernel.Shape(amplitudes.Slice(u*n, n).Data(), 2*n, p.Width/2)
		s.add(s.rows.Slice(u*own.Cols, own.Cols), own.T(), kernel.Shape(s.terms, 2*n, 2*padded))
	}
	s.blank = false
}

// Power returns each tone's power, summed over the looks. The next call overwrites it.
func (s *Synthesizer) Power() []float32 {
	clear(s.power)
	parts := kernel.Shape(s.Rows().Data(), 2*s.rows.Rows, s.Padded())
	kernel.AddColumnDots(s.power, parts, parts)
	row := kernel.Shape(s.power, 1, len(s.power))
	kernel.Combine(row, 1/float32(s.panel.Elements), row, 0, row)
	return s.power[:s.tones]
}

// Finish writes scale times the frame as [UE port][port][tone]. It overwrites Rows.
func (s *Synthesizer) Finish(dst []complex64, scale float64) {
	p, frame := s.panel, planes(s.Rows().Data(), s.rows.Rows, s.Padded())
	for look := range s.looks {
		even, odd := block(frame, look*p.Slots, 0, p.Half, s.Padded()), block(frame, look*p.Slots+p.Half, 0, p.Half, s.Padded())
		kernel.Unfold(even, odd, even, odd, math.Sqrt2/2)
		for element, slot := range p.SlotOf {
			row := look*p.Slots + slot
			if len(s.Lags) > 0 {
				s.lag(block(frame, row, 0, 1, s.Padded()), s.Lags[look%p.Pols*p.Elements+element])
			}
			kernel.Interleave(dst[(look*p.Elements+element)*s.tones:][:s.tones], frame.Re.Row(row), frame.Im.Row(row), float32(scale)/p.Share[slot])
		}
	}
}

func (s *Synthesizer) lag(row kernel.Planes, turns float64) {
	ramp := planes(s.terms, 1, s.Padded())
	s.modulate(ramp, s.carry(1, func(int) float64 { return turns }), []complex64{1}, kernel.Repeat(s.Ones(), 1))
	kernel.MultiplyPlanes(row, row, ramp)
}

// Ones returns the function of the tones that is 1.
func (s *Synthesizer) Ones() []float32 { return s.grid.Weight }
