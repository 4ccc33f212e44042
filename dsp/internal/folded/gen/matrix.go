package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const tile = 4

// Offsets of kernel.HalfAngles' fields; each cosine follows its sine.
const (
	anglesSin   = 0
	anglesSinN  = 2 * vecBytes
	anglesLive  = 4 * vecBytes
	anglesBytes = 5 * vecBytes
)

func fillHalfAngles() {
	sines, cosines := newSeries("sine64", 1, 8), newSeries("cosine64", 0, 8)
	// Adding 1.5·2^52 rounds to a whole number and leaves its parity in the last bit.
	rounderAt := ConstData("rounder", U64(math.Float64bits(3<<51)))
	TEXT("fillHalfAnglesAVX2", NOSPLIT, "func(angles *byte, tiles int, n float64)")
	angles, n, rounder := arg("angles"), splat64(Load(Param("n"), XMM())), splat64(rounderAt)
	repeat("tile", arg("tiles"), func() {
		turns := load(at(angles, anglesSin))
		for i, halfTurns := range []Op{turns, mul64(turns, n)} {
			rounded := with(VADDPD, rounder, halfTurns)
			t, sign := with(VSUBPD, with(VSUBPD, rounder, rounded), halfTurns), with(VPSLLQ, U8(63), rounded)
			square := mul64(t, t)
			VMOVUPD(with(VXORPD, sign, mul64(sines.at(square), t)), at(angles, i*anglesSinN))
			VMOVUPD(with(VXORPD, sign, cosines.at(square)), at(angles, i*anglesSinN+vecBytes))
		}
		advance(angles, anglesBytes)
	})
	finish()
}

// difference returns the sine and cosine of the row's angle less each column's.
func difference(row, columns reg.Register, field int) (sin, cos reg.VecVirtual) {
	rowSin, rowCos := splat64(at(row, field)), splat64(at(row, field+vecBytes))
	sines, cosines := load(at(columns, field)), load(at(columns, field+vecBytes))
	sin, cos = mul64(rowSin, cosines), mul64(rowCos, cosines)
	VFNMADD231PD(sines, rowCos, sin)
	VFMADD231PD(sines, rowSin, cos)
	return sin, cos
}

func dirichlet() {
	const (
		inverseN = 8 * iota
		seriesLimit
		minusK1
		k2
		twiceK2
		curvature
	)
	oneAt, halfAt := ConstData("one", U64(math.Float64bits(1))), ConstData("half", U64(math.Float64bits(0.5)))
	signAt := ConstData("signBit", U64(1<<63))
	TEXT("dirichletAVX2", NOSPLIT, "func(value, first, second, angles *byte, rows, tiles int, constants *byte)")
	value, first, second, constants := arg("value"), arg("first"), arg("second"), arg("constants")
	constant := func(offset int) reg.VecVirtual { return splat64(at(constants, offset)) }
	one, signBit := splat64(oneAt), splat64(signAt)
	row, rowsDone := arg("angles"), copyOf(U32(0))
	repeat("row", arg("rows"), func() {
		columns := arg("angles")
		repeat("tile", arg("tiles"), func() {
			sin, cos := difference(row, columns, anglesSin)
			sinN, cosN := difference(row, columns, anglesSinN)
			near := with(VCMPPD, U8(1), constant(seriesLimit), with(VANDNPD, sin, signBit))
			inverse := with(VDIVPD, sin, one)
			d := mul64(mul64(sinN, constant(inverseN)), inverse)
			sign := with(VANDPD, signBit, with(VXORPD, cos, cosN))
			VFNMADD231PD(d, cos, cosN)
			firstOverSin := mul64(mul64(cosN, inverse), mul64(inverse, splat64(halfAt)))

			square, series, slope := mul64(sin, sin), constant(minusK1), constant(minusK1)
			VFMADD231PD(constant(k2), square, series)
			VFMADD213PD(one, square, series)
			VFMADD231PD(constant(twiceK2), square, slope)
			VBLENDVPD(near, with(VXORPD, sign, series), d, d)
			VBLENDVPD(near, with(VXORPD, sign, mul64(slope, cos)), firstOverSin, firstOverSin)

			d, firstOverSin = mul64(d, at(columns, anglesLive)), mul64(firstOverSin, at(columns, anglesLive))
			bend := mul64(d, constant(curvature))
			VFNMADD231PD(firstOverSin, cos, bend)
			VMOVUPD(d, at(value, 0))
			VMOVUPD(mul64(firstOverSin, sin), at(first, 0))
			VMOVUPD(bend, at(second, 0))
			for _, pointer := range []reg.Register{value, first, second} {
				advance(pointer, vecBytes)
			}
			advance(columns, anglesBytes)
		})
		advance(row, 8)
		INCQ(rowsDone)
		TESTQ(U32(tile-1), rowsDone)
		JNZ(LabelRef("sameTile"))
		advance(row, anglesBytes-vecBytes)
		Label("sameTile")
	})
	finish()
}

