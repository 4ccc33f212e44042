package search

import (
	"math"

	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/normal"
	"extrap/dsp/internal/scan"
	"extrap/dsp/internal/wave"
)

const (
	// Earlier waves are this user's if, after one timing shift, they lie within matchCells of peaks that have matchShare of
	// all peaks' strength, and if with new gains alone they leave no more than unexplainedShare of the frame.
	matchCells, matchShare, unexplainedShare = 1.2, 0.5, 0.2
	// The shifts that are tried take one of the matchTries strongest waves to one of as many peaks.
	matchTries = 3
	// No shift is preferred by stillBonus, since two close waves make a peak that is neither's.
	stillBonus = 1.1
	// A wave's squared departures from its prior, over their variances, sum to chanceSurprise in the mean.
	// At strainedRatio times that, the prior has pulled it off its peak.
	chanceSurprise, strainedRatio = 3, 2
)

// Resume starts from a user's earlier waves, strongest first, and reports whether they suit the frame.
// If not it changes nothing, so a wrong or stale id costs only time.
func (s *Search) Resume(earlier []wave.Wave) bool {
	f := s.fit
	if len(earlier) == 0 || !f.Affords(s.scanWork()+2*f.StepWork(len(earlier))) {
		return false
	}
	shift, ok := s.match(s.Scanner.Scan(f.Weighted, gridShare*s.Rules.Threshold*f.Unit(), roundShare), earlier)
	if !ok {
		return false
	}
	f.Waves = append(f.Waves, earlier...)
	for i := range f.Waves {
		f.Waves[i].Turns[layout.ToneAxis] += shift
	}
	// Until the gains are in, the whole frame counts as noise, and the priors would weigh too much.
	before, noise := f.Cost, f.QuietCost()
	if f.SolveAlone(f.Waves); f.Cost-noise > unexplainedShare*(before-noise) {
		f.Waves = f.Waves[:0]
		f.Recompute()
		return false
	}
	f.Refine(0, len(f.Waves), roundEffort)
	if s.loosenPriors() {
		s.Adjust()
	}
	return true
}

// match returns the timing shift, in turns, under which the earlier waves best cover the peaks.
func (s *Search) match(peaks []scan.Peak, earlier []wave.Wave) (shift float64, ok bool) {
	covered := func(shift float64) (sum float64) {
		for _, peak := range peaks {
			peak.Turns[layout.ToneAxis] -= shift
			sum += peak.Strength * max(1-s.fit.Lengths.Nearest(&peak.Turns, earlier)/(matchCells*matchCells), 0)
		}
		return sum
	}
	best, all := stillBonus*covered(0), 0.0
	for i, peak := range peaks {
		all += peak.Strength
		for j := 0; i < matchTries && j < min(len(earlier), matchTries); j++ {
			own := wave.Wrap(peak.Turns[layout.ToneAxis] - earlier[j].Turns[layout.ToneAxis])
			if sum := covered(own); sum > best {
				best, shift = sum, own
			}
		}
	}
	return shift, best > matchShare*all
}

// loosenPriors weakens the prior of each wave that has departed from it by more than chance, as Student's t would.
// It reports whether one was held back so much that the residual may show it.
func (s *Search) loosenPriors() (strained bool) {
	var timing normal.Timing
	timing.Add(s.fit.Waves)
	for i := range s.fit.Waves {
		w := &s.fit.Waves[i]
		var surprise float64
		for axis, precision := range w.Prior.Precision {
			departure := 2 * math.Pi * (w.Turns[axis] - w.Prior.Turns[axis])
			if axis == layout.ToneAxis {
				departure -= timing.Error()
			}
			surprise += precision * departure * departure
		}
		for axis := range w.Prior.Precision {
			w.Prior.Precision[axis] *= min(chanceSurprise/surprise, 1)
		}
		strained = strained || surprise > strainedRatio*chanceSurprise
	}
	return strained
}
