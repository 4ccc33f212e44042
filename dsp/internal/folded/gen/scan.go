package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Offsets of kernel.Fan's fields.
const (
	fanPairs = 8 * iota
	fanGroups
	fanWeights
)

const fanGroup = 3

// overBeams calls emit with every beam of every line. An element of dst is 2^shift bytes.
func overBeams(name string, shift uint8, emit func(dst reg.Register, re, im Op)) {
	TEXT(name, NOSPLIT, "func(dst, src, fan *byte, lines, lineStep int)")
	dst, src, fan := arg("dst"), arg("src"), arg("fan")
	beamBytes, lineBytes := bytesOf("lines", shift), bytesOf("lineStep", 6)
	repeat("line", arg("lines"), func() {
		weights, out := copyOf(at(fan, fanWeights)), copyOf(dst)
		repeat("group", copyOf(at(fan, fanGroups)), func() {
			sums, element := zeros(4*fanGroup), copyOf(src) // [cosine, sine][couple][real, imaginary]
			repeat("pair", copyOf(at(fan, fanPairs)), func() {
				for odd := range 2 {
					re, im := load(at(element, odd*cvecBytes)), load(at(element, odd*cvecBytes+vecBytes))
					for i := odd * fanGroup; i < (odd+1)*fanGroup; i++ {
						weight := splat(at(weights, 4*i))
						VFMADD231PS(weight, re, sums[2*i])
						VFMADD231PS(weight, im, sums[2*i+1])
					}
				}
				advance(element, 2*cvecBytes)
				advance(weights, 4*2*fanGroup)
			})
			for couple := range fanGroup {
				cos, sin := sums[2*couple:], sums[2*(fanGroup+couple):]
				for _, combine := range []func(a, b Op) reg.VecVirtual{add, sub} {
					emit(out, combine(cos[0], sin[0]), combine(cos[1], sin[1]))
					ADDQ(beamBytes, out)
				}
			}
		})
		ADDQ(lineBytes, src)
		advance(dst, 1<<shift)
	})
	finish()
}

func storeComplex(dst reg.Register, re, im Op) {
	VMOVUPS(re, at(dst, 0))
	VMOVUPS(im, at(dst, vecBytes))
}

func addPowerTo(dst reg.Register, re, im Op) {
	VFMADD213PS(at(dst, 0), re, re)
	VFMADD231PS(im, im, re)
	VMOVUPS(re, at(dst, 0))
}

func spread()   { overBeams("spreadAVX2", 6, storeComplex) }
func addPower() { overBeams("addPowerAVX2", 5, addPowerTo) }

func drainLanes() {
	TEXT("drainLanesAVX2", NOSPLIT, "func(dst, src *byte, groups int)")
	dst, src, zero := arg("dst"), arg("src"), zeros(1)[0]
	repeat("group", arg("groups"), func() {
		VMOVUPS(sumFour(load(at(src, 0)), at(src, vecBytes), load(at(src, 2*vecBytes)), at(src, 3*vecBytes)), at(dst, 0))
		for i := range 4 {
			VMOVUPS(zero, at(src, i*vecBytes))
		}
		advance(src, 4*vecBytes)
		advance(dst, 16)
	})
	finish()
}

func transpose(rows []reg.VecVirtual) []reg.VecVirtual {
	var twos, fours [8]reg.VecVirtual
	for i := 0; i < 8; i += 2 {
		twos[i], twos[i+1] = with(VUNPCKLPS, rows[i+1], rows[i]), with(VUNPCKHPS, rows[i+1], rows[i])
	}
	for i := range fours {
		from := i/4*4 + i%4/2
		fours[i] = with(VSHUFPS, []U8{0x44, 0xEE}[i%2], twos[from+2], twos[from])
	}
	columns := make([]reg.VecVirtual, 8)
	for i := range 4 {
		columns[i], columns[i+4] = YMM(), YMM()
		VPERM2F128(U8(0x20), fours[i+4], fours[i], columns[i])
		VPERM2F128(U8(0x31), fours[i+4], fours[i], columns[i+4])
	}
	return columns
}

func gather() {
	TEXT("gatherAVX2", NOSPLIT, "func(dst, src, starts, weights *byte, depth int)")
	dst, starts, weights, out := arg("dst"), arg("starts"), arg("weights"), arg("dst")
	sweep("beam", 8, U8(64), func(beam reg.Register) {
		element, weight, sums := copyOf(indexed(starts, beam, 0)), copyOf(at(weights, 0)), zeros(2)
		SHLQ(U8(6), element)
		ADDQ(arg("src"), element)
		repeat("element", arg("depth"), func() {
			w := splat(at(weight, 0))
			VFMADD231PS(at(element, 0), w, sums[0])
			VFMADD231PS(at(element, vecBytes), w, sums[1])
			advance(element, cvecBytes)
			advance(weight, 4)
		})
		storeComplex(out, sums[0], sums[1])
		advance(out, cvecBytes)
		advance(weights, sliceBytes)
	})
	for part := range 2 {
		rows := make([]reg.VecVirtual, 8)
		for i := range rows {
			rows[i] = load(at(dst, i*cvecBytes+part*vecBytes))
		}
		for i, column := range transpose(rows) {
			VMOVUPS(column, at(dst, i*cvecBytes+part*vecBytes))
		}
	}
	finish()
}

func addSpectrum() {
	TEXT("addSpectrumAVX2", NOSPLIT, "func(dst, data, twiddles *byte, n int)")
	data, end, halfBytes, twiddleBytes := arg("data"), bytesOf("n", 6), bytesOf("n", 5), copyOf(U32(8))
	ADDQ(data, end)
	Label("stage")
	twiddle := arg("twiddles")
	sweep("twiddle", cvecBytes, halfBytes, func(offset reg.Register) {
		wRe, wIm, a := splat(at(twiddle, 0)), splat(at(twiddle, 4)), GP64()
		LEAQ(indexed(data, offset, 0), a)
		Label("butterfly")
		aRe, aIm := load(at(a, 0)), load(at(a, vecBytes))
		bRe, bIm := load(indexed(a, halfBytes, 0)), load(indexed(a, halfBytes, vecBytes))
		storeComplex(a, add(aRe, bRe), add(aIm, bIm))
		ADDQ(halfBytes, a)
		re, im := multiply(wRe, wIm, sub(aRe, bRe), sub(aIm, bIm))
		storeComplex(a, re, im)
		ADDQ(halfBytes, a)
		CMPQ(a, end)
		JCS(LabelRef("butterfly"))
		ADDQ(twiddleBytes, twiddle)
	})
	SHLQ(U8(1), twiddleBytes)
	SHRQ(U8(1), halfBytes)
	CMPQ(halfBytes, U8(cvecBytes))
	JGE(LabelRef("stage"))
	dst := arg("dst")
	repeat("bin", arg("n"), func() {
		addPowerTo(dst, load(at(data, 0)), load(at(data, vecBytes)))
		advance(dst, vecBytes)
		advance(data, cvecBytes)
	})
	finish()
}

func laneMax() {
	TEXT("laneMaxAVX2", NOSPLIT, "func(dst, src *byte, count int)")
	src := arg("src")
	top := load(at(src, 0))
	repeat("vector", arg("count"), func() {
		VMAXPS(at(src, 0), top, top)
		advance(src, vecBytes)
	})
	VMOVUPS(top, at(arg("dst"), 0))
	finish()
}
