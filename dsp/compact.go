package dsp

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"extrap/dsp/internal/forecast"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/local"
	"extrap/dsp/internal/support"
	"extrap/dsp/internal/wave"
)

// Widths of the compact contract's rows. compact_input.go lists the input's columns.
const (
	CompactInputWidth = contextWidth + localBlocks*localWidth + neighbours*neighbourWidth
	// An output row is the correction, then the natural logarithm of the error power that it is expected to leave.
	CompactOutputWidth = localWidth + 1
	// A label row is the wanted correction, then the share of the frame's NMSE that an error of power 1 makes.
	CompactLabelWidth = localWidth + 1

	localWidth = 2 * local.SpatialTerms * local.ToneTerms
	// compactClusters bounds the network's time. The clusters left out are the best known ones.
	compactClusters = 16
	// frameErrorRatio is a frame's median error over the sum of its rows' typical errors, on simulated frames.
	// Errors are heavy-tailed, and some lie outside every row's basis.
	frameErrorRatio = 2.6
)

// CompactCodec is the compact contract, of release 679916f. A row is one look of one cluster, aligned on the cluster's
// centre and normalised in scale and phase. The output is a correction to the model-based downlink, in the
// local basis about that centre and in units of the cluster's predicted error.
// Its networks know one band, so it has no rows for a frame that sounds only part of the uplink.
type CompactCodec struct {
	plan         *Plan
	*compactRoom // behind a pointer, so that the type stays comparable as it was released
}

type compactRoom struct {
	legendre kernel.M32 // over the downlink
	// Scratch.
	errors      []float64
	turned      []complex128
	corrections []local.Coefficients
}

// compactRow is what Decode needs to undo a row's normalisation.
type compactRow struct {
	cluster, look int
	mirrored      bool
	toCentre      complex128 // takes an output to the frame's units, and the phase at the sounded band's centre
}

// NewCompactCodec returns the plan's compact codec. It serves estimates that the plan extracts from now on.
func NewCompactCodec(p *Plan) *CompactCodec {
	p.keepResiduals()
	tones, padded := p.geometry.Downlink.Tones, p.renderer.Padded()
	c := &CompactCodec{p, &compactRoom{
		legendre: kernel.Shape(kernel.Aligned[float32](local.ToneTerms*padded), local.ToneTerms, padded),
		errors:   make([]float64, p.options.MaxPaths), turned: make([]complex128, p.options.MaxPaths), corrections: make([]local.Coefficients, compactClusters*wave.MostLooks),
	}}
	for k := range tones {
		for degree, value := range local.Legendre(k, tones) {
			c.legendre.Row(degree)[k] = float32(value)
		}
	}
	return c
}

// keepResiduals makes Extract keep the residual about each cluster.
func (p *Plan) keepResiduals() {
	if tones := p.geometry.Uplink.Tones; p.projector == nil {
		p.projector = local.NewProjector(p.panel, p.options.MaxPaths, tones, support.MostPadded(tones))
	}
}

// InputWidth implements Codec.
func (c *CompactCodec) InputWidth() int { return CompactInputWidth }

// OutputWidth implements Codec.
func (c *CompactCodec) OutputWidth() int { return CompactOutputWidth }

// MaxRows implements Codec.
func (c *CompactCodec) MaxRows() int {
	return min(compactClusters, c.plan.options.MaxPaths) * c.plan.panel.Pols * c.plan.options.uePorts()
}

// Encode implements Codec. Rows come in order of falling predicted error.
func (c *CompactCodec) Encode(dst []float32, e *Estimate) int {
	// A band may lose its guard tones and still be the one that the network knows.
	const leastWidth = 0.85
	f, g := &e.forecast, &c.plan.geometry
	soundedHz := float64(f.Lengths[toneAxis]) * g.Downlink.SpacingHz / f.Reach.Step
	if e.rows = e.rows[:0]; e.Fallback || len(f.Clusters) == 0 || soundedHz < leastWidth*c.usableHz() {
		return 0
	}
	var order [MaxPathsLimit]int
	for i := range f.Clusters {
		variance, _ := f.Variance(&f.Clusters[i])
		order[i], c.errors[i] = i, saturate(variance, f.Clusters[i].Power)
	}
	for i := range f.Waves {
		c.turned[i] = turnToDownlink(f, &f.Waves[i].Turns)
	}
	slices.SortFunc(order[:len(f.Clusters)], func(a, b int) int { return cmp.Compare(c.errors[b], c.errors[a]) })
	nmseDB := c.linearisedNMSEdB(f)
	for _, index := range order[:min(len(f.Clusters), compactClusters)] {
		for look := range f.Looks() {
			at := len(e.rows)
			e.rows = append(e.rows, compactRow{cluster: index, look: look})
			c.encodeRow((*[CompactInputWidth]float32)(dst[at*CompactInputWidth:]), &e.rows[at], f, nmseDB)
		}
	}
	return len(e.rows)
}

