package accuracy

import (
	"math"
	"slices"

	"extrap/dsp"
)

// Extraction is one frame with the paths that were found in each of its bands.
type Extraction struct {
	Uplink, Downlink           []complex64
	UplinkPaths, DownlinkPaths []dsp.Path
	// TruePaths is nil where they are unknown.
	TruePaths []dsp.Path
}

// NMDE returns the paper's normalised missed-detection error: the share of the channel's power that
// the paths leave unexplained, averaged over both bands. Without true paths the uplink stands for
// its channel, and so its noise counts as missed.
func (x Extraction) NMDE(g dsp.Geometry) float64 {
	uplink, found := x.Uplink, response(g, g.Uplink, x.UplinkPaths)
	if x.TruePaths != nil {
		uplink = response(g, g.Uplink, x.TruePaths)
	} else {
		uplink, found = withoutMasked(g, uplink), withoutMasked(g, found)
	}
	missedDownlink := distanceSquared(x.Downlink, response(g, g.Downlink, x.DownlinkPaths))
	return (distanceSquared(uplink, found)/Energy(uplink) + missedDownlink/Energy(x.Downlink)) / 2
}

// UBNPAE returns the paper's upper bound on the normalised physical-association error. Both bands'
// paths are clustered together, each true path goes to the cluster with the nearest peak, and
// each cluster is compared with the true paths that it got.
func (x Extraction) UBNPAE(g dsp.Geometry, options dsp.Options) float64 {
	joined := slices.Concat(x.UplinkPaths, x.DownlinkPaths)
	if len(joined) == 0 {
		return 1
	}
	numbers := make([]int, len(joined))
	count := dsp.NewClusterer(g, options.ClusterRadius, len(joined)).Cluster(numbers, joined)
	clusters := make([]Extraction, count)
	for i, path := range joined {
		if c := &clusters[numbers[i]]; i < len(x.UplinkPaths) {
			c.UplinkPaths = append(c.UplinkPaths, path)
		} else {
			c.DownlinkPaths = append(c.DownlinkPaths, path)
		}
	}
	aligner, peaks := dsp.NewAligner(g, dsp.AlignBoth, options.Oversampling, len(joined)), make([]dsp.Path, count)
	for i, c := range clusters {
		if len(c.UplinkPaths) > 0 {
			peaks[i] = aligner.Peak(c.UplinkPaths)
		} else {
			peaks[i] = aligner.Peak(c.DownlinkPaths)
		}
	}
	for _, path := range x.TruePaths {
		c := &clusters[nearest(g, path, peaks)]
		c.TruePaths = append(c.TruePaths, path)
	}
	var uplinkError, downlinkError float64
	for _, c := range clusters {
		uplinkError += distanceSquared(response(g, g.Uplink, c.UplinkPaths), response(g, g.Uplink, c.TruePaths))
		downlinkError += distanceSquared(response(g, g.Downlink, c.DownlinkPaths), response(g, g.Downlink, c.TruePaths))
	}
	return (uplinkError/Energy(response(g, g.Uplink, x.TruePaths)) + downlinkError/Energy(x.Downlink)) / 2
}

// nearest uses the paper's distance: the chords between the phase steps along each axis.
func nearest(g dsp.Geometry, path dsp.Path, peaks []dsp.Path) int {
	chordSquared := func(turns float64, length int) float64 {
		if length == 1 {
			return 0
		}
		return 2 - 2*math.Cos(2*math.Pi*turns)
	}
	best, least := 0, math.Inf(1)
	for i, peak := range peaks {
		distance := chordSquared(g.Array.SpacingH*(path.DirH-peak.DirH), g.Array.Columns) +
			chordSquared(g.Array.SpacingV*(path.DirV-peak.DirV), g.Array.Rows) +
			chordSquared(g.Uplink.SpacingHz*(path.DelayS-peak.DelayS), g.Uplink.Tones)
		if distance < least {
			best, least = i, distance
		}
	}
	return best
}

func response(g dsp.Geometry, band dsp.Band, paths []dsp.Path) []complex64 {
	frame := make([]complex64, g.Array.Ports()*band.Tones)
	dsp.AddPaths(frame, g.Array, band, paths)
	return frame
}

func withoutMasked(g dsp.Geometry, uplink []complex64) []complex64 {
	uplink = slices.Clone(uplink)
	for _, port := range g.DeadPorts {
		clear(uplink[port*g.Uplink.Tones:][:g.Uplink.Tones])
	}
	for port := range slices.Chunk(uplink, g.Uplink.Tones) {
		for _, tone := range g.MissingTones {
			port[tone] = 0
		}
	}
	return uplink
}

// Energy returns the sum of the squared magnitudes of a frame.
func Energy(frame []complex64) (sum float64) {
	for _, sample := range frame {
		sum += abs2(complex128(sample))
	}
	return sum
}

func distanceSquared(a, b []complex64) (sum float64) {
	for i := range a {
		sum += abs2(complex128(a[i]) - complex128(b[i]))
	}
	return sum
}
