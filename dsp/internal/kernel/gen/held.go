package main

const heldParameters = "frame *view, held *uint16, re, im, own *float32, count int"

// eachHeld runs body on every vector of the frame's columns, with the places of the three values that go with them.
func eachHeld(body func(frame [2]address, held complexVector, columns [3]address)) {
	s, w := f32.widest(), newRowWalk(f32, "frame")
	held, toHeldIm, toIm := hot(argument("held")), multiple(argument("count"), 2), multiple(argument("count"), int(f32))
	re, im, own := hot(argument("re")), hot(argument("im")), hot(argument("own"))
	w.eachRow(func() {
		column, imaginary := hot(literal(0)), sumOf(w.pointers[0], toIm)
		while(column, less, toIm, func() {
			body([2]address{indexed(w.pointers[0], column), indexed(imaginary, column)},
				complexVector{loadUpperHalves(s.fresh(), at(held, 0)), loadUpperHalves(s.fresh(), indexed(held, toHeldIm))},
				[3]address{indexed(re, column), indexed(im, column), indexed(own, column)})
			advance(column, literal(s.bytes))
			advance(held, literal(s.bytes/2))
		})
		advance(held, toHeldIm)
	})
}

func addHeldProducts() {
	s := f32.widest()
	eachHeld(func(frame [2]address, held complexVector, sums [3]address) {
		re, im := s.load(frame[0]), s.load(frame[1])
		store(sums[0], addProduct(addProduct(s.load(sums[0]), held.re, re), held.im, im))
		store(sums[1], subProduct(addProduct(s.load(sums[1]), held.re, im), held.im, re))
		store(sums[2], addProduct(addProduct(s.load(sums[2]), held.re, held.re), held.im, held.im))
	})
}

func mixHeld() {
	s := f32.widest()
	eachHeld(func(frame [2]address, held complexVector, factors [3]address) {
		re, im := complexProduct(held.re, held.im, s.load(factors[0]), s.load(factors[1]))
		own := s.load(factors[2])
		store(frame[0], addProduct(re, own, frame[0]))
		store(frame[1], addProduct(im, own, frame[1]))
	})
}
