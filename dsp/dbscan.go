package dsp

import (
	"math"

	"extrap/dsp/internal/cluster"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/wave"
)

// The three axes of a frame, in the order of its indices.
const (
	columnAxis = layout.ColumnAxis
	rowAxis    = layout.RowAxis
	toneAxis   = layout.ToneAxis
)

// slopes is a path's phase advance from one column, row and uplink tone to the next, in turns.
// The tone's has the sign of the delay.
type slopes [3]float64

// slopeScales returns the factors that take a path's DirH, DirV and DelayS to its slopes at the uplink's centre.
func (g Geometry) slopeScales() slopes {
	squint := g.Array.Squint(g.Uplink.CentreHz())
	return slopes{g.Array.SpacingH * squint, g.Array.SpacingV * squint, g.Uplink.SpacingHz}
}

// of applies the factors of slopeScales to a path.
func (s slopes) of(p *Path) slopes {
	return slopes{s[columnAxis] * p.DirH, s[rowAxis] * p.DirV, s[toneAxis] * p.DelayS}
}

// Clusterer groups sub-paths by DBSCAN. Every path is a core point, so none is dropped as noise:
// a cluster is a chain of paths, each within the radius of the next.
type Clusterer struct {
	scales  slopes
	lengths wave.Lengths
	radius  float64
	scan    *cluster.Scan
}

// NewClusterer returns a clusterer for up to maxPaths paths. The radius is in resolution cells.
func NewClusterer(g Geometry, radius float64, maxPaths int) *Clusterer {
	c := &Clusterer{scales: g.slopeScales(), radius: radius, scan: cluster.New(maxPaths)}
	for axis, length := range [3]int{g.Array.Columns, g.Array.Rows, g.Uplink.Tones} {
		if length > 1 { // a single element resolves nothing
			c.lengths[axis] = length
		}
	}
	return c
}

// Distance returns how many resolution cells lie between two paths. Each axis wraps around.
func (c *Clusterer) Distance(a, b Path) float64 {
	pointA, pointB := c.scales.of(&a), c.scales.of(&b)
	return math.Sqrt(c.lengths.CellsSquared((*[3]float64)(&pointA), (*[3]float64)(&pointB)))
}

// Cluster writes each path's cluster number to dst[:len(paths)] and returns the number of clusters.
// Clusters are numbered from 0 in the order of their first paths.
func (c *Clusterer) Cluster(dst []int, paths []Path) int {
	for i := range paths {
		c.scan.Points[i] = c.scales.of(&paths[i])
	}
	return c.scan.Group(dst[:len(paths)], &c.lengths, c.radius)
}
