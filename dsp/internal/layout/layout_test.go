package layout_test

import (
	"math"
	"math/cmplx"
	"testing"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/stagetest"
)

var shapes = [][4]int{{8, 4, 2, 32}, {7, 3, 1, 29}, {1, 5, 2, 16}, {3, 10, 1, 7}, {1, 1, 1, 4}}

func TestTheFoldKeepsEveryPortsEnergy(t *testing.T) {
	for _, shape := range shapes {
		f := stagetest.New(shape[0], shape[1], shape[2], shape[3], 1)
		f.AddNoise(1)
		got := make([]float64, f.Panel.Ports())
		f.Panel.PortEnergies(got, f.Load().Samples, make([]float32, 2*f.Panel.Width))
		for port := range got {
			var want float64
			for _, z := range f.Samples[port*f.Tones:][:f.Tones] {
				want += math.Pow(cmplx.Abs(complex128(z)), 2)
			}
			if !stagetest.Near(got[port], want, 1e-4) {
				t.Errorf("%v: port %d has %g, expected %g", shape, port, got[port], want)
			}
		}
	}
}

func TestAFoldedWaveIsRealAndIsItsSteering(t *testing.T) {
	for _, shape := range shapes {
		f := stagetest.New(shape[0], shape[1], shape[2], shape[3], 1)
		f.Add(func(_, element, tone int) complex128 {
			return f.Response([3]float64{0.21, -0.37, 0.13}, element, layout.Centred(tone, f.Tones))
		})
		loaded, steering := f.Load(), layout.NewSteering(f.Panel, 1, 1)
		steering.Set([][2]float64{{0.21, -0.37}}, 1, 0)
		tones := loaded.Tones.Derivatives(make([]float32, 2*loaded.Tones.Padded), [][2]float64{{0.13}}, 2)
		for k := range f.Tones {
			for at, got := range loaded.Samples.Row(k) {
				var want float32
				if at < f.Panel.Width/2 {
					want = tones.At(0, k) * steering.Rows(0, layout.Plain).At(0, at%f.Panel.Slots)
				}
				if math.Abs(float64(got-want)) > 1e-5 {
					t.Fatalf("%v: row %d has %g at %d, expected %g", shape, k, got, at, want)
				}
			}
		}
	}
}

func TestAnImpulseLiesOnItsPortAlone(t *testing.T) {
	p := layout.NewPanel(3, 5, 2)
	row, energies := make([]float32, p.Width), make([]float64, p.Ports())
	for port := range p.Ports() {
		p.Impulse(row, port, 2)
		p.PortEnergies(energies, kernel.Shape(row, 1, p.Width), make([]float32, 2*p.Width))
		if whole := kernel.Energy(kernel.Shape(row, 1, p.Width)); !stagetest.Near(energies[port], 4, 1e-5) || !stagetest.Near(whole, 4, 1e-5) {
			t.Errorf("port %d has %g of %g, expected all of 4", port, energies[port], whole)
		}
	}
}
