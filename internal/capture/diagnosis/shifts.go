package diagnosis

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"extrap/rt/config"
)

const (
	// A user's first paths, with the error of timing advance, fill about this much of the window.
	clusterWidth = 1.0 / 16
	// valleyRatio of a cluster's power at most lies between it and any stronger one.
	valleyRatio = 0.15
	// minClusterShare of the power is the least that counts, under the best of circumstances.
	minClusterShare = 0.04
	// Users who share a window are compact. A channel that fills it, or wraps round it, has clusters everywhere.
	minHeldShare = 0.6
)

// minShare returns the power from which a cluster is more likely another user than an echo that most frames share.
// Echoes weaken with delay, and fall only by chance on the shifts that schedulers give to a second, third or fourth user.
func (d *delays) minShare(shift float64, channels int) float64 {
	const tolerance, latestStrongEchoNs, lateShift = 1.0 / 32, 600, 0.3
	const ofOneChannel, ofLateCluster, ofEarlyCluster = 0.25, 0.12, 0.3
	isUsual := slices.ContainsFunc([]float64{1.0 / 4, 1.0 / 3, 1.0 / 2, 2.0 / 3, 3.0 / 4}, func(usual float64) bool { return math.Abs(shift-usual) < tolerance })
	switch {
	case channels < minDistinct && isUsual && shift*d.windowNs > latestStrongEchoNs:
		return ofOneChannel
	case channels < minDistinct:
		return math.Inf(1)
	case isUsual:
		return minClusterShare
	case shift > lateShift:
		return ofLateCluster
	}
	return ofEarlyCluster
}

// cluster is a stretch of delays that holds power in most frames.
type cluster struct {
	bin   int
	share float64
}

// typicalShares returns, by bin, the share of power that the median frame holds within a cluster's width.
func (d *delays) typicalShares(profiles []*profile) []float64 {
	reach, typical, shares := max(int(clusterWidth/2*float64(d.bins)), 1), make([]float64, d.bins), make([]float64, len(profiles))
	for bin := range typical {
		for i, p := range profiles {
			shares[i] = p.shareWithin(bin-reach, bin+reach)
		}
		typical[bin] = median(shares)
	}
	return typical
}

// clusters returns the user's own cluster, which is the one nearest to delay 0, and then those of other cyclic shifts.
func (d *delays) clusters(distinct []*profile) (found []cluster) {
	typical := d.typicalShares(distinct)
	for bin, share := range typical {
		if share < minClusterShare {
			continue
		}
		before, isFirst := reachOfPeak(typical, bin, -1)
		after, isLast := reachOfPeak(typical, bin, 1)
		if isFirst && isLast {
			found = append(found, cluster{wrap(bin+(after-before)/2, d.bins), share})
		}
	}
	if len(found) == 0 {
		return nil
	}
	fromZero := func(c cluster) float64 { return math.Abs(math.Remainder(d.nanoseconds(c.bin), d.windowNs)) }
	own := slices.MinFunc(found, func(a, b cluster) int { return cmp.Compare(fromZero(a), fromZero(b)) })
	found = slices.DeleteFunc(found, func(c cluster) bool { return c != own && c.share < d.minShare(d.shift(own, c), len(distinct)) })
	held := 0.0
	for _, c := range found {
		held += c.share
	}
	if held < minHeldShare {
		return nil
	}
	slices.SortFunc(found, func(a, b cluster) int { return cmp.Compare(d.shift(own, a), d.shift(own, b)) })
	return found
}

// reachOfPeak walks from a bin to a valley. It fails at a higher bin, and else returns how far half the height reaches.
func reachOfPeak(shares []float64, bin, direction int) (reach int, isPeak bool) {
	for distance := 1; distance < len(shares); distance++ {
		switch share := shares[wrap(bin+direction*distance, len(shares))]; {
		case share > shares[bin] || share == shares[bin] && direction < 0:
			return 0, false
		case share < valleyRatio*shares[bin]:
			return reach, true
		case share > shares[bin]/2 && reach == distance-1:
			reach = distance
		}
	}
	return 0, false
}

// shift returns how much later one cluster is than another, as a share of the window.
func (d *delays) shift(own, other cluster) float64 {
	return float64(wrap(other.bin-own.bin, d.bins)) / float64(d.bins)
}

// findCyclicShifts reports the first other user that delay.max_ns does not keep out of the answer.
func (d *delays) findCyclicShifts(clusters []cluster, c config.Config) []Finding {
	if len(clusters) < 2 {
		return nil
	}
	laterNs := d.shift(clusters[0], clusters[1]) * d.windowNs
	otherNs := d.nanoseconds(clusters[0].bin) + laterNs
	if c.Delay.MaxNs != 0 && c.Delay.MaxNs < otherNs {
		return nil
	}
	// The other user's earliest paths lie before their cluster as this one's do.
	const marginOfShift = 0.2
	maxNs := otherNs - max(marginOfShift*laterNs, min(clusterWidth*d.windowNs, laterNs/2))
	return []Finding{{
		Kind: CyclicShift,
		Cause: fmt.Sprintf("another user's cyclic shift seems to be left in, since most frames hold %.0f%% of their power %.0f ns later, %.2f of the delay window",
			100*clusters[1].share, laterNs, laterNs/d.windowNs),
		Mend: fmt.Sprintf("keep it out of the answer with delay.max_ns = %.0f", maxNs),
	}}
}
