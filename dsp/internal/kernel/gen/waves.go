package main

import "math"

// reach bounds an angle in half turns, once whole ones are taken out and the low parts of the slopes are put in.
const reach = 0.51

// series returns the coefficients, in powers of t², of cos(πt) if first is 0 and of sin(πt)/t if it is 1.
// It is Taylor's, shortened to the given number of terms by Chebyshev economisation over |t| ≤ reach.
func series(first, terms int) []float64 {
	const taylorTerms = 14
	c := []float64{math.Pow(math.Pi, float64(first))}
	for power := first + 2; len(c) < taylorTerms; power += 2 {
		c = append(c, c[len(c)-1]*(-math.Pi*math.Pi)/float64(power*(power-1)))
	}
	for n := len(c) - 1; n >= terms; n-- {
		// term runs down the coefficients of the multiple of T₂ₙ(t/reach) that cancels c[n].
		for k, term := n, c[n]; k >= 0; k-- {
			c[k] -= term
			term = term * (-reach * reach) * float64(2*k*(2*k-1)) / float64(4*(n-k+1)*(n+k-1))
		}
	}
	return c[:terms]
}

// circle computes sines and cosines of angles in half turns.
type circle struct {
	shape
	// Adding rounder rounds to a whole number, and leaves its parity in the lowest bit.
	rounder        func() vector
	cosines, sines []func() vector
}

func newCircle(s shape) circle {
	terms, fractionBits := 5, 23
	if s.element == f64 {
		terms, fractionBits = 9, 52
	}
	coefficients := func(first int) []func() vector {
		return several(terms, func(i int) func() vector { return s.invariant(series(first, terms)[i]) })
	}
	return circle{s, s.invariant(math.Ldexp(1.5, fractionBits)), coefficients(0), coefficients(1)}
}

// reduce returns a·b less the nearest whole number, with one rounding, and that number's parity.
func (c circle) reduce(a, b vector) (rest, parity vector) {
	rounder := c.rounder()
	parity = addProduct(clone(rounder), a, b)
	return addProduct(sub(rounder, parity), a, b), parity
}

// at returns weight·cos(πt) and weight·sin(πt), both negated where parity is odd.
func (c circle) at(t, parity, weight vector) (cos, sin vector) {
	square := mul(t, t)
	polynomial := func(coefficients []func() vector) vector {
		sum := clone(coefficients[len(coefficients)-1]())
		for i := len(coefficients) - 2; i >= 0; i-- {
			scaleAndAdd(sum, square, coefficients[i]())
		}
		return sum
	}
	weight = xor(target.shift(parity, 8*int(c.element)-1), weight)
	return mul(polynomial(c.cosines), weight), mul(polynomial(c.sines), mul(t, weight))
}

// splitSlope returns −2 times a float64 as the sum of two float32.
func splitSlope(from address) (high, low vector) {
	pair := f64.fitting(32)
	slope := mul(pair.splat(from), pair.constant(-2))
	high = narrow(slope)
	low = narrow(sub(slope, widen(high, pair.bytes)))
	spread := func(v vector) vector { return f32.widest().result(func(dst vector) { target.splatFirst(dst, v) }) }
	return spread(high), spread(low)
}

// waves works on −φ in half turns, whose sine is the slope.
func waves(axes ...string) func() {
	return func() {
		s := f32.widest()
		w, c, minusTwo := newRowWalk(f32, "value", "slope"), newCircle(s), s.invariant(-2)
		turns, phases, weights := hot(argument("turns")), hot(argument("phases")), hot(argument("weights"))
		places := several(len(axes), func(i int) integer { return hot(argument(axes[i])) })
		w.eachRow(func() {
			high, low := make([]vector, len(axes)), make([]vector, len(axes))
			for i := range axes {
				high[i], low[i] = splitSlope(at(turns, i*int(f64)))
			}
			column := hot(literal(0))
			while(column, less, w.rowBytes, func() {
				t, parity := c.reduce(minusTwo(), s.load(indexed(phases, column)))
				for i, along := range places {
					rest, odd := c.reduce(high[i], s.load(indexed(along, column)))
					t, parity = add(t, rest), xor(parity, odd)
				}
				rounder := c.rounder()
				odd := add(t, rounder)
				t = add(t, sub(rounder, odd))
				for i, along := range places {
					addProduct(t, low[i], indexed(along, column))
				}
				cos, sin := c.at(t, xor(parity, odd), s.load(indexed(weights, column)))
				store(indexed(w.pointers[0], column), cos)
				store(indexed(w.pointers[1], column), sin)
				advance(column, literal(s.bytes))
			})
			advance(turns, literal(2*f64))
		})
	}
}
