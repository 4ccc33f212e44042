package local

import (
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/wave"
)

// Projector finds a frame's coefficients about some waves. It leaves squint out, which moves them by a few percent.
type Projector struct {
	steering *layout.Steering
	// Scratch.
	arrayTurns, toneTurns [][2]float64
	raw, tone, beams      []float32
	products              [ToneTerms * 4 * layout.Kinds]float32
}

// NewProjector returns a projector for up to the given waves, uplink tones and rows of a UE port.
func NewProjector(p *layout.Panel, waves, tones, dims int) *Projector {
	floats := kernel.Aligned[float32]
	return &Projector{
		steering: layout.NewSteering(p, waves, 1), arrayTurns: make([][2]float64, waves), toneTurns: make([][2]float64, waves),
		raw: floats(ToneTerms * waves * kernel.RoundUp(tones, kernel.Lanes)), tone: floats(ToneTerms * waves * dims), beams: floats(ToneTerms * waves * p.Width),
	}
}

// Project writes the coefficients about each of some slopes to dst, as [slopes][look].
func (j *Projector) Project(dst []Coefficients, s *wave.Space, frame kernel.M32, about [][3]float64) {
	n, p := len(about), s.Panel
	for i, t := range about {
		j.arrayTurns[i], j.toneTurns[i] = [2]float64{t[layout.ColumnAxis], t[layout.RowAxis]}, [2]float64{t[layout.ToneAxis]}
	}
	j.steering.Set(j.arrayTurns[:n], 1, 0)
	tone := kernel.Shape(j.tone, ToneTerms*n, s.Basis.Cols)
	kernel.Mul(tone, s.Tones.Derivatives(j.raw, j.toneTurns[:n], ToneTerms), s.Basis)
	polynomials, norms, parts := Polynomials(s.Tones.Count), Norms(p), 2*p.Pols
	for u := range s.UEPorts {
		// One wave's orders lie together, so that one call serves them all.
		for order := range ToneTerms {
			beams := kernel.Strided(j.beams[order*p.Width:], n, p.Width, ToneTerms*p.Width)
			kernel.Mul(beams, tone.Block(order*n, 0, n, s.Rows), s.Of(frame, u))
		}
		products := kernel.Shape(j.products[:], ToneTerms*parts, layout.Kinds)
		for i := range about {
			kernel.Dots(products, kernel.Shape(j.beams[i*ToneTerms*p.Width:], products.Rows, p.Slots), j.steering.OfWave(i))
			for pol := range p.Pols {
				c := &dst[i*s.Looks()+u*p.Pols+pol]
				for term, kind := range Kinds {
					part := func(order, part int) float32 { return products.Data()[(order*parts+part*p.Pols+pol)*layout.Kinds+kind] }
					// The n-th power of the place is jⁿ times the n-th derivative.
					re, im := [ToneTerms]float32{part(0, 0), -part(1, 1), -part(2, 0), part(3, 1)}, [ToneTerms]float32{part(0, 1), part(1, 0), -part(2, 1), -part(3, 0)}
					scale := norms[term] / float32(s.Samples())
					for degree := range ToneTerms {
						low, high := float32(polynomials[degree][degree%2])*scale, float32(polynomials[degree][2+degree%2])*scale
						c[term][degree] = complex(low*re[degree%2]+high*re[2+degree%2], low*im[degree%2]+high*im[2+degree%2])
					}
				}
			}
		}
	}
}
