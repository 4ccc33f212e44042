package render

import (
	"math"
	"math/cmplx"

	"extrap/dsp"
)

// matrix holds a ray's gains by the user's polarization, and then by the array's.
type matrix [2][2]complex128

// userAntenna is what a user's soundings share of how the device is held.
type userAntenna struct{ tiltRad, phaseRad, spread float64 }

// polarize turns the scalar gains of the first UE port's paths into gains for every UE port and polarization.
// A user has two polarizations at each of several places, half a wavelength apart on a level line.
func (r *Renderer) polarize(byUEPort [][]dsp.Path, link *Link, userKey uint64) {
	dualPolarized := r.geometry.Array.Polarizations == 2
	if !dualPolarized && len(byUEPort) == 1 && link.XPRdB == 0 {
		return
	}
	// For half of the users each path has its own polarization; for the others all lie near that of the user's antenna.
	antenna := userAntenna{r.draws.Float64() * math.Pi / 2, r.draws.Float64() * 2 * math.Pi, 1}
	if r.draws.IntN(2) == 0 {
		antenna.spread = 0.05 + 0.35*r.draws.Float64()
	}
	bearingRad, leak := 2*math.Pi*r.draws.Float64(), math.Pow(10, -link.XPRdB/20)
	for i, path := range byUEPort[0] {
		pathKey := uint64(i)
		if link.Origins != nil {
			pathKey = link.Origins[i].Key
		}
		r.drawState.Seed(r.options.Seed^(pathKey+1)*goldenRatio, userKey)
		var gains matrix
		if link.XPRdB != 0 && path.Gain[1] == 0 {
			gains = r.drawCrossPolar(path.Gain[0], leak, link.LineOfSight && pathKey == 0)
		} else {
			gains = r.drawSplit(path.Gain, antenna, dualPolarized)
		}
		if !dualPolarized {
			gains[0][1], gains[1][1] = 0, 0
		}
		byUEPort[0][i].Gain = gains[0]
		for uePort := 1; uePort < len(byUEPort); uePort++ {
			if uePort%2 == 0 {
				step := phasor(math.Sin(r.arrivalRad(link, i, pathKey, userKey)-bearingRad) / 2)
				gains = matrix{{gains[0][0] * step, gains[0][1] * step}, {gains[1][0] * step, gains[1][1] * step}}
			}
			byUEPort[uePort][i].Gain = gains[uePort%2]
		}
	}
}

// arrivalRad draws a path's azimuth at the user where the link does not tell.
func (r *Renderer) arrivalRad(link *Link, path int, pathKey, userKey uint64) float64 {
	if link.ArrivalsRad != nil {
		return link.ArrivalsRad[path]
	}
	r.drawState.Seed(r.options.Seed^(pathKey+1)*goldenRatio, ^userKey)
	return 2 * math.Pi * r.draws.Float64()
}

// drawSplit splits a gain over the array's polarizations, and keeps its power. The user's second polarization arrives orthogonal to the first.
func (r *Renderer) drawSplit(gain [2]complex128, antenna userAntenna, dualPolarized bool) matrix {
	if !dualPolarized {
		return matrix{gain, {gain[0] * phasor(r.draws.Float64())}}
	}
	if gain[1] == 0 {
		sin, cos := math.Sincos(antenna.tiltRad + antenna.spread*(r.draws.Float64()-0.5)*math.Pi)
		gain = [2]complex128{gain[0] * complex(cos, 0), gain[0] * cmplx.Rect(sin, antenna.phaseRad+antenna.spread*(r.draws.Float64()-0.5)*2*math.Pi)}
	}
	// Twice the gain's phase undoes the conjugates' effect on it, so that both turn alike as the user moves.
	turn := cmplx.Rect(1, 2*cmplx.Phase(gain[0])+2*math.Pi*r.draws.Float64())
	return matrix{gain, {-turn * cmplx.Conj(gain[1]), turn * cmplx.Conj(gain[0])}}
}

// drawCrossPolar is TR 38.901's matrix, from a user's vertical and horizontal antenna to elements slanted by ±45°.
func (r *Renderer) drawCrossPolar(gain complex128, leak float64, direct bool) (gains matrix) {
	fields := matrix{{1, 0}, {0, -1}} // by the user's antenna: the vertical and the horizontal field at the array
	if !direct {
		fields = matrix{{1, complex(leak, 0) * phasor(r.draws.Float64())}, {complex(leak, 0) * phasor(r.draws.Float64()), phasor(r.draws.Float64())}}
	}
	gain *= 1 / math.Sqrt2
	for antenna, field := range fields {
		gains[antenna] = [2]complex128{gain * (field[0] + field[1]), gain * (field[0] - field[1])}
	}
	return gains
}
