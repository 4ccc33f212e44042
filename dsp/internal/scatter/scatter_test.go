package scatter_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/scatter"
	"extrap/dsp/internal/stagetest"
	"extrap/dsp/internal/wave"
)

func colourOf(f *stagetest.Frame) (*scatter.Colour, *stagetest.Stages) {
	s := f.Start(stagetest.Unbounded())
	c := scatter.NewColour(f.UEPorts, s.Projection.Padded, f.Panel.Width)
	c.Learn(&scatter.Residual{
		Space: &s.Space, Weighted: s.Fit.Weighted, Dims: s.Projection.Dims, Ports: f.UEPorts * (f.Panel.Ports() - s.Fit.Weights.Rank), MostNoise: math.Inf(1),
	})
	return c, s
}

func TestEachLineIsOneComponentAndWhiteningRemovesIt(t *testing.T) {
	f := stagetest.New(8, 4, 2, 64, 1)
	f.AddNoise(0.01)
	for count := range 3 {
		c, s := colourOf(f)
		s.Fit.Whiten(c.Whitener())
		left := s.Fit.Cost * s.Space.Samples() / float64(s.Projection.Dims*f.Panel.Ports())
		if c.Rank != count || !stagetest.Near(c.White, 0.01, 0.12) || !stagetest.Near(left, 0.01, 0.12) {
			t.Errorf("%d lines: rank %d, white noise %g, and %g after whitening", count, c.Rank, c.White, left)
		}
		f.AddLine(0.5, -0.1-0.03*float64(count))
	}
}

func TestLinesAreFoundOffTheGridWithTheirAmplitudes(t *testing.T) {
	for _, interference := range []float64{0, 0.1} {
		f, slopes := stagetest.New(8, 4, 2, 64, 1), []float64{0.1013, 0.1137, 0.3}
		for _, turns := range slopes {
			f.AddLine(1, turns)
		}
		clean := stagetest.Frame{Panel: f.Panel, Tones: f.Tones, UEPorts: 1, Samples: slices.Clone(f.Samples)}
		f.AddNoise(0.01)
		f.AddInterferer(interference, 0.2, 0)
		c, s := colourOf(f)
		l := scatter.NewLines(f.Tones, s.Projection.Padded, len(s.Grid.Bins))
		l.Fit(&s.Space, c, &s.Grid, nil, nil, stagetest.Unbounded())
		var turns [][2]float64
		for _, line := range l.Lines {
			turns = append(turns, [2]float64{line.Turns})
		}
		for _, want := range slopes {
			if !slices.ContainsFunc(turns, func(got [2]float64) bool { return math.Abs(got[0]-want)*float64(f.Tones) < 0.02 }) {
				t.Errorf("interference %g: no line at %g among %v", interference, want, turns)
			}
		}
		amplitudes, left := kernel.Shape(make([]float32, len(turns)*f.Panel.Width), len(turns), f.Panel.Width), clean.Load().Samples
		l.Amplitudes(amplitudes, s.Fit.Residual(), s.Fit.Weights)
		power, carriers := kernel.Energy(left), s.Space.Tones.Derivatives(make([]float32, 2*len(turns)*s.Space.Tones.Padded), turns, 2)
		if kernel.MulSub(left, left, carriers.Block(0, 0, len(turns), f.Tones).T(), amplitudes); kernel.Energy(left) > 4e-3*power {
			t.Errorf("interference %g: the lines miss %g of the power", interference, kernel.Energy(left)/power)
		}
	}
}

func TestTheProfileHoldsInTheBandAndFadesBeyond(t *testing.T) {
	f := stagetest.New(4, 2, 1, 64, 1)
	for range 60 {
		f.AddLine(1.0/60, -0.1+0.05*f.Rand.Float64())
	}
	f.AddNoise(0.001)
	s := f.Start(stagetest.Unbounded())
	p := scatter.NewProfile(f.Tones, s.Projection.Padded, len(s.Grid.Bins))
	p.Fit(&s.Space, s.Fit.Weighted, f.Panel.Ports(), 0.001, &s.Grid, scatter.Window{Earliest: 0.5, Latest: math.Inf(-1)})
	made, missed := make([][scatter.MostPlaces]complex64, 1), new([scatter.MostPlaces]float32)
	p.Predict(made, missed, [][2]float64{{-0.08}}, []float64{10, 36, -36, 96})
	for k, want := range []float64{1, 1, 1, 0} {
		if cmplx.Abs(complex128(made[0][k])-complex(want, 0)) > 0.2 || math.Abs(float64(missed[k])-(1-want)) > 0.1 {
			t.Errorf("place %d: a wave is carried by %v and %g is missed, expected %g", k, made[0][k], missed[k], want)
		}
	}
}

func TestLagsAreMeasuredAndPlainScatterHasNone(t *testing.T) {
	for _, rms := range []float64{0, 1e-3} {
		f := stagetest.New(8, 8, 1, 32, 1)
		f.AddLine(1, 0.1)
		f.AddLine(0.5, 0.3)
		want := make([]float64, f.Panel.Ports())
		for port := range want {
			want[port] = rms * f.Rand.NormFloat64()
			for k := range f.Tones {
				f.Samples[port*f.Tones+k] *= complex64(wave.Phasor(1, want[port]*layout.Centred(k, f.Tones)))
			}
		}
		f.AddNoise(0.001)
		c, s := colourOf(f)
		l := scatter.NewLags(f.Panel, f.Tones, 1, s.Projection.Padded)
		if found := l.Measure(&s.Space, s.Fit.Weighted, c); found != (rms > 0) {
			t.Fatalf("lags of %g: found is %t", rms, found)
		}
		var missed float64
		for port, got := range l.Turns {
			missed += (got - want[port]) * (got - want[port]) / float64(len(want))
		}
		if math.Sqrt(missed) > rms/2 {
			t.Errorf("lags of %g are missed by %g", rms, math.Sqrt(missed))
		}
	}
}
