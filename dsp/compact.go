package dsp

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	kernel "extrap/dsp/internal/folded"
)

// Widths of the compact contract's rows. compact_input.go lists the input's columns.
const (
	CompactInputWidth = contextWidth + localBlocks*localWidth + neighbours*neighbourWidth
	// An output row is the correction, then the natural logarithm of the error power that it is expected to leave.
	CompactOutputWidth = localWidth + 1
	// A label row is the wanted correction, then the share of the frame's NMSE that an error of power 1 makes.
	CompactLabelWidth = localWidth + 1

	localWidth = 2 * spatialTerms * toneTerms
	// compactClusters bounds the network's time. The clusters left out are the best known ones.
	compactClusters = 16
	// frameErrorRatio is a frame's median error over the sum of its rows' typical errors, on simulated frames.
	// Errors are heavy-tailed, and some lie outside every row's basis.
	frameErrorRatio = 2.6
)

// CompactCodec is the compact contract. A row is one polarization of one cluster, aligned on the cluster's
// centre and normalised in scale and phase. The output is a correction to the model-based downlink, in the
// local basis about that centre and in units of the cluster's predicted error.
type CompactCodec struct {
	plan *Plan
}

// compactRow is what Decode needs to undo a row's normalisation.
type compactRow struct {
	cluster, pol int
	mirrored     bool
	toDownlink   complex128 // takes an output to the fit's units and the downlink's phase
}

// NewCompactCodec returns the plan's compact codec. It serves estimates that the plan extracts from now on.
func NewCompactCodec(p *Plan) *CompactCodec {
	p.posterior.probesResidual = true
	return &CompactCodec{p}
}

// InputWidth implements Codec.
func (c *CompactCodec) InputWidth() int { return CompactInputWidth }

// OutputWidth implements Codec.
func (c *CompactCodec) OutputWidth() int { return CompactOutputWidth }

// MaxRows implements Codec.
func (c *CompactCodec) MaxRows() int {
	return min(compactClusters, c.plan.options.MaxPaths) * c.plan.uplink.pols
}

// Encode implements Codec. Rows come in order of falling predicted error.
func (c *CompactCodec) Encode(dst []float32, e *Estimate) int {
	e.rows = e.rows[:0]
	if e.Fallback {
		return 0
	}
	var order [MaxPathsLimit]int
	for i := range e.clusters {
		order[i] = i
	}
	slices.SortFunc(order[:len(e.clusters)], func(a, b int) int { return cmp.Compare(e.clusters[b].errorPower, e.clusters[a].errorPower) })
	for _, index := range order[:min(len(e.clusters), compactClusters)] {
		for pol := range c.plan.uplink.pols {
			at := len(e.rows)
			e.rows = append(e.rows, compactRow{cluster: index, pol: pol})
			c.encodeRow((*[CompactInputWidth]float32)(dst[at*CompactInputWidth:]), &e.rows[at], e)
		}
	}
	return len(e.rows)
}

// Decode implements Codec. It also replaces the estimate's predicted NMSE by the network's.
func (c *CompactCodec) Decode(dst []complex64, e *Estimate, output []float32) {
	checkLength("downlink", dst, c.plan.geometry.DownlinkSamples())
	s := c.plan.synthesizer
	s.begin(e.Paths)
	var errorPower float64
	var about *steering
	for i, row := range e.rows {
		if row.pol == 0 {
			about = c.steerAtCentre(e, row.cluster)
		}
		factor := complex64(row.toDownlink * complex(e.scale/s.scale, 0))
		values := output[i*CompactOutputWidth:][:CompactOutputWidth]
		var correction localCoefficients
		for j := range localWidth / 2 {
			correction[j/toneTerms][j%toneTerms] = factor * complex(values[2*j], values[2*j+1])
		}
		if row.mirrored {
			correction.mirror()
		}
		errorPower += abs2(row.toDownlink) * math.Exp(clamp(float64(values[localWidth]), -20, 20))
		s.addLocal(row.pol, about, &correction)
	}
	if predictedDB := decibels(min(frameErrorRatio*errorPower*e.scale*e.scale/s.finish(dst), 2)); !e.crowded || predictedDB > e.PredictedNMSEdB {
		e.PredictedNMSEdB = predictedDB
	}
}

func (c *CompactCodec) steerAtCentre(e *Estimate, cluster int) *steering {
	s, turns := c.plan.synthesizer, e.clusters[cluster].centre.turns
	turns[toneAxis] *= s.band.SpacingHz / c.plan.uplink.band.SpacingHz
	return s.nextSteering(&turns)
}

// Labels writes, for the rows of the last Encode of e, the outputs that would best give a measured downlink.
// Each row takes what the rows before it have left of the error, so the rows' losses add up to the frame's.
// It is for offline use, and allocates.
func (c *CompactCodec) Labels(dst []float32, e *Estimate, downlink []complex64) {
	s := c.plan.synthesizer
	missing := make([]complex64, len(downlink))
	c.plan.Synthesize(missing, e)
	var power float64
	for i, z := range downlink {
		missing[i] = z - missing[i]
		power += abs2(complex128(z)) / float64(len(downlink)/s.pols) / (e.scale * e.scale)
	}
	if !s.folder.inPlace {
		compacted := make([]complex64, len(downlink)/s.frameTones*s.Blocks*kernel.Lanes)
		s.folder.compact(compacted, missing)
		missing = compacted
	}
	s.folder.fold(s.frame, missing, float32(1/e.scale))
	var about *steering
	for i, row := range e.rows {
		if row.pol == 0 {
			about = c.steerAtCentre(e, row.cluster)
		}
		frame, label := s.polarization(s.frame, row.pol), dst[i*CompactLabelWidth:][:CompactLabelWidth]
		var wanted localCoefficients
		s.local.project(&wanted, frame, about, float64(len(downlink)/s.pols))
		seen := wanted
		if row.mirrored {
			seen.mirror()
		}
		writeLocal(label, &seen, complex64(1/row.toDownlink))
		label[localWidth] = float32(abs2(row.toDownlink) / max(power, 1e-6*e.power))
		for term := range wanted {
			scaleAll(&wanted[term], -1)
		}
		s.terms[row.pol] = s.terms[row.pol][:0]
		s.addLocal(row.pol, about, &wanted)
		kernel.Accumulate(frame, frame, s.terms[row.pol], &s.Shape)
	}
}

// writeLocal writes factor·coefficients as real and imaginary parts.
func writeLocal(dst []float32, coefficients *localCoefficients, factor complex64) {
	for j := range localWidth / 2 {
		z := factor * coefficients[j/toneTerms][j%toneTerms]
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
