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
	// Under exactShare of the rows' energy, float32 no longer gives the rest as a difference.
	exactShare = 1e-3
	// A new direction has settled after settledIterations, and a known one needs one.
	settledIterations = 2
)

// Snapshots is what the noise is learnt from: rows that hold nothing of the user.
type Snapshots struct {
	Rows kernel.M32
	// Scratch has room for the rows, and may hold them.
	Scratch []float32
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

// Learner finds the directions that stand out of white noise, strongest first, by power iteration. The rows are
// split into each direction times a unit series over them, and a rest. The series are orthogonal, so the rest need not be formed.
type Learner struct {
	panel *layout.Panel
	// pairs has each direction and j times it. series has each series and −j times it, as [real, imaginary][padded row].
	pairs, series kernel.M32
	// Scratch.
	sums                    kernel.M32
	seriesData, rowEnergies []float32
	overlaps                [2 * MostDirections]float32
}

// NewLearner returns a learner for up to the given number of rows.
func NewLearner(p *layout.Panel, rows int) *Learner {
	matrix := func(rows int) kernel.M32 { return kernel.Shape(kernel.Aligned[float32](rows*p.Width), rows, p.Width) }
	return &Learner{
		panel: p, pairs: matrix(2 * MostDirections), sums: matrix(2),
		seriesData: kernel.Aligned[float32](4 * MostDirections * kernel.RoundUp(rows, kernel.Lanes)), rowEnergies: make([]float32, max(rows, MostDirections)),
	}
}

// Learn returns the covariance, with at most the given number of directions. It starts from the first known of the
// directions that it returned last, and overwrites those.
func (l *Learner) Learn(s Snapshots, most, known int) Noise {
	noise := Noise{Directions: l.pairs.Slice(0, 0)}
	if s.Count < 1 {
		return noise
	}
	most = min(most, 3*s.Ports/4, int(s.Count/snapshotsPerDirection))
	l.series = kernel.Shape(l.seriesData, 2*MostDirections, 2*kernel.RoundUp(s.Rows.Rows, kernel.Lanes))
	rows, left := s.Rows, l.measure(s.Rows)
	noise.Total = left / (s.Count * float64(s.Ports))
	rank, formed, measured := 0, 0, left // rows lacks the first formed directions, and has the measured energy
	for tried := 0; rank < most && left > s.LeastEnergy; tried++ {
		var energy float64
		if tried < known {
			copy(l.pairs.Row(2*rank), l.pairs.Row(2*tried))
			energy = l.iterate(rows, formed, rank, 1)
		} else {
			l.startAtLoudest(rows, formed, rank)
			energy = l.iterate(rows, formed, rank, settledIterations)
		}
		ports, count := float64(s.Ports-rank), s.Count-float64(rank)
		white := (left - energy) / ((ports - 1) * (count - 1))
		if energy < s.LeastEnergy || energy < edgeMargin*order.NoiseEdge(ports, count)*count*white {
			if tried < known {
				continue
			}
			break
		}
		l.discount(rows.Rows, rank, energy)
		rank++
		if left -= energy; left < exactShare*measured {
			rest, taken := kernel.Shape(s.Scratch, rows.Rows, rows.Cols), 2*(rank-formed)
			kernel.MulSub(rest, rows, l.series.Block(2*formed, 0, taken, rows.Rows).T(), l.pairs.Slice(2*formed, taken))
			rows, formed, left = rest, rank, l.measure(rest)
			measured = left
		}
	}
	noise.White = left / (float64(s.Ports-rank) * (s.Count - float64(rank)))
	noise.Directions = kernel.Strided(l.pairs.Data(), rank, l.pairs.Cols, 2*l.pairs.Cols)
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

func (l *Learner) measure(rows kernel.M32) (energy float64) {
	energies := l.rowEnergies[:rows.Rows]
	kernel.RowDots(energies, rows, rows)
	for _, own := range energies {
		energy += float64(own)
	}
	return energy
}

// startAtLoudest sets direction rank to what the earlier ones leave of the loudest row.
func (l *Learner) startAtLoudest(rows kernel.M32, formed, rank int) {
	var top float32
	loudest, taken := 0, 2*(rank-formed)
	for i, own := range l.rowEnergies[:rows.Rows] {
		if own > top {
			top, loudest = own, i
		}
	}
	kernel.MulSub(l.pairs.Slice(2*rank, 1), rows.Slice(loudest, 1), l.series.Block(2*formed, loudest, taken, 1).T(), l.pairs.Slice(2*formed, taken))
}

// iterate improves direction rank and finds its series, in rows that still hold the directions from formed on. It returns
// the direction's energy. Taking it out splits the covariance exactly, whether or not the iteration has converged.
func (l *Learner) iterate(rows kernel.M32, formed, rank, iterations int) (energy float64) {
	pair, earlier := l.pairs.Slice(2*rank, 2), l.series.Slice(2*formed, 2*(rank-formed))
	direction, own, overlaps := pair.Slice(0, 1), l.series.Slice(2*rank, 1), kernel.Shape(l.overlaps[:], 1, earlier.Rows)
	parts := kernel.Shape(own.Data(), 2, own.Cols/2)
	timesJ(l.panel, pair.Slice(1, 1), direction)
	own.Clear()
	for range iterations {
		kernel.Dots(parts.Columns(0, rows.Rows), pair, rows)
		kernel.Combine(own, 1/max(kernel.Peak(own), 1e-30), own, 0, own)
		for range min(earlier.Rows, 2) { // once is not enough in float32
			kernel.Dots(overlaps, own, earlier)
			kernel.MulSub(own, own, overlaps, earlier)
		}
		kernel.Combine(own, float32(1/math.Sqrt(max(kernel.Energy(own), 1e-30))), own, 0, own)
		kernel.Mul(l.sums, parts.Columns(0, rows.Rows), rows)
		timesJ(l.panel, pair.Slice(1, 1), l.sums.Slice(1, 1))
		kernel.Combine(direction, 1, l.sums.Slice(0, 1), -1, pair.Slice(1, 1))
		timesJ(l.panel, pair.Slice(1, 1), direction)
	}
	return kernel.Energy(direction)
}

// discount completes the series of a direction that has been accepted, and takes its energy off the rows'.
func (l *Learner) discount(rows, rank int, energy float64) {
	parts := kernel.Shape(l.series.Slice(2*rank, 2).Data(), 4, l.series.Cols/2)
	re, im := parts.Row(0), parts.Row(1)
	copy(parts.Row(2), im)
	kernel.Combine(parts.Slice(3, 1), -1, parts.Slice(0, 1), 0, parts.Slice(0, 1))
	for i := range l.rowEnergies[:rows] {
		l.rowEnergies[i] -= (re[i]*re[i] + im[i]*im[i]) * float32(energy)
	}
}

func timesJ(p *layout.Panel, dst, src kernel.M32) {
	to, from := p.Planes(dst), p.Planes(src)
	kernel.Combine(to.Re, -1, from.Im, 0, from.Im)
	kernel.Combine(to.Im, 1, from.Re, 0, from.Re)
}
