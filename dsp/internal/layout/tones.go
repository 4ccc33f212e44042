package layout

import (
	"math"

	"extrap/dsp/internal/kernel"
)

// Band is evenly spaced tones of the uplink: its tone k is the uplink's First + k·Step.
type Band struct{ First, Step, Count int }

// Centre returns the uplink tone at the band's centre.
func (b Band) Centre() float64 { return float64(b.First) + float64(b.Step*(b.Count-1))/2 }

// Tones is the folded band of one frame. Of two mirrored rows, the upper holds the sum and the lower the difference.
type Tones struct {
	Band
	// Padded is Count, rounded up for the kernels.
	Padded int
	// Weight is each tone's share in the fit, from 0 to 1. It is symmetric, since the fold would otherwise not be real.
	Weight []float32
	// Live counts the tones with a weight, and Energy sums the weights.
	Live   int
	Energy float64
	Grid   kernel.Grid
	// Reach is each row's distance from the centre, in half bands.
	Reach []float32
}

// NewTones returns room for bands of up to the given size.
func NewTones(most int) *Tones {
	most = kernel.RoundUp(most, kernel.Lanes)
	return &Tones{Weight: make([]float32, most), Grid: newGrid(most), Reach: kernel.Aligned[float32](most)}
}

// HalfBand returns half the band's width in its own tones.
func (t *Tones) HalfBand() float64 { return float64(t.Count) / 2 }

// Set lays out a band. weights is by uplink tone, and a pair of mirrored tones gets the lesser of theirs.
func (t *Tones) Set(b Band, weights []float32) {
	t.Band, t.Padded, t.Live, t.Energy = b, kernel.RoundUp(b.Count, kernel.Lanes), 0, 0
	t.Weight, t.Reach = t.Weight[:b.Count], t.Reach[:t.Padded]
	clear(t.Grid.Weight[:t.Padded])
	for k := range b.Count {
		weight, place := min(weights[b.First+k*b.Step], weights[b.First+(b.Count-1-k)*b.Step]), Centred(k, b.Count)
		t.Weight[k], t.Energy = weight, t.Energy+float64(weight)
		if weight > 0 {
			t.Live++
		}
		t.Grid.X[k], t.Grid.Turns[k], t.Grid.Weight[k] = float32(math.Abs(place)), 0, float32(math.Sqrt(2*float64(weight)))
		t.Reach[k] = float32(math.Abs(place) / t.HalfBand())
		if place < 0 {
			t.Grid.Turns[k] = sineTurns
		} else if place == 0 {
			t.Grid.Weight[k] /= math.Sqrt2
		}
	}
}

// Fold weighs and folds the rows of one UE port in place.
func (t *Tones) Fold(p *Panel, frame kernel.M32) {
	kernel.FoldEnds(p.Planes(frame), math.Sqrt2/2)
	for k, weight := range t.Weight {
		if weight != 1 {
			kernel.Combine(frame.Slice(k, 1), float32(math.Sqrt(float64(weight))), frame.Slice(k, 1), 0, frame.Slice(k, 1))
		}
	}
}

// Unfold writes the weighted tones of one UE port to dst.
func (t *Tones) Unfold(p *Panel, dst, frame kernel.M32) {
	kernel.UnfoldEnds(p.Planes(dst), p.Planes(frame), math.Sqrt2/2)
	if t.Count%2 == 1 {
		copy(dst.Row(t.Count/2), frame.Row(t.Count/2))
	}
}

// Derivatives writes to data, as [order][wave], the folded waves at some tone slopes and their derivatives by
// the slope in radians to a half band. There are at least two orders.
func (t *Tones) Derivatives(data []float32, turns [][2]float64, orders int) kernel.M32 {
	n := len(turns)
	rows, reach := kernel.Shape(data, orders*n, t.Padded), kernel.Repeat(t.Reach, n)
	kernel.Waves(rows.Slice(0, n), rows.Slice(n, n), turns, &t.Grid)
	kernel.Multiply(rows.Slice(n, n), 1, rows.Slice(n, n), reach)
	for order := 2; order < orders; order++ {
		own := rows.Slice(order*n, n)
		kernel.Multiply(own, -1, rows.Slice((order-2)*n, n), reach)
		kernel.Multiply(own, 1, own, reach)
	}
	return rows
}
