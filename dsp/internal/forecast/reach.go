package forecast

import (
	"math"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/synth"
)

// MostKnots bounds the knots, of which each side of the sounded band gets up to half.
const MostKnots = synth.MostFunctions

// Reach says how far the downlink's tones are from the sounded band. Places are in sounded tones from that band's centre.
// What varies slowly along the downlink is given at a few knots, and is linear between them.
type Reach struct {
	synth.Placement
	Tones    int     // of the downlink
	HalfBand float64 // the place of the sounded band's upper edge
	Knots    int
	Places   [MostKnots]float64 // of the knots, rising
	// Shares is each knot's part in a mean over the downlink.
	Shares [MostKnots]float64
}

// Set places the knots. They are closest beside the sounded band, where scatter fades.
func (r *Reach) Set(at synth.Placement, tones int, halfBand float64) {
	*r = Reach{Placement: at, Tones: tones, HalfBand: halfBand}
	first, last := at.Start, at.Start+at.Step*float64(tones-1)
	const perSide = MostKnots / 2
	side := func(sign, from, to float64) {
		from, to = math.Sqrt(max(sign*from-halfBand, 0)), math.Sqrt(max(sign*to-halfBand, 0))
		for i := 0; i < perSide && from+to > 0; i++ {
			root := from + (to-from)*float64(i)/(perSide-1)
			if place := sign * (halfBand + root*root); r.Knots == 0 || place > r.Places[r.Knots-1] {
				r.Places[r.Knots], r.Knots = place, r.Knots+1
			}
		}
	}
	side(-1, first, last)
	side(1, first, last)
	r.Knots = max(r.Knots, 1)
	// A share is half the tones between a knot's neighbours, and all beyond the outermost.
	before := first - at.Step/2
	for k := range r.Knots {
		after := last + at.Step/2
		if k+1 < r.Knots {
			after = min(max((r.Places[k]+r.Places[k+1])/2, before), after)
		}
		r.Shares[k], before = (after-before)/(at.Step*float64(tones)), after
	}
}

// Centre returns the place of the downlink's centre, and Width its width.
func (r *Reach) Centre() float64 { return r.Start + r.Step*float64(r.Tones-1)/2 }

// Width returns the downlink's width.
func (r *Reach) Width() float64 { return r.Step * float64(r.Tones) }

// Probe returns the place at which the waves' doubt is worked out: the downlink's rms place, or the sounded band's edge if that is further.
func (r *Reach) Probe() float64 {
	return math.Copysign(max(math.Hypot(r.Centre(), r.Width()/math.Sqrt(12)), r.HalfBand), r.Centre())
}

// NearestTone returns the place on the downlink's grid that is closest to another.
func (r *Reach) NearestTone(place float64) float64 {
	return r.Start + r.Step*math.Round((place-r.Start)/r.Step)
}

// Beyond returns by how much the square of a knot's place exceeds that of the band's edge.
func (r *Reach) Beyond(knot int) float64 {
	return max(r.Places[knot]*r.Places[knot]-r.HalfBand*r.HalfBand, 0)
}

// Hats returns a function of the tones for each knot, which is 1 there and 0 at the others.
func (r *Reach) Hats(data []float32, padded int) kernel.M32 {
	hats, knot := kernel.Shape(data, r.Knots, padded), 0
	hats.Clear()
	for k := range r.Tones {
		place := r.Start + r.Step*float64(k)
		for knot+1 < r.Knots && place >= r.Places[knot+1] {
			knot++
		}
		var upper float32
		if knot+1 < r.Knots && place > r.Places[knot] {
			upper = float32(place-r.Places[knot]) / float32(r.Places[knot+1]-r.Places[knot])
			hats.Data()[(knot+1)*padded+k] = upper
		}
		hats.Data()[knot*padded+k] = 1 - upper
	}
	return hats
}

// Sounded returns the downlink tones [first, end) that lie within the sounded band.
func (r *Reach) Sounded() (first, end int) {
	tone := func(place float64) int { return int(min(max(math.Ceil((place-r.Start)/r.Step), 0), float64(r.Tones))) }
	return tone(-r.HalfBand), tone(r.HalfBand)
}
