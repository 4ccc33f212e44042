package dsp

import (
	"math"

	"extrap/dsp/internal/forecast"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/scatter"
)

// An output row of the envelope contract is a shape for the side of the sounded band on which the downlink's centre lies,
// a shape for the other side, and the error's growth. train/extrap_train/envelope.py has the same formulas.
const (
	// A shape.
	outRate   = 0 // how fast the part fades
	outShift  = 1 // of its delay
	outOnset  = 2 // how soon the step is taken
	outStep   = 3 // complex: a change of its gain beyond the band
	outDrift  = 5 // complex: a change that grows with the distance
	outBend   = 7 // complex: a change that grows with its square
	outSmooth = 9 // complex: the weight of the smooth profile, less 1

	shapeWidth = 11

	// The error.
	outFloor, outCeiling, outGrowth = 2 * shapeWidth, 2*shapeWidth + 1, 2*shapeWidth + 2

	// EnvelopeOutputWidth is the length of an output row.
	EnvelopeOutputWidth = 2*shapeWidth + 3
)

// EnvelopeCodec is the envelope contract, which is free of geometry. A row is a wave, aligned on itself and measured in
// resolution cells, or a line. The output says how that part goes on beyond the sounded band, and what error it leaves.
// Within the sounded band the answer stays the estimator's.
//
// A downlink below the sounded band is one above it with all gains conjugated, so the network sees only the latter.
type EnvelopeCodec struct {
	plan *Plan
	// Scratch.
	parts     []envelopePart
	envelopes []forecast.Envelope
	products  [2][]float32 // the real and imaginary parts of the lines' amplitudes times each other's conjugates
}

// NewEnvelopeCodec returns the plan's envelope codec. It serves estimates that the plan extracts from now on.
func NewEnvelopeCodec(p *Plan) *EnvelopeCodec {
	p.keepResiduals()
	c := &EnvelopeCodec{plan: p}
	c.parts, c.envelopes = make([]envelopePart, c.MaxRows()), make([]forecast.Envelope, c.MaxRows())
	for i := range c.products {
		c.products[i] = kernel.Aligned[float32](2 * scatter.MostLines * scatter.MostLines)
	}
	return c
}

// InputWidth implements Codec.
func (c *EnvelopeCodec) InputWidth() int { return EnvelopeInputWidth }

// OutputWidth implements Codec.
func (c *EnvelopeCodec) OutputWidth() int { return EnvelopeOutputWidth }

// MaxRows implements Codec.
func (c *EnvelopeCodec) MaxRows() int { return c.plan.options.MaxPaths + scatter.MostLines }

// envelopeRows counts a frame's waves and lines.
func envelopeRows(e *Estimate) int {
	if !e.hasForecast() {
		return 0
	}
	return len(e.forecast.Waves) + len(e.forecast.Lines)
}

// Decode implements Codec.
func (c *EnvelopeCodec) Decode(dst []complex64, e *Estimate, output []float32) {
	checkLength("downlink", dst, e.UEPorts*c.plan.geometry.DownlinkSamples())
	rows := envelopeRows(e)
	if rows == 0 {
		c.plan.Synthesize(dst, e)
		return
	}
	const justUnder = 0.999
	f := &e.forecast
	side, distances := mainSide(f), knotDistances(f)
	var errors [forecast.MostKnots]float32
	for i := range rows {
		row, unit := (*[EnvelopeOutputWidth]float32)(output[i*EnvelopeOutputWidth:]), unitsOf(f, i)
		floor, ceiling, growth := unit.floor*factor(row[outFloor]), unit.ceiling*factor(row[outCeiling]), unit.rate*factor(row[outGrowth])
		envelope, other := &c.envelopes[i], shape{}
		main := newShape(row[:shapeWidth], unit.rate)
		if *envelope = f.Envelope(i); distances[0]*distances[f.Reach.Knots-1] <= 0 {
			other = newShape(row[shapeWidth:], unit.rate)
		}
		for knot, bands := range distances[:f.Reach.Knots] {
			s := &main
			if bands < 0 {
				s, bands = &other, -bands
			}
			if bands > 0 {
				envelope[knot] = complex64(facing(side, s.at(bands, facing(side, complex128(f.Smooth[i][knot])))))
			}
			grown := growth * bands * (bands + 1)
			errors[knot] += float32(floor + ceiling*grown/(1+grown))
		}
	}
	// deliver shrinks an answer whose error exceeds the signal. The envelopes have faded already, so the network's word alone must not cause that.
	for knot, modelled := range f.Errors() {
		errors[knot] = min(errors[knot], max(modelled, justUnder*float32(f.Signal)))
	}
	c.plan.renderer.RenderEnvelopes(f, func(i int) forecast.Envelope { return c.envelopes[i] })
	c.plan.deliver(dst, e, errors)
}

