// Package accuracy scores predicted channels and extracted paths against the truth.
package accuracy

import (
	"math"
	"slices"
)

// floorDB stands for an error of exactly 0, which JSON could not hold in decibels.
const floorDB = -300

// Decibels returns a power ratio in dB, and never less than −300.
func Decibels(ratio float64) float64 { return max(10*math.Log10(ratio), floorDB) }

// Score is one frame's accuracy, in linear units.
type Score struct {
	// NMSE is ‖estimate − truth‖² / ‖truth‖².
	NMSE float64
	// BeamGain is the power that a beam matched to the estimate delivers, over that of a beam
	// matched to the truth, averaged over the tones.
	BeamGain float64
}

// Compare scores one [port][tone] frame. It returns false if the truth is zero or not finite.
// An estimate that is not finite scores as a zero one.
func Compare(estimate, truth []complex64, tones int) (Score, bool) {
	var errorEnergy, truthEnergy, gains float64
	for tone := range tones {
		var inner complex128
		var estimatePower, truthPower float64
		for i := tone; i < len(truth); i += tones {
			e, h := complex128(estimate[i]), complex128(truth[i])
			inner += complex(real(e), -imag(e)) * h
			estimatePower += abs2(e)
			truthPower += abs2(h)
			errorEnergy += abs2(e - h)
		}
		truthEnergy += truthPower
		if product := estimatePower * truthPower; product > 0 {
			gains += abs2(inner) / product
		}
	}
	if !(truthEnergy > 0) || math.IsInf(truthEnergy, 0) {
		return Score{}, false
	}
	if math.IsNaN(errorEnergy) || math.IsInf(errorEnergy, 0) {
		return Score{NMSE: 1}, true
	}
	return Score{NMSE: errorEnergy / truthEnergy, BeamGain: gains / float64(tones)}, true
}

// Spread describes a ratio over frames. The mean is taken before the logarithm.
type Spread struct {
	MeanDB   float64 `json:"mean_db"`
	MedianDB float64 `json:"median_db"`
	P95DB    float64 `json:"p95_db"`
}

// SpreadOf returns the spread of linear ratios, or the zero value if there are none.
func SpreadOf(ratios []float64) Spread {
	if len(ratios) == 0 {
		return Spread{}
	}
	sorted, sum := slices.Sorted(slices.Values(ratios)), 0.0
	for _, ratio := range sorted {
		sum += ratio
	}
	return Spread{
		MeanDB:   Decibels(sum / float64(len(sorted))),
		MedianDB: Decibels(quantile(sorted, 0.5)),
		P95DB:    Decibels(quantile(sorted, 0.95)),
	}
}

// quantile interpolates as NumPy does by default, which none of gonum's kinds does.
func quantile(sorted []float64, q float64) float64 {
	index, fraction := math.Modf(q * float64(len(sorted)-1))
	low := int(index)
	return sorted[low] + fraction*(sorted[min(low+1, len(sorted)-1)]-sorted[low])
}

// Summary is the accuracy over many frames.
type Summary struct {
	Frames     int     `json:"frames"`
	NMSE       Spread  `json:"nmse"`
	BeamLossDB float64 `json:"beam_loss_db"`
	// MismatchDB is the power that the beams miss, which tells good answers apart where their loss is next to 0.
	MismatchDB float64 `json:"mismatch_db"`
}

// Summarize returns the summary of scores, or the zero value if there are none.
func Summarize(scores []Score) Summary {
	if len(scores) == 0 {
		return Summary{}
	}
	nmse, gain := make([]float64, len(scores)), 0.0
	for i, score := range scores {
		nmse[i] = score.NMSE
		gain += score.BeamGain / float64(len(scores))
	}
	return Summary{Frames: len(scores), NMSE: SpreadOf(nmse), BeamLossDB: max(-Decibels(gain), 0), MismatchDB: Decibels(max(1-gain, 0))}
}

// TrustedWithinDB is how far an answer's true NMSE may lie above its predicted one.
const TrustedWithinDB = 6

// Confidence says how well answers knew their own error.
type Confidence struct {
	TrustedShare   float64 `json:"trusted_share"`
	MedianExcessDB float64 `json:"median_excess_db"`
}

// ConfidenceOf takes each answer's true NMSE minus its predicted one. There must be one at least.
func ConfidenceOf(excessesDB []float64) Confidence {
	trusted := 0
	for _, excessDB := range excessesDB {
		if excessDB <= TrustedWithinDB {
			trusted++
		}
	}
	return Confidence{float64(trusted) / float64(len(excessesDB)), quantile(slices.Sorted(slices.Values(excessesDB)), 0.5)}
}

func abs2(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
