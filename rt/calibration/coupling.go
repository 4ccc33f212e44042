package calibration

import (
	"fmt"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/blas/gonum"

	"extrap/dsp"
)

// Coupling is what a port's neighbours leak into it, relative to its own element, in the order of Neighbours.
type Coupling [4]complex128

// NoNeighbour stands for an element beyond the array's edge.
const NoNeighbour = -1

// Neighbours returns the ports of the same polarization in the previous and the next row, and the previous and the next column.
func Neighbours(a dsp.Array, port int) [len(Coupling{})]int {
	row, column := port%a.Rows, port/a.Rows%a.Columns
	neighbours := [...]int{port - 1, port + 1, port - a.Rows, port + a.Rows}
	for side, atEdge := range [...]bool{row == 0, row == a.Rows-1, column == 0, column == a.Columns-1} {
		if atEdge {
			neighbours[side] = NoNeighbour
		}
	}
	return neighbours
}

const (
	// negligibleLeak is the amplitude, −74 dB, below which a step is not worth its time.
	negligibleLeak = 2e-4
	// A pivot outside these magnitudes means that the neighbours rival the element, and separating them would swell the noise.
	minPivot, maxPivot = 0.25, 4
)

// mixer is the coupling matrix as a diagonal times LU factors. The factors are steps on a frame's rows, so they
// work in place, in both directions, and at a cost that follows the neighbours and not the square of the ports.
type mixer struct {
	diagonal []complex128 // by port, nil without coupling
	steps    []step       // in the order that separates
}

// step subtracts a multiple of one port's row from another's.
type step struct {
	to, from int32
	factor   complex64
}

func newMixer(a dsp.Array, coupling []Coupling, leftOut []int) (m mixer, err error) {
	if coupling == nil {
		return m, nil
	}
	matrix, err := newCouplingMatrix(a, coupling, leftOut)
	if err != nil {
		return m, err
	}
	ports := a.Ports()
	add := func(to, from int, factor complex128) {
		if cmplx.Abs(factor) > negligibleLeak {
			m.steps = append(m.steps, step{int32(to), int32(from), complex64(factor)})
		}
	}
	for pivot := range ports {
		value, end := *matrix.at(pivot, pivot), min(pivot+matrix.reach+1, ports)
		if !(cmplx.Abs(value) >= minPivot && cmplx.Abs(value) <= maxPivot) {
			return mixer{}, fmt.Errorf("the coupling around port %d is too strong to be undone", pivot)
		}
		m.diagonal = append(m.diagonal, value)
		for from := max(pivot-matrix.reach, 0); from < pivot; from++ {
			add(pivot, from, *matrix.at(pivot, from)/value)
		}
		for row := pivot + 1; row < end; row++ {
			for column, ratio := pivot+1, *matrix.at(row, pivot)/value; column < end && ratio != 0; column++ {
				*matrix.at(row, column) -= ratio * *matrix.at(pivot, column)
			}
		}
	}
	for to := ports - 1; to >= 0; to-- {
		for from := to + 1; from < min(to+matrix.reach+1, ports); from++ {
			add(to, from, *matrix.at(to, from)/m.diagonal[to])
		}
	}
	return m, nil
}

// bandMatrix holds the entries within reach of the diagonal, where elimination stays.
type bandMatrix struct {
	reach  int
	values []complex128
}

func (b bandMatrix) at(row, column int) *complex128 {
	return &b.values[row*(2*b.reach+1)+b.reach+column-row]
}

func newCouplingMatrix(a dsp.Array, coupling []Coupling, leftOut []int) (bandMatrix, error) {
	matrix := bandMatrix{reach: a.Rows}
	if a.Columns == 1 {
		matrix.reach = 1
	}
	matrix.values = make([]complex128, a.Ports()*(2*matrix.reach+1))
	for port := range a.Ports() {
		*matrix.at(port, port) = 1
		for side, neighbour := range Neighbours(a, port) {
			switch leak := coupling[port][side]; {
			case !(cmplx.Abs(leak) < 1):
				return matrix, fmt.Errorf("port %d has a coupling of %g, expected a magnitude below 1", port, leak)
			case neighbour == NoNeighbour && leak != 0:
				return matrix, fmt.Errorf("port %d couples to an element beyond the edge of %d columns and %d rows, expected 0 there", port, a.Columns, a.Rows)
			case neighbour != NoNeighbour && !slices.Contains(leftOut, port) && !slices.Contains(leftOut, neighbour):
				*matrix.at(port, neighbour) = leak
			}
		}
	}
	return matrix, nil
}

// scale returns a copy of a [port][tone] response that holds the diagonal too, or nil if there is neither.
func (m mixer) scale(response []complex64, tones int) []complex64 {
	scaled := slices.Clone(response)
	if response == nil && m.diagonal != nil {
		scaled = slices.Repeat([]complex64{1}, len(m.diagonal)*tones)
	}
	for port, value := range m.diagonal {
		gonum.Implementation{}.Cscal(tones, complex64(value), scaled[port*tones:], 1)
	}
	return scaled
}

// separate undoes the factors on the first count values of rows that lie stride apart.
func (m mixer) separate(frame []complex64, stride, count int) {
	for _, s := range m.steps {
		gonum.Implementation{}.Caxpy(count, -s.factor, frame[int(s.from)*stride:], 1, frame[int(s.to)*stride:], 1)
	}
}

func (m mixer) mix(frame []complex64, tones int) {
	for _, s := range slices.Backward(m.steps) {
		gonum.Implementation{}.Caxpy(tones, s.factor, frame[int(s.from)*tones:], 1, frame[int(s.to)*tones:], 1)
	}
}

// noiseGain is what separate does to the mean power of white noise, to first order.
func (m mixer) noiseGain() float64 {
	gain := 1.0
	for _, s := range m.steps {
		gain += power(complex128(s.factor)) / float64(len(m.diagonal))
	}
	return gain
}
