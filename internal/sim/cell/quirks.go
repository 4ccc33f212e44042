package cell

import (
	"math"
	"math/cmplx"
	"slices"

	"extrap/dsp"
	"extrap/internal/sim/render"
)

// Quirks take a random cell beyond what Conditions describe, so that a network does not learn the simulator's
// constants by heart. The zero value changes nothing.
type Quirks struct {
	// Above 0, these multiply each path's delay, and its direction cosines' distance from the first path's.
	DelayScale, AngleScale float64
	// With KeptShare above 0, only that share of the paths stay beside the strongest, and none with under LeastPower of its power.
	KeptShare, LeastPower float64
	// The radio's filter in each band, by tone, or nil.
	uplinkFilter, downlinkFilter []complex64
}

// Reshape returns the link with its user's paths thinned and scaled.
func (q *Quirks) Reshape(link render.Link) render.Link { return q.stretch(q.thin(link)) }

// thin silences paths and leaves them in place, since the link has other lists of the same length.
func (q *Quirks) thin(link render.Link) render.Link {
	const silence = 1e-7
	if q.KeptShare == 0 {
		return link
	}
	var strongest float64
	for _, p := range link.Paths {
		strongest = max(strongest, p.Power())
	}
	link.Paths = slices.Clone(link.Paths)
	for i := range link.Paths {
		p := &link.Paths[i]
		_, draw := math.Modf(math.Abs(p.DelayS) * 1e15) // a delay's femtoseconds are as good as random
		if power := p.Power(); power < strongest && (draw > q.KeptShare || power < q.LeastPower*strongest) {
			p.Gain = [2]complex128{silence * p.Gain[0], silence * p.Gain[1]}
		}
	}
	return link
}

func (q *Quirks) stretch(link render.Link) render.Link {
	if q.DelayScale == 0 || len(link.Paths) == 0 {
		return link
	}
	first := link.Paths[0]
	link.Paths = slices.Clone(link.Paths)
	// Directions that pass the array's plane come back in, as from behind it.
	fold := func(cosine float64) float64 { return 2 / math.Pi * math.Asin(math.Sin(math.Pi/2*cosine)) }
	for i := range link.Paths {
		p := &link.Paths[i]
		p.DelayS *= q.DelayScale
		p.DirH, p.DirV = fold(first.DirH+q.AngleScale*(p.DirH-first.DirH)), fold(first.DirV+q.AngleScale*(p.DirV-first.DirV))
		if length := math.Hypot(p.DirH, p.DirV); length > 1 {
			p.DirH, p.DirV = p.DirH/length, p.DirV/length
		}
	}
	return link
}

// Filter puts a rendered frame, noise and all, through the radio's filter.
func (q *Quirks) Filter(frame *render.Frame) {
	apply := func(samples, filter []complex64) {
		for i := 0; i < len(samples) && filter != nil; i++ {
			samples[i] *= filter[i%len(filter)]
		}
	}
	apply(frame.Uplink, q.uplinkFilter)
	apply(frame.Downlink, q.downlinkFilter)
}

// drawFilter gives all ports one filter that spans both bands. It rolls off and its delay grows towards the ends,
// it ripples, and each tone has a small error of its own.
func (r random) drawFilter(q *Quirks, g dsp.Geometry) {
	lowHz, highHz := span(g)
	droopDB, order, bendRad := r.logUniform(0.2, 10), r.uniform(2, 10), r.logUniform(0.02, 1)*r.NormFloat64()
	ripple, ripples, rippleRad, roughness := r.logUniform(0.003, 0.1), r.uniform(1, 6), r.uniform(0, 2*math.Pi), r.logUniform(0.001, 0.04)
	filter := func(b dsp.Band) []complex64 {
		response := make([]complex64, b.Tones)
		for tone := range response {
			x := 2*(b.ToneHz(tone)-lowHz)/(highHz-lowHz) - 1
			size := math.Pow(10, -droopDB/20*math.Pow(math.Abs(x), order)) * (1 + ripple*math.Cos(math.Pi*ripples*x+rippleRad))
			response[tone] = complex64(cmplx.Rect(size, bendRad*x*x*x) * complex(1+roughness*r.NormFloat64(), roughness*r.NormFloat64()))
		}
		return response
	}
	q.uplinkFilter, q.downlinkFilter = filter(g.Uplink), filter(g.Downlink)
	if g.Downlink == g.Uplink {
		q.downlinkFilter = q.uplinkFilter
	}
}
