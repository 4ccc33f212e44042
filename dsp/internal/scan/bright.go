package scan

import (
	"math"
	"slices"
	"unsafe"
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
	sizes          [2]int
	maxima, bright []brightBeam
}

func newPicker(sizes [2]int) picker {
	return picker{sizes, make([]brightBeam, sizes[0]*sizes[1]+1), make([]brightBeam, brightBeams)}
}

// pick returns the brightest local maxima above a share of the top, brightest first. The next call overwrites them.
func (p *picker) pick(powers []float32, share float32) []brightBeam {
	maxima := p.findMaxima(unsafe.Slice((*uint32)(unsafe.Pointer(&powers[0])), len(powers)))
	var top brightBeam
	for _, beam := range maxima {
		top = max(top, beam)
	}
	floor, count := brightBeam(math.Float32bits(math.Float32frombits(uint32(top>>32))*share)+1)<<32, 0
	for _, beam := range maxima {
		maxima[count] = beam
		count += int((floor - 1 - beam) >> 63)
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

// findMaxima has no branch on the data, which is mostly noise.
func (p *picker) findMaxima(powers []uint32) []brightBeam {
	rows, size, maxima, count := p.sizes[0], p.sizes[1], p.maxima, 0
	above := powers[(rows-1)*size:][:size]
	for row := range rows {
		own, below := powers[row*size:][:size], powers[(row+1)%rows*size:][:size]
		power, after := own[0], own[1%size]
		for i := size - 1; i >= 0; i-- { // own[i] is the beam before the one in hand
			before, at := own[i], i+1
			if at == size {
				at = 0
			}
			rival := max(before, after, above[at], below[at])
			maxima[count] = brightBeam(power)<<32 | brightBeam(row*size+at)
			count += int((rival - power - 1) >> 31)
			power, after = before, power
		}
		above = own
	}
	return maxima[:count]
}
