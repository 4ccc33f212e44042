package main

// transpose gathers 16-byte pieces of every fourth row, so that a 4×4 transpose within the pieces gives whole vectors.
func transpose() {
	const side = 4
	s := f32.widest()
	dst, src := matrixArgument("dst", f32), matrixArgument("src", f32)
	dstRow, dstStride, srcColumn, srcStride := cold(dst.data()), newStride(dst.rowStep()), cold(src.data()), newStride(src.rowStep())
	rows, cols := cold(src.rows()), cold(src.cols())
	// A band of a cache line's width is finished before the next, so that each line is fetched once.
	band := f32.granule() / int(f32)
	consume(cols, band, func() {
		from, column := srcStride.from(hot(srcColumn), s.lanes()), hot(dstRow)
		consume(hot(rows), s.lanes(), func() {
			to := dstStride.from(hot(column), side)
			for j := 0; j < band; j += side {
				v := several(side, func(i int) vector {
					return s.gather(several(s.lanes()/side, func(piece int) address { return from.row(side*piece + i).plus(j * int(f32)) })...)
				})
				v[0], v[1] = zip(v[0], v[1], f32)
				v[2], v[3] = zip(v[2], v[3], f32)
				for half := range 2 {
					low, high := zip(v[half], v[2+half], f64)
					store(to.row(2*half), low)
					store(to.row(2*half+1), high)
				}
				target.point(to.pointers[0], to.pointers[0], to.once, side)
			}
			from.advance(multiple(from.once, s.lanes()))
			advance(column, literal(s.bytes))
		})
		advance(srcColumn, literal(f32.granule()))
		advance(dstRow, multiple(dstStride.once, band))
	})
}

// convert walks the matrices wide, of float64, and slim, of float32.
func convert(body func(s shape, wide, slim address)) func() {
	return func() {
		wide, slim := matrixArgument("wide", f64), matrixArgument("slim", f32)
		wideRow, wideStep, slimRow, slimStep, rowBytes := hot(wide.data()), wide.rowStep(), hot(slim.data()), slim.rowStep(), wide.rowBytes()
		consume(hot(wide.rows()), 1, func() {
			wideAt, slimAt := hot(wideRow), hot(slimRow)
			eachStrip(f64, 1, wideAt, hot(rowBytes), func(s strip) {
				for j := range s.count {
					body(s.shape, at(wideAt, j*s.bytes), at(slimAt, j*s.bytes/2))
				}
				advance(slimAt, literal(s.totalBytes()/2))
			})
			advance(wideRow, wideStep)
			advance(slimRow, slimStep)
		})
	}
}

func widenVector(s shape, wide, slim address) {
	store(wide, widen(shape{f32, s.bytes / 2}.load(slim), s.bytes))
}

func narrowVector(s shape, wide, slim address) { store(slim, narrow(s.load(wide))) }

// stream is an array argument, and how many bytes of it belong to one lane.
type stream struct {
	name      string
	laneBytes int
}

// eachOfStreams runs body for every whole vector of float32 in the argument count.
func eachOfStreams(streams []stream, body func(places []address)) {
	lanes := f32.widest().lanes()
	places := several(len(streams), func(i int) address { return scalarArgument(streams[i].name) })
	consume(hot(argument("count")), lanes, func() {
		body(places)
		for i, s := range streams {
			advance(places[i].base, literal(lanes*s.laneBytes))
		}
	})
}

func interleave() {
	scale := f32.widest().splat(scalarArgument("scale"))
	eachOfStreams([]stream{{"dst", 8}, {"re", 4}, {"im", 4}}, func(p []address) {
		low, high := target.interleave(mul(scale, p[1]), mul(scale, p[2]))
		store(p[0], low)
		store(p[0].plus(low.bytes), high)
	})
}

func pack() {
	half := f32.widest().pattern(1 << 15)
	eachOfStreams([]stream{{"dst", 2}, {"src", 4}}, func(p []address) { storeUpperHalves(p[0], apply(opAddIntegers, half, p[1])) })
}

func storeUpperHalves(to address, v vector) { target.storeIntegers(to, target.shift(v, -16), 2) }

// loadUpperHalves is the reverse. It overwrites scratch.
func loadUpperHalves(scratch vector, from address) vector {
	target.loadIntegers(scratch, from, 2)
	return target.shift(scratch, 16)
}
