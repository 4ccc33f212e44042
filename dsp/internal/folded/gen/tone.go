package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// series is the Taylor series of sin(πt)/t or of cos(πt), in powers of t², for |t| ≤ 1/2.
type series struct {
	table        Mem
	terms, bytes int
}

// newSeries starts at the given power of t, and has enough terms for floats of the given size.
func newSeries(name string, first, bytes int) series {
	s := series{GLOBL(name, RODATA|NOPTR), 3 + bytes, bytes}
	for i := range s.terms {
		power := float64(first + 2*i)
		value := math.Pow(-1, float64(i)) * math.Pow(math.Pi, power) / math.Gamma(power+1)
		if bytes == 4 {
			DATA(4*i, U32(math.Float32bits(float32(value))))
		} else {
			DATA(8*i, U64(math.Float64bits(value)))
		}
	}
	return s
}

func (s series) at(square Op) reg.VecVirtual {
	broadcast, multiplyAdd := splat, VFMADD213PS
	if s.bytes == 8 {
		broadcast, multiplyAdd = splat64, VFMADD213PD
	}
	sum := broadcast(s.table.Offset(s.bytes * (s.terms - 1)))
	for i := s.terms - 2; i >= 0; i-- {
		multiplyAdd(broadcast(s.table.Offset(s.bytes*i)), square, sum)
	}
	return sum
}

func phasors() {
	sines, cosines := newSeries("sine32", 1, 4), newSeries("cosine32", 0, 4)
	ramp := GLOBL("laneRamp", RODATA|NOPTR)
	for i := range 9 {
		DATA(8*i, U64(math.Float64bits(float64(i))))
	}
	TEXT("phasorsAVX2", NOSPLIT, "func(dst, weights *byte, blocks int, start, step float64)")
	dst, weights := arg("dst"), arg("weights")
	step := splat64(Load(Param("step"), XMM()))
	var turns [2]reg.VecVirtual
	for i := range turns {
		turns[i] = splat64(Load(Param("start"), XMM()))
		VFMADD231PD(ramp.Offset(i*vecBytes), step, turns[i])
	}
	blockStep := mul64(step, splat64(ramp.Offset(8*8)))
	repeat("block", arg("blocks"), func() {
		// Whole turns are dropped in float64, so a long band loses no precision.
		var halves [2]reg.VecVirtual
		for i, t := range turns {
			whole := YMM()
			VROUNDPD(U8(0), t, whole)
			halves[i] = YMM()
			VCVTPD2PSY(with(VSUBPD, whole, t), halves[i].AsX())
			VADDPD(blockStep, t, t)
		}
		halfTurns := YMM()
		VINSERTF128(U8(1), halves[1].AsX(), halves[0], halfTurns)
		VADDPS(halfTurns, halfTurns, halfTurns)
		// An odd number of half turns flips the sign.
		whole := with(VCVTPS2DQ, halfTurns)
		t := sub(halfTurns, with(VCVTDQ2PS, whole))
		weight := with(VXORPS, at(weights, 0), with(VPSLLD, U8(31), whole))
		square := mul(t, t)
		VMOVUPS(mul(cosines.at(square), weight), at(dst, 0))
		VMOVUPS(mul(sines.at(square), mul(t, weight)), at(dst, vecBytes))
		advance(dst, cvecBytes)
		advance(weights, vecBytes)
	})
	finish()
}

func modulate() {
	TEXT("modulateAVX2", NOSPLIT, "func(dst, carrier, basis *byte, blocks int, coefficients *byte)")
	dst, carrier, basis, coefficients := arg("dst"), arg("carrier"), arg("basis"), arg("coefficients")
	var parts [8]reg.VecVirtual
	for i := range parts {
		parts[i] = splat(at(coefficients, 4*i))
	}
	repeat("block", arg("blocks"), func() {
		re, im := mul(parts[0], at(basis, 0)), mul(parts[1], at(basis, 0))
		for i := 1; i < 4; i++ {
			weight := load(at(basis, i*vecBytes))
			VFMADD231PS(weight, parts[2*i], re)
			VFMADD231PS(weight, parts[2*i+1], im)
		}
		re, im = multiply(re, im, at(carrier, 0), at(carrier, vecBytes))
		VMOVUPS(re, at(dst, 0))
		VMOVUPS(im, at(dst, vecBytes))
		advance(dst, cvecBytes)
		advance(carrier, cvecBytes)
		advance(basis, 4*vecBytes)
	})
	finish()
}

func project() {
	TEXT("projectAVX2", NOSPLIT, "func(dst, beams, pick, carrier, basis *byte, blocks int)")
	beams, pick, carrier, basis := arg("beams"), arg("pick"), arg("carrier"), arg("basis")
	var offsets [4]reg.Register
	for i := range offsets {
		offsets[i] = copyOf(at(pick, 8*i))
		SHLQ(U8(6), offsets[i])
	}
	sums := zeros(8)
	repeat("block", arg("blocks"), func() {
		re, minusIm := load(at(carrier, 0)), sub(zeros(1)[0], at(carrier, vecBytes))
		for i, offset := range offsets {
			productRe, productIm := multiply(re, minusIm, indexed(beams, offset, 0), indexed(beams, offset, vecBytes))
			VFMADD231PS(at(basis, i*vecBytes), productRe, sums[2*i])
			VFMADD231PS(at(basis, i*vecBytes), productIm, sums[2*i+1])
		}
		advance(beams, 3*cvecBytes)
		advance(carrier, cvecBytes)
		advance(basis, 4*vecBytes)
	})
	dst := arg("dst")
	VMOVUPS(sumFour(sums[0], sums[1], sums[2], sums[3]), at(dst, 0))
	VMOVUPS(sumFour(sums[4], sums[5], sums[6], sums[7]), at(dst, 16))
	finish()
}
