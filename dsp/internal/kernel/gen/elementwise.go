package main

// rowWalk moves down several matrices of one shape together.
type rowWalk struct {
	element        element
	rows, rowBytes operand
	pointers       []integer
	steps          []operand
}

func newRowWalk(e element, names ...string) rowWalk {
	w := rowWalk{element: e}
	for i, name := range names {
		m := matrixArgument(name, e)
		if i == 0 {
			w.rows, w.rowBytes = cold(m.rows()), cold(m.rowBytes())
		}
		w.steps, w.pointers = append(w.steps, cold(m.rowStep())), append(w.pointers, hot(m.data()))
	}
	return w
}

func (w rowWalk) eachRow(body func()) {
	consume(w.rows, 1, func() {
		body()
		for i, p := range w.pointers {
			advance(p, w.steps[i])
		}
	})
}

// eachVector runs body along the current row, with one address for each matrix.
func (w rowWalk) eachVector(body func(s shape, places []address)) {
	column := hot(literal(0))
	eachStrip(w.element, 1, column, hot(w.rowBytes), func(s strip) {
		for j := range s.count {
			body(s.shape, several(len(w.pointers), func(i int) address { return indexed(w.pointers[i], column).plus(j * s.bytes) }))
		}
	})
}

func elementwise(e element, names []string, body func(s shape, places []address)) {
	w := newRowWalk(e, names...)
	w.eachRow(func() { w.eachVector(body) })
}

func combine(e element) func() {
	return func() {
		x, y := e.widest().splat(scalarArgument("x")), e.widest().splat(scalarArgument("y"))
		elementwise(e, []string{"dst", "a", "b"}, func(s shape, p []address) {
			store(p[0], addProduct(mul(x.as(s), p[1]), y.as(s), p[2]))
		})
	}
}

func multiply(e element, factors ...string) func() {
	return func() {
		scale := e.widest().splat(scalarArgument("scale"))
		elementwise(e, append([]string{"dst"}, factors...), func(s shape, p []address) {
			v := scale.as(s)
			for _, factor := range p[1:] {
				v = mul(v, factor)
			}
			store(p[0], v)
		})
	}
}

func scaleRows() {
	w, by := newRowWalk(f32, "a", "dst"), scalarArgument("by")
	s := f32.widest()
	w.eachRow(func() {
		to := hot(w.pointers[1])
		consume(hot(argument("count")), 1, func() {
			scale, from := s.splat(by), hot(w.pointers[0])
			consume(hot(w.rowBytes), s.bytes, func() {
				store(at(to, 0), mul(scale, at(from, 0)))
				advance(from, literal(s.bytes))
				advance(to, literal(s.bytes))
			})
			advance(by.base, literal(f32))
		})
	})
}

func loadAll(s shape, places []address) []vector {
	return several(len(places), func(i int) vector { return s.load(places[i]) })
}

func multiplyPlanes() {
	elementwise(f32, []string{"dstRe", "dstIm", "aRe", "aIm", "bRe", "bIm"}, func(s shape, p []address) {
		v := loadAll(s, p[2:])
		re, im := complexProduct(v[0], v[1], v[2], v[3])
		store(p[0], re)
		store(p[1], im)
	})
}

func storeScaled(places []address, scale vector, values ...vector) {
	for i, v := range values {
		store(places[i], mul(v, scale))
	}
}

func fold() {
	scale := f32.widest().splat(scalarArgument("scale"))
	elementwise(f32, []string{"aRe", "aIm", "bRe", "bIm"}, func(s shape, p []address) {
		v := loadAll(s, p)
		aRe, aIm, bRe, bIm := v[0], v[1], v[2], v[3]
		storeScaled(p, scale, add(aRe, bRe), add(aIm, bIm), sub(aIm, bIm), sub(bRe, aRe))
	})
}

func unfold() {
	scale := f32.widest().splat(scalarArgument("scale"))
	names := []string{"upperRe", "upperIm", "lowerRe", "lowerIm", "evenRe", "evenIm", "oddRe", "oddIm"}
	elementwise(f32, names, func(s shape, p []address) {
		v := loadAll(s, p[4:])
		evenRe, evenIm, oddRe, oddIm := v[0], v[1], v[2], v[3]
		storeScaled(p, scale, sub(evenRe, oddIm), add(evenIm, oddRe), add(evenRe, oddIm), sub(evenIm, oddRe))
	})
}
