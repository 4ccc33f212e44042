package dsp

import "math"

// FullCodec is the paper's model contract. A row is one cluster's whole aligned response, as
// [port][tone][real, imaginary]: its uplink goes in and its downlink comes out. Both are divided by
// the rms of that uplink, since the downlink's own norm is unknown in service.
type FullCodec struct {
	geometry  Geometry
	maxPaths  int
	clusterer *Clusterer
	aligner   *Aligner

	joined   []Path // uplink paths, then the downlink paths of a training pair
	clusters []int  // of each joined path
	members  []Path
	response []complex64
}

var _ Codec = (*FullCodec)(nil)

func newFullCodec(g Geometry, o Options, alignment Alignment) *FullCodec {
	return &FullCodec{
		geometry:  g,
		maxPaths:  o.MaxPaths,
		clusterer: NewClusterer(g, o.ClusterRadius, 2*o.MaxPaths),
		aligner:   NewAligner(g, alignment, o.Oversampling, o.MaxPaths),
		joined:    make([]Path, 0, 2*o.MaxPaths),
		clusters:  make([]int, 2*o.MaxPaths),
		members:   make([]Path, 0, o.MaxPaths),
		response:  make([]complex64, max(g.UplinkSamples(), g.DownlinkSamples())),
	}
}

// InputWidth returns the length of an input row.
func (c *FullCodec) InputWidth() int { return 2 * c.geometry.UplinkSamples() }

// OutputWidth returns the length of an output row.
func (c *FullCodec) OutputWidth() int { return 2 * c.geometry.DownlinkSamples() }

// LabelWidth returns the length of a label row: the wanted output, then its weight in the loss.
func (c *FullCodec) LabelWidth() int { return c.OutputWidth() + 1 }

// MaxRows returns the most rows that a frame gives.
func (c *FullCodec) MaxRows() int { return c.maxPaths }

// Encode writes each cluster's aligned uplink response and returns the number of clusters.
func (c *FullCodec) Encode(dst []float32, e *Estimate) int {
	rows, width := c.cluster(e, nil), c.InputWidth()
	for row := range rows {
		response, _, rms := c.alignUplink(e, row)
		interleave(dst[row*width:], response, rms)
	}
	return rows
}

// Decode moves each row of output back to its cluster's peak and sums them. It finds the clusters
// and peaks again, which costs little beside a network of this width.
func (c *FullCodec) Decode(dst []complex64, e *Estimate, output []float32) {
	dst = dst[:c.geometry.DownlinkSamples()]
	clear(dst)
	for row := range c.cluster(e, nil) {
		_, peak, rms := c.alignUplink(e, row)
		peak.Gain[0] *= complex(rms, 0)
		peak.Gain[1] *= complex(rms, 0)
		c.members = append(c.members[:0], peak)
		aligned := output[row*c.OutputWidth():]
		for i, compensation := range c.membersResponse(c.geometry.Downlink) {
			dst[i] += compensation * complex(aligned[2*i], aligned[2*i+1])
		}
	}
}

// EncodePair writes the training rows of a measured pair and returns their number. The downlink's
// paths, at most MaxRows, are clustered together with the uplink's, and each cluster's downlink is
// co-transformed by its uplink's peak. A label's weight is the cluster's share of the uplink's power,
// so that the weighted squared error is the one of a frame of unit power.
func (c *FullCodec) EncodePair(inputs, labels []float32, e *Estimate, downlinkPaths []Path) int {
	rows, width := c.cluster(e, downlinkPaths), c.LabelWidth()
	c.members = append(c.members[:0], e.Paths...)
	frameRMS := responseRMS(c.membersResponse(c.geometry.Uplink))
	for row := range rows {
		response, peak, rms := c.alignUplink(e, row)
		interleave(inputs[row*c.InputWidth():], response, rms)
		c.gather(row, len(e.Paths), len(c.joined))
		c.shiftMembers(peak)
		interleave(labels[row*width:], c.membersResponse(c.geometry.Downlink), rms)
		labels[(row+1)*width-1] = float32(rms * rms / (frameRMS * frameRMS))
	}
	return rows
}

// cluster returns the number of clusters that hold an uplink path. They come first.
// The paper's contract knows one UE port, and plane waves only.
func (c *FullCodec) cluster(e *Estimate, downlinkPaths []Path) int {
	if e.Status != OK || e.Fallback || e.UEPorts > 1 {
		return 0
	}
	c.joined = append(append(c.joined[:0], e.Paths...), downlinkPaths...)
	c.clusterer.Cluster(c.clusters, c.joined)
	rows := 0
	for _, cluster := range c.clusters[:len(e.Paths)] {
		rows = max(rows, cluster+1)
	}
	return rows
}

// alignUplink returns a cluster's aligned uplink response, which is scratch, with its peak and rms.
func (c *FullCodec) alignUplink(e *Estimate, cluster int) (response []complex64, peak Path, rms float64) {
	c.gather(cluster, 0, len(e.Paths))
	peak = c.aligner.Peak(c.members)
	c.shiftMembers(peak)
	response = c.membersResponse(c.geometry.Uplink)
	return response, peak, responseRMS(response)
}

// gather makes the cluster's paths among joined[from:to] the members.
func (c *FullCodec) gather(cluster, from, to int) {
	c.members = c.members[:0]
	for i := from; i < to; i++ {
		if c.clusters[i] == cluster {
			c.members = append(c.members, c.joined[i])
		}
	}
}

func (c *FullCodec) shiftMembers(peak Path) {
	for i, member := range c.members {
		c.members[i] = shiftPath(member, peak)
	}
}

func (c *FullCodec) membersResponse(band Band) []complex64 {
	response := c.response[:c.geometry.Array.Ports()*band.Tones]
	clear(response)
	AddPaths(response, c.geometry.Array, band, c.members)
	return response
}

// responseRMS is never 0, so that it can divide.
func responseRMS(response []complex64) float64 {
	energy := 0.0
	for _, sample := range response {
		energy += abs2(complex128(sample))
	}
	return max(math.Sqrt(energy/float64(len(response))), math.SmallestNonzeroFloat32)
}

// interleave writes response / rms as real and imaginary pairs.
func interleave(dst []float32, response []complex64, rms float64) {
	scale := 1 / rms
	for i, sample := range response {
		dst[2*i], dst[2*i+1] = float32(float64(real(sample))*scale), float32(float64(imag(sample))*scale)
	}
}

// NewFullCodec returns the plan's full codec.
func NewFullCodec(p *Plan, a Alignment) *FullCodec { return newFullCodec(p.Geometry(), p.Options(), a) }
