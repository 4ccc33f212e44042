package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Offsets of kernel.Shape's fields.
const (
	shapeBlocks = 8 * iota
	shapeOuter
	shapeInner
	shapeTableStep
)

// vecsOf returns a field of the shape, as a length of that many Vecs in bytes.
func vecsOf(shape reg.Register, field int) reg.Register {
	r := copyOf(at(shape, field))
	SHLQ(U8(5), r)
	return r
}

func spill(r reg.Register) Mem {
	m := AllocLocal(8)
	MOVQ(r, m)
	return m
}

func steer() {
	TEXT("steerAVX2", NOSPLIT, "func(value, slope, pairs *byte, count int, first, half *byte)")
	value, slope, pairs, first, half := arg("value"), arg("slope"), arg("pairs"), arg("first"), arg("half")
	halfRe, halfIm := load(at(half, 0)), load(at(half, vecBytes))
	stepRe, stepIm := multiply(halfRe, halfIm, halfRe, halfIm)
	re, im, zero := load(at(first, 0)), load(at(first, vecBytes)), zeros(1)[0]
	repeat("pair", arg("count"), func() {
		weight, moment := splat(at(pairs, 0)), splat(at(pairs, 4))
		VMOVUPS(mul(weight, re), at(value, 0))
		VMOVUPS(mul(weight, im), at(value, vecBytes))
		VMOVUPS(mul(sub(zero, moment), im), at(slope, 0))
		VMOVUPS(mul(moment, re), at(slope, vecBytes))
		nextRe, nextIm := multiply(re, im, stepRe, stepIm)
		VMOVAPS(nextRe, re)
		VMOVAPS(nextIm, im)
		advance(value, 2*vecBytes)
		advance(slope, 2*vecBytes)
		advance(pairs, 8)
	})
	finish()
}

// beamform keeps eight sums in registers: two lines × (weights, derivatives) × (real, imaginary).
func beamform() {
	TEXT("beamformAVX2", NOSPLIT, "func(dst, frame, table, shape *byte)")
	dst, line, table, shape := arg("dst"), arg("frame"), arg("table"), arg("shape")
	innerBytes, outerBytes := vecsOf(shape, shapeInner), vecsOf(shape, shapeOuter)
	tableStep := spill(vecsOf(shape, shapeTableStep))
	repeat("block", copyOf(at(shape, shapeBlocks)), func() {
		zero := zeros(1)[0]
		for i := range 6 {
			VMOVUPS(zero, at(dst, i*vecBytes))
		}
		slopes, outer := GP64(), GP64()
		LEAQ(indexed(table, innerBytes, 0), slopes)
		LEAQ(indexed(slopes, innerBytes, 0), outer)
		sweep("lines", 2*vecBytes, outerBytes, func(reg.Register) {
			next := GP64()
			LEAQ(Mem{Base: line, Index: innerBytes, Scale: 2}, next)
			sums := zeros(8)
			sweep("inner", 4*vecBytes, innerBytes, func(x reg.Register) {
				for i := range 4 {
					weight, slope := load(indexed(table, x, i*vecBytes)), load(indexed(slopes, x, i*vecBytes))
					for l, base := range []reg.Register{line, next} {
						for part := range 2 {
							sample := load(Mem{Base: base, Index: x, Scale: 2, Disp: i*cvecBytes + part*vecBytes})
							VFMADD231PS(sample, weight, sums[4*l+part])
							VFMADD231PS(sample, slope, sums[4*l+2+part])
						}
					}
				}
			})
			weights := [2]Op{load(at(outer, 0)), load(at(outer, vecBytes))}
			derivatives := [2]Op{load(indexed(outer, outerBytes, 0)), load(indexed(outer, outerBytes, vecBytes))}
			for i := range 6 {
				by, sum := weights, i
				if i >= 4 {
					by, sum = derivatives, i-4
				}
				total := load(at(dst, i*vecBytes))
				VFMADD231PS(sums[sum], by[0], total)
				VFMADD231PS(sums[4+sum], by[1], total)
				VMOVUPS(total, at(dst, i*vecBytes))
			}
			LEAQ(Mem{Base: next, Index: innerBytes, Scale: 2}, line)
			advance(outer, 2*vecBytes)
		})
		advance(dst, 3*cvecBytes)
		ADDQ(tableStep, table)
	})
	finish()
}

// accumulate keeps four CVecs of dst in registers while every term is added to them.
func accumulate() {
	const termBytes = 24
	TEXT("accumulateAVX2", NOSPLIT, "func(dst, src, terms *byte, count int, shape *byte) float32")
	dst, src, shape := arg("dst"), arg("src"), arg("shape")
	innerBytes, outerBytes := spill(vecsOf(shape, shapeInner)), spill(vecsOf(shape, shapeOuter))
	tableStep := spill(vecsOf(shape, shapeTableStep))
	blockBytes := copyOf(at(shape, shapeBlocks))
	SHLQ(U8(6), blockBytes)
	toneBytes := spill(blockBytes)
	end := arg("count")
	IMUL3Q(U8(termBytes), end, end)
	ADDQ(arg("terms"), end)
	table := copyOf(U32(0))
	energy := zeros(2)
	sweep("block", cvecBytes, toneBytes, func(tones reg.Register) {
		sweep("line", vecBytes, outerBytes, func(z reg.Register) {
			outerAt := GP64()
			LEAQ(indexed(table, z, 0), outerAt)
			sweep("inner", 4*vecBytes, innerBytes, func(x reg.Register) {
				innerAt := GP64()
				LEAQ(indexed(table, x, 0), innerAt)
				var sums [8]reg.VecVirtual
				for i := range sums {
					sums[i] = load(at(src, i*vecBytes))
				}
				term := arg("terms")
				CMPQ(term, end)
				JEQ(LabelRef("store"))
				Label("term")
				outer := load(indexed(copyOf(at(term, 8)), outerAt, 0))
				tone := copyOf(at(term, 16))
				re, im := mul(outer, indexed(tone, tones, 0)), mul(outer, indexed(tone, tones, vecBytes))
				inner := copyOf(at(term, 0))
				for i := range 4 {
					weight := load(indexed(inner, innerAt, i*vecBytes))
					VFMADD231PS(weight, re, sums[2*i])
					VFMADD231PS(weight, im, sums[2*i+1])
				}
				advance(term, termBytes)
				CMPQ(term, end)
				JNE(LabelRef("term"))
				Label("store")
				for i, sum := range sums {
					VMOVUPS(sum, at(dst, i*vecBytes))
					VFMADD231PS(sum, sum, energy[i%2])
				}
				advance(src, 4*cvecBytes)
				advance(dst, 4*cvecBytes)
			})
		})
		ADDQ(tableStep, table)
	})
	total := add(energy[0], energy[1])
	Store(sumFour(total, total, total, total), ReturnIndex(0))
	finish()
}
