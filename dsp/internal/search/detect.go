package search

import (
	"math"

	"extrap/dsp/internal/wave"
)

const (
	// A round takes the peaks that have roundShare of its strongest, lie roundApartCells from each other,
	// and have sidelobeMargin times the amplitude that the stronger ones leak there. Taking more is
	// quicker, but lets the misfit of one wave pass for another.
	roundShare      = 0.2
	roundApartCells = 3
	sidelobeMargin  = 2.5
	// With time for fewer than unhurriedRounds, missing a wave is the greater harm.
	unhurriedRounds, hurriedShare, hurriedApartCells = 6, 0.05, 1.5
	// gridShare is how much of a wave's power the search grid usually sees.
	gridShare = 0.65
	// Beside a strong wave, that wave has absorbed about half of a new one, so half the threshold serves.
	// Strong is besideRatio times the threshold, within besideCells.
	besideShare = 0.5
	besideRatio = 10
	besideCells = 1.5
	// Port errors are alike in all looks, and so stand out further than noise would. What the other beams hold beyond
	// chanceUnits of noise therefore counts up to twice. Under manyElements, it is more often just another wave.
	chanceUnits, manyElements = 1.6, 32
	// A peak with under continuumShare of the unexplained signal is one of many like it. Lines predict those as well, and sooner.
	continuumShare = 0.065
)

// Threshold returns an energy that few frames of pure noise exceed, with the given samples in each look.
func Threshold(samples float64, looks int) float64 { return math.Log(samples) + 6.5 + forLooks(looks) }

// Contrast returns one that the best beam of a white vector over the ports seldom exceeds.
func Contrast(elements, looks int) float64 {
	// A false wave at the delay of a true one does little harm, so this may be passed more often than Threshold.
	const margin, lookShare = 3.5, 0.8
	return math.Log(float64(elements)) + margin + lookShare*forLooks(looks)
}

// forLooks is how much further out the same tail of a sum over the looks lies.
func forLooks(looks int) float64 { return 3 * math.Pow(float64(looks-1), 0.83) }

func (s *Search) scanWork() float64 {
	lengths := &s.fit.Lengths
	return 3500 + s.fit.PassWork()*(20+2.5*float64(lengths[0]+lengths[1]))
}

// addPeaks appends the residual's significant peaks, up to limit waves in all.
func (s *Search) addPeaks(limit int) {
	f := s.fit
	// The noise is what would be left without the wave, which matters in a small frame.
	threshold := s.Rules.Threshold * f.Unit() / (1 + s.Rules.Threshold/(f.Space.Samples()*float64(f.Space.Looks())))
	found, share, apart := s.probe.waves[:0], float64(roundShare), float64(roundApartCells)
	if !f.Fits(unhurriedRounds * (s.scanWork() + 3*f.StepWork(min(len(f.Waves)+1, mostNeighbours)))) {
		share, apart = hurriedShare, hurriedApartCells
	}
	for _, peak := range s.Scanner.Scan(f.Weighted, gridShare*besideShare*threshold, share) {
		if f.Lengths.Nearest(&peak.Turns, found) >= apart*apart && s.suffices(peak.Strength/gridShare, &peak.Turns, f.Waves, threshold) &&
			math.Sqrt(peak.Strength) >= sidelobeMargin*s.leakage(&peak.Turns, found) {
			found = append(found, wave.Wave{Turns: peak.Turns, Power: peak.Strength / gridShare})
		}
	}
	old := f.Waves
	for i, own := range s.polish(found) {
		if len(f.Waves) < limit && s.suffices(own.strength, &found[i].Turns, old, threshold) && s.standsOut(own) {
			s.drawIn(&found[i], old)
			f.Waves = append(f.Waves, found[i])
		}
	}
}

// standsOut reports whether a peak is a plane wave rather than scatter.
func (s *Search) standsOut(peak finding) bool {
	f := s.fit
	size := min(float64(f.Space.Panel.Elements)/manyElements, 1)
	around := peak.around + size*size*max(peak.around-chanceUnits*f.Unit(), 0)
	return s.Rules.Contrast == 0 || peak.strength >= max(s.Rules.Contrast*around, continuumShare*(f.Cost-f.NoiseCost()))
}

// suffices reports whether a new wave of some strength passes the threshold, given the old ones.
func (s *Search) suffices(strength float64, turns *[3]float64, waves []wave.Wave, threshold float64) bool {
	if strength >= threshold || strength < besideShare*threshold {
		return strength >= threshold
	}
	var beside float64
	for i := range waves {
		if closeness := 1 - s.fit.Lengths.CellsSquared(turns, &waves[i].Turns)/(besideCells*besideCells); closeness > 0 {
			beside += closeness * waves[i].Power
		}
	}
	return beside > besideRatio*threshold
}

// leakage bounds the amplitude that the waves' main and side lobes have at some slopes.
func (s *Search) leakage(at *[3]float64, waves []wave.Wave) (sum float64) {
	for i := range waves {
		attenuation := 1.0
		for axis, n := range s.fit.Lengths {
			turns := math.Abs(wave.Wrap(at[axis] - waves[i].Turns[axis]))
			if sine := float64(n) * math.Pi * turns * (1 - 1.45*turns*turns); sine > 1 { // n·sin(π·turns)
				attenuation *= sine
			}
		}
		sum += waves[i].Power / (attenuation * attenuation)
	}
	return math.Sqrt(sum)
}

// polish takes one step on each peak alone, and on its alias if it has one. It keeps the better, with its gain.
func (s *Search) polish(found []wave.Wave) []finding {
	findings := s.probe.findings[:len(found)]
	s.probe.climb(findings, found)
	for axis := range s.Rules.Visible {
		for i := range found {
			alias, other := s.probe.alias[:], s.probe.aliasFinding[:]
			if alias[0] = found[i]; !s.mirror(&alias[0], axis) || !s.tellsApart(findings[i].strength, axis) {
				continue
			}
			if s.probe.climb(other, alias); other[0].strength > findings[i].strength+aliasDoubt*s.fit.Unit() {
				found[i], findings[i] = alias[0], other[0]
			}
		}
	}
	return findings
}
