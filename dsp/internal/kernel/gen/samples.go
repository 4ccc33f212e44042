package main

func widening(bytes int, load func(dst vector, from address) vector) {
	eachOfStreams([]stream{{"dst", 4}, {"src", bytes}}, func(p []address) { store(p[0], load(f32.widest().fresh(), p[1])) })
}

func widenIntegers(bytes int) func() {
	return func() {
		widening(bytes, func(v vector, from address) vector {
			target.loadIntegers(v, from, bytes)
			target.toFloats(v, v)
			return v
		})
	}
}

func widenFloat16() {
	widening(2, func(v vector, from address) vector {
		target.loadHalves(v, from)
		return v
	})
}

func widenBFloat16() { widening(2, loadUpperHalves) }

func narrowing(bytes int, store func(to address, v vector)) {
	gain := f32.widest().splat(scalarArgument("gain"))
	eachOfStreams([]stream{{"dst", bytes}, {"src", 4}}, func(p []address) { store(p[0], mul(gain, p[1])) })
}

func narrowIntegers(bytes int) func() {
	return func() {
		narrowing(bytes, func(to address, v vector) {
			target.toIntegers(v, v)
			target.storeIntegers(to, v, bytes)
		})
	}
}

func narrowFloat16() { narrowing(2, target.storeHalves) }

func narrowBFloat16() {
	one, justUnderHalf := f32.widest().pattern(1), f32.widest().pattern(1<<15-1)
	narrowing(2, func(to address, v vector) {
		odd := apply(opAnd, target.shift(v, -16), one)
		storeUpperHalves(to, apply(opAddIntegers, apply(opAddIntegers, v, justUnderHalf), odd))
	})
}

func largestMagnitudeBits() {
	largestIn(func(body func(integer, operand)) { body(hot(argument("src")), multiple(argument("count"), int(f32))) })
}
