package forecast

import (
	"math"
	"testing"

	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/normal"
	"extrap/dsp/internal/synth"
	"extrap/dsp/internal/wave"
)

func TestTheKnotsInterpolateAnyDownlink(t *testing.T) {
	const tones, padded = 100, 112
	for name, at := range map[string]synth.Placement{
		"above": {Start: 16.5, Step: 1}, "far below": {Start: -900, Step: 2}, "within": {Start: -10, Step: 0.2}, "around": {Start: -30, Step: 1},
	} {
		var r Reach
		r.Set(at, tones, 16)
		hats := r.Hats(make([]float32, MostKnots*padded), padded)
		for knot, share := range r.Shares[:r.Knots] {
			var mean float64
			for _, x := range hats.Row(knot) {
				mean += float64(x) / tones
			}
			if math.Abs(mean-share) > 0.01 {
				t.Errorf("%s: knot %d has a share of %g, and its function a mean of %g", name, knot, share, mean)
			}
		}
		for k := range tones {
			var sum, place float64
			for knot := range r.Knots {
				sum, place = sum+float64(hats.At(knot, k)), place+float64(hats.At(knot, k))*r.Places[knot]
			}
			if want := at.Start + at.Step*float64(k); math.Abs(sum-1) > 1e-6 || math.Abs(want) > 16 && math.Abs(place-want) > 1e-3 {
				t.Fatalf("%s: at tone %d the functions sum to %g, and give the place %g for %g", name, k, sum, place, want)
			}
		}
	}
}

// oneWave returns a forecast of a wave of power 1 that has the given variance at the probe.
func oneWave(variance float32) *Forecast {
	f := New(layout.NewPanel(4, 4, 1), 1, 1)
	f.Reach.Set(synth.Placement{Start: -16, Step: 1}, 128, 16)
	f.Lengths, f.Unit, f.Signal = wave.Lengths{4, 4, 32}, 1e-4, 1
	f.Waves, f.ClusterOf = append(f.Waves, wave.Wave{Power: 1}), append(f.ClusterOf, 0)
	f.Gather([]normal.Doubt{{Variance: [wave.MostLooks]float32{variance / 1e-4}, OfGains: [2]float32{1}}})
	f.Doubt()
	f.NoProfile()
	return &f
}

func TestDoubtFadesAPartAndWhatFadesIsTheError(t *testing.T) {
	sure, doubtful := oneWave(1e-3), oneWave(10)
	last := sure.Reach.Knots - 1
	if c := sure.Clusters[0]; c.Trust[0] != 1 || c.Trust[last] < 0.98 || sure.Errors()[last] < 1e-3 || sure.Errors()[last] > 0.03 {
		t.Errorf("a sure wave is trusted by %v, with errors of %v", c.Trust, sure.Errors())
	}
	if c := doubtful.Clusters[0]; c.Trust[0] != 1 || c.Trust[last] > 0.01 || doubtful.Errors()[0] > 0.01 || math.Abs(float64(doubtful.Errors()[last])-1) > 0.01 {
		t.Errorf("a doubtful wave is trusted by %v, with errors of %v", c.Trust, doubtful.Errors())
	}
	if sure.Unfitted = 0.1; sure.Errors()[0] < 0.1 {
		t.Errorf("unfitted power of 0.1 leaves an error of %g", sure.Errors()[0])
	}
}

func TestTheVerdictIsByGroupAndNeverAboveZeros(t *testing.T) {
	groups := make([]float32, 3)
	frame := oneWave(1).Verdict(groups, 2, []float32{0.01, 0.01, 0.1, 0.1, 5}, []float32{0.99, 0.99, 0.9, 0.9, 0})
	for i, want := range []float64{-20, -10, 0} {
		if math.Abs(float64(groups[i])-want) > 1e-3 {
			t.Errorf("group %d is at %g dB, expected %g", i, groups[i], want)
		}
	}
	if want := 10 * math.Log10(5.22/9); math.Abs(frame-want) > 1e-3 {
		t.Errorf("the frame is at %g dB, expected %g", frame, want)
	}
}

func TestAnErrorAboveWhatWasHeardShrinksTheAnswer(t *testing.T) {
	f := oneWave(1e-3)
	f.Waves[0].Gain[0] = 1
	for signal, want := range map[float64]float64{1: 1, 0.1: 0.04} {
		f.Signal = signal
		r := NewRenderer(synth.New(f.Panel, f.Reach.Tones, 1, false))
		r.Render(f)
		errors, before := r.Errors(f, f.Errors()), float64(r.Power()[0])
		errors[0] = 0.5
		r.Rein(f, errors, r.Power())
		if kept := float64(r.Power()[0]) / before; !(math.Abs(kept-want) < 1e-3) {
			t.Errorf("with a signal of %g, %g of the answer's power is kept, expected %g", signal, kept, want)
		}
	}
}
