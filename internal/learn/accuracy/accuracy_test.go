package accuracy

import (
	"math"
	"testing"
)

func near(got, want float64) bool { return math.Abs(got-want) < 1e-6 }

func TestCompare(t *testing.T) {
	truth, nan := []complex64{1, 2, 1, 2}, complex64(complex(math.NaN(), 0))
	for name, c := range map[string]struct {
		estimate []complex64
		want     Score
	}{
		"exact":                         {truth, Score{0, 1}},
		"zero":                          {make([]complex64, 4), Score{1, 0}},
		"a phase a tone keeps the beam": {[]complex64{1i, -2, 1i, -2}, Score{3.6, 1}},
		"one tone's beam is orthogonal": {[]complex64{1, 2, -1, 2}, Score{0.4, 0.5}},
		"not finite":                    {[]complex64{nan, 2, 1, 2}, Score{1, 0}},
	} {
		if got, ok := Compare(c.estimate, truth, 2); !ok || !near(got.NMSE, c.want.NMSE) || !near(got.BeamGain, c.want.BeamGain) {
			t.Errorf("%s: %+v, %v, want %+v", name, got, ok, c.want)
		}
	}
	for _, unusable := range [][]complex64{make([]complex64, 4), {nan, 1, 1, 1}} {
		if _, ok := Compare(truth, unusable, 2); ok {
			t.Errorf("the truth %v was scored", unusable)
		}
	}
}

func TestSummarize(t *testing.T) {
	got := Summarize([]Score{{0.1, 1}, {0.001, 0.5}, {0.01, 0.25}, {0.03, 0.25}})
	want := Spread{MeanDB: Decibels(0.03525), MedianDB: Decibels(0.02), P95DB: Decibels(0.0895)}
	if got.Frames != 4 || !near(got.BeamLossDB, 10*math.Log10(2)) ||
		!near(got.NMSE.MeanDB, want.MeanDB) || !near(got.NMSE.MedianDB, want.MedianDB) || !near(got.NMSE.P95DB, want.P95DB) {
		t.Errorf("%+v, want %+v and 3 dB", got, want)
	}
	if got := Summarize([]Score{{}}); got.NMSE.MeanDB != -300 || got.BeamLossDB != 300 {
		t.Errorf("%+v, want finite figures", got)
	}
}