// overMatrix calls body for each register's worth of a strided dst and of the dense sources.
func overMatrix(sources []string, body func(dst Mem, sources []Mem)) {
	dst, strideBytes, rowBytes := arg("dst"), bytesOf("stride", 3), bytesOf("columns", 3)
	pointers := make([]reg.Register, len(sources))
	for i, name := range sources {
		pointers[i] = arg(name)
	}
	repeat("row", arg("rows"), func() {
		sweep("column", vecBytes, rowBytes, func(offset reg.Register) {
			operands := make([]Mem, len(pointers))
			for i, pointer := range pointers {
				operands[i] = indexed(pointer, offset, 0)
			}
			body(indexed(dst, offset, 0), operands)
		})
		ADDQ(strideBytes, dst)
		for _, pointer := range pointers {
			ADDQ(rowBytes, pointer)
		}
	})
	finish()
}

func hadamard() {
	TEXT("hadamardAVX2", NOSPLIT, "func(dst *byte, stride int, a, b, c *byte, rows, columns int, scale float64)")
	scale := splat64(Load(Param("scale"), XMM()))
	overMatrix([]string{"a", "b", "c"}, func(dst Mem, x []Mem) {
		VMOVUPD(mul64(mul64(mul64(scale, x[0]), x[1]), x[2]), dst)
	})
}

func weigh() {
	TEXT("weighAVX2", NOSPLIT, "func(dst *byte, stride int, by *byte, rows, columns int)")
	overMatrix([]string{"by"}, func(dst Mem, x []Mem) { VMOVUPD(mul64(load(dst), x[0]), dst) })
}

// fourRows addresses four rows that lie step bytes apart; triple holds 3·step.
func fourRows(base, step, triple reg.Register, offset int) [tile]Mem {
	return [tile]Mem{at(base, offset), indexed(base, step, offset), {Base: base, Index: step, Scale: 2, Disp: offset}, indexed(base, triple, offset)}
}

func tripled(r reg.Register) reg.Register {
	triple := GP64()
	LEAQ(Mem{Base: r, Index: r, Scale: 2}, triple)
	return triple
}

func subtractProduct() {
	TEXT("subtractProductAVX2", NOSPLIT, "func(c, a, b *byte, stride, aRow, aDepth, depth, columns int)")
	c, b, columns := arg("c"), arg("b"), arg("columns")
	stride, aRow, aDepth := bytesOf("stride", 3), bytesOf("aRow", 3), bytesOf("aDepth", 3)
	stride3, aRow3 := tripled(stride), tripled(aRow)
	for width := 3; width > 0; width-- {
		start, done := fmt.Sprint("width", width), fmt.Sprint("done", width)
		Label(start)
		CMPQ(columns, U8(width*tile))
		JLT(LabelRef(done))
		sums := make([][tile]reg.VecVirtual, width)
		for w := range sums {
			for i, m := range fourRows(c, stride, stride3, w*vecBytes) {
				sums[w][i] = load(m)
			}
		}
		aAt, bAt := arg("a"), copyOf(b)
		repeat(fmt.Sprint("depth", width), arg("depth"), func() {
			row := make([]reg.VecVirtual, width)
			for w := range row {
				row[w] = load(at(bAt, w*vecBytes))
			}
			for i, m := range fourRows(aAt, aRow, aRow3, 0) {
				factor := splat64(m)
				for w := range row {
					VFNMADD231PD(row[w], factor, sums[w][i])
				}
			}
			ADDQ(aDepth, aAt)
			ADDQ(stride, bAt)
		})
		for w := range sums {
			for i, m := range fourRows(c, stride, stride3, w*vecBytes) {
				VMOVUPD(sums[w][i], m)
			}
		}
		advance(c, width*vecBytes)
		advance(b, width*vecBytes)
		SUBQ(U8(width*tile), columns)
		JMP(LabelRef(start))
		Label(done)
	}
	finish()
}

func mix() {
	TEXT("mixAVX2", NOSPLIT, "func(rows *byte, stride, columns int, by *byte)")
	rows, stride, by, tiles := arg("rows"), bytesOf("stride", 3), arg("by"), arg("columns")
	stride3 := tripled(stride)
	SHRQ(U8(2), tiles)
	repeat("tile", tiles, func() {
		places := fourRows(rows, stride, stride3, 0)
		var old [tile]reg.VecVirtual
		for k, m := range places {
			old[k] = load(m)
		}
		for i, m := range places {
			sum := mul64(old[0], splat64(at(by, i*vecBytes)))
			for k := 1; k < tile; k++ {
				VFMADD231PD(old[k], splat64(at(by, i*vecBytes+8*k)), sum)
			}
			VMOVUPD(sum, m)
		}
		advance(rows, vecBytes)
	})
	finish()
}
