package main

// widestTile is the most vectors that a tile of the given height can span.
func widestTile(height int) int {
	width := 8
	for !fits(height, width) {
		width /= 2
	}
	return width
}

// productChains is how many independent sums keep two multiply-add units busy.
const productChains = 8

// multiplyTile returns a few rows of a times a strip of b. It leaves both just past what it has read.
func multiplyTile(height int, s strip, a rowSet, aColStep, b, bRowStep integer, depth operand) [][]vector {
	sums := zeros(s.shape, height, s.count)
	step := func(sums [][]vector) {
		outerProduct(sums,
			func(i int) vector { return s.splat(a.row(i)) },
			func(j int) vector { return s.load(at(b, j*s.bytes)) })
		a.advance(aColStep)
		advance(b, bRowStep)
	}
	left := hot(depth)
	if height*s.count < productChains { // too few sums to hide the latency, so odd steps get their own
		when(left, atLeast, literal(2*chains), func() {
			odd := zeros(s.shape, height, s.count)
			consume(left, 2, func() {
				step(sums)
				step(odd)
			})
			for i := range sums {
				for j, sum := range sums[i] {
					target.binary(opAdd, sum, sum, odd[i][j])
				}
			}
		})
	}
	consume(left, 1, func() { step(sums) })
	return sums
}

// eachOfTile visits a tile's vectors together with their places in a matrix.
func eachOfTile(tile [][]vector, corner integer, rowStep operand, visit func(vector, address)) {
	for i, row := range tile {
		if i > 0 {
			advance(corner, rowStep)
		}
		for j, v := range row {
			visit(v, at(corner, j*v.bytes))
		}
	}
}

// product sets dst = src + sign·a·b, or dst = a·b if sign is nil. With upper, each band of rows starts at the diagonal.
func product(e element, upper bool, heights ...int) func() {
	return func() {
		dst := matrixArgument("dst", e)
		dstRow, dstStep, rows, rowBytes := cold(dst.data()), cold(dst.rowStep()), cold(dst.rows()), cold(dst.rowBytes())
		src := matrixArgument("src", e)
		srcRow, srcStep := cold(src.data()), cold(src.rowStep())
		a := matrixArgument("a", e)
		aRow, depth, aStride, aColStep := cold(a.data()), cold(a.cols()), newStride(a.rowStep()), a.colStep()
		b := matrixArgument("b", e)
		bData, bStep, firstColumn := cold(b.data()), b.rowStep(), cold(literal(0))
		for _, height := range heights {
			consume(rows, height, func() {
				column := hot(firstColumn)
				eachStrip(e, widestTile(height), column, hot(rowBytes), func(s strip) {
					tile := multiplyTile(height, s, aStride.from(hot(aRow), height), aColStep, sumOf(bData, column), bStep, depth)
					signAt := scalarArgument("sign")
					when(signAt.base, unequal, literal(0), func() {
						sign := s.splat(signAt)
						eachOfTile(tile, sumOf(srcRow, column), srcStep, func(v vector, from address) { scaleAndAdd(v, sign, from) })
					})
					eachOfTile(tile, sumOf(dstRow, column), dstStep, func(v vector, to address) { store(to, v) })
				})
				advance(dstRow, multiple(dstStep, height))
				advance(srcRow, multiple(srcStep, height))
				advance(aRow, multiple(aStride.once, height))
				if upper {
					advance(firstColumn, literal(height*int(e)))
					advance(rowBytes, literal(-height*int(e)))
				}
			})
		}
	}
}

// substitute solves L·x = b in place, four rows at a time. Its steps are in bytes, and may be negative.
func substitute() {
	const height = 4
	lRow, inverses, solved := cold(argument("l")), cold(argument("inverses")), cold(literal(0))
	lStride, lColStep, bStride := newStride(hot(argument("lRowStep"))), hot(argument("lColStep")), newStride(hot(argument("bStep")))
	while(solved, less, argument("rows"), func() {
		column := hot(argument("b"))
		eachStrip(f64, widestTile(height), column, multiple(argument("cols"), int(f64)), func(s strip) {
			l, b := lStride.from(hot(lRow), height), bStride.from(hot(column), height)
			x := multiplyTile(height, s, l, lColStep, b.pointers[0], bStride.once, solved)
			for i := range x {
				for j, known := range x[i] {
					x[i][j] = sub(s.load(b.row(i).plus(j*s.bytes)), known)
				}
			}
			inverse := hot(inverses)
			for k := range x {
				scale := s.splat(at(inverse, 0))
				for j := range x[k] {
					x[k][j] = mul(x[k][j], scale)
					store(b.row(k).plus(j*s.bytes), x[k][j])
				}
				for i := k + 1; i < height; i++ {
					factor := s.splat(l.row(i))
					for j := range x[i] {
						subProduct(x[i][j], factor, x[k][j])
					}
				}
				if k < height-1 {
					l.advance(lColStep)
					advance(inverse, argument("inverseStep"))
				}
			}
		})
		advance(lRow, multiple(lStride.once, height))
		advance(inverses, multiple(argument("inverseStep"), height))
		advance(solved, literal(height))
	})
}

// spinFMA is the benchmarks' measure of the CPU's peak. It stores how many multiply-adds it has done.
func spinFMA() {
	const independent = 12
	s := f32.widest()
	sums, a, b, done := zeros(s, 1, independent)[0], s.constant(1), s.constant(0.5), hot(literal(0))
	consume(hot(argument("rounds")), 1, func() {
		for _, sum := range sums {
			addProduct(sum, a, b)
		}
		advance(done, literal(independent*s.lanes()))
	})
	target.move(scalarArgument("done"), done)
}
