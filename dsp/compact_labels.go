package dsp

import (
	"slices"

	"extrap/dsp/internal/forecast"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/local"
)

// Labels writes, for the rows of the last Encode of e, the outputs that would best give a measured downlink.
// Each row takes what the rows before it have left of the error, so the rows' losses add up to the frame's.
// It is for offline use, and allocates.
func (c *CompactCodec) Labels(dst []float32, e *Estimate, downlink []complex64) {
	if len(e.rows) == 0 {
		return
	}
	f, r := &e.forecast, c.plan.renderer
	missing := make([]complex64, len(downlink))
	r.Render(f)
	r.Finish(missing, 1)
	downlink = slices.Clone(downlink)
	f.UndoLags(downlink)
	samples, power := len(downlink)/f.Looks(), 0.0
	for i, z := range downlink {
		z := complex(float64(real(z))/f.Scale, float64(imag(z))/f.Scale)
		missing[i], power = complex64(z)-missing[i], power+abs2(z)/float64(samples)
	}
	var about []complex64
	for i, row := range e.rows {
		if row.look == 0 {
			about = c.unitWave(about, f, f.Clusters[row.cluster].Centre)
		}
		wanted, label := c.takeLocal(missing[row.look*samples:][:samples], about), dst[i*CompactLabelWidth:][:CompactLabelWidth]
		if row.mirrored {
			wanted.Mirror()
		}
		writeLocal(label, &wanted, complex64(1/row.toCentre))
		label[localWidth] = float32(abs2(row.toCentre) / max(power, 1e-6*f.Signal))
	}
}

// unitWave returns the downlink of a wave of gain 1, in its first polarization. It reuses room.
func (c *CompactCodec) unitWave(room []complex64, f *forecast.Forecast, slopes [3]float64) []complex64 {
	r := c.plan.renderer
	r.Begin(f.Reach.Placement, 1, finestSquint)
	r.Turns[0], r.Coefficients[0], r.Coefficients[1] = slopes, 1, 0
	r.AddWaves(r.Turns[:1], local.Kinds[0], r.Coefficients[:], kernel.Repeat(r.Ones(), 1))
	room = slices.Grow(room[:0], c.plan.geometry.DownlinkSamples())[:c.plan.geometry.DownlinkSamples()]
	r.Finish(room, 1)
	return room
}

// takeLocal returns the coefficients of one look about a wave, and takes that part out of it.
func (c *CompactCodec) takeLocal(look, about []complex64) (coefficients local.Coefficients) {
	panel, tones := c.plan.panel, c.plan.geometry.Downlink.Tones
	norms, rows := local.Norms(panel), panel.Lengths[rowAxis]
	spatial := func(element int) [local.SpatialTerms]complex64 {
		column, row := float32(2*(element/rows)-panel.Lengths[columnAxis]+1)/2, float32(2*(element%rows)-rows+1)/2
		return [local.SpatialTerms]complex64{1, complex(0, column*norms[1]), complex(0, row*norms[2])}
	}
	byTone := make([][local.SpatialTerms]complex64, tones)
	for element := range panel.Elements {
		factors := spatial(element)
		for k := range tones {
			z := look[element*tones+k] * conj(about[element*tones+k])
			for term, factor := range factors {
				byTone[k][term] += z * conj(factor)
			}
		}
	}
	for term := range coefficients {
		for degree := range local.ToneTerms {
			for k := range tones {
				coefficients[term][degree] += byTone[k][term] * complex(c.legendre.At(degree, k)/float32(len(look)), 0)
			}
		}
		for k := range tones {
			byTone[k][term] = 0
			for degree, z := range coefficients[term] {
				byTone[k][term] += z * complex(c.legendre.At(degree, k), 0)
			}
		}
	}
	for element := range panel.Elements {
		factors := spatial(element)
		for k, part := range byTone {
			look[element*tones+k] -= about[element*tones+k] * (part[0] + factors[1]*part[1] + factors[2]*part[2])
		}
	}
	return coefficients
}

func conj(z complex64) complex64 { return complex(real(z), -imag(z)) }
