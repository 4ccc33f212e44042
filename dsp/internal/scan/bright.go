package scan

import (
	"math"
	"slices"

	"extrap/dsp/internal/kernel"
)

// brightBeams is how many beams a scan takes to the delays.
const brightBeams = 12

// mostRanked bounds the maxima that are compared pair by pair.
const mostRanked = 64

// brightBeam is a local maximum of the power over all delays: that float32's bits, then the beam's index. It orders as the power does.
type brightBeam uint64

func (b brightBeam) beam() int { return int(uint32(b)) }

// picker finds the brightest of a grid of beams that wraps round on both axes.
type picker struct {
	sizes [2]int
	// ring is the grid within a border of its opposite edges, and beamAt the beam at each place after its first row. A border has -1.
	ring, kept     []float32
	beamAt         []int32
	maxima, bright []brightBeam
}

func newPicker(sizes [2]int) picker {
	pitch := sizes[0] + 2
	places := kernel.RoundUp(pitch*sizes[1], kernel.Lanes)
	p := picker{
		sizes: sizes, ring: make([]float32, places+2*pitch), kept: make([]float32, places), beamAt: slices.Repeat([]int32{-1}, places),
		maxima: make([]brightBeam, places+1), bright: make([]brightBeam, brightBeams),
	}
	for beam := range sizes[0] * sizes[1] {
		p.beamAt[beam/sizes[0]*pitch+1+beam%sizes[0]] = int32(beam)
	}
	return p
}

// pick returns the brightest local maxima above a share of the top, brightest first. The next call overwrites them.
func (p *picker) pick(powers []float32, share float32) []brightBeam {
	p.keepMaxima(powers)
	floor, maxima, count := math.Float32bits(share*kernel.Peak(kernel.Shape(p.kept, 1, len(p.kept)))), p.maxima, 0
	// There is no branch on the data, which is mostly noise.
	for place, beam := range p.beamAt[:len(p.kept)] {
		power := math.Float32bits(p.kept[place])
		maxima[count] = brightBeam(power)<<32 | brightBeam(uint32(beam))
		count += int((floor - power) &^ uint32(beam) >> 31)
	}
	if count > mostRanked {
		slices.Sort(maxima[:count])
		maxima, count = maxima[count-brightBeams:], brightBeams
	}
	// Each beam's rank is counted, since a sort would mispredict most of its branches.
	for _, beam := range maxima[:count] {
		rank := 0
		for _, other := range maxima[:count] {
			rank += int((beam - other) >> 63)
		}
		if rank < brightBeams {
			p.bright[rank] = beam
		}
	}
	return p.bright[:min(count, brightBeams)]
}

func (p *picker) keepMaxima(powers []float32) {
	size, rows, pitch := p.sizes[0], p.sizes[1], p.sizes[0]+2
	for row := range rows {
		own, ring := powers[row*size:][:size], p.ring[(row+1)*pitch:]
		copy(ring[1:], own)
		ring[0], ring[size+1] = own[size-1], own[0]
	}
	copy(p.ring[:pitch], p.ring[rows*pitch:])
	copy(p.ring[(rows+1)*pitch:], p.ring[pitch:2*pitch])
	kernel.KeepMaxima(p.kept, p.ring, pitch)
}
