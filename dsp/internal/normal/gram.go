package normal

import (
	"math"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/wave"
)

// grams holds the inner products of some waves and their derivatives, factor by factor. Each has a row for
// each wave, and a column for each padded wave.
type grams struct {
	waves, padded int
	array         [2][3]kernel.M64 // by axis and order of the derivative; closed forms
	tone          [3]kernel.M64    // by the derivatives' count; a single one is the column's
	toneScale     [3]float64
	// thin is Bᴴ times the waves' array responses, by the part of a frame's row that they are put in.
	// Its columns are [axis][padded wave], the tone's being the response itself.
	thin [4]kernel.M64
	// Scratch.
	angles                                       []kernel.HalfAngles
	arrayData, toneData, wide, kept, all, slopes []float64
	narrow, narrowT                              []float32
}

func newGrams(waves, dims, thinRows, pols int) grams {
	padded, doubles := kernel.RoundUp(waves, kernel.Tile), kernel.Aligned[float64]
	both := kernel.RoundUp(2*padded, kernel.Lanes)
	return grams{
		angles: make([]kernel.HalfAngles, padded/kernel.Tile), arrayData: doubles(6 * padded * padded), toneData: doubles(3 * padded * padded),
		wide: doubles(both * dims), kept: doubles(padded * padded), slopes: doubles(2 * padded), all: doubles(2 * pols * thinRows * 3 * padded),
		narrow: kernel.Aligned[float32](max(both*dims, 2*pols*thinRows*3*padded)), narrowT: kernel.Aligned[float32](both * dims),
	}
}

func (g *grams) tabulate(m *wave.Model, waves []wave.Wave, thin kernel.M32) {
	n, padded := len(waves), kernel.RoundUp(len(waves), kernel.Tile)
	g.waves, g.padded = n, padded
	angles := g.angles[:padded/kernel.Tile]
	for axis, length := range m.Space.Panel.Lengths {
		angles[len(angles)-1] = kernel.HalfAngles{}
		for i := range waves {
			a, j := &angles[i/kernel.Tile], i%kernel.Tile
			a.Sin[j], a.Live[j] = waves[i].Turns[axis], 1
		}
		kernel.FillHalfAngles(angles, float64(length))
		own := &g.array[axis]
		for order := range own {
			own[order] = kernel.Shape(g.arrayData[(3*axis+order)*n*padded:], n, padded)
		}
		kernel.Dirichlet(own[0].Data(), own[1].Data(), own[2].Data(), angles, n, float64(length))
	}
	g.tabulateTones(m)
	if m.Space.Terms > 1 {
		g.allowForSquint(m.Space, waves)
	}
	if thin.Rows > 0 {
		g.tabulateThin(m, thin)
	}
}

// tabulateTones multiplies in float64, so that close waves' small differences survive.
func (g *grams) tabulateTones(m *wave.Model) {
	n, padded, dims := g.waves, g.padded, m.Tone.Cols
	both := kernel.Shape(g.narrow, kernel.RoundUp(2*padded, kernel.Lanes), dims)
	both.Clear()
	copy(both.Data(), m.Tone.Data()[:n*dims])
	copy(both.Data()[padded*dims:], m.Tone.Data()[n*dims:2*n*dims])
	transposed, wide := kernel.Shape(g.narrowT, dims, both.Rows), kernel.Shape(g.wide, m.Space.Rows, 2*padded)
	kernel.Transpose(transposed, both)
	kernel.Widen(wide, transposed.Block(0, 0, wide.Rows, wide.Cols))
	plain, sloped := kernel.Shape(g.toneData, n, 2*padded), kernel.Shape(g.toneData[2*n*padded:], n, padded)
	kernel.Mul(plain, wide.Columns(0, n).T(), wide)
	kernel.Mul(sloped, wide.Columns(padded, n).T(), wide.Columns(padded, padded))
	g.tone = [3]kernel.M64{plain.Columns(0, padded), plain.Columns(padded, padded), sloped}
	tones := m.Space.Tones
	g.toneScale = [3]float64{1 / tones.Energy, tones.HalfBand() / tones.Energy, tones.HalfBand() * tones.HalfBand() / tones.Energy}
}

