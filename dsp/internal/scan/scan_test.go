package scan_test

import (
	"testing"

	"extrap/dsp/internal/stagetest"
	"extrap/dsp/internal/wave"
)

func TestPeaksComeStrongestFirstAndNearTheWaves(t *testing.T) {
	for _, shape := range [][3]int{{8, 4, 2}, {7, 5, 1}, {5, 12, 1}, {1, 16, 2}} {
		for _, interference := range []float64{0, 10} {
			f := stagetest.New(shape[0], shape[1], shape[2], 64, 2)
			waves := []wave.Wave{f.Wave(1, 0.11, 0.23, -0.1), f.Wave(0.6, -0.31, -0.2, 0.3)}
			f.AddWaves(waves...)
			f.AddNoise(0.01)
			f.AddInterferer(interference, 0.4, 0.45)
			s := f.Start(stagetest.Unbounded())
			peaks := s.Scanner.Scan(s.Fit.Weighted, 0, 0.15)
			if len(peaks) != len(waves) {
				t.Fatalf("%v, interference %g: the peaks are %+v", shape, interference, peaks)
			}
			for i, peak := range peaks {
				if share := peak.Strength / waves[i].Power; s.Fit.Lengths.CellsSquared(&peak.Turns, &waves[i].Turns) > 0.3 || share < 0.4 || share > 1.05 {
					t.Errorf("%v, interference %g: peak %d is %+v, expected %v and %g", shape, interference, i, peak, waves[i].Turns, waves[i].Power)
				}
			}
		}
	}
}
