package search

import (
	"math"
	"testing"

	"extrap/dsp/internal/fit"
	"extrap/dsp/internal/wave"
)

func TestANewWaveIsDrawnOnlyToALoneStrongerNeighbour(t *testing.T) {
	s := &Search{fit: &fit.Fit{Lengths: wave.Lengths{8, 4, 100}}}
	at := func(cells, power float64) wave.Wave {
		return wave.Wave{Turns: [3]float64{0, 0, cells / 100}, Power: power}
	}
	for name, c := range map[string]struct {
		old   []wave.Wave
		cells float64
	}{
		"lone":            {[]wave.Wave{at(0.8, 10), at(-1, 5)}, 0.2},
		"across the edge": {[]wave.Wave{at(99.2, 10)}, -0.2},
		"far":             {[]wave.Wave{at(2, 10)}, 0},
		"weak":            {[]wave.Wave{at(0.8, 2)}, 0},
		"a pair":          {[]wave.Wave{at(0.8, 10), at(0.9, 9)}, 0},
	} {
		w := at(0, 1)
		if s.drawIn(&w, c.old); math.Abs(100*w.Turns[2]-c.cells) > 1e-9 {
			t.Errorf("%s: the wave starts at %g cells, expected %g", name, 100*w.Turns[2], c.cells)
		}
	}
}