// allowForSquint lowers the inner products of waves whose array slopes drift apart over the band.
// Without it two aliases would look like one wave, and their gains would run away.
func (g *grams) allowForSquint(s *wave.Space, waves []wave.Wave) {
	lengths, kept := s.Lengths(), kernel.Shape(g.kept, g.waves, g.padded)
	drift := 4 * math.Pi * math.Pi * s.Squint * s.Squint / 6
	column, row := drift*lengths.Spread(layout.ColumnAxis), drift*lengths.Spread(layout.RowAxis)
	// Only a slight squint can be left out, and then only between waves that are no aliases.
	const slightRad, aliasTurns = 0.15, 0.7
	aliased := func(axis int) bool {
		var low, high float64
		for i := range waves {
			if turns := waves[i].Turns[axis]; turns < low {
				low = turns
			} else if turns > high {
				high = turns
			}
		}
		return high-low >= aliasTurns
	}
	if s.SquintRad < slightRad && !aliased(layout.ColumnAxis) && !aliased(layout.RowAxis) {
		return
	}
	columns, rows := g.slopes[:len(waves)], g.slopes[len(waves):][:len(waves)]
	for i := range waves {
		columns[i], rows[i] = math.Sqrt(column)*waves[i].Turns[layout.ColumnAxis], math.Sqrt(row)*waves[i].Turns[layout.RowAxis]
	}
	for i := range columns {
		own := kept.Row(i)[:len(columns)]
		for j := range own {
			a, b := columns[i]-columns[j], rows[i]-rows[j]
			own[j] = 1 / (1 + a*a + b*b)
		}
	}
	for _, tone := range &g.tone {
		kernel.Multiply(tone, 1, tone, kept)
	}
}

func (g *grams) tabulateThin(m *wave.Model, thin kernel.M32) {
	p := m.Space.Panel
	narrow := kernel.Shape(g.narrow, 2*p.Pols*thin.Rows, 3*g.padded)
	narrow.Clear()
	// Row k·parts + part of this view is one part of thin's row k.
	byPart := kernel.Shape(thin.Data(), narrow.Rows, p.Slots)
	for kind := range layout.Kinds {
		kernel.Dots(narrow.Columns(kind*g.padded, g.waves), byPart, m.Array.Rows(0, kind))
	}
	all := kernel.Shape(g.all, narrow.Rows, narrow.Cols)
	kernel.Widen(all, narrow)
	kernel.Combine(all, 1/math.Sqrt(float64(p.Elements)), all, 0, all)
	for part := range 2 * p.Pols {
		g.thin[part] = kernel.Strided(g.all[part*all.Cols:], thin.Rows, all.Cols, 2*p.Pols*all.Cols)
	}
}

// arrayFactors returns the two closed forms, and the sign, of the block whose rows and columns are derivatives by the
// given axes. wave.Itself is no derivative.
func (g *grams) arrayFactors(rowAxis, columnAxis int) (sign float64, column, row *kernel.M64) {
	var orders [4]int
	orders[rowAxis]++
	orders[columnAxis]++
	if sign = 1; columnAxis < layout.ToneAxis {
		sign = -1
	}
	return sign, &g.array[layout.ColumnAxis][orders[layout.ColumnAxis]], &g.array[layout.RowAxis][orders[layout.RowAxis]]
}

// toneFactor returns the same block's factor over the tones. The rows are derivatives by the tone only if the columns are.
func (g *grams) toneFactor(rowAxis, columnAxis int) (scale float64, tone *kernel.M64) {
	var row, column int
	if rowAxis == layout.ToneAxis {
		row = 1
	}
	if columnAxis == layout.ToneAxis {
		column = 1
	}
	return g.toneScale[row+column], &g.tone[row+column]
}

// white writes a block of inner products under white weights.
func (g *grams) white(dst kernel.M64, rowAxis, columnAxis int) {
	sign, column, row := g.arrayFactors(rowAxis, columnAxis)
	scale, tone := g.toneFactor(rowAxis, columnAxis)
	kernel.Multiply3(dst, sign*scale, *column, *row, *tone)
}

// overArray writes a block's factor over the array, times by.
func (g *grams) overArray(dst kernel.M64, rowAxis, columnAxis int, by kernel.M64) {
	sign, column, row := g.arrayFactors(rowAxis, columnAxis)
	kernel.Multiply3(dst, sign, *column, *row, by)
}

// timesTone multiplies a block by its factor over the tones.
func (g *grams) timesTone(dst kernel.M64, rowAxis, columnAxis int) {
	scale, tone := g.toneFactor(rowAxis, columnAxis)
	kernel.Multiply(dst, scale, dst, *tone)
}

// block views the part of a matrix that lies in the given padded row and column of blocks.
func (g *grams) block(m kernel.M64, row, column int) kernel.M64 {
	return m.Block(row*g.padded, column*g.padded, g.waves, g.padded)
}
