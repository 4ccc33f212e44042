package main

import "slices"

func dots() {
	s := f32.widest()
	dst := matrixArgument("dst", f32)
	dstColumn, dstRowStep, dstColStride := cold(dst.data()), cold(dst.rowStep()), newStride(dst.colStep())
	a := matrixArgument("a", f32)
	aData, aRows, rowBytes, aStride := cold(a.data()), cold(a.rows()), cold(a.rowBytes()), newStride(a.rowStep())
	b := matrixArgument("b", f32)
	bRow, bRows, bStride := cold(b.data()), cold(b.rows()), newStride(b.rowStep())
	for width := 4; width > 0; width-- {
		consume(bRows, width, func() {
			aRow, rows, to := hot(aData), hot(aRows), dstColStride.from(hot(dstColumn), width)
			for _, height := range []int{4, 2, 1} {
				if !fits(height, width) {
					continue
				}
				consume(rows, height, func() {
					sums, left, right := zeros(s, height, width), aStride.from(hot(aRow), height), bStride.from(hot(bRow), width)
					consume(hot(rowBytes), s.bytes, func() {
						outerProduct(sums, func(i int) vector { return s.load(left.row(i)) }, func(j int) vector { return s.load(right.row(j)) })
						left.advance(literal(s.bytes))
						right.advance(literal(s.bytes))
					})
					storeSums(sums, to, dstRowStep)
					advance(aRow, multiple(aStride.once, height))
				})
			}
			advance(bRow, multiple(bStride.once, width))
			advance(dstColumn, multiple(dstColStride.once, width))
		})
	}
}

// storeSums stores the sum of the lanes of each vector of a tile, and moves the columns on to the row below it.
func storeSums(tile [][]vector, columns rowSet, rowStep operand) {
	const group = 4
	width, all := len(tile[0]), slices.Concat(tile...)
	var totals []vector
	for vectors := range slices.Chunk(all, group) {
		totals = append(totals, reduce(opAdd, vectors...))
	}
	scatter := func() {
		for i := range all {
			target.storeLane(columns.row(i%width), totals[i/group], i%group)
			if i%width == width-1 {
				columns.advance(rowStep)
			}
		}
	}
	if width != group {
		scatter()
		return
	}
	either(columns.once, equal, literal(f32), func() {
		for _, total := range totals {
			store(columns.row(0), total)
			columns.advance(rowStep)
		}
	}, scatter)
}

func rowDots(e element) func() {
	return func() {
		s, dst := e.fitting(e.granule()), hot(argument("dst"))
		a := matrixArgument("a", e)
		aRow, rows, rowBytes, aStride := hot(a.data()), hot(a.rows()), cold(a.rowBytes()), newStride(a.rowStep())
		b := matrixArgument("b", e)
		bRow, bStride := hot(b.data()), newStride(b.rowStep())
		for _, height := range []int{4, 1} {
			consume(rows, height, func() {
				sums, left, right := zeros(s, 1, height)[0], aStride.from(hot(aRow), height), bStride.from(hot(bRow), height)
				consume(hot(rowBytes), s.bytes, func() {
					for i, sum := range sums {
						addProduct(sum, s.load(left.row(i)), right.row(i))
					}
					left.advance(literal(s.bytes))
					right.advance(literal(s.bytes))
				})
				for group := range slices.Chunk(sums, 16/int(e)) {
					if total := reduce(opAdd, group...); height == 1 {
						target.storeLane(at(dst, 0), total, 0)
					} else {
						store(at(dst, 0), total)
					}
					advance(dst, literal(len(group)*int(e)))
				}
				advance(aRow, multiple(aStride.once, height))
				advance(bRow, multiple(bStride.once, height))
			})
		}
	}
}

