package track

import (
	"math"

	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/wave"
)

const (
	// A path's slopes are taken to drift as those of a user who moves at driftMetresPerS, driftMetres away.
	// A faster one's departures loosen the priors by themselves.
	driftMetresPerS, driftMetres = 3, 50
	lightMetresPerS              = 299792458
	// After longestGapS a walker has moved by ten wavelengths, and the paths are other ones.
	longestGapS = 1
	// Only a wave whose delay is known to keepCells is kept. The others are mostly scatter, which the next hop sees anew.
	keepCells = 0.2
	// What a sounding adds to a wave's precision counts for 1/hiddenRatio, since waves hide others.
	hiddenRatio = 2
)

// path is a wave in units that no sounding's band changes: direction cosines, and the delay in seconds with its sign turned.
type path struct{ place, variance [3]float64 }

// Sounding relates one frame to a user's others.
type Sounding struct {
	// TimeNs is 0 if it is unknown. Earlier waves are then only a place to start from.
	TimeNs int64
	// Turns is the frame's slope, on each axis, for a direction cosine of 1 and for a delay of −1 s.
	Turns [3]float64
	Tones int
}

func (u User) stored() []path {
	return u.store.paths[u.place*u.store.sizes.Waves:][:u.store.sizes.Waves]
}

// Recall appends the user's last waves, strongest first and with no gains, unless they are too old.
func (u User) Recall(waves []wave.Wave, s Sounding) []wave.Wave {
	timed, gapS := s.TimeNs != 0 && u.timeNs != 0, math.Abs(float64(s.TimeNs)-float64(u.timeNs))/1e9
	if timed && gapS > longestGapS || s.TimeNs != 0 && !timed {
		return waves
	}
	metres := driftMetresPerS * gapS
	drifts := [3]float64{metres / driftMetres, metres / driftMetres, metres / lightMetresPerS}
	for _, p := range u.stored()[:min(u.paths, cap(waves)-len(waves))] {
		var w wave.Wave
		for axis, turns := range s.Turns {
			w.Turns[axis] = p.place[axis] * turns
			if timed {
				w.Prior.Precision[axis] = 1 / ((p.variance[axis] + drifts[axis]*drifts[axis]) * radiansSquared(turns))
			}
		}
		w.Prior.Turns = w.Turns
		waves = append(waves, w)
	}
	return waves
}

func radiansSquared(turns float64) float64 { return 4 * math.Pi * math.Pi * turns * turns }

// Remember keeps a frame's waves, given their slopes' variances in radians. Unless the frame followed on
// from the user's last, the answers that are held go.
func (u User) Remember(waves []wave.Wave, variances [][3]float64, s Sounding, followed bool) {
	u.timeNs, u.paths = s.TimeNs, 0
	for i := range waves {
		if cells := math.Sqrt(variances[i][layout.ToneAxis]) * float64(s.Tones) / (2 * math.Pi); cells > keepCells {
			continue
		}
		p := &u.stored()[u.paths]
		u.paths++
		for axis, turns := range s.Turns {
			variance := variances[i][axis]
			if before := waves[i].Prior.Precision[axis]; before*variance < 1 {
				variance = 1 / (before + (1/variance-before)/hiddenRatio)
			}
			p.place[axis], p.variance[axis] = waves[i].Turns[axis]/turns, max(variance, 1e-30)/radiansSquared(turns)
		}
	}
	if !followed {
		u.holding = holding{}
	}
}
