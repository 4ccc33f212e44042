package dataset

import (
	"fmt"
	"math"
	"math/cmplx"

	"extrap/dsp"
)

// DownlinkExtractor finds the paths of a measured downlink, so that labels need no true paths.
type DownlinkExtractor struct {
	geometry  dsp.Geometry
	plan      *dsp.Plan
	estimate  *dsp.Estimate
	clusterer *dsp.Clusterer
}

// NewDownlinkExtractor returns an extractor that treats the downlink as the options treat the uplink.
func NewDownlinkExtractor(g dsp.Geometry, options dsp.Options) (*DownlinkExtractor, error) {
	if g.Downlink.Tones < dsp.MinTones {
		return nil, fmt.Errorf("downlink.tones is %d, expected at least %d to extract its paths", g.Downlink.Tones, dsp.MinTones)
	}
	options.Fallback, options.WarmStartUsers, options.UEPorts = false, 0, 0
	plan, err := dsp.NewPlan(dsp.Geometry{Array: g.Array, Uplink: g.Downlink, Downlink: g.Downlink, MinDelayS: g.MinDelayS}, options)
	if err != nil {
		return nil, err
	}
	return &DownlinkExtractor{g, plan, plan.NewEstimate(), dsp.NewClusterer(g, options.ClusterRadius, 0)}, nil
}

// Paths returns the paths of the downlink of the pair's first UE port. They are valid until the next call.
func (x *DownlinkExtractor) Paths(pair *Pair, uplinkPaths []dsp.Path) []dsp.Path {
	x.plan.Extract(x.estimate, pair.Downlink[:x.geometry.DownlinkSamples()], dsp.Hints{NoisePower: pair.downlinkFloor})
	for i, path := range x.estimate.Paths {
		x.estimate.Paths[i] = x.nearestAlias(path, uplinkPaths)
	}
	return x.estimate.Paths
}

// nearestAlias returns the path with the same downlink response that lies nearest to an uplink path.
// A downlink with wider spacing folds delays that the uplink tells apart.
func (x *DownlinkExtractor) nearestAlias(path dsp.Path, uplinkPaths []dsp.Path) dsp.Path {
	band := x.geometry.Downlink
	best, least := path, math.Inf(1)
	for _, partner := range uplinkPaths {
		alias := path
		alias.DelayS += math.Round((partner.DelayS-path.DelayS)*band.SpacingHz) / band.SpacingHz
		if distance := x.clusterer.Distance(alias, partner); distance < least {
			best, least = alias, distance
		}
	}
	turn := cmplx.Rect(1, 2*math.Pi*(band.StartHz-x.geometry.Array.ReferenceHz)*(best.DelayS-path.DelayS))
	best.Gain[0] *= turn
	best.Gain[1] *= turn
	return best
}
