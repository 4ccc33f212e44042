package interference

import (
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
)

// deadAmplitude stands for a dead port's unbounded noise: its square is beyond what float32 resolves.
const deadAmplitude = 1e6

// Weights is the inverse covariance I − B·Bᴴ, in units of the white noise.
type Weights struct {
	// Thin is B, in real rows. With none the noise is white.
	Thin kernel.M32
	// LivePorts counts the ports that are not dead, and Rank the learnt directions.
	LivePorts, Rank int
	// Levels is the noise along each learnt direction. Their rows of Thin are the last, and nearly orthogonal.
	Levels []float64

	panel  *layout.Panel
	root   kernel.M32 // R with Bᴴ = R·Fᴴ
	solver *kernel.Cholesky
	// Scratch.
	pairs, thin, rootData, coordinates, amplitudes []float32
	gram, inverse                                  []float64
}

// NewWeights returns white weights, with room for the given number of dead ports and for frames of the given rows.
func NewWeights(p *layout.Panel, deadPorts, rows int) *Weights {
	most := kernel.RoundUp(2*(MostDirections+deadPorts), kernel.Lanes)
	floats := kernel.Aligned[float32]
	return &Weights{
		panel: p, LivePorts: p.Ports(), Levels: make([]float64, 0, MostDirections), solver: kernel.NewCholesky(most),
		pairs: floats(most * p.Width), thin: floats(most * p.Width), rootData: floats(most * most),
		coordinates: floats(rows * most), amplitudes: floats(max(rows, most) * most),
		gram: kernel.Aligned[float64](most * most), inverse: kernel.Aligned[float64](most * most),
	}
}

// Set inverts the covariance of some learnt directions and dead ports.
func (w *Weights) Set(directions kernel.M32, deadPorts []int) {
	p, count := w.panel, directions.Rows+len(deadPorts)
	w.LivePorts, w.Rank, w.Thin = p.Ports()-len(deadPorts), directions.Rows, kernel.M32{}
	if w.Levels = w.Levels[:directions.Rows]; count == 0 {
		return
	}
	size, padded := kernel.RoundUp(2*count, kernel.Tile), kernel.RoundUp(2*count, kernel.Lanes)
	pairs := kernel.Shape(w.pairs, size, p.Width)
	pairs.Slice(2*count, size-2*count).Clear()
	for i := range count {
		if i < len(deadPorts) {
			p.Impulse(pairs.Row(2*i), deadPorts[i], deadAmplitude)
		} else {
			copy(pairs.Row(2*i), directions.Row(i-len(deadPorts)))
		}
		timesJ(p, pairs.Slice(2*i+1, 1), pairs.Slice(2*i, 1))
	}
	products := kernel.Shape(w.amplitudes, size, size)
	gram, inverse := kernel.Shape(w.gram, size, size), kernel.Shape(w.inverse, size, size)
	kernel.Dots(products, pairs, pairs)
	kernel.Widen(gram, products)
	for i := range size {
		gram.Row(i)[i]++
	}
	w.solver.Factor(gram)
	w.solver.InverseRoot(inverse)
	for i := range w.Levels {
		at := 2 * (len(deadPorts) + i)
		w.Levels[i] = 1 / max(inverse.At(at, at)*inverse.At(at, at), 1e-30)
	}
	w.root = kernel.Shape(w.rootData, size, padded)
	w.root.Clear()
	kernel.Narrow(w.root.Columns(0, size), inverse)

	thin := kernel.Shape(w.thin, padded, p.Width)
	thin.Slice(size, padded-size).Clear()
	kernel.Mul(thin.Slice(0, size), w.root.Columns(0, size), pairs)
	w.Thin = thin.Slice(0, 2*count)
}

// White reports whether the weights change nothing.
func (w *Weights) White() bool { return w.Thin.Rows == 0 }

// Padded returns Thin with rows of zeros added, to a whole number of Lanes.
func (w *Weights) Padded() kernel.M32 { return kernel.Shape(w.thin, w.root.Cols, w.panel.Width) }

// Coordinates returns Bᴴ times each row of a frame, as real and imaginary pairs. The next call overwrites them.
func (w *Weights) Coordinates(frame kernel.M32) kernel.M32 {
	coordinates := kernel.Shape(w.coordinates, frame.Rows, w.root.Cols)
	coordinates.Clear()
	kernel.Dots(coordinates.Columns(0, w.Thin.Rows), frame, w.Thin)
	return coordinates
}

// Weigh returns the weighted frame, which is the frame itself or lies in scratch, and the energy under the weights.
func (w *Weights) Weigh(scratch, frame kernel.M32) (weighted kernel.M32, energy float64) {
	if w.White() {
		return frame, kernel.Energy(frame)
	}
	coordinates := w.Coordinates(frame).Columns(0, w.Thin.Rows)
	kernel.MulSub(scratch, frame, coordinates, w.Thin)
	// The energy is that of the white part plus that of the interferers' own signals. As a difference it would cancel.
	amplitudes := kernel.Shape(w.amplitudes, frame.Rows, w.root.Cols)
	kernel.Mul(amplitudes, coordinates, w.root.Slice(0, w.Thin.Rows))
	return scratch, kernel.Energy(scratch) + kernel.Energy(amplitudes)
}

// Unseen returns the share of a white vector over the ports that dead ports and interferers hide, if it has the given power on each.
func (w *Weights) Unseen(power float64) float64 {
	hidden := float64(w.panel.Ports() - w.LivePorts)
	for _, level := range w.Levels {
		hidden += level / (level + power)
	}
	return hidden / float64(w.panel.Ports())
}
