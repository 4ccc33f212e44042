package main

import (
	"math"
	"math/bits"
)

type complexVector struct{ re, im vector }

// smallFFT transforms 2, 4 or 8 values in place, by decimation in frequency. The order is left bit-reversed.
func smallFFT(v []complexVector) {
	half := len(v) / 2
	for i := range half {
		a, b := v[i], v[half+i]
		var d complexVector
		switch eighths := 8 * i / len(v); eighths {
		case 0:
			d = complexVector{sub(a.re, b.re), sub(a.im, b.im)}
		case 2:
			d = complexVector{sub(a.im, b.im), sub(b.re, a.re)}
		default:
			if d = (complexVector{sub(a.re, b.re), sub(a.im, b.im)}); eighths == 3 {
				d = complexVector{d.im, sub(b.re, a.re)}
			}
			root := a.re.constant(math.Sqrt2 / 2)
			im := mul(d.im, root)
			d = complexVector{addProduct(clone(im), d.re, root), subProduct(im, d.re, root)}
		}
		v[i], v[half+i] = complexVector{add(a.re, b.re), add(a.im, b.im)}, d
	}
	if half > 1 {
		smallFFT(v[:half])
		smallFFT(v[half:])
	}
}

// butterflies makes one pass over blocks of radix·gap rows. Steps are in bytes.
func butterflies() {
	for radix := 2; radix <= target.traits().vectors/4; radix *= 2 {
		when(argument("radix"), equal, literal(radix), func() { butterflyPass(radix) })
	}
}

func butterflyPass(radix int) {
	s := f32.widest()
	gapBytes := hot(argument("gap"))
	target.update(times, gapBytes, argument("rowStep"))
	apart, row := newStride(gapBytes), cold(literal(0))
	// Each butterfly's outputs are turned by the powers of one twiddle, which lie that twiddle's offset apart.
	alongRow := func(twiddles *rowSet) {
		re, im := apart.from(sumOf(argument("re"), row), radix), apart.from(sumOf(argument("im"), row), radix)
		consume(hot(argument("cols")), s.lanes(), func() {
			v := several(radix, func(i int) complexVector { return complexVector{s.load(re.row(i)), s.load(im.row(i))} })
			smallFFT(v)
			for i, x := range v {
				if power := int(bits.Reverse8(uint8(i))) * radix >> 8; twiddles != nil && power > 0 {
					x.re, x.im = complexProduct(x.re, x.im, s.splat(twiddles.row(power)), s.splat(twiddles.row(power).plus(int(f32))))
				}
				store(re.row(i), x.re)
				store(im.row(i), x.im)
			}
			re.advance(literal(s.bytes))
			im.advance(literal(s.bytes))
		})
		advance(row, argument("rowStep"))
	}
	consume(cold(argument("blocks")), 1, func() {
		alongRow(nil)
		offset := hot(literal(0))
		consume(cold(sumOf(argument("gap"), literal(-1))), 1, func() {
			advance(offset, argument("twiddleStep"))
			twiddles := newStride(offset).from(hot(argument("twiddles")), radix)
			alongRow(&twiddles)
		})
		advance(row, multiple(gapBytes, radix-1))
	})
}
