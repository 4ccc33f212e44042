// Package interference learns the noise's covariance over the ports, and weighs frames by its inverse.
//
// The covariance is white noise plus a few directions: σ²(I + F·Fᴴ). Other cells' users and a noisy port are
// such directions, and a dead port is one of unbounded power. Its inverse is (I − B·Bᴴ)/σ², with B as thin as F.
// A complex vector is held as two real rows, itself and j times itself.
package interference

import (
	"math"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/order"
)

const (
	// MostDirections bounds the time. Two users of other cells seldom fill half as many.
	MostDirections = 24
	// Each direction uses up a snapshot, and needs snapshotsPerDirection of them to be told from a path.
	snapshotsPerDirection = 3
	// A direction must stand edgeMargin above white noise's largest eigenvalue, which few snapshots blur.
	edgeMargin = 1.05
)

// Snapshots is what the noise is learnt from: rows that hold nothing of the user.
type Snapshots struct {
	Rows kernel.M32
	// Count is how many independent snapshots the rows amount to, and Ports how many ports are live in them.
	Count float64
	Ports int
	// LeastEnergy is what a direction must hold in all. It keeps the user's own leakage out of a nearly noiseless frame.
	LeastEnergy float64
	// LeastWhite bounds the depth of the nulls: they are made as if the white noise were at least this.
	LeastWhite float64
}

// Noise is a learnt covariance.
type Noise struct {
	// Directions is F: one row for each, in units of the white noise.
	Directions kernel.M32
	// White is σ², and Total adds the interference. Both are for one sample, and 0 if nothing could be learnt.
	White, Total float64
}

// Learner finds the directions that stand out of white noise, strongest first, by power iteration.
type Learner struct {
	panel                  *layout.Panel
	directions, pair, sums kernel.M32
	series, rowEnergies    []float32
}

// NewLearner returns a learner for up to the given number of rows.
func NewLearner(p *layout.Panel, rows int) *Learner {
	matrix := func(rows int) kernel.M32 { return kernel.Shape(kernel.Aligned[float32](rows*p.Width), rows, p.Width) }
	return &Learner{
		panel: p, directions: matrix(MostDirections), pair: matrix(2), sums: matrix(2),
		series: make([]float32, 2*rows), rowEnergies: make([]float32, rows),
	}
}

// Learn returns the covariance, with at most the given number of directions. It overwrites the snapshots,
// and the directions that it returned before.
func (l *Learner) Learn(s Snapshots, most int) Noise {
	noise := Noise{Directions: l.directions.Slice(0, 0)}
	if s.Count < 1 {
		return noise
	}
	most = min(most, 3*s.Ports/4, int(s.Count/snapshotsPerDirection))
	left, loudest := l.measure(s.Rows)
	noise.Total = left / (s.Count * float64(s.Ports))
	rank := 0
	for ; rank < most && left > s.LeastEnergy; rank++ {
		ports, count := float64(s.Ports-rank), s.Count-float64(rank)
		energy := l.iterate(s.Rows, loudest)
		white := (left - energy) / ((ports - 1) * (count - 1))
		if energy < s.LeastEnergy || energy < edgeMargin*order.NoiseEdge(ports, count)*count*white {
			break
		}
		copy(l.directions.Row(rank), l.pair.Row(0))
		kernel.MulSub(s.Rows, s.Rows, kernel.Shape(l.series, s.Rows.Rows, 2), l.pair)
		left, loudest = l.measure(s.Rows)
	}
	noise.White = left / (float64(s.Ports-rank) * (s.Count - float64(rank)))
	noise.Directions = l.directions.Slice(0, rank)
	if rank == 0 {
		return noise
	}
	// float32 cannot null a direction by more than this.
	const deepestNull = 1e-9
	level := max(noise.White, s.LeastWhite, deepestNull*noise.Total)
	kernel.Combine(noise.Directions, float32(1/math.Sqrt(s.Count*level)), noise.Directions, 0, noise.Directions)
	// What a shallow null leaves counts as white.
	shallow := level - noise.White
	kernel.RowDots(l.rowEnergies, noise.Directions, noise.Directions)
	for _, ratio := range l.rowEnergies[:rank] {
		noise.White += shallow * float64(ratio/(1+ratio)) / float64(s.Ports)
	}
	return noise
}

func (l *Learner) measure(rows kernel.M32) (energy float64, loudest int) {
	energies := l.rowEnergies[:rows.Rows]
	kernel.RowDots(energies, rows, rows)
	for i, own := range energies {
		if energy += float64(own); own > energies[loudest] {
			loudest = i
		}
	}
	return energy, loudest
}

// iterate leaves a unit series over the rows, and in pair the part of the rows that follows it. It returns that part's
// energy. Taking the part out splits the covariance exactly, whether or not the iteration has converged.
func (l *Learner) iterate(rows kernel.M32, start int) (energy float64) {
	const iterations = 2
	series, direction := kernel.Shape(l.series, rows.Rows, 2), l.pair.Slice(0, 1)
	values := series.Data()
	copy(l.pair.Row(0), rows.Row(start))
	timesJ(l.panel, l.pair.Slice(1, 1), direction)
	for range iterations {
		kernel.Dots(series, rows, l.pair)
		var size float64
		for _, x := range values {
			size += float64(x) * float64(x)
		}
		scale := 1 / math.Sqrt(max(size, 1e-70))
		for i, x := range values {
			values[i] = float32(float64(x) * scale)
		}
		kernel.Mul(l.sums, series.T(), rows)
		timesJ(l.panel, l.pair.Slice(1, 1), l.sums.Slice(1, 1))
		kernel.Combine(direction, 1, l.sums.Slice(0, 1), -1, l.pair.Slice(1, 1))
		timesJ(l.panel, l.pair.Slice(1, 1), direction)
	}
	return kernel.Energy(direction)
}

func timesJ(p *layout.Panel, dst, src kernel.M32) {
	to, from := p.Planes(dst), p.Planes(src)
	kernel.Combine(to.Re, -1, from.Im, 0, from.Im)
	kernel.Combine(to.Im, 1, from.Re, 0, from.Re)
}
