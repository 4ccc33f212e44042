package diagnosis

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"extrap/rt/config"
)

const (
	// A frame's evidence is counted in these units: a skew that a lone path's profile stays below, in
	// resolution cells cubed, and a lag of its echoes, in cells. Each is capped, so that no frame decides alone.
	skewUnit, maxSkewEvidence = 0.2, 3.0
	lagUnit, maxLagEvidence   = 0.27, 1.5
	// A channel with more of its power than this far from its peak may wrap round the window, and has no say.
	maxFarShare = 0.2
	// Some real channels have their echoes first, where a late path is the strongest. Most do only when mirrored.
	minEarlyShare = 0.75
)

// lateness is the evidence, within a reach of bins, that a frame's echoes come after its strongest path. It spoils p.taps.
func (p *profile) lateness(reach int) float64 {
	takeOutInterference(p.taps, p.peak)
	rest := make([]float64, len(p.taps))
	for bin, tap := range p.taps {
		rest[bin] = energy(tap)
	}
	peak := floats.MaxIdx(rest)
	beam := takeOut(p.taps, slices.Clone(p.taps[peak]))
	floats.Sub(rest, beam)
	beam, rest = overFloor(beam), overFloor(rest)

	// A tail of far echoes skews the profile. Those too near to be resolved in delay show by their other directions.
	_, skew := p.moments(floats.AddTo(make([]float64, len(rest)), beam, rest), peak, reach)
	mainLobe := int(math.Ceil(2 * p.binsPerCell))
	path, _ := p.moments(beam, peak, mainLobe)
	echoes, _ := p.moments(rest, peak, 2*mainLobe)
	return capped(math.Asinh(skew/skewUnit), maxSkewEvidence) + capped((echoes-path)/lagUnit, maxLagEvidence)
}

// capped takes NaN for no evidence.
func capped(evidence, most float64) float64 {
	if math.IsNaN(evidence) {
		return 0
	}
	return min(max(evidence, -most), most)
}

// moments returns the mean and the third central moment of the amplitude about a bin, in cells, or NaN if there is none.
// Amplitudes give weak echoes more say than powers would.
func (p *profile) moments(power []float64, bin, reach int) (mean, third float64) {
	var sums [4]float64
	for offset := -reach; offset <= reach; offset++ {
		term := math.Sqrt(power[wrap(bin+offset, len(power))])
		for order := range sums {
			sums[order] += term
			term *= float64(offset) / p.binsPerCell
		}
	}
	mean = sums[1] / sums[0]
	return mean, sums[3]/sums[0] - 3*mean*sums[2]/sums[0] + 2*mean*mean*mean
}

// findMirrored finds echoes that come before their paths. Conjugation and reversed tones both do that.
func (d *delays) findMirrored(distinct []*profile, clusters []cluster, c config.Config) []Finding {
	share := 0.25 // of the window: beyond it, late echoes wrap round to pass for early ones
	for i := 1; i < len(clusters); i++ {
		shift := d.shift(clusters[0], clusters[i])
		share = min(share, shift/2, (1-shift)/2)
	}
	reach := int(share * float64(d.bins))
	var earliness []float64
	for _, p := range distinct {
		if len(clusters) > 1 || p.shareWithin(p.peak-reach, p.peak+reach) > 1-maxFarShare {
			earliness = append(earliness, -p.lateness(reach))
		}
	}
	const minDeviations = 2.3 // fewer than elsewhere, since clean frames lean the other way
	if 3*len(earliness) < 2*len(distinct) || !agree(earliness, minEarlyShare, minDeviations) {
		return nil
	}
	finding := Finding{
		Kind:  Mirrored,
		Cause: "the samples look conjugated or the tones reversed, since echoes come before the strongest path",
		Mend:  "give " + conjugateMend + " or " + reverseMend,
	}
	switch votes := squintVotes(distinct, c); {
	case agree(votes, minEarlyShare, minDeviations):
		finding.Mend = fmt.Sprintf("give %s, which the beam squint favours over %s", conjugateMend, reverseMend)
	case agree(floats.ScaleTo(votes, -1, votes), minEarlyShare, minDeviations):
		finding.Mend = fmt.Sprintf("give %s, which the beam squint favours over %s", reverseMend, conjugateMend)
	}
	return []Finding{finding}
}

const conjugateMend, reverseMend = "--conjugate (input.conjugate)", "--reverse-tones (input.reverse_tones)"

// squintVotes returns 1 for each frame whose phase slope across the columns grows, and -1 where it shrinks, from the
// lower half of the tones to the upper by as much as squint makes it. Conjugation keeps that direction; reversed tones turn it.
func squintVotes(profiles []*profile, c config.Config) (votes []float64) {
	array := c.Geometry().Array
	if !array.Wideband {
		return nil
	}
	// Near broadside there is no squint to see, and near ±π the slope's sign is in doubt.
	const minSlope, maxSlope, tolerance = 0.3, 2.7, 2
	for _, p := range profiles {
		var slope, change complex128
		for port := range p.ports {
			if next := port + array.Rows; port/array.Rows%array.Columns+1 < array.Columns {
				slope += p.strongest[next] * cmplx.Conj(p.strongest[port])
				change += p.upper[next] * cmplx.Conj(p.upper[port]) * cmplx.Conj(p.lower[next]) * p.lower[port]
			}
		}
		tones := p.liveTones()
		growth := float64(tones[len(tones)-1]-tones[0]) / 2 * c.Uplink.SpacingHz / c.Uplink.StartHz
		ratio := cmplx.Phase(change) / (cmplx.Phase(slope) * growth)
		if size := math.Abs(cmplx.Phase(slope)); size > minSlope && size < maxSlope && math.Abs(math.Log(math.Abs(ratio))) < math.Log(tolerance) {
			votes = append(votes, math.Copysign(1, ratio))
		}
	}
	return votes
}
