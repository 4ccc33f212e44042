package search

import "extrap/dsp/internal/wave"

const (
	// What an old wave of absorberRatio times the power, within absorberCells, leaves of a new one peaks too far out.
	// The new one starts drawnShare of the way back.
	absorberRatio, absorberCells, drawnShare = 3, 1.2, 0.25
	// That does not hold for a pair within pairCells, and a third wave drawn to it would nearly be a sum of the two.
	pairCells = 0.3
)

// drawIn moves a new wave towards the strongest old one that has absorbed part of it.
func (s *Search) drawIn(w *wave.Wave, old []wave.Wave) {
	absorber := s.strongestNear(w, absorberCells, old, absorberRatio*w.Power)
	if absorber == nil || s.strongestNear(absorber, pairCells, old, absorberRatio*w.Power) != nil {
		return
	}
	for axis := range w.Turns {
		w.Turns[axis] += drawnShare * wave.Wrap(absorber.Turns[axis]-w.Turns[axis])
	}
}

// strongestNear returns the strongest other wave within some cells of w, or nil if none has more than the least power.
func (s *Search) strongestNear(w *wave.Wave, cells float64, waves []wave.Wave, least float64) (strongest *wave.Wave) {
	for i := range waves {
		if other := &waves[i]; other != w && other.Power > least && s.fit.Lengths.CellsSquared(&other.Turns, &w.Turns) < cells*cells {
			strongest, least = other, other.Power
		}
	}
	return strongest
}