func addColumnDots(e element) func() {
	return func() {
		dst, a, b, column := hot(argument("dst")), matrixArgument("a", e), matrixArgument("b", e), hot(literal(0))
		aStep, bStep := a.rowStep(), b.rowStep()
		eachStrip(e, 8, column, a.rowBytes(), func(s strip) {
			to, left, right := indexed(dst, column), sumOf(a.data(), column), sumOf(b.data(), column)
			sums := several(s.count, func(j int) vector { return s.load(to.plus(j * s.bytes)) })
			consume(hot(a.rows()), 1, func() {
				for j, sum := range sums {
					addProduct(sum, s.load(at(left, j*s.bytes)), at(right, j*s.bytes))
				}
				advance(left, aStep)
				advance(right, bStep)
			})
			for j, sum := range sums {
				store(to.plus(j*s.bytes), sum)
			}
		})
	}
}

func addNeighbours() {
	s, w, dst, toIm := f32.widest(), newRowWalk(f32, "a", "b"), scalarArgument("dst"), multiple(argument("count"), int(f32))
	w.eachRow(func() {
		sums, a, b := zeros(s, 3, 2), hot(w.pointers[0]), hot(w.pointers[1])
		consume(hot(toIm), s.bytes, func() {
			aRe, aIm, bRe, bIm := s.load(at(a, 0)), s.load(indexed(a, toIm)), s.load(at(b, 0)), s.load(indexed(b, toIm))
			for i, factors := range [][2]vector{{aRe, aIm}, {bRe, bIm}, {bIm, bRe}} {
				addProduct(sums[i][0], aRe, factors[0])
				addProduct(sums[i][1], aIm, factors[1])
			}
			advance(a, literal(s.bytes))
			advance(b, literal(s.bytes))
		})
		totals := reduce(opAdd, add(sums[0][0], sums[0][1]), add(sums[1][0], sums[1][1]), sub(sums[2][0], sums[2][1]), s.zero())
		store(dst, add(totals, dst))
		advance(dst.base, literal(totals.bytes))
	})
}

// scanRows runs body on each row of the matrix m.
func scanRows(body func(row integer, bytes operand)) {
	m := matrixArgument("m", f32)
	row, rowStep, rowBytes := hot(m.data()), m.rowStep(), m.rowBytes()
	consume(hot(m.rows()), 1, func() {
		body(hot(row), hot(rowBytes))
		advance(row, rowStep)
	})
}

// scan passes each vector of a row to step, along with the chain that it belongs to. It uses row and bytes up.
func scan(row integer, bytes operand, step func(chain int, v vector)) {
	eachStrip(f32, chains, row, bytes, func(s strip) {
		for j := range s.count {
			step(j, s.load(at(row, j*s.bytes)))
		}
	})
}

func energy() {
	total := f64.widest().zero()
	scanRows(func(row integer, bytes operand) {
		sums := zeros(f32.widest(), 1, chains)[0]
		scan(row, bytes, func(chain int, v vector) { addProduct(sums[chain], v, v) })
		sum := add(add(sums[0], sums[1]), add(sums[2], sums[3]))
		target.binary(opAdd, total, total, add(widen(sum, total.bytes), widen(target.upperHalf(sum), total.bytes)))
	})
	target.storeLane(scalarArgument("sum"), reduce(opAdd, total), 0)
}

// largestIn stores the bits of the largest magnitude in the rows that eachRow gives.
func largestIn(eachRow func(body func(row integer, bytes operand))) {
	s := f32.widest()
	peaks, magnitude := zeros(s, 1, chains)[0], s.pattern(1<<31-1)
	eachRow(func(row integer, bytes operand) {
		scan(row, bytes, func(chain int, v vector) {
			target.binary(opMaxIntegers, peaks[chain], peaks[chain], apply(opAnd, v, magnitude))
		})
	})
	for _, other := range peaks[1:] {
		peaks[0] = apply(opMaxIntegers, peaks[0], other)
	}
	target.storeLane(scalarArgument("largest"), reduce(opMaxIntegers, peaks[0]), 0)
}

func peak() { largestIn(scanRows) }
