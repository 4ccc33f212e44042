package scatter

import (
	"math"
	"slices"

	"extrap/dsp/internal/clock"
	"extrap/dsp/internal/interference"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/order"
	"extrap/dsp/internal/scan"
	"extrap/dsp/internal/wave"
)

const (
	// MostLines bounds the time, and mostTied the lines that start at a wave's delay.
	MostLines, mostTied = 32, 8
	// Waves closer in delay than sameCells share a line.
	sameCells = 0.06
	// A new line must lift the power at its delay by newLineZ standard deviations. One round takes those with roundShare of the best's lift.
	newLineZ, roundShare = 3.5, 0.25
	mostRounds           = 6
	// A round's steps end when one gains under enoughGain in log-likelihood, or under enoughShare for each snapshot.
	mostSteps, enoughGain, enoughShare = 5, 1.5, 0.12
	// A step moves a line by at most maxStepCells.
	maxStepCells = 0.25
	// A line whose amplitudes the frame determines to less than leastKnown adds nothing.
	leastKnown = 0.03
)

// Line is a delay at which every port has its own amplitude, all of one variance.
type Line struct {
	Turns float64 // the tone slope
	// Power is the variance, in units of one sample's white noise, and Known the share of it that the frame determines.
	Power, Known float64
	// Held is the power that the amplitudes turn out to have. It is Power once the steps have converged.
	Held float64
	// Variance is that of the slope, in radians, and Spread that of a bunch of delays that could hide in the line.
	Variance, Spread float64
	// Tied says that a wave lies at the line's delay. That wave's slope is the prior on the line's.
	Tied                       bool
	priorTurns, priorPrecision float64
}

// Lines fits a colour's sample covariance with white noise plus lines, by maximum likelihood.
type Lines struct {
	Lines []Line

	space  *wave.Space
	colour *Colour
	wiener wiener
	// Scratch.
	turns                            [][2]float64
	raw, rows, columnData, along     []float32
	columns, grid                    []float64
	plain, sloped, crossed, searched evidence
}

// NewLines returns room for the given uplink tones, rows of a UE port, and bins.
func NewLines(tones, dims, bins int) *Lines {
	widest, floats := kernel.RoundUp(max(bins, 2*MostLines), kernel.Lanes), kernel.Aligned[float32]
	return &Lines{
		Lines: make([]Line, 0, MostLines), wiener: newWiener(dims, widest), turns: make([][2]float64, MostLines),
		raw: floats(2 * MostLines * kernel.RoundUp(tones, kernel.Lanes)), rows: floats(widest * dims), columnData: floats(widest * dims),
		along:   floats(wave.MostLooks * MostLines * 2 * interference.MostDirections),
		columns: kernel.Aligned[float64](2 * MostLines * dims), grid: kernel.Aligned[float64](widest * dims),
		plain: newEvidence(MostLines), sloped: newEvidence(MostLines), crossed: newEvidence(MostLines), searched: newEvidence(widest),
	}
}

// Work returns about what one step costs the clock.
func Work(dims, lines int) float64 {
	return 2500 + float64(dims*(lines+2)*(dims+4*lines))/12
}

// Fit fits the colour of a frame in a space with no whitening. waves are strongest first, and
// variances are those of their slopes in radians. It takes more steps for as long as the clock allows.
func (l *Lines) Fit(s *wave.Space, c *Colour, grid *scan.Grid, waves []wave.Wave, variances [][3]float64, time *clock.Clock) {
	l.space, l.colour = s, c
	l.tie(waves, variances)
	gridColumns := l.transposed(l.grid, grid.Waves)
	affords := func() bool {
		work := Work(s.Rows, len(l.Lines))
		return time.Allows(work, 2*work)
	}
	l.measure()
	for round := range mostRounds + 1 {
		for step := 0; step < mostSteps && len(l.Lines) > 0 && affords(); step++ {
			gain := l.step()
			if l.measure(); gain < max(enoughGain, enoughShare*c.Snapshots) {
				break
			}
		}
		if round == mostRounds || !affords() && len(l.Lines) > 0 || !l.addPeaks(grid, gridColumns) {
			break
		}
		l.measure()
	}
	l.describe()
}

