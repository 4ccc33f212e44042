// Package cluster groups paths by DBSCAN. Every path is a core point, so none is dropped as noise:
// a cluster is a chain of paths, each within the radius of the next.
package cluster

import "extrap/dsp/internal/wave"

// Scan holds DBSCAN's scratch.
type Scan struct {
	// Points are the slopes of the paths, which the caller fills.
	Points  [][3]float64
	pending []int
}

// New returns room for the given number of paths.
func New(paths int) *Scan { return &Scan{make([][3]float64, paths), make([]int, paths)} }

// Group writes the cluster of each of the first len(dst) points to dst, and returns the number of clusters.
// They are numbered from 0 in the order of their first points. The radius is in resolution cells.
func (s *Scan) Group(dst []int, lengths *wave.Lengths, radius float64) (clusters int) {
	for i := range dst {
		dst[i] = -1
	}
	for first := range dst {
		if dst[first] >= 0 {
			continue
		}
		dst[first], s.pending[0] = clusters, first
		for waiting := 1; waiting > 0; {
			waiting--
			member := &s.Points[s.pending[waiting]]
			for i := first + 1; i < len(dst); i++ {
				if dst[i] < 0 && lengths.CellsSquared(member, &s.Points[i]) <= radius*radius {
					dst[i], s.pending[waiting] = clusters, i
					waiting++
				}
			}
		}
		clusters++
	}
	return clusters
}
