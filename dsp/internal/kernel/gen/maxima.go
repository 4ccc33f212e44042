package main

func keepMaxima() {
	s, pitch := f32.widest(), multiple(argument("pitch"), int(f32))
	eachOfStreams([]stream{{"dst", 4}, {"values", 4}}, func(p []address) {
		centre, rival := indexed(p[1].base, pitch), s.load(p[1])
		for _, beside := range []address{centre.plus(-int(f32)), centre.plus(int(f32)), {base: p[1].base, index: pitch, scale: 2}} {
			rival = apply(opMaxIntegers, rival, beside)
		}
		own := s.load(centre)
		store(p[0], target.whereLess(own, rival, s.zero(), own))
	})
}
