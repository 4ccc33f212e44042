// Package wave holds the plane wave as the estimator sees it, and its response in a projected frame.
package wave

import (
	"math"
	"math/cmplx"
)

// MostLooks bounds the looks of a frame. A look is one polarization of one UE port: look = UE port·polarizations + polarization.
const MostLooks = 16

// Wave adds Gain·exp(j2π·Σ Turns·x) at the centred places x. All looks share its slopes.
type Wave struct {
	Turns [3]float64 // by axis, at the centre of the sounded band
	Gain  [MostLooks]complex64
	Power float64 // summed over the looks
	Prior Prior
}

// Prior is what earlier soundings say of a wave's slopes. The zero value says nothing.
type Prior struct {
	Turns     [3]float64
	Precision [3]float64 // one over the variance in radians
}

// Measure sets Power from the gains.
func (w *Wave) Measure(looks int) {
	var power float32
	for _, g := range w.Gain[:looks] {
		power += real(g)*real(g) + imag(g)*imag(g)
	}
	w.Power = float64(power)
}

// Overlap returns the sum over the looks of w's gain times the conjugate of the other's.
func (w *Wave) Overlap(other *Wave, looks int) complex128 {
	var re, im float32
	for look, g := range w.Gain[:looks] {
		h := other.Gain[look]
		re, im = re+real(g)*real(h)+imag(g)*imag(h), im+imag(g)*real(h)-real(g)*imag(h)
	}
	return complex(float64(re), float64(im))
}

// Shift adds whole turns to the slope on an axis of n places, and leaves the samples as they were.
func (w *Wave) Shift(axis int, wholeTurns float64, n int) {
	w.Turns[axis] += wholeTurns
	w.Prior.Turns[axis] += wholeTurns
	if int(wholeTurns)*(n-1)%2 != 0 {
		for look := range w.Gain {
			w.Gain[look] = -w.Gain[look]
		}
	}
}

// Lengths is the number of places on each axis, and so the resolution cells in a turn.
type Lengths [3]int

// CellsSquared returns the squared distance between two waves in resolution cells, the short way round.
func (n *Lengths) CellsSquared(a, b *[3]float64) float64 {
	column, row, tone := Wrap(a[0]-b[0])*float64(n[0]), Wrap(a[1]-b[1])*float64(n[1]), Wrap(a[2]-b[2])*float64(n[2])
	return column*column + row*row + tone*tone
}

// Nearest returns the squared distance in cells to the closest of some waves, or +Inf if there is none.
func (n *Lengths) Nearest(turns *[3]float64, waves []Wave) float64 {
	least := math.Inf(1)
	for i := range waves {
		if cells := n.CellsSquared(turns, &waves[i].Turns); cells < least {
			least = cells
		}
	}
	return least
}

// Spread returns the mean squared place on an axis.
func (n *Lengths) Spread(axis int) float64 { return float64(n[axis]*n[axis]-1) / 12 }

// Wrap returns the alias of a phase that lies in [−½, ½].
func Wrap(turns float64) float64 {
	const rounder = 3 << 51 // adding it rounds to a whole number, without math.RoundToEven's test of the CPU
	return turns - float64(float64(turns+rounder)-rounder)
}

// Phasor returns magnitude·exp(j2π·turns).
func Phasor(magnitude, turns float64) complex128 { return cmplx.Rect(magnitude, 2*math.Pi*Wrap(turns)) }

// PeriodicSinc returns the mean of exp(j2π·turns·k) over length values of k, 1 apart and centred on 0.
func PeriodicSinc(turns float64, length int) float64 {
	n := float64(length)
	if sin := math.Sin(math.Pi * turns); math.Abs(sin) > 1e-7 {
		return math.Sin(math.Pi*turns*n) / (n * sin)
	}
	return math.Cos(math.Pi*n*turns) / math.Cos(math.Pi*turns)
}