// tie starts a line at each of the strongest waves, since port errors and coupling copy the waves.
func (l *Lines) tie(waves []wave.Wave, variances [][3]float64) {
	var total float64
	for i := range waves {
		total += waves[i].Power
	}
	l.Lines = l.Lines[:0]
	for i := range waves {
		turns, energy := waves[i].Turns[layout.ToneAxis], l.colour.Excess*waves[i].Power/total
		same := slices.IndexFunc(l.Lines, func(line Line) bool {
			return math.Abs(wave.Wrap(line.Turns-turns))*float64(l.space.Tones.Count) < sameCells
		})
		if same >= 0 {
			l.Lines[same].Power += energy / l.space.Tones.Energy
		} else if len(l.Lines) < mostTied && energy > leastKnown {
			l.Lines = append(l.Lines, Line{
				Turns: turns, Power: energy / l.space.Tones.Energy, Tied: true, priorTurns: turns, priorPrecision: 1 / max(variances[i][layout.ToneAxis], 1e-30),
			})
		}
	}
}

// transposed widens rows into the columns of a matrix, padded with zeros.
func (l *Lines) transposed(data []float64, rows kernel.M32) kernel.M64 {
	padded := kernel.Shape(l.rows, kernel.RoundUp(rows.Rows, kernel.Lanes), rows.Cols)
	copy(padded.Data(), rows.Data()[:rows.Rows*rows.Cols])
	clear(padded.Data()[rows.Rows*rows.Cols:])
	narrow, wide := kernel.Shape(l.columnData, rows.Cols, padded.Rows), kernel.Shape(data, l.space.Rows, kernel.RoundUp(rows.Rows, kernel.Tile))
	kernel.Transpose(narrow, padded)
	kernel.Widen(wide, narrow.Block(0, 0, wide.Rows, wide.Cols))
	return wide
}

// measure makes the Wiener filter of the lines, and weighs the evidence for each line and its derivative.
func (l *Lines) measure() {
	padded := kernel.RoundUp(len(l.Lines), kernel.Tile)
	for i := range l.Lines {
		l.turns[i][0] = l.Lines[i].Turns
	}
	rows := kernel.Shape(l.rows, 2*padded, l.space.Basis.Cols)
	if padded == 0 {
		l.wiener.set(kernel.M64{}, nil)
		return
	}
	kernel.Mul(rows, l.space.Tones.Derivatives(l.raw, l.turns[:padded], 2), l.space.Basis)
	columns := l.transposed(l.columns, rows)
	plain, sloped := columns.Columns(0, padded), columns.Columns(padded, padded)
	l.wiener.set(plain, l.Lines)
	filtered, shown := l.wiener.filter(columns, l.colour.Sample)
	l.wiener.weigh(&l.plain, plain, filtered.Columns(0, padded), filtered.Columns(0, padded), shown.Columns(0, padded))
	l.wiener.weigh(&l.sloped, sloped, filtered.Columns(padded, padded), filtered.Columns(padded, padded), shown.Columns(padded, padded))
	l.wiener.weigh(&l.crossed, sloped, filtered.Columns(0, padded), filtered.Columns(padded, padded), shown.Columns(0, padded))
}

// information returns the Fisher information on line i's slope, in radians to a half band.
func (l *Lines) information(i int) float64 {
	p, lean := l.Lines[i].Power, l.crossed.expected[i]
	return l.colour.Snapshots * p * p * (max(l.plain.expected[i], l.plain.shown[i])*l.sloped.expected[i] + lean*lean)
}

// step takes a fixed-point step on each power and a scoring step on each slope, and returns about what the likelihood gains.
func (l *Lines) step() (gain float64) {
	halfBand, kept := l.space.Tones.HalfBand(), l.Lines[:0]
	for i, line := range l.Lines {
		known, ratio := line.Power*l.plain.expected[i], l.plain.shown[i]/l.plain.expected[i]
		if !(known*ratio > leastKnown) {
			continue
		}
		precision := line.priorPrecision / (halfBand * halfBand)
		pull := l.colour.Snapshots*line.Power*(l.crossed.shown[i]-l.crossed.expected[i]) - precision*2*math.Pi*(line.Turns-line.priorTurns)*halfBand
		move := min(max(pull/max(l.information(i)+precision, 1e-30), -math.Pi*maxStepCells), math.Pi*maxStepCells)
		gain += pull*move/2 + l.colour.Snapshots/4*known*(ratio-1)*(ratio-1)
		line.Turns, line.Power = line.Turns+move/(2*math.Pi*halfBand), line.Power*ratio
		kept = append(kept, line)
	}
	l.Lines = kept
	return gain
}

