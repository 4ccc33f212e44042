package dsp

import (
	"encoding/json"
	flags "flag"
	"math"
	"os"
	"slices"
	"testing"

	"extrap/dsp/internal/forecast"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/local"
	"extrap/dsp/internal/normal"
	"extrap/dsp/internal/scatter"
	"extrap/dsp/internal/synth"
	"extrap/dsp/internal/wave"
)

var updateEnvelope = flags.Bool("update-envelope", false, "rewrite the envelope contract's golden values")

// givenEstimate has three waves in two clusters, and two lines. Its values are made up, so that no stage has a say in them.
func givenEstimate(p *Plan) *Estimate {
	e, next := p.NewEstimate(), 0.0
	value := func() float32 { next++; return float32(math.Sin(next * next)) }
	f := &e.forecast
	e.NoisePower, e.InterferencePower = 0.01, 0.03
	f.Reach.Set(synth.Placement{Start: 16.5, Step: 1}, 32, 16)
	f.Lengths, f.Scale, f.Unit, f.Signal, f.Unfitted = wave.Lengths{16, 8, 32}, 1, 1e-4, 1.4, 0.01
	for i, turns := range [][3]float64{{0.1, -0.02, -0.05}, {0.11, -0.05, -0.06}, {0.17, 0, -0.1}} {
		w := wave.Wave{Turns: turns, Gain: [wave.MostLooks]complex64{complex(1, value()) / complex(float32(1+i), 0)}}
		w.Measure(1)
		f.Waves, f.Variances, f.ClusterOf = append(f.Waves, w), append(f.Variances, [3]float64{2e-5, 6e-5, 9e-6}), append(f.ClusterOf, i/2)
	}
	posterior := normal.Doubt{Variance: [wave.MostLooks]float32{40}, PseudoVariance: [wave.MostLooks]complex64{10 - 20i}, OfGains: [2]float32{2}}
	f.Gather([]normal.Doubt{posterior, posterior})
	f.Residuals = make([]local.Coefficients, len(f.Clusters))
	for i := range len(f.Residuals) * local.SpatialTerms * local.ToneTerms {
		f.Residuals[i%2][i/2%local.SpatialTerms][i/2/local.SpatialTerms] = complex(value(), value()) / 50
	}
	for _, turns := range []float64{-0.05, -0.08} {
		f.Lines = append(f.Lines, forecast.Line{Part: forecast.Part{Power: 0.02}, Line: scatter.Line{Turns: turns, Known: 0.8, Variance: 1e-4, Spread: 3e-4}})
	}
	f.SetLineCount(len(f.Lines))
	for i := range f.Lines {
		for at := range f.Amplitudes.Row(i) {
			f.Amplitudes.Row(i)[at] = value() / 7
		}
	}
	kernel.Combine(f.Amplitudes.Slice(1, 1), 0.5, f.Amplitudes.Slice(0, 1), 1, f.Amplitudes.Slice(1, 1))
	f.NoProfile()
	for i := range f.Smooth {
		part := f.PartOf(i)
		part.Doubt, part.Floor, part.Crowd = 2e-4, 1e-3, forecast.Crowd{Count: 2, Power: 0.5}
		for knot := range f.Reach.Knots {
			part.Trust[knot], f.Missed[knot], f.Smooth[i][knot] = 0.9, 0.5, complex(value(), value())
		}
	}
	return e
}

// Stored models and sets depend on what each column means.
func TestEnvelopeColumnsAreThoseOfFormat1(t *testing.T) {
	const golden = "testdata/envelope_v1.json"
	p, err := NewPlan(ReferenceGeometry(), DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	codec, e := NewEnvelopeCodec(p), givenEstimate(p)
	input := make([]float32, codec.MaxRows()*EnvelopeInputWidth)
	rows := codec.Encode(input, e)
	output, answer := make([]float32, rows*EnvelopeOutputWidth), make([]complex64, p.geometry.DownlinkSamples())
	for i := range output {
		output[i] = float32(math.Sin(float64(i * i)))
	}
	codec.Decode(answer, e, output)
	got := slices.Concat(input[:rows*EnvelopeInputWidth], e.GroupNMSEdB)
	for _, z := range answer[:p.geometry.Downlink.Tones] {
		got = append(got, real(z), imag(z))
	}
	if text, _ := json.Marshal(got); *updateEnvelope {
		err = os.WriteFile(golden, append(text, '\n'), 0o666)
	}
	var want []float32
	text, readErr := os.ReadFile(golden)
	if err != nil || readErr != nil || json.Unmarshal(text, &want) != nil {
		t.Fatal("cannot use the golden file:", err, readErr)
	}
	if !slices.EqualFunc(got, want, nearlyEqual) {
		t.Errorf("the rows and the answer are %.3f, expected %.3f", got, want)
	}
}
