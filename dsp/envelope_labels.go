package dsp

import (
	"math"
	"math/cmplx"
	"slices"

	"extrap/dsp/internal/forecast"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/wave"
)

// Close parts are strongly correlated, so no row has a wanted output of its own. The labels give the frame's NMSE at a few
// probe tones, as a quadratic in the change δ of the rows' envelopes from the model-based ones:
//
//	error − 2·Re Σ conj(δᵢ)·pullᵢ + Σ conj(δᵢ·carrierᵢ)·Gramᵢⱼ·δⱼ·carrierⱼ
//
// These are the columns of a label row. A complex block has the probes' real parts, and then their imaginary parts.
const (
	probes = 6
	// labelledRows is the most rows whose change counts.
	labelledRows = 64

	// The same in all rows of a frame.
	labelDistance = 0          // in bands
	labelWeight   = probes     // the probe's share of the downlink
	labelError    = 2 * probes // of the model-based answer
	labelModelled = 3 * probes // the frame's NMSE, as predicted with no network

	labelUnits    = labelModelled + 1 // rate, floor and ceiling
	labelSmooth   = labelUnits + 3
	labelEnvelope = labelSmooth + 2*probes
	labelCarrier  = labelEnvelope + 2*probes
	labelPull     = labelCarrier + 2*probes
	labelGram     = labelPull + 2*probes // its real plus its imaginary part, which a Hermitian matrix can be rebuilt from

	// EnvelopeLabelWidth is the length of a label row.
	EnvelopeLabelWidth = labelGram + labelledRows
)

// CountWork makes a budget count the work of a nominal machine in place of time, so that
// it cuts a frame short in the same place on every run. It is for making training sets.
func (p *Plan) CountWork() { p.clock.CountWork() }

// labeller holds one frame's labels while they are written.
type labeller struct {
	forecast *forecast.Forecast
	rows     kernel.M32 // of labels
	steering *layout.Steering
	// parts has each part's folded port vector, for all UE ports side by side, and turned has j times that.
	parts, turned kernel.M32
	missed        []complex64 // the true downlink less the model-based one, in the frame's units
	perEnergy     float64     // takes a tone's energy to NMSE
}

// Labels writes the labels of e's rows for a measured downlink. It is for offline use, and allocates.
func (c *EnvelopeCodec) Labels(dst []float32, e *Estimate, downlink []complex64) {
	rows, f := envelopeRows(e), &e.forecast
	if rows == 0 {
		return
	}
	vectors := func() kernel.M32 {
		return kernel.Shape(kernel.Aligned[float32](rows*f.UEPorts*f.Panel.Width), rows, f.UEPorts*f.Panel.Width)
	}
	l := labeller{
		forecast: f, rows: kernel.Shape(dst, rows, EnvelopeLabelWidth), steering: layout.NewSteering(f.Panel, max(len(f.Waves), 1), 1),
		parts: vectors(), turned: vectors(), missed: make([]complex64, len(downlink)),
	}
	clear(dst[:rows*EnvelopeLabelWidth])
	c.plan.renderer.Render(f)
	c.plan.renderer.Finish(l.missed, 1)
	downlink = slices.Clone(downlink)
	f.UndoLags(downlink)
	var energy float64
	for i, z := range downlink {
		z := scaled(complex128(z), 1/f.Scale)
		l.missed[i], energy = complex64(z)-l.missed[i], energy+abs2(z)
	}
	l.perEnergy = float64(f.Reach.Tones) / max(energy, 1e-6*f.Signal)

	// More knots than probes are taken in groups, of which one knot is drawn by its share. The draw needs only be unrelated to the error.
	_, draw := math.Modf(f.Signal / f.Unit * 1e3 * math.Pi)
	groups := min(probes, f.Reach.Knots)
	for probe := range groups {
		knot, end, weight := probe*f.Reach.Knots/groups, (probe+1)*f.Reach.Knots/groups, 0.0
		for _, share := range f.Reach.Shares[knot:end] {
			weight += share
		}
		if knot+1 < end && draw*weight > f.Reach.Shares[knot] {
			knot++
		}
		l.writeProbe(probe, knot, weight, c.plan.renderer)
	}
	l.writeGram()
	l.writeUnits()
}

// steer sets the parts' port vectors at a place along the tones.
func (l *labeller) steer(place float64) {
	f, p := l.forecast, l.forecast.Panel
	turns, squint := make([][2]float64, len(f.Waves)), 1+f.Reach.SquintPerTone*place
	for i := range f.Waves {
		turns[i] = [2]float64{f.Waves[i].Turns[columnAxis] * squint, f.Waves[i].Turns[rowAxis] * squint}
	}
	if len(turns) > 0 {
		l.steering.Set(turns, 1, 0)
	}
	for i := range l.parts.Rows {
		for u := range f.UEPorts {
			own, turned := l.parts.Row(i)[u*p.Width:][:p.Width], l.turned.Row(i)[u*p.Width:]
			if i >= len(f.Waves) {
				copy(own, f.Amplitudes.Row(u*len(f.Lines)+i-len(f.Waves)))
			}
			for pol := 0; pol < p.Pols && i < len(f.Waves); pol++ {
				g := f.Waves[i].Gain[u*p.Pols+pol]
				for slot, value := range l.steering.Rows(0, layout.Plain).Row(i) {
					own[pol*p.Slots+slot], own[p.Width/2+pol*p.Slots+slot] = real(g)*value, imag(g)*value
				}
			}
			for at, re := range own[:p.Width/2] {
				turned[at], turned[p.Width/2+at] = -own[p.Width/2+at], re
			}
		}
	}
}

