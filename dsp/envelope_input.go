package dsp

import (
	"math"
	"math/cmplx"

	"extrap/dsp/internal/forecast"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/local"
	"extrap/dsp/internal/wave"
)

// An input row of the envelope contract describes, in order: the frame; the part; what only a wave or only a line has;
// the residual about a wave's cluster; all that lies near the part; and the nearest few of its own kind, one by one.
// No column depends on the frame's scale or phase. Complex values are relative to the part's own gains.
const (
	frameWidth    = 25
	partWidth     = 15
	kindWidth     = 12
	residualWidth = 18
	crowdWidth    = 15
	peers         = 3
	peerWidth     = 11

	// EnvelopeInputWidth is the length of an input row.
	EnvelopeInputWidth = frameWidth + partWidth + kindWidth + residualWidth + crowdWidth + peers*peerWidth

	// Parts further apart in delay than crowdCells have no bearing on each other.
	crowdCells = 3
)

// envelopePart is a wave or a line. All rows of a frame are written from these.
type envelopePart struct {
	turns, cells     [3]float64 // its slopes, also in resolution cells
	power, amplitude float64
	atEdge, atProbe  complex128 // its carrier, facing the main side
}

// frameSummary is what a frame's rows share.
type frameSummary struct {
	side                               float64
	strongest, firstCells, centreCells float64
	nearKnot, farKnot                  int // where the smooth profile is read
	columns                            [frameWidth]float32
}

// Encode implements Codec. The waves come first, strongest first, and then the lines.
func (c *EnvelopeCodec) Encode(dst []float32, e *Estimate) int {
	rows, f := envelopeRows(e), &e.forecast
	if rows == 0 {
		return 0
	}
	c.placeParts(f)
	c.multiplyLines(f)
	frame := c.summarise(e, c.parts[:rows])
	for i := range rows {
		row := dst[i*EnvelopeInputWidth:][:EnvelopeInputWidth]
		clear(row)
		row = row[copy(row, frame.columns[:]):]
		c.writePart((*[partWidth]float32)(row), f, i, &frame)
		if row = row[partWidth:]; i < len(f.Waves) {
			c.writeWave((*[kindWidth]float32)(row), f, i, frame.side)
			writeResidual((*[residualWidth]float32)(row[kindWidth:]), f, i, frame.side)
		} else {
			writeLine(row, f, &f.Lines[i-len(f.Waves)])
		}
		c.writeCrowd(row[kindWidth+residualWidth:], f, i, frame.side)
	}
	return rows
}

func (c *EnvelopeCodec) placeParts(f *forecast.Forecast) {
	probe := math.Abs(f.Reach.Probe())
	place := func(turns [3]float64, power float64) envelopePart {
		p := envelopePart{turns: turns, power: max(power, 1e-3*f.Unit, 1e-30), atEdge: wave.Phasor(1, turns[toneAxis]*f.Reach.HalfBand), atProbe: wave.Phasor(1, turns[toneAxis]*probe)}
		for axis, n := range f.Lengths {
			p.cells[axis] = turns[axis] * float64(n)
		}
		p.amplitude = math.Sqrt(p.power)
		return p
	}
	for i := range f.Waves {
		c.parts[i] = place(f.Waves[i].Turns, f.Waves[i].Power)
	}
	for i := range f.Lines {
		c.parts[len(f.Waves)+i] = place([3]float64{toneAxis: f.Lines[i].Turns}, f.Lines[i].Part.Power)
	}
}

// multiplyLines fills in products. The imaginary part of element (i, j) is products[1] there, less that at (j, i).
func (c *EnvelopeCodec) multiplyLines(f *forecast.Forecast) {
	n := len(f.Lines)
	clear(c.products[0][:n*n])
	clear(c.products[1][:n*n])
	for u := 0; u < f.UEPorts && n > 1; u++ {
		own := f.Amplitudes.Slice(u*n, n)
		planes := f.Panel.Planes(own)
		for part, factors := range [2][2]kernel.M32{{own, own}, {planes.Im, planes.Re}} {
			sum, term := c.products[part][:n*n], c.products[part][n*n:]
			kernel.Dots(kernel.Shape(term, n, n), factors[0], factors[1])
			for at := range sum {
				sum[at] += term[at]
			}
		}
	}
}

