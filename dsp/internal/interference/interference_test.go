package interference_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"extrap/dsp/internal/interference"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/stagetest"
)

func learn(f *stagetest.Frame) interference.Noise {
	rows := f.Load().Samples
	return interference.NewLearner(f.Panel, rows.Rows).Learn(interference.Snapshots{Rows: rows, Scratch: rows.Data(), Count: float64(rows.Rows), Ports: f.Panel.Ports()}, interference.MostDirections, 0)
}

func TestEachInterfererIsOneDirection(t *testing.T) {
	f := stagetest.New(8, 4, 2, 100, 1)
	f.AddNoise(0.1)
	for count, total := 0, 0.1; count < 4; count++ {
		if n := learn(f); n.Directions.Rows != count || !stagetest.Near(n.White, 0.1, 0.05) || !stagetest.Near(n.Total, total, 0.05) {
			t.Errorf("%d interferers: %d directions, noise %g, total %g of %g", count, n.Directions.Rows, n.White, n.Total, total)
		}
		power := math.Pow(0.2, float64(count))
		f.AddInterferer(power, 0.2*float64(count), 0.1)
		total += power
	}
}

func TestWeighingIsByTheInverseCovariance(t *testing.T) {
	f := stagetest.New(3, 3, 2, 64, 1)
	f.AddNoise(0.1)
	f.AddInterferer(1, 0.2, 0.1)
	f.AddInterferer(0.3, -0.1, 0.3)
	directions, width := learn(f).Directions, f.Panel.Width
	covariance := mat.NewSymDense(width, nil)
	for i := range width {
		covariance.SetSym(i, i, 1)
	}
	for i := range directions.Rows {
		plain, turned := mat.NewVecDense(width, nil), mat.NewVecDense(width, nil)
		for at, x := range directions.Row(i) {
			plain.SetVec(at, float64(x))
			turned.SetVec((at+width/2)%width, float64(x)*math.Copysign(1, float64(width/2-at)-0.5))
		}
		covariance.SymRankOne(covariance, 1, plain)
		covariance.SymRankOne(covariance, 1, turned)
	}
	w, row := interference.NewWeights(f.Panel, 0, 1), f.Load().Samples.Slice(5, 1)
	w.Set(directions, nil)
	got, energy := w.Weigh(kernel.Shape(make([]float32, width), 1, width), row)
	sample, want := mat.NewVecDense(width, nil), mat.NewVecDense(width, nil)
	for at, x := range row.Row(0) {
		sample.SetVec(at, float64(x))
	}
	if err := want.SolveVec(covariance, sample); err != nil {
		t.Fatal(err)
	}
	for at, x := range got.Row(0) {
		if math.Abs(float64(x)-want.AtVec(at)) > 1e-5 {
			t.Fatalf("value %d is %g, expected %g", at, x, want.AtVec(at))
		}
	}
	if !stagetest.Near(energy, mat.Dot(sample, want), 1e-5) {
		t.Errorf("the energy is %g, expected %g", energy, mat.Dot(sample, want))
	}
}

func TestSilentAndNoisyPortsAreFound(t *testing.T) {
	f := stagetest.New(4, 4, 2, 64, 1)
	f.AddWaves(f.Wave(1, 0.1, 0.2, -0.1))
	f.AddNoise(0.01)
	f.AddInterferer(0.3, 0.3, 0)
	clear(f.Samples[20*f.Tones:][:f.Tones])
	for k := range f.Tones {
		f.Samples[7*f.Tones+k] += complex64(f.Gaussian(1))
	}
	p, ports := f.Project(), interference.NewPorts(f.Panel, []int{2})
	w := interference.NewWeights(f.Panel, cap(ports.Dead), p.Padded)
	ports.FindSilent(p.Samples)
	w.Set(p.Noise.Directions, ports.Dead)
	if ports.FindNoisy(w); !slices.Equal(ports.AppendFound(nil), []int{7, 20}) {
		t.Errorf("found %v, expected 7 and 20", ports.AppendFound(nil))
	}
	if ports.Reset(); !slices.Equal(ports.Dead, []int{2}) {
		t.Errorf("the next frame starts with %v", ports.Dead)
	}
}

func TestTheNoiseIsFoundFarBelowTheInterference(t *testing.T) {
	f := stagetest.New(8, 4, 2, 100, 1)
	f.AddNoise(1e-7)
	f.AddInterferer(1, 0.2, 0.1)
	f.AddInterferer(1e-4, -0.2, 0.3)
	if n := learn(f); n.Directions.Rows != 2 || !stagetest.Near(n.White, 1e-7, 0.05) {
		t.Errorf("%d directions and a noise of %g, expected 2 and 1e-07", n.Directions.Rows, n.White)
	}
}

func TestAKnownDirectionThatHasGoneHidesNoOther(t *testing.T) {
	f := stagetest.New(8, 4, 2, 100, 1)
	f.AddNoise(0.1)
	f.AddInterferer(0.3, -0.3, 0.2)
	later := f.Load().Samples
	f.AddInterferer(3, 0.2, 0.1)
	l := interference.NewLearner(f.Panel, later.Rows)
	relearn := func(rows kernel.M32, known int) interference.Noise {
		return l.Learn(interference.Snapshots{Rows: rows, Scratch: rows.Data(), Count: float64(rows.Rows), Ports: f.Panel.Ports()}, interference.MostDirections, known)
	}
	before := relearn(f.Load().Samples, 0).Directions.Rows
	if n := relearn(later, before); before != 2 || n.Directions.Rows != 1 || !stagetest.Near(n.White, 0.1, 0.05) {
		t.Errorf("%d directions became %d, with a noise of %g", before, n.Directions.Rows, n.White)
	}
}
