package search_test

import (
	"slices"
	"testing"
	"time"

	"extrap/dsp/internal/clock"
	"extrap/dsp/internal/search"
	"extrap/dsp/internal/stagetest"
	"extrap/dsp/internal/wave"
)

func start(f *stagetest.Frame, c *clock.Clock) (*search.Search, *stagetest.Stages) {
	stages := f.Start(c)
	s, looks := search.New(stages.Fit, stages.Scanner), stages.Space.Looks()
	s.Rules = search.Rules{Threshold: search.Threshold(stages.Space.Samples(), looks), Contrast: search.Contrast(f.Panel.Elements, looks)}
	return s, stages
}

func sparse() (*stagetest.Frame, []wave.Wave) {
	f := stagetest.New(8, 4, 2, 64, 1)
	waves := []wave.Wave{f.Wave(1, 0.1, 0.2, -0.1), f.Wave(0.5, 0.14, 0.1, -0.107), f.Wave(0.2, -0.3, 0, -0.2), f.Wave(0.04, 0.4, -0.3, -0.15)}
	f.AddWaves(waves...)
	f.AddNoise(0.01)
	return f, waves
}

func TestEveryWaveIsFoundAndNoOther(t *testing.T) {
	f, want := sparse()
	s, stages := start(f, stagetest.Unbounded())
	s.Grow()
	s.Finish()
	for i := range want {
		if cells := stages.Fit.Lengths.Nearest(&want[i].Turns, stages.Fit.Waves); cells > 0.01 || len(stages.Fit.Waves) != len(want) {
			t.Errorf("of %d waves, the nearest to wave %d is %g squared cells off", len(stages.Fit.Waves), i, cells)
		}
	}
}

func TestPortErrorsSeldomPassForAWave(t *testing.T) {
	for contrast, few := range map[float64]bool{1: true, 0: false} {
		f := stagetest.New(8, 4, 2, 64, 1)
		f.AddWaves(f.Wave(1, 0.1, 0.2, -0.1))
		f.AddLine(0.03, -0.1)
		f.AddNoise(0.01)
		s, stages := start(f, stagetest.Unbounded())
		s.Rules.Contrast *= contrast
		if s.Grow(); few && len(stages.Fit.Waves) > 2 || !few && len(stages.Fit.Waves) < 8 {
			t.Errorf("a contrast of %g gave %d waves", s.Rules.Contrast, len(stages.Fit.Waves))
		}
	}
}

func TestASpentBudgetLeavesTheFirstRound(t *testing.T) {
	var now time.Duration
	c := clock.New(func() time.Duration { return now })
	f, want := sparse()
	s, stages := start(f, c)
	c.Begin(1)
	now++
	s.Grow()
	s.Finish()
	if found := stages.Fit.Waves; !c.Expired() || len(found) != 1 || stages.Fit.Lengths.Nearest(&want[0].Turns, found) > 0.1 {
		t.Errorf("expired: %t, %d waves", c.Expired(), len(found))
	}
}

func TestEarlierWavesAreTakenUpAfterATimingJumpButNotAnothersAre(t *testing.T) {
	f, earlier := sparse()
	for i := range earlier {
		earlier[i] = wave.Wave{Turns: earlier[i].Turns}
		earlier[i].Turns[2] += 0.07
	}
	others := slices.Clone(earlier)
	for i := range others {
		others[i].Turns[0] -= 0.2
	}
	s, stages := start(f, stagetest.Unbounded())
	if cost := stages.Fit.Cost; s.Resume(others) || len(stages.Fit.Waves) != 0 || stages.Fit.Cost != cost {
		t.Error("another user's waves were taken up")
	}
	if !s.Resume(earlier) || len(stages.Fit.Waves) != len(earlier) || !stagetest.Near(stages.Fit.Noise, 0.01, 0.05) {
		t.Errorf("the user's own waves left %d waves and a noise of %g", len(stages.Fit.Waves), stages.Fit.Noise)
	}
}

func TestAContinuumIsLeftToTheLines(t *testing.T) {
	f := stagetest.New(8, 4, 2, 136, 1)
	f.AddWaves(f.Wave(1, 0.1, 0.2, -0.02))
	for i := range 40 { // each would pass for a wave alone
		f.AddWaves(f.Wave(0.1, f.Rand.Float64()-0.5, f.Rand.Float64()-0.5, -0.04-0.01*float64(i)))
	}
	f.AddNoise(0.01)
	s, stages := start(f, stagetest.Unbounded())
	if s.Grow(); len(stages.Fit.Waves) != 1 {
		t.Errorf("%d waves were fitted, expected the one that stands out", len(stages.Fit.Waves))
	}
}

func TestAShortBudgetTakesMorePeaksInARound(t *testing.T) {
	f := stagetest.New(8, 4, 2, 64, 1)
	f.AddWaves(f.Wave(1, 0.1, 0.2, -0.1), f.Wave(0.35, -0.3, -0.1, -0.2))
	f.AddNoise(0.01)
	var now time.Duration
	c := clock.New(func() time.Duration { return now })
	s, stages := start(f, c)
	c.Begin(1)
	now++
	if s.Grow(); len(stages.Fit.Waves) != 2 {
		t.Errorf("the only round found %d waves of 2", len(stages.Fit.Waves))
	}
}
