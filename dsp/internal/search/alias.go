package search

import (
	"math"

	"extrap/dsp/internal/wave"
)

const (
	// AliasMarginCells is how far beyond endfire noise may put a real direction.
	AliasMarginCells = 0.15
	// aliasDoubt is what the direction further from broadside must fit better by, in units of noise.
	aliasDoubt = 2
	// Waves within aliasGroupCells of each other change sides together.
	aliasGroupCells = 1.22
)

// mirror turns a wave to the other direction that has its slope on a squinting axis, and reports whether that
// direction is real. The two differ only in how the slope changes over the band.
func (s *Search) mirror(w *wave.Wave, axis int) bool {
	w.Shift(axis, -math.Copysign(1, w.Turns[axis]), s.fit.Lengths[axis])
	return math.Abs(w.Turns[axis]) < s.Rules.Visible[axis]
}

// tellsApart reports whether waves of some power differ from their aliases by as much as the doubt.
func (s *Search) tellsApart(power float64, axis int) bool {
	drift := 2 * math.Pi * s.fit.Space.Squint
	return power*drift*drift*s.fit.Lengths.Spread(axis)/3 > aliasDoubt/2*s.fit.Unit()
}

// resolveAliases tries the other direction for each group of close waves in Waves[first:], now that
// their neighbours are out of the way. The direction nearer broadside has the benefit of the doubt.
func (s *Search) resolveAliases(first int) {
	f := s.fit
	waves := f.Waves[first:]
	for axis, visible := range s.Rules.Visible {
		clear(s.tried)
		for i := 0; i < len(waves) && visible > 0; i++ {
			own := math.Abs(waves[i].Turns[axis])
			if s.tried[i] || math.Abs(1-own) >= visible {
				continue
			}
			group, mirrored, members := s.group[:0], s.mirrored[:0], s.members[:0]
			var power float64
			for j := range waves {
				if f.Lengths.CellsSquared(&waves[i].Turns, &waves[j].Turns) < aliasGroupCells*aliasGroupCells && math.Abs(waves[i].Turns[axis]-waves[j].Turns[axis]) < 0.5 {
					group, mirrored, members, s.tried[j] = append(group, waves[j]), append(mirrored, waves[j]), append(members, j), true
					s.mirror(&mirrored[len(mirrored)-1], axis)
					power += waves[j].Power
				}
			}
			if own <= 0.5 && !s.tellsApart(power, axis) {
				continue
			}
			if !f.Affords(f.StepWork(len(group))) {
				return
			}
			if f.TryExchange(group, mirrored, math.Copysign(aliasDoubt*f.Unit(), math.Abs(1-own)-own)) {
				for k, j := range members {
					waves[j] = mirrored[k]
				}
			}
		}
	}
}
