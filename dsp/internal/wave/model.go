package wave

import (
	"unsafe"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
)

// Space is where a frame's waves are compared with it.
type Space struct {
	Panel   *layout.Panel
	Tones   *layout.Tones
	UEPorts int
	// Basis takes a row over the folded tones to the frame's rows, of which each UE port has Rows. Its further columns are zero.
	Basis kernel.M32
	Rows  int
	// Squint is how much the array slopes grow from the band's centre to its edge, and Terms the length of its series.
	// SquintRad is the most phase that it makes.
	Squint, SquintRad float64
	Terms             int
}

// Looks returns the number of gains that a wave has.
func (s *Space) Looks() int { return s.UEPorts * s.Panel.Pols }

// Lengths returns the number of places on each axis.
func (s *Space) Lengths() Lengths {
	return Lengths{s.Panel.Lengths[0], s.Panel.Lengths[1], s.Tones.Count}
}

// Samples returns the energy of a wave of gain 1 in one look. Powers are energies divided by it.
func (s *Space) Samples() float64 { return float64(s.Panel.Elements) * s.Tones.Energy }

// Of returns one UE port's rows of a frame.
func (s *Space) Of(frame kernel.M32, uePort int) kernel.M32 {
	return frame.Slice(uePort*s.Rows, s.Rows)
}

// Correlation is, for each look, a frame's product with a wave's derivatives by the three slopes in
// radians, and at Itself with the wave, divided by Space.Samples.
type Correlation [MostLooks]kernel.SeriesSums

// Itself indexes a Correlation beside the three axes.
const Itself = 3

// Model holds the responses of the waves last steered. A response is a sum over the squint's terms n of
// (−j)ⁿ · (the array's term n) ⊗ (the n-th derivative over the tones).
type Model struct {
	Space *Space
	// Array and Tone are the two factors. Tone is [derivative][wave], by the slope in radians to a half band.
	Array *layout.Steering
	Tone  kernel.M32
	waves int
	// Scratch.
	arrayTurns, toneTurns             [][2]float64
	raw, tone, scaled, beams, factors []float32
}

// NewModel returns a model for up to the given waves, squint terms, uplink tones and rows of a UE port.
func NewModel(s *Space, waves, terms, tones, dims int) *Model {
	orders, floats := max(terms, 2), kernel.Aligned[float32]
	return &Model{
		Space: s, Array: layout.NewSteering(s.Panel, waves, terms), arrayTurns: make([][2]float64, waves), toneTurns: make([][2]float64, waves),
		raw: floats(orders * waves * kernel.RoundUp(tones, kernel.Lanes)), tone: floats(orders * waves * dims),
		scaled: floats(terms * waves * s.Panel.Width), beams: floats(orders * waves * s.Panel.Width), factors: make([]float32, 2*s.Panel.Pols*waves),
	}
}

// Steer makes the responses of some waves.
func (m *Model) Steer(waves []Wave) {
	s, n := m.Space, len(waves)
	for i := range waves {
		t := &waves[i].Turns
		m.arrayTurns[i], m.toneTurns[i] = [2]float64{t[layout.ColumnAxis], t[layout.RowAxis]}, [2]float64{t[layout.ToneAxis]}
	}
	m.waves = n
	m.Array.Set(m.arrayTurns[:n], s.Terms, s.Squint)
	raw := s.Tones.Derivatives(m.raw, m.toneTurns[:n], max(s.Terms, 2))
	m.Tone = kernel.Shape(m.tone, raw.Rows, s.Basis.Cols)
	kernel.Mul(m.Tone, raw, s.Basis)
}

// Add sets dst = src + sign·waves, for the waves last steered with the gains that they have now.
func (m *Model) Add(dst, src kernel.M32, waves []Wave, sign float32) {
	s, n := m.Space, m.waves
	p, parts := s.Panel, 2*s.Panel.Pols
	scaled, factors := kernel.Shape(m.scaled, s.Terms*n, p.Width), m.factors[:n*parts]
	for u := range s.UEPorts {
		for i := range waves[:n] {
			own := factors[i*parts:][:parts]
			for pol, g := range waves[i].Gain[u*p.Pols:][:p.Pols] {
				own[pol], own[p.Pols+pol] = sign*real(g), sign*imag(g)
			}
		}
		for term := range s.Terms {
			if term > 0 {
				timesMinusJ(factors, p.Pols)
			}
			kernel.ScaleRows(scaled.Slice(term*n, n), m.Array.Rows(term, layout.Plain), factors)
		}
		kernel.MulAdd(s.Of(dst, u), s.Of(src, u), m.Tone.Block(0, 0, scaled.Rows, s.Rows).T(), scaled)
	}
}

// timesMinusJ turns gains that are laid out as [wave][real, imaginary][polarization].
func timesMinusJ(gains []float32, pols int) {
	for ; len(gains) > 0; gains = gains[2*pols:] {
		for pol, re := range gains[:pols] {
			gains[pol], gains[pols+pol] = gains[pols+pol], -re
		}
	}
}

// Correlate correlates a weighted frame with the waves last steered. If atDelay is not nil, it gets
// the energy that all ports hold at each wave's delay, times that of the wave's tones.
func (m *Model) Correlate(dst []Correlation, atDelay []float64, weighted kernel.M32) {
	s, n := m.Space, m.waves
	p, beams := s.Panel, kernel.Shape(m.beams, m.Tone.Rows, s.Panel.Width)
	scale := float32(1 / s.Samples())
	scales := [4]float32{scale, scale, scale * float32(s.Tones.HalfBand()), scale}
	const lookFloats = int(unsafe.Sizeof(dst[0][0]) / 4)
	floats := unsafe.Slice((*float32)(unsafe.Pointer(&dst[0])), len(dst)*MostLooks*lookFloats)
	clear(atDelay)
	for u := range s.UEPorts {
		kernel.Mul(beams, m.Tone.Columns(0, s.Rows), s.Of(weighted, u))
		if atDelay != nil {
			kernel.RowDots(m.factors, beams.Slice(0, n), beams.Slice(0, n))
			for i := range atDelay {
				atDelay[i] += float64(m.factors[i])
			}
		}
		for pol := range p.Pols {
			own := kernel.Planes{Re: beams.Columns(pol*p.Slots, p.Slots), Im: beams.Columns(p.Width/2+pol*p.Slots, p.Slots)}
			kernel.CorrelateSeries(floats[(u*p.Pols+pol)*lookFloats:], MostLooks*lookFloats, own, m.Array.Series(), n, &scales)
		}
	}
}
