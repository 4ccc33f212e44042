package scatter

import (
	"math"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/order"
	"extrap/dsp/internal/wave"
)

const (
	// Lags are taken for real at lagZ standard deviations of what any other scatter would show.
	lagZ = 3
	// A port in a fade is held back by lagRidge of the mean port's evidence.
	lagRidge = 0.1
)

// Lags finds ports that are early or late, as in an array that is not calibrated. Such a port shows the whole
// channel's derivative in its residual, with a real factor. Other scatter has a factor of any phase.
type Lags struct {
	// Turns is each port's own tone slope, or is empty. Variance is that of their errors, in radians.
	Turns    []float64
	Variance float64
	// Count is how often Measure has changed them.
	Count int
	// Scratch.
	frames                 [3][]float32
	turned, square, powers []float32
	sums, differences, own []float64
}

// NewLags returns room for the given uplink tones, UE ports and rows of each.
func NewLags(p *layout.Panel, tones, uePorts, dims int) *Lags {
	floats, doubles := kernel.Aligned[float32], func() []float64 { return make([]float64, p.Ports()) }
	l := &Lags{
		Turns: doubles()[:0], sums: doubles(), differences: doubles(), own: doubles(),
		turned: floats(tones * dims), square: floats(2 * dims * dims), powers: floats(2 * p.Width),
	}
	for i := range l.frames {
		l.frames[i] = floats(uePorts * dims * p.Width)
	}
	return l
}

// Reset forgets the last frame's lags.
func (l *Lags) Reset() { l.Turns, l.Variance, l.Count = l.Turns[:0], 0, 0 }

// Measure adds to Turns the lags that a frame still has, and reports whether they stand out.
// It takes the frame weighted as the colour's residual is.
func (l *Lags) Measure(s *wave.Space, frame kernel.M32, c *Colour) bool {
	whitener, size := c.whiten(c.narrow[leftOver], nil).Columns(0, s.Rows), s.Basis.Cols
	shaped := func(i int) kernel.M32 { return kernel.Shape(l.frames[i], frame.Rows, frame.Cols) }
	residual, signal, slope := shaped(0), shaped(1), shaped(2)
	derivative, whitened := kernel.Shape(l.square, s.Rows, size), kernel.Shape(l.square[size*size:], s.Rows, size)
	kernel.Mul(derivative, s.Basis.Block(0, 0, s.Tones.Count, s.Rows).T(), l.differentiated(s))
	kernel.Mul(whitened, whitener.T(), derivative)
	for u := range s.UEPorts {
		kernel.Mul(s.Of(residual, u), whitener.T(), s.Of(c.Plain, u))
		kernel.MulSub(s.Of(signal, u), s.Of(frame, u), whitener, s.Of(residual, u)) // less the white noise
		kernel.Mul(s.Of(slope, u), whitened.Columns(0, s.Rows), s.Of(signal, u))
	}
	// Both are brought to one size, so that their product survives as a difference of squares.
	scale := math.Sqrt(kernel.Energy(residual) / max(kernel.Energy(slope), 1e-30))
	s.Panel.PortEnergies(l.own, slope, l.powers)
	kernel.Combine(signal, 1, residual, float32(scale), slope)
	s.Panel.PortEnergies(l.sums, signal, l.powers)
	kernel.Combine(signal, 1, residual, float32(-scale), slope)
	s.Panel.PortEnergies(l.differences, signal, l.powers)

	var mean, evidence, variance float64
	ports := float64(len(l.own))
	for _, energy := range l.own {
		mean += energy / ports
	}
	for port, energy := range l.own {
		product, held := (l.sums[port]-l.differences[port])/(4*scale), energy+lagRidge*mean
		l.sums[port], evidence = product/held, evidence+2*product*product/(held*c.White*ports)
	}
	if variance = c.White / (2 * mean * s.Tones.HalfBand() * s.Tones.HalfBand()); len(l.Turns) > 0 {
		l.Variance = variance
	}
	if !(evidence > order.NoiseQuantile(ports/2, lagZ)) {
		return false
	}
	if len(l.Turns) == 0 {
		l.Turns = l.Turns[:len(l.own)]
		clear(l.Turns)
	}
	l.Count++
	for port, radians := range l.sums {
		l.Turns[port] += radians / (2 * math.Pi * s.Tones.HalfBand())
	}
	return true
}

// differentiated returns the basis times j·(the place in half bands), which swaps sums and differences.
func (l *Lags) differentiated(s *wave.Space) kernel.M32 {
	count := s.Tones.Count
	rows := kernel.Shape(l.turned, count, s.Basis.Cols)
	for k := range count {
		mirror := s.Basis.Slice(count-1-k, 1)
		kernel.Combine(rows.Slice(k, 1), float32(-layout.Centred(k, count)/s.Tones.HalfBand()), mirror, 0, mirror)
	}
	return rows
}