// addPeaks adds lines where the sample covariance shows more than the lines so far expect, and reports whether it did.
func (l *Lines) addPeaks(grid *scan.Grid, columns kernel.M64) bool {
	filtered, shown := l.wiener.filter(columns, l.colour.Sample)
	e, before := &l.searched, len(l.Lines)
	l.wiener.weigh(e, columns, filtered, filtered, shown)
	ratios, top := e.shown[:len(grid.Bins)], 0.0
	for i := range ratios {
		ratios[i] /= max(e.expected[i], 1e-30)
		top = max(top, ratios[i])
	}
	least := max(order.NoiseQuantile(l.colour.Snapshots/2, newLineZ), 1+roundShare*(top-1))
	for i, ratio := range ratios {
		left, hasLeft := grid.Beside(i, -1)
		right, hasRight := grid.Beside(i, 1)
		if ratio < least || hasLeft && ratios[left] > ratio || hasRight && ratios[right] >= ratio || len(l.Lines) == MostLines {
			continue
		}
		bin := float64(grid.Bins[i])
		if hasLeft && hasRight {
			bin += scan.Vertex(max(ratios[left], 0), ratio, max(ratios[right], 0))
		}
		l.Lines = append(l.Lines, Line{Turns: bin / float64(grid.BinCount), Power: (ratio - 1) / max(e.expected[i], 1e-30)})
	}
	return len(l.Lines) > before
}

// describe says how well the frame determines each line.
func (l *Lines) describe() {
	squared := l.space.Tones.HalfBand() * l.space.Tones.HalfBand()
	for i := range l.Lines {
		line, expected := &l.Lines[i], max(l.sloped.expected[i], 1e-30)
		line.Known = min(max(line.Power*l.plain.expected[i], 0), 1)
		line.Variance = 1 / max(l.information(i)*squared+line.priorPrecision, 1e-30)
		// A bunch shows as power along the line's derivative: what is there, and what the noise could hide.
		lift := max(l.sloped.shown[i]/expected-1, 0) + math.Sqrt(2/l.colour.Snapshots)
		line.Spread = lift / (line.Power * expected * squared)
		line.Held = line.Power * (line.Power*max(l.plain.shown[i], 0) + 1 - line.Known)
	}
}

// Amplitudes writes each line's posterior mean on every port, as [UE port][line], from the residual with no weights
// and no whitening. It follows Fit. Along an interferer the noise is higher, so that part gets a filter of its own.
func (l *Lines) Amplitudes(dst, residual kernel.M32, w *interference.Weights) {
	n, s := len(l.Lines), l.space
	filter := l.wiener.estimator(l.rows, l.Lines, 1)
	for u := range s.UEPorts {
		kernel.Mul(dst.Slice(u*n, n), filter, s.Of(l.colour.Plain, u))
	}
	if w.Rank == 0 {
		return
	}
	first := w.Thin.Rows - 2*w.Rank
	coordinates, along := w.Coordinates(residual), kernel.Shape(l.along, dst.Rows, 2*w.Rank)
	along.Clear()
	var strongest float64
	for i := range l.Lines {
		strongest = max(strongest, l.Lines[i].Power*s.Tones.Energy)
	}
	for k, level := range w.Levels {
		if strongest < level/3 {
			continue
		}
		filter = l.wiener.estimator(l.rows, l.Lines, level)
		for u := range s.UEPorts {
			products := kernel.Shape(l.columnData, n, kernel.Lanes)
			at := first + 2*k
			kernel.Mul(products, filter, s.Of(coordinates, u).Columns(at&^(kernel.Lanes-1), kernel.Lanes))
			for i := range n {
				copy(along.Row(u*n + i)[2*k:2*k+2], products.Row(i)[at%kernel.Lanes:])
			}
		}
	}
	kernel.MulAdd(dst, dst, along, w.Thin.Slice(first, along.Cols))
}
