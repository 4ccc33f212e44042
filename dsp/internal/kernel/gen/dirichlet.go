package main

// The layout of kernel.HalfAngles.
const (
	sinAt, cosAt, sinNAt, cosNAt, liveAt = 0, 32, 64, 96, 128
	halfAnglesBytes                      = 160
	tile                                 = 4
)

func fillHalfAngles() {
	s := f64.fitting(f64.granule())
	c, angles, one, n := newCircle(s), hot(argument("angles")), s.constant(1), s.splat(scalarArgument("n"))
	consume(hot(argument("count")), 1, func() {
		for offset := 0; offset < f64.granule(); offset += s.bytes {
			turns := s.load(at(angles, sinAt+offset))
			for i, factor := range []vector{one, n} {
				t, parity := c.reduce(turns, factor)
				cos, sin := c.at(t, parity, one)
				store(at(angles, sinAt+i*sinNAt+offset), sin)
				store(at(angles, cosAt+i*sinNAt+offset), cos)
			}
		}
		advance(angles, literal(halfAnglesBytes))
	})
}

// dirichlet takes a strip of columns at a time, down all the rows. The argument terms is a kernel.dirichletTerms.
func dirichlet() {
	terms, columnAngles, column := hot(argument("terms")), hot(argument("angles")), hot(literal(0))
	rowBytes := cold(multiple(argument("count"), f64.granule()))
	eachStrip(f64, 1, column, cold(rowBytes), func(s strip) {
		tiles := s.totalBytes() / f64.granule()
		for part := range s.count {
			ofColumns := func(field int) func() vector {
				return invariant(func() vector {
					return s.gather(several(tiles, func(i int) address { return at(columnAngles, i*halfAnglesBytes+field+part*s.bytes) })...)
				})
			}
			b := several(5, func(i int) func() vector { return ofColumns(i * cosAt) })
			k := several(6, func(i int) func() vector {
				return invariant(func() vector { return s.splat(at(terms, i*int(f64))) })
			})
			outputs := []integer{hot(argument("value")), hot(argument("first")), hot(argument("second"))}
			rowAngles, leftInTile := hot(argument("angles")), hot(literal(tile))
			consume(hot(argument("rows")), 1, func() {
				for i, v := range dirichletVector(s.shape, rowAngles, b, k) {
					store(indexed(outputs[i], column).plus(part*s.bytes), v)
					advance(outputs[i], rowBytes)
				}
				advance(rowAngles, literal(f64))
				advance(leftInTile, literal(-1))
				when(leftInTile, equal, literal(0), func() {
					advance(rowAngles, literal(halfAnglesBytes-f64.granule()))
					target.move(leftInTile, literal(tile))
				})
			})
		}
		advance(columnAngles, literal(tiles*halfAnglesBytes))
	})
}

func dirichletVector(s shape, row integer, columns, terms []func() vector) []vector {
	difference := func(sinField, cosField int) (sin, cos vector) {
		aSin, aCos, bSin, bCos := s.splat(at(row, sinField)), s.splat(at(row, cosField)), columns[sinField/cosAt](), columns[cosField/cosAt]()
		return subProduct(mul(aSin, bCos), aCos, bSin), addProduct(mul(aCos, bCos), aSin, bSin)
	}
	overN, minusK1, k2, twiceK2, curvature, seriesBelowSquared := terms[0], terms[1], terms[2], terms[3], terms[4], terms[5]
	sin, cos := difference(sinAt, cosAt)
	sinN, cosN := difference(sinNAt, cosNAt)
	square, sign := mul(sin, sin), apply(opAnd, mul(cos, cosN), s.signBit())

	overSin := apply(opDiv, s.constant(1), sin)
	d := mul(mul(sinN, overN()), overSin)
	firstOverSin := mul(subProduct(cosN, d, cos), mul(mul(overSin, s.constant(0.5)), overSin))

	nearD := xor(scaleAndAdd(addProduct(clone(minusK1()), k2(), square), square, s.constant(1)), sign)
	nearFirst := mul(addProduct(clone(minusK1()), twiceK2(), square), xor(cos, sign))

	live, limit := columns[liveAt/cosAt](), seriesBelowSquared()
	d, firstOverSin = mul(target.whereLess(square, limit, nearD, d), live), mul(target.whereLess(square, limit, nearFirst, firstOverSin), live)
	return []vector{d, mul(firstOverSin, sin), subProduct(mul(d, curvature()), firstOverSin, cos)}
}
