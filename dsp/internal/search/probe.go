package search

import (
	"math"

	"extrap/dsp/internal/fit"
	"extrap/dsp/internal/interference"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/scan"
	"extrap/dsp/internal/wave"
)

const (
	// climbCells bounds the step of a wave that is fitted alone.
	climbCells = 0.3
	// The other beams' power is drawn towards the white noise, as by whitePorts more ports. A small array has few other beams.
	whitePorts = 2
)

// finding is what one wave would take off the cost, and what another beam at its delay would.
type finding struct{ strength, around float64 }

// probe tries waves that are not part of the residual, each on its own.
type probe struct {
	fit          *fit.Fit
	waves        []wave.Wave
	findings     []finding
	alias        [1]wave.Wave
	aliasFinding [1]finding
	// Scratch.
	correlations [scan.MostPeaks]wave.Correlation
	atDelay      [scan.MostPeaks]float64
	kept         [scan.MostPeaks]interference.Kept
	// The products of the tones with themselves, with their derivative, and of that with itself.
	tones [3][scan.MostPeaks]float32
}

func newProbe(f *fit.Fit) probe {
	return probe{fit: f, waves: make([]wave.Wave, scan.MostPeaks), findings: make([]finding, scan.MostPeaks)}
}

// climb is SAGE's maximisation step: it sets the waves' gains, and takes one Gauss-Newton step on each slope.
func (p *probe) climb(dst []finding, waves []wave.Wave) {
	f, n := p.fit, len(waves)
	if n == 0 {
		return
	}
	f.Model.Steer(waves)
	f.Model.Correlate(p.correlations[:], p.atDelay[:n], f.Weighted)
	f.Weights.Keep(p.kept[:n], f.Model.Array.Rows(0, layout.Plain))
	plain, sloped := f.Model.Tone.Slice(0, n), f.Model.Tone.Slice(n, n)
	kernel.RowDots(p.tones[0][:], plain, plain)
	kernel.RowDots(p.tones[1][:], plain, sloped)
	kernel.RowDots(p.tones[2][:], sloped, sloped)
	looks, halfBand := f.Space.Looks(), f.Space.Tones.HalfBand()
	for i := range waves {
		w, energy := &waves[i], max(float64(p.tones[0][i]), 1e-20)
		size, lean := energy/f.Space.Tones.Energy, halfBand*float64(p.tones[1][i])/energy
		p.setGains(w, i, float32(1/size))
		var pull [4]float64
		for look, g := range w.Gain[:looks] {
			for axis, c := range &p.correlations[i][look] {
				pull[axis] += float64(real(g)*real(c) + imag(g)*imag(c))
			}
		}
		// A null takes less of a wave's derivatives than of the wave.
		strength, curvature, gained := pull[wave.Itself], max(w.Power*size*p.kept[i].Mean(f.Space.Panel.Pols), pull[wave.Itself]), 0.0
		pull[layout.ToneAxis] -= lean * strength
		spreads := [3]float64{f.Lengths.Spread(0), f.Lengths.Spread(1), halfBand*halfBand*float64(p.tones[2][i])/energy - lean*lean}
		for axis, spread := range spreads {
			if spread > 0 && strength > 0 {
				limit := 2 * math.Pi * climbCells / float64(f.Lengths[axis])
				radians := min(max(pull[axis]/(curvature*spread), -limit), limit)
				w.Turns[axis] += radians / (2 * math.Pi)
				gained += radians * radians * spread * curvature
			}
		}
		others := float64(max(f.Weights.LivePorts-f.Weights.Rank-f.Space.Panel.Pols, 0) * f.Space.UEPorts)
		around := max(p.atDelay[i]/(energy*f.Space.Samples())-strength-gained, 0)
		dst[i] = finding{strength + gained, (around + whitePorts*f.Unit()) / (others + whitePorts)}
	}
}

// setGains gives wave i its least-squares gains, times scale.
func (p *probe) setGains(w *wave.Wave, i int, scale float32) {
	s := &p.fit.Space
	for first := 0; first < s.Looks(); first += s.Panel.Pols {
		var correlations [2]complex64
		for pol := range s.Panel.Pols {
			c := p.correlations[i][first+pol][wave.Itself]
			correlations[pol] = complex(scale*real(c), scale*imag(c))
		}
		gains := p.kept[i].Solve(correlations)
		copy(w.Gain[first:first+s.Panel.Pols], gains[:])
	}
	w.Measure(s.Looks())
}
