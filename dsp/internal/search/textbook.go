package search

import "extrap/dsp/internal/wave"

// Textbook SAGE's effort: maximisation steps on each visit to a wave, and sweeps over all waves.
const (
	textbookClimbs = 2
	textbookSweeps = 8
)

// Textbook is plain SAGE: successive cancellation, then sweeps that re-estimate one wave at a time.
func (s *Search) Textbook() {
	f := s.fit
	for len(f.Waves) < cap(f.Waves) && (len(f.Waves) == 0 || f.Affords(s.scanWork()+2*f.StepWork(1))) {
		found := len(f.Waves)
		if s.addPeaks(found + 1); len(f.Waves) == found {
			break
		}
		s.maximise(f.Waves[found:])
	}
	for range textbookSweeps {
		for i := range f.Waves {
			if !f.Affords(2 * f.StepWork(1)) {
				return
			}
			f.Exchange(f.Waves[i:i+1], nil)
			s.maximise(f.Waves[i : i+1])
		}
	}
}

// maximise fits one wave to the residual and takes it out.
func (s *Search) maximise(one []wave.Wave) {
	for range textbookClimbs {
		s.probe.climb(s.probe.findings, one)
	}
	// The gains at these slopes are solved for exactly, since dead ports can make the polarizations differ.
	s.fit.SolveAlone(one)
}