// coherence returns the correlation of part j's gains or amplitudes with those of part i, which is of the same kind.
func (c *EnvelopeCodec) coherence(f *forecast.Forecast, i, j int) complex128 {
	if i < len(f.Waves) {
		return scaled(f.Waves[j].Overlap(&f.Waves[i], f.Looks()), 1/(c.parts[i].amplitude*c.parts[j].amplitude))
	}
	n, re, im := len(f.Lines), c.products[0], c.products[1]
	i, j = i-len(f.Waves), j-len(f.Waves)
	return scaled(complex(float64(re[j*n+i]), float64(im[j*n+i]-im[i*n+j])), 1/math.Sqrt(float64(re[i*n+i])*float64(re[j*n+j])+1e-60))
}

func (c *EnvelopeCodec) summarise(e *Estimate, parts []envelopePart) (s frameSummary) {
	// A part with leastShare of the strongest's power may be the first arrival. The smooth profile is read at two distances.
	const leastShare, nearBands, farBands, usualHz = 0.05, 0.15, 0.4, 50e6
	f := &e.forecast
	var all, ofWaves, amplitudes, moment float64
	weakest := f.Signal
	for i := range parts {
		p := &parts[i]
		if all, amplitudes, s.centreCells = all+p.power, amplitudes+p.amplitude, s.centreCells+p.power*p.cells[toneAxis]; i < len(f.Waves) {
			ofWaves, weakest = all, p.power
		}
		s.strongest = max(s.strongest, p.power)
	}
	s.side, s.centreCells, s.firstCells = mainSide(f), s.centreCells/all, math.Inf(-1)
	for i := range parts {
		p := &parts[i]
		if moment += p.power * math.Abs(p.cells[toneAxis]-s.centreCells); p.power >= leastShare*s.strongest {
			s.firstCells = max(s.firstCells, p.cells[toneAxis])
		}
	}
	distances, errors, nearest, farthest, modelled := knotDistances(f), f.Errors(), math.Inf(1), 0.0, 0.0
	for knot, bands := range distances[:f.Reach.Knots] {
		nearest, farthest, modelled = min(nearest, math.Abs(bands)), max(farthest, bands), modelled+f.Reach.Shares[knot]*float64(errors[knot])
		if math.Abs(bands-nearBands) < math.Abs(distances[s.nearKnot]-nearBands) {
			s.nearKnot = knot
		}
		if math.Abs(bands-farBands) < math.Abs(distances[s.farKnot]-farBands) {
			s.farKnot = knot
		}
	}
	soundedHz := float64(f.Lengths[toneAxis]) * c.plan.geometry.Downlink.SpacingHz / f.Reach.Step
	s.columns = [frameWidth]float32{
		2*level(float64(1+len(f.Waves))) - 1.5, 2*level(float64(1+len(f.Lines))) - 1, level(f.Signal/f.Unit)/2 - 2, level(s.strongest/f.Signal) * 2,
		level(ofWaves/f.Signal+1e-2) * 2, level((all-ofWaves)/f.Signal+1e-5) + 2, level(f.Unfitted/f.Signal+1e-4) + 3, level(weakest/f.Unit) - 2,
		2*level(amplitudes*amplitudes/all) - 1, level(moment/all+1e-2) + 0.5, level(modelled/f.Signal) + 1,
		2*level(float64(f.Lengths[columnAxis])) - 1, 2*level(float64(f.Lengths[rowAxis])) - 1, float32(f.Panel.Pols - 1), 2 * level(float64(f.UEPorts)),
		2 * level(clamp(soundedHz/usualHz, 0.05, 5)), 2*level(min(nearest, 4)+0.1) + 1, 2 * level(min(farthest, 8)+0.1),
		flag(f.Unfinished), flag(e.CutShort), flag(e.Tracked), flag(len(f.Lags) > 0), 2 * level(e.InterferencePower/e.NoisePower),
		flag(f.Missed[s.nearKnot] < 1), level(float64(f.Missed[s.nearKnot]) + 1e-3),
	}
	return s
}

func (c *EnvelopeCodec) writePart(dst *[partWidth]float32, f *forecast.Forecast, i int, frame *frameSummary) {
	p, part, cell := &c.parts[i], f.PartOf(i), 2*f.Reach.HalfBand*f.Reach.HalfBand
	near, far := facing(frame.side, complex128(f.Smooth[i][frame.nearKnot])), facing(frame.side, complex128(f.Smooth[i][frame.farKnot]))
	*dst = [partWidth]float32{
		flag(i >= len(f.Waves)), level(p.power/f.Unit) - 2.5, level(p.power/f.Signal) + 1.5, flag(p.power == frame.strongest),
		level(unitsOf(f, i).rate) + 1, level(min(part.Doubt*cell, 100)) + 0.5, level(part.Floor/p.power) + 2,
		2*level(part.Crowd.Count+0.5) - 1, level(part.Crowd.Power/p.power + 0.1),
		compress(float32(clamp(frame.firstCells-p.cells[toneAxis], -30, 30)), 1), compress(float32(clamp(frame.centreCells-p.cells[toneAxis], -30, 30)), 1),
		compress(float32(real(near)), 1), compress(float32(imag(near)), 1), compress(float32(real(far)), 1), compress(float32(imag(far)), 1),
	}
}

