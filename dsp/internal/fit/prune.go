package fit

import (
	"math"
	"slices"

	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/wave"
)

const (
	// mergeCells is the distance beyond which one wave cannot stand in for two.
	mergeCells = 0.84
	// A wave that earlier soundings showed needs only knownShare of the threshold: no search can have put it on a peak of the noise.
	knownShare = 0.3
)

// A wave too many does more harm than one too few: the two fit the noise, and part ways in the downlink.

// Prune drops the waves among Waves[first:], just refined, that the others can stand in for within
// threshold, in units of noise. The residual then lacks the others' adjustment.
func (f *Fit) Prune(first int, threshold float64) {
	waves := f.Waves[first:]
	if !f.factored {
		f.System.Factor(waves, f.Weights.Thin, f.ridge())
	}
	needs, gone := f.needs[:len(waves)], f.trial[:0]
	f.System.Needs(needs, waves)
	for i := len(waves) - 1; i >= 0; i-- {
		// Of two waves that stand in for each other, only one may go.
		if needs[i] < neededBy(&waves[i], threshold)*f.Unit() && f.Lengths.Nearest(&waves[i].Turns, gone) > 1 {
			gone = append(gone, waves[i])
			f.Waves = slices.Delete(f.Waves, first+i, first+i+1)
		}
	}
	if len(gone) > 0 {
		f.Exchange(gone, nil)
	}
}

func neededBy(w *wave.Wave, threshold float64) float64 {
	if w.Prior.Precision[layout.ToneAxis] > 0 {
		return knownShare * threshold
	}
	return threshold
}

// Merge replaces each pair in Waves[first:] by one wave if that fits within threshold as well, and
// reports whether it did so. Pruning misses such a pair when the one wave would have to move.
func (f *Fit) Merge(first int, threshold float64) (merged bool) {
	for i := first; i < len(f.Waves); i++ {
		for j := len(f.Waves) - 1; j > i; j-- {
			a, b := &f.Waves[i], &f.Waves[j]
			if f.Lengths.CellsSquared(&a.Turns, &b.Turns) > mergeCells*mergeCells {
				continue
			}
			one := f.trial[:1]
			if lost := f.combine(&one[0], a, b); lost > max(neededBy(a, threshold), neededBy(b, threshold))*f.Unit() {
				continue
			}
			f.Exchange(append(f.steps[:0], *a, *b), one)
			f.Waves[i], f.Waves, merged = one[0], slices.Delete(f.Waves, j, j+1), true
		}
	}
	return merged
}

// combine sets one to the single wave that comes closest to two close ones, and returns the power of the difference.
func (f *Fit) combine(one, a, b *wave.Wave) (lost float64) {
	other, looks := *b, f.Space.Looks()
	for axis, n := range f.Lengths {
		other.Shift(axis, math.RoundToEven(a.Turns[axis]-b.Turns[axis]), n)
	}
	cross := real(a.Overlap(&other, looks))
	share := min(max((b.Power+cross)/max(a.Power+b.Power+2*cross, 1e-300), -3), 4)
	apart, toA, toB := 1.0, 1.0, 1.0
	if *one = *a; other.Prior.Precision[layout.ToneAxis] > a.Prior.Precision[layout.ToneAxis] {
		one.Prior = other.Prior
	}
	for axis, n := range f.Lengths {
		turns := other.Turns[axis] - a.Turns[axis]
		one.Turns[axis] += share * turns
		apart, toA, toB = apart*wave.PeriodicSinc(turns, n), toA*wave.PeriodicSinc(share*turns, n), toB*wave.PeriodicSinc((1-share)*turns, n)
	}
	var kept float64
	for look := range looks {
		g := complex128(a.Gain[look])*complex(toA, 0) + complex128(other.Gain[look])*complex(toB, 0)
		one.Gain[look], kept = complex64(g), kept+real(g)*real(g)+imag(g)*imag(g)
	}
	one.Measure(looks)
	// Powers held in float32 would swamp the difference in a nearly noiseless frame.
	for look := range looks {
		g, h := complex128(a.Gain[look]), complex128(other.Gain[look])
		lost += real(g)*real(g) + imag(g)*imag(g) + real(h)*real(h) + imag(h)*imag(h) + 2*apart*(real(g)*real(h)+imag(g)*imag(h))
	}
	return lost - kept
}
