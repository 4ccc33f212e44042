package support_test

import (
	"math/rand/v2"
	"testing"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/stagetest"
	"extrap/dsp/internal/support"
)

// kept returns the share of a wave's energy that a projection holds.
func kept(p *support.Projection, turns float64) float64 {
	coordinates := kernel.Shape(make([]float32, p.Padded), 1, p.Padded)
	kernel.Mul(coordinates, p.Tones.Derivatives(make([]float32, 2*p.Tones.Padded), [][2]float64{{turns}}, 2).Slice(0, 1), p.Basis)
	return kernel.Energy(coordinates) / p.Tones.Energy
}

func TestTheUserIsFoundAnywhereUnderAnyInterference(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, power := range []float64{0, 0.1, 1, 30} {
		for range 5 {
			f, delays := stagetest.New(8, 4, 2, 136, 1), [2]float64{rng.Float64(), rng.Float64()}
			f.AddWaves(f.Wave(1, 0.1, 0.2, delays[0]), f.Wave(0.07, -0.3, 0, delays[1]))
			f.AddNoise(0.1)
			f.AddInterferer(power, 0.35, -0.2)
			p := f.Project()
			if kept(p, delays[0]) < 0.999 || kept(p, delays[1]) < 0.98 || p.Dims > 48 {
				t.Errorf("interference %g: %d dimensions hold %g and %g of the paths", power, p.Dims, kept(p, delays[0]), kept(p, delays[1]))
			}
			if n := p.Noise; (n.Directions.Rows == 1) != (power > 0) || !stagetest.Near(n.White, 0.1, 0.1) || !stagetest.Near(n.Total, 0.1+power, 0.15) {
				t.Errorf("interference %g: %d directions, noise %g, total %g", power, n.Directions.Rows, n.White, n.Total)
			}
		}
	}
}

// Paths all over a short window leave few quiet delays, and must not be nulled as interference.
func TestPathsThatFillTheWindowAreNoInterference(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, tones := range []int{8, 16, 24, 32, 64} {
		for trial := range 40 {
			f := stagetest.New(4, 4, 1, tones, 1)
			for range 2 + trial%5 {
				f.AddWaves(f.Wave(0.3+rng.Float64(), rng.Float64(), rng.Float64(), rng.Float64()))
			}
			f.AddNoise(0.001)
			if n := f.Project().Noise; n.Directions.Rows > 0 && n.Total > 3*n.White {
				t.Errorf("%d tones, trial %d: %d directions hold %g over a noise of %g", tones, trial, n.Directions.Rows, n.Total, n.White)
			}
		}
	}
}

func TestTheBasisIsOrthonormal(t *testing.T) {
	f := stagetest.New(2, 2, 1, 75, 1)
	f.AddWaves(f.Wave(1, 0, 0, 0.1), f.Wave(1, 0, 0, 0.13))
	f.AddNoise(1e-6)
	p := f.Project()
	gram := kernel.Shape(make([]float32, p.Padded*p.Padded), p.Padded, p.Padded)
	kernel.Mul(gram, p.Basis.T(), p.Basis)
	for i := range p.Dims {
		gram.Row(i)[i]--
	}
	if worst := kernel.Peak(gram); worst > 1e-5 {
		t.Errorf("the Gram matrix is %g from the identity", worst)
	}
}

func TestAHurriedSearchOwnsUpToWhatOnlyOtherUEPortsHold(t *testing.T) {
	for _, hidden := range []float64{0, 0.3} {
		f := stagetest.New(8, 4, 2, 136, 3)
		shared, apart := f.Wave(1, 0.1, 0.2, -0.1), f.Wave(hidden, -0.2, 0.1, 0.3)
		shared.Gain[2], shared.Gain[3], apart.Gain[2], apart.Gain[3] = 2, 2, 0, 0
		f.AddWaves(shared, apart)
		f.AddNoise(0.01)
		f.AddInterferer(0.01, 0.3, 0.3)
		p := support.New(f.Panel, f.Tones, f.UEPorts).Find(f.Load(), f.Panel.Ports(), support.Effort{Hurried: true})
		samples := float64(f.Panel.Ports() * f.Tones)
		if want := 2 * hidden * hidden; !stagetest.Near(p.MissedEnergy/samples, want, 0.1) || !stagetest.Near(kernel.Energy(p.Samples)/samples, 6, 0.01) {
			t.Errorf("a power of %g is missed, expected %g, and %g is projected", p.MissedEnergy/samples, want, kernel.Energy(p.Samples)/samples)
		}
		if p.Noise.Directions.Rows != 1 || !stagetest.Near(p.Noise.White, 0.01, 0.05) {
			t.Errorf("%d directions and a noise of %g", p.Noise.Directions.Rows, p.Noise.White)
		}
	}
}
