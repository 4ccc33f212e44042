package main

import "slices"

func mirror() {
	dst, turns, even := matrixArgument("dst", f32), matrixArgument("turns", f32), matrixArgument("even", f32)
	upStep, downStep, rowBytes := cold(dst.rowStep()), cold(multiple(dst.rowStep(), -1)), cold(dst.rowBytes())
	turnRow, rows, turnStride := cold(turns.data()), cold(turns.rows()), newStride(turns.rowStep())
	evenData, depth, step := cold(even.data()), cold(even.rows()), even.rowStep()
	upper, lower := cold(argument("upper")), cold(argument("lower"))
	for height := 3; height > 0; height-- {
		consume(rows, height, func() {
			column := hot(literal(0))
			eachStrip(f32, min(widestTile(2*height), 4), column, hot(rowBytes), func(s strip) {
				sums := [2][][]vector{zeros(s.shape, height, s.count), zeros(s.shape, height, s.count)}
				pairs, from := turnStride.from(hot(turnRow), height), [2]integer{sumOf(evenData, column), sumOf(argument("odd"), column)}
				consume(hot(depth), 1, func() {
					for side, source := range from {
						outerProduct(sums[side],
							func(i int) vector { return s.splat(pairs.row(i).plus(side * int(f32))) },
							func(j int) vector { return s.load(at(source, j*s.bytes)) })
						advance(source, step)
					}
					pairs.advance(literal(2 * f32))
				})
				odd := slices.Concat(sums[1]...)
				for side, op := range []vectorOp{opAdd, opSub} {
					next := 0
					eachOfTile(sums[0], sumOf([]operand{upper, lower}[side], column), []operand{upStep, downStep}[side], func(v vector, to address) {
						store(to, apply(op, v, odd[next]))
						next++
					})
				}
			})
			advance(upper, multiple(upStep, height))
			advance(lower, multiple(downStep, height))
			advance(turnRow, multiple(turnStride.once, height))
		})
	}
}
