package scatter

import (
	"extrap/dsp/internal/kernel"
)

// evidence is, for pairs of vectors a and b, aᵀΠb and aᵀΠSΠb. Π is the inverse of the lines' covariance and S the
// sample's, so the two agree when the lines explain the sample.
type evidence struct{ expected, shown []float64 }

func newEvidence(n int) evidence {
	return evidence{kernel.Aligned[float64](n), kernel.Aligned[float64](n)}
}

// wiener applies Π = (I + T·P·Tᵀ)⁻¹, for lines T of powers P, through the small matrix P⁻¹ + TᵀT.
type wiener struct {
	lines  kernel.M64 // in columns
	solver *kernel.Cholesky
	// Scratch.
	gram, factored, sides, filteredData, shown []float64
}

func newWiener(dims, columns int) wiener {
	doubles := kernel.Aligned[float64]
	return wiener{
		factored: doubles(MostLines * MostLines), solver: kernel.NewCholesky(MostLines), gram: doubles(MostLines * MostLines), sides: doubles(MostLines * columns),
		filteredData: doubles(dims * columns), shown: doubles(dims * columns),
	}
}

// set takes the lines, and their columns, which it keeps.
func (w *wiener) set(columns kernel.M64, lines []Line) {
	if w.lines = columns; len(lines) == 0 {
		return
	}
	kernel.Mul(kernel.Shape(w.gram, columns.Cols, columns.Cols), columns.T(), columns)
	w.factor(lines, 1)
}

// factor factors the small matrix for white noise of the given level.
func (w *wiener) factor(lines []Line, noise float64) {
	matrix := kernel.Shape(w.factored, w.lines.Cols, w.lines.Cols)
	copy(matrix.Data(), w.gram)
	for i := range matrix.Rows {
		var power float64 // of padding
		if i < len(lines) {
			power = lines[i].Power
		}
		matrix.Row(i)[i] += noise / max(power, 1e-60)
	}
	w.solver.Factor(matrix)
}

// estimator writes to data the rows that take a frame to each line's amplitude, in white noise of the given level.
func (w *wiener) estimator(data []float32, lines []Line, noise float64) kernel.M32 {
	w.factor(lines, noise)
	size := w.lines.Cols
	wide := kernel.Shape(w.shown, size, w.lines.Rows)
	for i := range size {
		for d := range wide.Cols {
			wide.Data()[i*wide.Cols+d] = w.lines.At(d, i)
		}
	}
	w.solver.Forward(wide)
	w.solver.Backward(wide)
	rows := kernel.Shape(data, len(lines), wide.Cols)
	kernel.Narrow(rows, wide.Slice(0, len(lines)))
	return rows
}

// filter returns Π times some columns, and the sample covariance times that. The next call overwrites both.
func (w *wiener) filter(columns, sample kernel.M64) (filtered, shown kernel.M64) {
	filtered, shown = kernel.Shape(w.filteredData, columns.Rows, columns.Cols), kernel.Shape(w.shown, columns.Rows, columns.Cols)
	if w.lines.Cols == 0 {
		copy(filtered.Data(), columns.Data())
	} else {
		sides := kernel.Shape(w.sides, w.lines.Cols, columns.Cols)
		kernel.Mul(sides, w.lines.T(), columns)
		w.solver.Forward(sides)
		w.solver.Backward(sides)
		kernel.MulSub(filtered, columns, w.lines, sides)
	}
	kernel.Mul(shown, sample, filtered)
	return filtered, shown
}

// weigh sets the evidence for columns a and b from a, Πb, Πa and SΠb.
func (w *wiener) weigh(dst *evidence, a, filteredB, filteredA, shownB kernel.M64) {
	clear(dst.expected[:a.Cols])
	clear(dst.shown[:a.Cols])
	kernel.AddColumnDots(dst.expected, a, filteredB)
	kernel.AddColumnDots(dst.shown, filteredA, shownB)
}
