// Package search finds a frame's waves: it adds the residual's peaks to a fit and refines them, until no plane wave is left.
package search

import (
	"math"

	"extrap/dsp/internal/fit"
	"extrap/dsp/internal/scan"
	"extrap/dsp/internal/wave"
)

// The effort of a round's refinement, of the last one, and of the last one of a rough fit.
var (
	roundEffort = fit.Effort{Steps: 6, Tolerance: 3, Share: 0.07}
	finalEffort = fit.Effort{Steps: 12, Tolerance: 0.2, Share: 0.05}
	roughEffort = fit.Effort{Steps: 3, Tolerance: 1.5, Share: 0.05}
)

const (
	// A round refines the old waves to which its new ones leak disturbedUnits of noise, but no more than mostNeighbours.
	disturbedUnits, mostNeighbours = 0.5, 10
	// Beyond fewWaves, the last tolerance grows with the square of their number, as a step's cost does.
	fewWaves = 9
	// The rounds of a rough fit stop at roughRatio times the tolerance.
	roughRatio = 5
)

// Rules says which peaks are waves, in one frame.
type Rules struct {
	// Threshold is the energy that a new wave must hold, in units of one sample's white noise.
	Threshold float64
	// Contrast is the same in units of what the other beams hold at its delay. Port errors and
	// scatter are nearly white over the ports, and stay under it. 0 takes them for waves.
	Contrast float64
	// Rough says that the waves will not explain the frame anyway, so that the last steps are wasted on them.
	Rough bool
	// Visible is the largest array slope, in turns, that a real direction has on a squinting array; else 0.
	Visible [2]float64
}

// Search works on one fit.
type Search struct {
	Rules   Rules
	Scanner *scan.Scanner
	fit     *fit.Fit
	// Scratch.
	probe           probe
	group, mirrored []wave.Wave
	members         []int
	tried           []bool
	leaks           []float64
}

// New returns a search that adds waves to f.
func New(f *fit.Fit, s *scan.Scanner) *Search {
	n := cap(f.Waves)
	return &Search{
		fit: f, Scanner: s, probe: newProbe(f),
		group: make([]wave.Wave, 0, n), mirrored: make([]wave.Wave, 0, n), members: make([]int, 0, n), tried: make([]bool, n), leaks: make([]float64, n),
	}
}

// Grow refines each round's new waves together with their neighbours, and reports whether it has added any.
// With no waves yet, the first round runs whatever the budget, so that there is always an answer.
func (s *Search) Grow() (grown bool) {
	f := s.fit
	for round := 0; round < 2*cap(f.Waves) && len(f.Waves) < cap(f.Waves); round++ {
		old, before := len(f.Waves), f.Cost
		if !s.proceeds(s.scanWork(), old) {
			break
		}
		if s.addPeaks(cap(f.Waves)); len(f.Waves) == old {
			break
		}
		first := s.gatherNeighbours(old)
		if !s.proceeds(f.StepWork(len(f.Waves)-first), old) {
			f.Waves = f.Waves[:old]
			break
		}
		effort := s.roundEffort()
		if old == 0 {
			effort.Least = 1
		}
		s.settle(first, old, effort)
		if len(f.Waves) <= old && before-f.Cost < s.Rules.Threshold*f.Unit()/2 {
			break
		}
		grown = true
	}
	return grown
}

// proceeds reports whether a round may go on with some work, given the waves before it.
func (s *Search) proceeds(work float64, old int) bool {
	if old == 0 {
		s.fit.Clock.Insist(work)
	}
	return old == 0 || s.fit.Affords(work)
}

func (s *Search) roundEffort() fit.Effort {
	effort := roundEffort
	if s.Rules.Rough {
		effort.Tolerance *= roughRatio
	}
	return effort
}

// Adjust refines all waves together a little, as after a change of the weights.
func (s *Search) Adjust() {
	if f := s.fit; len(f.Waves) > 0 && f.Affords(f.StepWork(len(f.Waves))) {
		s.settle(0, len(f.Waves), s.roundEffort())
	}
}

// Finish refines all waves together until they stand still.
func (s *Search) Finish() {
	f, effort := s.fit, finalEffort
	if s.Rules.Rough {
		effort = roughEffort
	}
	crowding := max(float64(len(f.Waves))/fewWaves, 1)
	effort.Tolerance *= crowding * crowding
	for range 3 {
		noise, count := f.Noise, len(f.Waves)
		if count == 0 || !f.Affords(f.StepWork(count)) {
			return
		}
		if s.settle(0, count, effort); len(f.Waves) == count && f.Noise > noise/2 {
			return
		}
	}
}

// settle refines Waves[first:], as fit.Refine does, and removes those that turn out not to be needed.
func (s *Search) settle(first, fresh int, effort fit.Effort) {
	// A ridge sized for staleNoise times the noise has biased the gains, and the bias would pass for a new wave.
	const staleNoise = 50
	f := s.fit
	noise := f.Noise
	f.Refine(first, fresh, effort)
	for f.Noise < noise/staleNoise && f.Affords(f.StepWork(len(f.Waves)-first)) {
		noise = f.Noise
		f.Refine(first, len(f.Waves), effort)
	}
	if !f.Affords(f.StepWork(len(f.Waves)-first) / 3) {
		return
	}
	f.Prune(first, s.Rules.Threshold)
	if f.Merge(first, s.Rules.Threshold) && f.Affords(f.StepWork(len(f.Waves)-first)) {
		f.Refine(first, len(f.Waves), effort)
	}
	s.resolveAliases(first)
}

// gatherNeighbours moves the old waves that the new ones may disturb to the end of the old, and returns where they start.
func (s *Search) gatherNeighbours(old int) (first int) {
	f := s.fit
	waves, leaks := f.Waves, s.leaks[:old]
	for i := range leaks {
		leaks[i] = s.leakage(&waves[i].Turns, waves[old:])
	}
	least := math.Sqrt(disturbedUnits * f.Unit())
	for first = old; first > 0 && old-first < mostNeighbours; first-- {
		nearest := 0
		for i, leak := range leaks[:first] {
			if leak > leaks[nearest] {
				nearest = i
			}
		}
		if leaks[nearest] < least {
			break
		}
		waves[nearest], waves[first-1], leaks[nearest] = waves[first-1], waves[nearest], leaks[first-1]
	}
	return first
}
