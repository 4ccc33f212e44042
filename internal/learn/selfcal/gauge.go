package selfcal

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/stat"

	"extrap/dsp"
)

// removePlaneWave settles what traffic cannot: chains times any plane wave explain it equally, with all
// users turned and delayed alike. It picks the chains nearest to a perfect array, at a mean gain of 0 dB in
// each polarization. If they are so scattered that they resemble no plane wave, it turns nothing and says so.
func removePlaneWave(g dsp.Geometry, panel Panel) (scattered bool, err error) {
	chains := panel.Chains
	const leastShare = 0.4 // of the chains' power, in their best plane wave
	g.MissingTones, g.MinDelayS = nil, max(-0.5/g.Uplink.SpacingHz, -1e-3)
	p, err := newPredictor(g, Panel{Chains: perfectChains(len(chains))}, 1)
	if err != nil {
		return false, err
	}
	a, live := g.Array, unmasked(len(chains), g.DeadPorts)
	elements := a.Columns * a.Rows
	var logGain, count [2]float64
	var meanPower, meanDelayS float64
	for _, port := range live {
		logGain[port/elements] += math.Log(cmplx.Abs(chains[port].Gain))
		count[port/elements]++
		meanPower += power(chains[port].Gain) / float64(len(live))
		meanDelayS += chains[port].DelayS / float64(len(live))
	}
	var wave dsp.Path
	if p.predict(Frame{Uplink: chains.Response(a, g.Uplink)}) {
		wave = p.estimate.Paths[0]
	}
	if scattered = wave.Power() < leastShare*meanPower*float64(a.Polarizations); scattered {
		wave = dsp.Path{DelayS: meanDelayS}
	}
	for pol := range a.Polarizations {
		wave.Gain[pol] = cmplx.Rect(math.Exp(logGain[pol]/count[pol]), cmplx.Phase(wave.Gain[pol]))
	}
	chains.divide(g, wave)
	panel.Coupling.turn(g, wave)
	return scattered, nil
}

// divide divides the live ports' chains by a plane wave.
func (c Chains) divide(g dsp.Geometry, wave dsp.Path) {
	a := g.Array
	elements := a.Columns * a.Rows
	for _, port := range unmasked(len(c), g.DeadPorts) {
		turns := float64(port%elements/a.Rows)*a.SpacingH*wave.DirH + float64(port%a.Rows)*a.SpacingV*wave.DirV
		c[port].Gain /= wave.Gain[port/elements] * cmplx.Rect(1, 2*math.Pi*turns)
		c[port].DelayS -= wave.DelayS
		if a.Wideband {
			c[port].DelayS += turns / a.ReferenceHz
		}
	}
}

// turn keeps the coupling true when the chains are divided by a plane wave, which the users' signals gain.
func (c Couplings) turn(g dsp.Geometry, wave dsp.Path) {
	squint := g.Array.Squint(g.Uplink.CentreHz())
	up, across := squint*g.Array.SpacingV*wave.DirV, squint*g.Array.SpacingH*wave.DirH
	for port := range c {
		for side, turns := range [sides]float64{up, -up, across, -across} {
			c[port][side] *= cmplx.Rect(1, 2*math.Pi*turns)
		}
	}
}

// findBroadside turns scattered chains so that the users lie in real directions. On a squinting array
// a user who has been turned past endfire comes back with the wrong squint, and fits worse.
func findBroadside(ctx context.Context, g dsp.Geometry, frames []Frame, chains Chains) error {
	const trials, passes, maxPaths = 8, 3, 4
	a := g.Array
	for _, axis := range []struct {
		elements int
		turn     dsp.Path // by a whole turn of phase between neighbours
	}{{a.Columns, dsp.Path{DirH: 1 / a.SpacingH}}, {a.Rows, dsp.Path{DirV: 1 / a.SpacingV}}} {
		start, least := slices.Clone(chains), math.Inf(1)
		for trial := 0; trial < trials && axis.elements > 1; trial++ {
			turned, share := slices.Clone(start), float64(trial)/trials-0.5
			turned.divide(g, dsp.Path{Gain: [2]complex128{1, 1}, DirH: share * axis.turn.DirH, DirV: share * axis.turn.DirV})
			var misfit float64
			for range passes {
				fit, err := fitUplinks(ctx, g, frames, Panel{Chains: turned}, pass{maxPaths: maxPaths})
				if err != nil {
					return err
				}
				fit.chains.update(turned)
				misfit = stat.GeometricMean(fit.chains.misfits, nil)
			}
			if misfit < least {
				least = misfit
				copy(chains, turned)
			}
		}
	}
	return nil
}
