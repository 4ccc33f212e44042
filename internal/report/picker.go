package report

import (
	"math"

	"extrap/dsp"
	"extrap/internal/learn/accuracy"
)

// Example is one frame that is shown in full.
type Example struct {
	Index int
	// NMSE is a ratio: the true one, or the predicted one if Truth is empty.
	NMSE                     float64
	Uplink, Predicted, Truth []complex64
	Paths                    []dsp.Path

	role string
}

func (e *Example) copyFrom(from *Example, role string) {
	*e = Example{
		Index: from.Index, NMSE: from.NMSE, role: role,
		Uplink: append(e.Uplink[:0], from.Uplink...), Predicted: append(e.Predicted[:0], from.Predicted...),
		Truth: append(e.Truth[:0], from.Truth...), Paths: append(e.Paths[:0], from.Paths...),
	}
}

// The running median is kept in bins of NMSE from lowestDB up.
const (
	lowestDB  = -100
	binsPerDB = 4
	binCount  = 128 * binsPerDB
)

// Picker keeps two of a stream of frames: the worst, and a typical one, whose NMSE is near the
// median. The zero value is ready.
type Picker struct {
	typical, worst Example
	counts         [binCount]int
	frames         int
}

// Add offers a frame, and copies it if it is kept.
func (p *Picker) Add(e Example) {
	if math.IsNaN(e.NMSE) {
		return
	}
	p.counts[bin(e.NMSE)]++
	p.frames++
	median := p.medianBin()
	distance := func(e *Example) float64 { return math.Abs(float64(bin(e.NMSE) - median)) }
	if p.frames == 1 || distance(&e) < distance(&p.typical) {
		p.typical.copyFrom(&e, "A typical frame")
	}
	if p.frames == 1 || e.NMSE > p.worst.NMSE {
		p.worst.copyFrom(&e, "The worst frame")
	}
}

// Examples returns the typical and the worst frame, or the worst alone if they are the same.
func (p *Picker) Examples() []Example {
	switch {
	case p.frames == 0:
		return nil
	case p.typical.Index == p.worst.Index:
		return []Example{p.worst}
	}
	return []Example{p.typical, p.worst}
}

func (p *Picker) medianBin() int {
	at := 0
	for seen := p.counts[0]; 2*seen < p.frames; seen += p.counts[at] {
		at++
	}
	return at
}

func bin(nmse float64) int {
	return int(min(max((accuracy.Decibels(nmse)-lowestDB)*binsPerDB, 0), binCount-1))
}