// usableHz returns the width of the uplink between its first and its last tone that is not missing.
func (c *CompactCodec) usableHz() float64 {
	g := &c.plan.geometry
	first, end := 0, g.Uplink.Tones
	for slices.Contains(g.MissingTones, first) {
		first++
	}
	for slices.Contains(g.MissingTones, end-1) {
		end--
	}
	return float64(end-first) * g.Uplink.SpacingHz
}

// turnToDownlink returns the phase that some slopes gain from the sounded band's centre to the downlink's.
func turnToDownlink(f *forecast.Forecast, slopes *[3]float64) complex128 {
	return wave.Phasor(1, slopes[toneAxis]*f.Reach.Centre())
}

// saturate limits a linearised variance: a wave whose phase is lost errs by twice its power, and no more.
func saturate(variance, power float64) float64 { return 1 / (1/variance + 1/(2*power)) }

// Decode implements Codec. The network's own errors replace those of the clusters that it saw, unless the
// frame is one of a kind that it was not trained on: then they can only raise them.
func (c *CompactCodec) Decode(dst []complex64, e *Estimate, output []float32) {
	checkLength("downlink", dst, e.UEPorts*c.plan.geometry.DownlinkSamples())
	if len(e.rows) == 0 {
		c.plan.Synthesize(dst, e)
		return
	}
	f, r := &e.forecast, c.plan.renderer
	r.Render(f)
	var expected, modelled float64
	for i, row := range e.rows {
		values := output[i*CompactOutputWidth:][:CompactOutputWidth]
		for j := range localWidth / 2 {
			c.corrections[i][j/local.ToneTerms][j%local.ToneTerms] = complex64(row.toCentre) * complex(values[2*j], values[2*j+1])
		}
		if row.mirrored {
			c.corrections[i].Mirror()
		}
		expected += frameErrorRatio * abs2(row.toCentre) * math.Exp(clamp(float64(values[localWidth]), -20, 20))
	}
	looks, count := f.Looks(), len(e.rows)/f.Looks()
	for i := range count {
		r.Turns[i] = f.Clusters[e.rows[i*looks].cluster].Centre
	}
	for term, norm := range local.Norms(f.Panel) {
		for i := range e.rows {
			for degree, z := range c.corrections[i][term] {
				r.Coefficients[(i%looks*count+i/looks)*local.ToneTerms+degree] = complex(real(z)*norm, imag(z)*norm)
			}
		}
		r.AddWaves(r.Turns[:count], local.Kinds[term], r.Coefficients[:], c.legendre)
	}

	errors := f.Errors()
	var seen [forecast.MostKnots]float64
	for i := range count {
		for knot := range f.Reach.Knots {
			missed := f.Error(&f.Clusters[e.rows[i*looks].cluster].Part, knot)
			seen[knot], modelled = seen[knot]+float64(missed), modelled+float64(missed)*f.Reach.Shares[knot]
		}
	}
	if ratio := expected / max(modelled, 1e-30); ratio > 1 || !f.Coloured && !f.Unfinished {
		for knot := range errors {
			errors[knot] = float32(max(float64(errors[knot])-seen[knot], 0) + ratio*seen[knot])
		}
	}
	c.plan.deliver(dst, e, errors)
}

// writeLocal writes factor·coefficients as real and imaginary parts.
func writeLocal(dst []float32, coefficients *local.Coefficients, factor complex64) {
	for j := range localWidth / 2 {
		z := factor * coefficients[j/local.ToneTerms][j%local.ToneTerms]
		dst[2*j], dst[2*j+1] = real(z), imag(z)
	}
}

// unitPhase returns z/|z|, or 1 for 0.
func unitPhase(z complex128) complex128 {
	if size := cmplx.Abs(z); size > 0 {
		return complex(real(z)/size, imag(z)/size)
	}
	return 1
}
