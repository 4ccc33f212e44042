// Package cdl draws users from the clustered delay line models of 3GPP TR 38.901, section 7.7.1.
package cdl

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strconv"
	"strings"

	"extrap/dsp"
)

// Prefix starts every model's name.
const Prefix = "CDL-"

const (
	degree = math.Pi / 180
	// nominalSpreadNs is the report's "nominal delay spread".
	nominalSpreadNs, maxSpreadNs = 100, 10000
	// sectorDeg is the width of the sector within which each user's model is turned.
	sectorDeg = 90
	// The element of the report's table 7.3-1, tilted down by 6°.
	beamwidthDeg, boresightZenithDeg, backLobeDB = 65, 96, 30
)

// angles are in degrees: azimuth and zenith at the base station, and azimuth at the user.
type angles struct{ azimuth, zenith, arrival float64 }

type cluster struct {
	delay, powerDB float64 // the delay is in units of the delay spread
	mean           angles
}

type table struct {
	lineOfSight bool // the first cluster is a single ray
	xprDB       float64
	spread      angles
	clusters    []cluster
}

// Model is one of the tables at one delay spread.
type Model struct {
	table
	spreadS float64
}

// Is reports whether a name is meant for a model.
func Is(name string) bool { return strings.HasPrefix(strings.ToUpper(name), Prefix) }

// Parse reads a name such as CDL-C-300: the table's letter, and the rms delay spread in ns, 100 if left out.
func Parse(name string) (Model, error) {
	letter, spreadText, hasSpread := strings.Cut(strings.TrimPrefix(strings.ToUpper(name), Prefix), "-")
	found, known := models[letter]
	spreadNs, err := float64(nominalSpreadNs), error(nil)
	if hasSpread {
		spreadNs, err = strconv.ParseFloat(spreadText, 64)
	}
	if !Is(name) || !known || err != nil || !(spreadNs > 0 && spreadNs <= maxSpreadNs) {
		return Model{}, fmt.Errorf("the model is %q, expected CDL-A to CDL-E with a delay spread of up to %d ns, such as CDL-C-300", name, maxSpreadNs)
	}
	return Model{found, spreadNs * 1e-9}, nil
}

// XPRdB returns the rays' cross-polarization ratio.
func (m Model) XPRdB() float64 { return m.xprDB }

// Ray is a path with one scalar gain, and its azimuth at the user.
type Ray struct {
	dsp.Path
	ArrivalRad float64
	Direct     bool
}

// Draw returns one user's rays as the array's elements see them. The first arrives at delay 0.
func (m Model) Draw(random *rand.Rand) []Ray {
	const raysInCluster = 2 * len(rayOffsets)
	turn := angles{azimuth: sectorDeg * (random.Float64() - 0.5), arrival: 360 * random.Float64()}
	rays := make([]Ray, 0, raysInCluster*len(m.clusters))
	for i, c := range m.clusters {
		power := math.Pow(10, c.powerDB/10)
		mean := angles{c.mean.azimuth + turn.azimuth, c.mean.zenith, c.mean.arrival + turn.arrival}
		if i == 0 && m.lineOfSight {
			rays = append(rays, newRay(random, power, 0, mean))
			rays[0].Direct = true
			continue
		}
		zenithOrder, arrivalOrder := random.Perm(raysInCluster), random.Perm(raysInCluster)
		for ray := range raysInCluster {
			rays = append(rays, newRay(random, power/float64(raysInCluster), c.delay*m.spreadS, angles{
				mean.azimuth + m.spread.azimuth*offset(ray),
				mean.zenith + m.spread.zenith*offset(zenithOrder[ray]),
				mean.arrival + m.spread.arrival*offset(arrivalOrder[ray]),
			}))
		}
	}
	return rays
}

func offset(ray int) float64 { return rayOffsets[ray/2] * float64(1-ray%2*2) }

func newRay(random *rand.Rand, power, delayS float64, at angles) Ray {
	across, down := math.Remainder(at.azimuth, 360)/beamwidthDeg, (at.zenith-boresightZenithDeg)/beamwidthDeg
	lossDB := min(12*(across*across+down*down), backLobeDB)
	path := dsp.Path{DelayS: delayS}
	path.Gain[0] = cmplx.Rect(math.Sqrt(power)*math.Exp(-lossDB*math.Ln10/20), 2*math.Pi*random.Float64())
	path.DirH, path.DirV = dsp.Direction(at.azimuth*degree, at.zenith*degree)
	return Ray{Path: path, ArrivalRad: at.arrival * degree}
}
