package dsp

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"
)

// halfCarrier is a 64T64R panel that sounds one half of a 100 MHz carrier. The other half is predicted.
func halfCarrier() Geometry {
	return Geometry{
		Array:     Array{Columns: 8, Rows: 4, Polarizations: 2, SpacingH: 0.5, SpacingV: 0.7, ReferenceHz: 3.5e9, Wideband: true},
		Uplink:    Band{3.45122e9, 360e3, 136},
		Downlink:  Band{3.50018e9, 360e3, 136},
		MinDelayS: -200e-9,
	}
}

func (r *rig) gaussian(power float64) complex64 {
	return complex64(complex(r.rng.NormFloat64(), r.rng.NormFloat64()) * complex(math.Sqrt(power/2), 0))
}

func TestSpoiltPortsAndTonesCostLittleAndAreNamed(t *testing.T) {
	var odd []int
	for tone := 1; tone < 136; tone += 2 {
		odd = append(odd, tone)
	}
	for name, c := range map[string]struct {
		ports, tones   []int
		kept           complex64
		power, extraDB float64
	}{
		"dead ports":             {[]int{5, 40}, nil, 0, 0, 0},
		"a dead port with noise": {[]int{63}, nil, 0, 0.2, 0},
		"a port 10 dB down":      {[]int{17}, nil, 0.3, 0, 0},
		"noisy ports":            {[]int{0, 9, 33}, nil, 1, 100, 0},
		"guard tones and DC":     {nil, []int{0, 1, 2, 68, 134, 135}, 0, 0, 0},
		"guard tones with noise": {nil, []int{0, 1, 135}, 0, 0.01, 0},
		"a comb":                 {nil, odd, 0, 0, 2},
		"spurs":                  {nil, []int{7, 68, 135}, 1, 100, 0},
		"a weak interferer":      {nil, []int{101, 102, 103, 104}, 1, 2, 0},
	} {
		r := newRig(t, halfCarrier())
		const frames = 6
		var lossDB float64
		for range frames {
			uplink, downlink := r.frames(r.randomPaths(4), 0.01)
			lossDB -= errorDB(r.predict(uplink, Hints{}), downlink) / frames
			for i := range uplink {
				if slices.Contains(c.ports, i/136) || slices.Contains(c.tones, i%136) {
					uplink[i] = c.kept*uplink[i] + r.gaussian(c.power)
				}
			}
			lossDB += errorDB(r.predict(uplink, Hints{}), downlink) / frames
			// A tone or a port can be spoilt in a fade, where it does not show and does no harm.
			if e := r.estimate; len(e.DistrustedPorts)+len(e.DistrustedTones) == 0 && c.kept != 0.3 ||
				slices.ContainsFunc(e.DistrustedTones, func(tone int) bool { return !slices.Contains(c.tones, tone) }) {
				t.Errorf("%s: ports %v and tones %v are distrusted", name, e.DistrustedPorts, e.DistrustedTones)
			}
		}
		if lossDB > 3+c.extraDB {
			t.Errorf("%s cost %.1f dB", name, lossDB)
		}
	}
}

func TestAnotherCyclicShiftIsFittedAndLeftOut(t *testing.T) {
	g := halfCarrier()
	g.MaxDelayS = 1100e-9
	r := newRig(t, g)
	own, others := r.randomPaths(4), r.randomPaths(4)
	for i := range others {
		others[i].DelayS, others[i].Gain[0] = others[i].DelayS+0.5/g.Uplink.SpacingHz, 2*others[i].Gain[0]
	}
	uplink, downlink := r.frames(own, 0.01)
	AddPaths(uplink, g.Array, g.Uplink, others)
	for port := range g.Array.Ports() { // the other user's port errors must go with it
		for k, own := 0, r.gaussian(0.01); k < g.Uplink.Tones; k++ {
			uplink[port*g.Uplink.Tones+k] += own * complex64(cmplx.Rect(1, -2*math.Pi*g.Uplink.ToneHz(k)*others[0].DelayS))
		}
	}
	wantErrorBelow(t, r.predict(uplink, Hints{}), downlink, -35)
	if e := r.estimate; len(e.Paths) != len(own) || e.PredictedNMSEdB > -30 {
		t.Errorf("%d paths, predicted at %.1f dB; expected the user's %d", len(e.Paths), e.PredictedNMSEdB, len(own))
	}
}