// foldedError returns what the model-based answer misses at a tone, laid out as a part is.
func (l *labeller) foldedError(tone int) kernel.M32 {
	f, p := l.forecast, l.forecast.Panel
	folded := kernel.Shape(kernel.Aligned[float32](l.parts.Cols), f.UEPorts, p.Width)
	for look := range f.Looks() {
		row := folded.Row(look / p.Pols)[look%p.Pols*p.Slots:]
		for slot, element := range p.Element {
			if element >= 0 {
				z := l.missed[(look*p.Elements+element)*f.Reach.Tones+tone]
				row[slot], row[p.Width/2+slot] = real(z)*p.Share[slot], imag(z)*p.Share[slot]
			}
		}
	}
	p.Fold(folded)
	return kernel.Shape(folded.Data(), 1, l.parts.Cols)
}

// meanEnergy returns the model-based answer's error, averaged over the tones with some weights.
func (l *labeller) meanEnergy(weights []float32) float64 {
	energy, total, tones := 0.0, 1e-30, l.forecast.Reach.Tones
	for tone, weight := range weights[:tones] {
		for at := tone; at < len(l.missed) && weight > 0; at += tones {
			energy += float64(weight) * abs2(complex128(l.missed[at]))
		}
		total += float64(weight)
	}
	return energy / total
}

func (l *labeller) writeProbe(probe, knot int, weight float64, rendered *forecast.Renderer) {
	f := l.forecast
	side, bands := mainSide(f), knotDistances(f)[knot]
	tone := int(clamp(math.Round((f.Reach.Places[knot]-f.Reach.Start)/f.Reach.Step), 0, float64(f.Reach.Tones-1)))
	place, missed := f.Reach.Start+f.Reach.Step*float64(tone), l.foldedError(tone)
	energy := kernel.Energy(missed)
	if bands == 0 { // no envelope changes here, and the knot stands for tones all over the sounded band
		energy = l.meanEnergy(rendered.Hats.Row(knot))
	}
	l.steer(place)
	pulls := kernel.Shape(make([]float32, 2*l.rows.Rows), 2, l.rows.Rows)
	kernel.Dots(pulls.Slice(0, 1), missed, l.parts)
	kernel.Dots(pulls.Slice(1, 1), missed, l.turned)
	for i := range l.rows.Rows {
		row := l.rows.Row(i)[probe:]
		write := func(column int, z complex128) {
			row[column], row[column+probes] = float32(real(z)), float32(side*imag(z))
		}
		row[labelDistance], row[labelWeight], row[labelError] = float32(bands), float32(weight), float32(energy*l.perEnergy)
		write(labelSmooth, complex128(f.Smooth[i][knot]))
		write(labelEnvelope, complex128(f.Envelope(i)[knot]))
		if i < labelledRows && bands != 0 {
			carrier := wave.Phasor(1, toneSlope(f, i)*place)
			write(labelCarrier, carrier)
			write(labelPull, scaled(cmplx.Conj(carrier)*complex(float64(pulls.At(0, i)), float64(pulls.At(1, i))), l.perEnergy))
		}
	}
}

func toneSlope(f *forecast.Forecast, i int) float64 {
	if i < len(f.Waves) {
		return f.Waves[i].Turns[toneAxis]
	}
	return f.Lines[i-len(f.Waves)].Turns
}

// writeGram takes the squint at the downlink's centre for all probes: it moves close parts alike.
func (l *labeller) writeGram() {
	n, side := min(l.rows.Rows, labelledRows), float32(mainSide(l.forecast))
	l.steer(l.forecast.Reach.Centre())
	kernel.Combine(l.turned, side*float32(l.perEnergy), l.turned, float32(l.perEnergy), l.parts)
	kernel.Dots(l.rows.Block(0, labelGram, n, n), l.turned.Slice(0, n), l.parts.Slice(0, n))
}

func (l *labeller) writeUnits() {
	f, modelled := l.forecast, 0.0
	perPower, errors := float64(f.Panel.Elements)*l.perEnergy, f.Errors()
	for knot, share := range f.Reach.Shares[:f.Reach.Knots] {
		modelled += share * float64(errors[knot])
	}
	for i := range l.rows.Rows {
		u := unitsOf(f, i)
		copy(l.rows.Row(i)[labelModelled:], []float32{float32(modelled * perPower), float32(u.rate), float32(u.floor * perPower), float32(u.ceiling * perPower)})
	}
}
