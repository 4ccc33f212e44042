package cell

import (
	"math"
	"sort"

	"extrap/dsp"
	"extrap/internal/format/scene"
)

// The diffuse tail: each of its rays lies behind and about a path, chosen by its power.
const (
	tailRays      = 200
	tailDecayS    = 40e-9
	tailWidthRad  = 12 * math.Pi / 180 // rms
	tailHeightRad = 4 * math.Pi / 180
	firstTailKey  = 1 << 40
)

// drawTail returns the rays that hold the diffuse share of a user's power, which may be none.
func (t *Traffic) drawTail(parents []ray) []ray {
	share, random := t.conditions.DiffuseShare, t.tails
	if share == 0 {
		return nil
	}
	powerUpTo, total := make([]float64, len(parents)), 0.0
	for i, parent := range parents {
		total += parent.Power()
		powerUpTo[i] = total
	}
	deviation := math.Sqrt(total * share / (1 - share) / (2 * tailRays))
	tail := make([]ray, tailRays)
	for i := range tail {
		parent := parents[sort.SearchFloat64s(powerUpTo, total*random.Float64())]
		path := dsp.Path{DelayS: parent.DelayS + tailDecayS*random.ExpFloat64()}
		path.Gain[0] = complex(deviation*random.NormFloat64(), deviation*random.NormFloat64())
		path.DirH, path.DirV = dsp.Direction(parent.AzimuthRad()+tailWidthRad*random.NormFloat64(), parent.ZenithRad()+tailHeightRad*random.NormFloat64())
		tail[i] = ray{path, scene.Origin{Key: firstTailKey + uint64(i), RadiusM: parent.RadiusM}, 2 * math.Pi * random.Float64()}
	}
	return tail
}