func (c *EnvelopeCodec) writeWave(dst *[kindWidth]float32, f *forecast.Forecast, i int, side float64) {
	w, cl, scales := &f.Waves[i], &f.Clusters[f.ClusterOf[i]], c.plan.geometry.slopeScales()
	// The posterior's stretch says whether the doubt is in the phase, as a delay's is, or in the size too.
	var stretch complex128
	round := 1e-60
	for look, g := range w.Gain[:f.Looks()] {
		back := cmplx.Conj(complex128(g))
		stretch, round = stretch+complex128(cl.Posterior.PseudoVariance[look])*back*back, round+float64(cl.Posterior.Variance[look])*abs2(back)
	}
	back := cmplx.Conj(c.parts[i].atProbe)
	stretch = scaled(facing(side, stretch)*back*back, 1/round)
	_, ofGains := f.Variance(cl)
	variance := func(axis int) float32 {
		if f.Lengths[axis] == 1 {
			return 0
		}
		return level(min(f.Variances[i][axis]*f.Lengths.Spread(axis)*w.Power/f.Unit, 1e4) + 0.1)
	}
	*dst = [kindWidth]float32{
		variance(toneAxis), variance(columnAxis), variance(rowAxis), level(ofGains / (f.Unit * float64(f.Looks()))),
		2 * level(float64(cl.Waves)), level(c.parts[i].power / cl.Power), compress(float32(wave.Wrap(w.Turns[toneAxis]-cl.Centre[toneAxis])*float64(f.Lengths[toneAxis])), 0.2),
		float32(real(stretch)), float32(imag(stretch)), compress(float32(clamp(c.parts[i].cells[rowAxis], -4, 4)), 0.3),
		compress(float32(clamp(w.Turns[rowAxis]/scales[rowAxis], -1, 1)), 0.3), float32(min(math.Abs(w.Turns[columnAxis]/scales[columnAxis]), 1)),
	}
}

// writeLine takes the columns of a wave's own and of its residual.
func writeLine(dst []float32, f *forecast.Forecast, l *forecast.Line) {
	cell := 2 * f.Reach.HalfBand * f.Reach.HalfBand
	*(*[4]float32)(dst) = [4]float32{level(min(l.Variance*cell, 100)) + 1, level(min(l.Spread*cell, 100)) + 1, level(1.001 - l.Known), flag(l.Tied)}
}

// writeResidual writes what lies under the detection threshold about the wave's cluster, in units of noise.
func writeResidual(dst *[residualWidth]float32, f *forecast.Forecast, i int, side float64) {
	const vertical, knee = 2, 1.5
	w, looks := &f.Waves[i], f.Looks()
	var along [8]complex128
	var powers [local.SpatialTerms]float32
	for look, g := range w.Gain[:looks] {
		r, back := &f.Residuals[f.ClusterOf[i]*looks+look], cmplx.Conj(complex128(g))
		for at, z := range [len(along)]complex64{r[0][0], r[0][1], r[0][2], r[0][3], r[vertical][0], r[vertical][1], r[vertical][2], r[vertical][3]} {
			along[at] += complex128(z) * back
		}
		for term := range r {
			for _, z := range r[term][1:] {
				powers[term] += real(z)*real(z) + imag(z)*imag(z)
			}
		}
	}
	scale := 1 / math.Sqrt(max(w.Power*f.Unit, 1e-60))
	for at, z := range along {
		if at%2 == 1 { // an odd polynomial's coefficient is conjugated with the gains once it is divided by j
			z = complex(imag(z), -real(z))
		}
		dst[2*at], dst[2*at+1] = compress(float32(clamp(real(z)*scale, -30, 30)), knee), compress(float32(clamp(side*imag(z)*scale, -30, 30)), knee)
	}
	unit := f.Unit * float64(looks)
	dst[2*len(along)], dst[2*len(along)+1] = level(float64(powers[0])/unit+0.3), level(float64(powers[1]+powers[vertical])/unit+0.3)
}

func scaled(z complex128, factor float64) complex128 { return complex(factor*real(z), factor*imag(z)) }