// mainSide is 1 if the downlink's centre is above the sounded band's, and else −1.
func mainSide(f *forecast.Forecast) float64 { return math.Copysign(1, f.Reach.Probe()) }

// facing conjugates for a downlink that lies below.
func facing(side float64, z complex128) complex128 { return complex(real(z), side*imag(z)) }

// knotDistances returns how far each knot is beyond the sounded band, in widths of it. The main side counts positive.
func knotDistances(f *forecast.Forecast) (bands [forecast.MostKnots]float64) {
	side, edge := mainSide(f), f.Reach.HalfBand
	for knot, place := range f.Reach.Places[:f.Reach.Knots] {
		bands[knot] = math.Copysign(max(math.Abs(place)-edge, 0)/(2*edge), side*place)
	}
	return bands
}

// units are what a row's outputs multiply: the rate of fading that the linearised posterior gives, and two errors' powers.
type units struct{ rate, floor, ceiling float64 }

func unitsOf(f *forecast.Forecast, i int) units {
	const leastRate, mostRate = 1e-10, 30
	var doubt, power float64
	if i < len(f.Waves) {
		cl, probe := &f.Clusters[f.ClusterOf[i]], f.Reach.Probe()
		variance, ofGains := f.Variance(cl)
		doubt, power = (variance-ofGains)/(cl.Power*probe*probe), f.Waves[i].Power
	} else {
		l := &f.Lines[i-len(f.Waves)]
		doubt, power = l.Variance+l.Spread, l.Part.Power
	}
	u := units{rate: mostRate, floor: f.Unit*float64(f.Looks()) + f.Unfitted/float64(len(f.Waves)+len(f.Lines)), ceiling: min(power, f.Signal)}
	if rate := 2 * (doubt + f.LagVariance) * f.Reach.HalfBand * f.Reach.HalfBand; rate < mostRate {
		u.rate = max(rate, leastRate)
	}
	if i >= len(f.Waves) {
		u.floor += f.PartOf(i).Floor
	}
	return u
}

// factor reads an output that is half of a logarithm.
func factor(output float32) float64 {
	const most = 10
	return math.Exp(2 * clamp(float64(output), -most, most))
}

// shape is a part's envelope on one side of the sounded band.
type shape struct {
	rate, shift, onset        float64
	step, drift, bend, smooth complex128
}

// newShape scales the changes by the part's doubt, so that a part that is well known is left alone.
func newShape(out []float32, unitRate float64) shape {
	const usualOnset = 4
	rate := unitRate * factor(out[outRate])
	size := math.Sqrt(rate / (1 + rate))
	pair := func(at int, scale float64) complex128 {
		return complex(scale*float64(out[at]), scale*float64(out[at+1]))
	}
	return shape{
		rate: rate, shift: 2 * size * float64(out[outShift]), onset: usualOnset * factor(out[outOnset]/2),
		step: pair(outStep, size), drift: pair(outDrift, size), bend: pair(outBend, size), smooth: 1 + pair(outSmooth, 1),
	}
}

// at returns the envelope at a distance in bands, where the smooth profile makes smooth of the part.
// 1/(1 + y + y²/2) stands for exp(−y): it is cheaper, and it fades a shift that the knots could not follow.
func (s *shape) at(bands float64, smooth complex128) complex128 {
	const mostFading = 1e4
	fading, turn, onset := min(s.rate*bands*(bands+1), mostFading), s.shift*bands, s.onset*bands
	re, im := 1+fading+(fading*fading-turn*turn)/2, turn*(1+fading)
	scale, stepped, drifted := 1/(re*re+im*im), onset/(1+onset), bands/(1+bands/4)
	kept := complex(re*scale, im*scale) * (1 + scaled(s.step, stepped) + scaled(s.drift+scaled(s.bend, drifted), drifted))
	return kept + (1-kept)*s.smooth*smooth
}
