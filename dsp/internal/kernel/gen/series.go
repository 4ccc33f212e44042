package main

// blockStep returns the distance between blocks of the given rows.
func (m matrix) blockStep(rows operand) integer {
	step := m.rowStep()
	target.update(times, step, rows)
	return step
}

func expandSeries() {
	s, w := f32.widest(), newRowWalk(f32, "slopes", "series")
	kinds := newStride(matrixArgument("series", f32).blockStep(w.rows))
	growths, xs, ys, one := scalarArgument("growths"), hot(argument("x")), hot(argument("y")), s.constant(1)
	w.eachRow(func() {
		column := hot(literal(0))
		while(column, less, w.rowBytes, func() {
			x, y, to := s.load(indexed(xs, column)), s.load(indexed(ys, column)), kinds.from(sumOf(w.pointers[1], column), 3)
			phase := addProduct(mul(s.splat(growths), x), s.splat(growths.plus(int(f32))), y)
			value, slope, term := s.load(to.row(2)), s.load(indexed(w.pointers[0], column)), s.zero()
			left := hot(argument("terms"))
			consume(left, 1, func() {
				store(to.row(0), mul(slope, x))
				store(to.row(1), mul(slope, y))
				store(to.row(2), value)
				when(left, unequal, literal(1), func() {
					target.binary(opAdd, term, term, one)
					step := apply(opDiv, phase, term)
					next := subProduct(s.zero(), step, value)
					target.binary(opMul, value, step, slope)
					target.copyVector(slope, next)
					to.advance(kinds.thrice)
				})
			})
			advance(column, literal(s.bytes))
		})
		advance(growths.base, literal(2*f32))
	})
}

// correlateSeries takes the last term first, and turns its sums by j after each, as in Horner's rule.
func correlateSeries() {
	s, beams, series := f32.widest(), matrixArgument("re", f32), matrixArgument("series", f32)
	waves, rowBytes := cold(series.rows()), cold(series.rowBytes())
	beamRow, beamStep, seriesRow, seriesStep := cold(beams.data()), cold(beams.rowStep()), cold(series.data()), cold(series.rowStep())
	orderStep, kinds, toImaginary := beams.blockStep(waves), newStride(series.blockStep(waves)), hot(argument("im"))
	target.update(minus, toImaginary, beamRow)
	dst := hot(argument("dst"))
	consume(waves, 1, func() {
		sums, beam, own, later := zeros(s, 4, 2), hot(beamRow), hot(seriesRow), hot(argument("spareOrders"))
		accumulate := func(from integer, places, ofKinds []int) {
			rows := kinds.from(hot(own), 3)
			consume(hot(rowBytes), s.bytes, func() {
				re, im := s.load(at(from, 0)), s.load(indexed(from, toImaginary))
				for i, place := range places {
					v := s.load(rows.row(ofKinds[i]))
					addProduct(sums[place][0], re, v)
					addProduct(sums[place][1], im, v)
				}
				advance(from, literal(s.bytes))
				rows.advance(literal(s.bytes))
			})
		}
		consume(hot(argument("terms")), 1, func() {
			for _, z := range sums {
				re := sub(s.zero(), z[1])
				target.copyVector(z[1], z[0])
				target.copyVector(z[0], re)
			}
			accumulate(hot(beam), []int{0, 1, 3}, []int{0, 1, 2})
			when(later, unequal, literal(0), func() { accumulate(sumOf(beam, orderStep), []int{2}, []int{2}) })
			advance(later, literal(1))
			target.update(minus, beam, orderStep)
			target.update(minus, own, kinds.thrice)
		})
		scales := f32.fitting(16).load(scalarArgument("scales"))
		low, high := zip(scales, scales, f32)
		for half, scale := range []vector{low, high} {
			a, b := sums[2*half], sums[2*half+1]
			store(at(dst, 16*half), mul(reduce(opAdd, a[0], a[1], b[0], b[1]), scale))
		}
		advance(dst, argument("dstStep"))
		advance(beamRow, beamStep)
		advance(seriesRow, seriesStep)
	})
}
