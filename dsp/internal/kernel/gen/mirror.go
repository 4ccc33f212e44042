package main

import "slices"

// mirrorWalk goes down the rows of turns, a band at a time.
type mirrorWalk struct {
	turnRow, rows, evenData, depth, rowBytes operand
	turnStride                               stride
	step                                     integer
}

func newMirrorWalk() mirrorWalk {
	turns, even := matrixArgument("turns", f32), matrixArgument("even", f32)
	return mirrorWalk{
		cold(turns.data()), cold(turns.rows()), cold(even.data()), cold(even.rows()), cold(even.rowBytes()),
		newStride(turns.rowStep()), even.rowStep(),
	}
}

func (w mirrorWalk) eachBand(tallest int, body func(height int)) {
	for height := tallest; height > 0; height-- {
		consume(w.rows, height, func() {
			body(height)
			advance(w.turnRow, multiple(w.turnStride.once, height))
		})
	}
}

// eachTile gives body the sums over even and over odd, for each strip of a band.
func (w mirrorWalk) eachTile(height, width int, body func(column integer, even, odd [][]vector)) {
	column := hot(literal(0))
	eachStrip(f32, width, column, hot(w.rowBytes), func(s strip) {
		sums := [2][][]vector{zeros(s.shape, height, s.count), zeros(s.shape, height, s.count)}
		pairs, from := w.turnStride.from(hot(w.turnRow), height), [2]integer{sumOf(w.evenData, column), sumOf(argument("odd"), column)}
		consume(hot(w.depth), 1, func() {
			for side, source := range from {
				outerProduct(sums[side],
					func(i int) vector { return s.splat(pairs.row(i).plus(side * int(f32))) },
					func(j int) vector { return s.load(at(source, j*s.bytes)) })
				advance(source, w.step)
			}
			pairs.advance(literal(2 * f32))
		})
		body(column, sums[0], sums[1])
	})
}

var mirrorOps = [2]vectorOp{opAdd, opSub}

func mirror() {
	dst := matrixArgument("dst", f32)
	steps, rows := [2]operand{cold(dst.rowStep()), cold(multiple(dst.rowStep(), -1))}, [2]operand{cold(argument("upper")), cold(argument("lower"))}
	w := newMirrorWalk()
	w.eachBand(3, func(height int) {
		w.eachTile(height, min(widestTile(2*height), 4), func(column integer, even, odd [][]vector) {
			for side, op := range mirrorOps {
				others := slices.Concat(odd...)
				eachOfTile(even, sumOf(rows[side], column), steps[side], func(v vector, to address) {
					store(to, apply(op, v, others[0]))
					others = others[1:]
				})
			}
		})
		for side, row := range rows {
			advance(row, multiple(steps[side], height))
		}
	})
}

func mirrorEnergies() {
	upper, lower, w := hot(argument("upper")), hot(argument("lower")), newMirrorWalk()
	w.eachBand(2, func(height int) {
		energies := zeros(f32.widest(), height, len(mirrorOps))
		w.eachTile(height, target.traits().vectors/8, func(_ integer, even, odd [][]vector) {
			for i := range even {
				for j, v := range even[i] {
					for side, op := range mirrorOps {
						x := apply(op, v, odd[i][j])
						addProduct(energies[i][side], x, x)
					}
				}
			}
		})
		totals := reduce(opAdd, slices.Concat(energies...)...)
		for i := range height {
			target.storeLane(at(upper, 0), totals, 2*i)
			target.storeLane(at(lower, 0), totals, 2*i+1)
			advance(upper, literal(f32))
			advance(lower, literal(-f32))
		}
	})
}
