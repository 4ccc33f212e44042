package forecast

import (
	"math"
	"slices"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/synth"
	"extrap/dsp/internal/wave"
)

// Renderer makes forecasts' answers.
type Renderer struct {
	*synth.Synthesizer
	// Hats are the knots' functions, for the forecast last begun.
	Hats kernel.M32
	// Scratch.
	Turns                 [synth.Batch][3]float64
	Coefficients          [wave.MostLooks * synth.Batch * synth.MostFunctions]complex64
	slopes                [synth.Batch]float64
	hats, errors, factors []float32
	atKnots               [MostKnots]float32
	reach                 Reach // that Hats was made for
}

// NewRenderer returns a renderer that works in s.
func NewRenderer(s *synth.Synthesizer) *Renderer {
	return &Renderer{Synthesizer: s, hats: kernel.Aligned[float32](MostKnots * s.Padded()), errors: kernel.Aligned[float32](s.Padded()), factors: kernel.Aligned[float32](s.Padded())}
}

func (r *Renderer) setHats(f *Forecast) {
	if f.Reach != r.reach {
		r.reach, r.Hats = f.Reach, f.Reach.Hats(r.hats, r.Padded())
	}
}

// Errors returns the predicted error of each tone, from that at the knots. The next call overwrites it.
func (r *Renderer) Errors(f *Forecast, atKnots [MostKnots]float32) []float32 {
	r.setHats(f)
	r.atKnots = atKnots
	kernel.Mul(kernel.Shape(r.errors, 1, len(r.errors)), kernel.Shape(r.atKnots[:], 1, f.Reach.Knots), r.Hats)
	return r.errors[:f.Reach.Tones]
}

// Render starts a frame that holds the faded waves and lines.
func (r *Renderer) Render(f *Forecast) { r.RenderEnvelopes(f, f.Envelope) }

// Envelope returns how a wave, or after those a line, fades.
func (f *Forecast) Envelope(i int) Envelope { return f.PartOf(i).Blend(&f.Smooth[i], f.Reach.Knots) }

// PartOf returns the cluster of a wave, or after those a line.
func (f *Forecast) PartOf(i int) *Part {
	if i < len(f.Waves) {
		return &f.Clusters[f.ClusterOf[i]].Part
	}
	return &f.Lines[i-len(f.Waves)].Part
}

// RenderEnvelopes starts a frame that holds the waves and, after those, the lines, each times its envelope.
func (r *Renderer) RenderEnvelopes(f *Forecast, envelopeOf func(int) Envelope) {
	// Squint is followed until what is left of it is far under the answer's least error. The margin is at the array's corner.
	const margin, finest = 0.2, 1e-6
	errors := f.Errors()
	least := max(float64(slices.Min(errors[:f.Reach.Knots])), f.Unit)
	r.setHats(f)
	r.Begin(f.Reach.Placement, f.UEPorts, max(margin*math.Sqrt(least/max(f.Signal, least, 1e-30)), finest))
	knots := f.Reach.Knots
	for first := 0; first < len(f.Waves); first += synth.Batch {
		waves := f.Waves[first:min(first+synth.Batch, len(f.Waves))]
		for i := range waves {
			r.Turns[i] = waves[i].Turns
			envelope := envelopeOf(first + i)
			for look, g := range waves[i].Gain[:f.Looks()] {
				own := r.Coefficients[(look*len(waves)+i)*knots:]
				for knot, z := range envelope[:knots] {
					own[knot] = complex(real(z)*real(g)-imag(z)*imag(g), real(z)*imag(g)+imag(z)*real(g))
				}
			}
		}
		r.AddWaves(r.Turns[:len(waves)], layout.Plain, r.Coefficients[:], r.Hats)
	}
	for i := range f.Lines {
		r.slopes[i] = f.Lines[i].Turns
		envelope := envelopeOf(len(f.Waves) + i)
		copy(r.Coefficients[i*knots:], envelope[:knots])
	}
	r.AddLines(r.slopes[:len(f.Lines)], f.Amplitudes, r.Coefficients[:], r.Hats)
}

// Rein shrinks the tones whose predicted error exceeds the user's whole power. Parts that cancel in the sounded band
// can make that happen, and zeros are then the better answer. It changes errors and powers to match.
func (r *Renderer) Rein(f *Forecast, errors, powers []float32) {
	signal := float32(f.Signal)
	if !slices.ContainsFunc(errors, func(missed float32) bool { return missed > signal }) {
		return
	}
	for k, missed := range errors {
		factor := min(signal/missed, 1)
		r.factors[k], errors[k], powers[k] = factor, min(missed, signal), powers[k]*factor*factor
	}
	parts := kernel.Shape(r.Rows().Data(), 2*r.Rows().Rows, r.Padded())
	kernel.Multiply(parts, 1, parts, kernel.Repeat(r.factors, parts.Rows))
}
