package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	sliceBytes = 24
	swapMiddle = U8(0xD8) // 64-bit elements 0, 2, 1, 3
)

// overQuad calls body for each block with the addresses of the four ports' tones and of their four folded parts.
func overQuad(name string, body func(ports, parts [4]Mem, scale Op)) {
	TEXT(name, NOSPLIT, "func(frame, ports *byte, scale float32, shape *byte)")
	frame, quad, shape := arg("frame"), arg("ports"), arg("shape")
	scale := splat(Load(Param("scale"), XMM()))
	lineBytes := copyOf(at(shape, shapeInner))
	SHLQ(U8(6), lineBytes)
	blockBytes := copyOf(lineBytes)
	IMULQ(at(shape, shapeOuter), blockBytes)
	var rows [4]reg.Register
	var ports [4]Mem
	for i := range rows {
		rows[i] = copyOf(at(quad, i*sliceBytes))
		ports[i] = at(rows[i], 0)
	}
	repeat("block", copyOf(at(shape, shapeBlocks)), func() {
		body(ports, [4]Mem{at(frame, 0), at(frame, cvecBytes), indexed(frame, lineBytes, 0), indexed(frame, lineBytes, cvecBytes)}, scale)
		for _, row := range rows {
			advance(row, cvecBytes)
		}
		ADDQ(blockBytes, frame)
	})
	finish()
}

// butterflies returns a+b+c+d, a−b+c−d, a+b−c−d and a−b−c+d.
func butterflies(x [4]Op) [4]Op {
	sum0, difference0, sum1, difference1 := add(x[0], x[1]), sub(x[0], x[1]), add(x[2], x[3]), sub(x[2], x[3])
	return [4]Op{add(sum0, sum1), add(difference0, difference1), sub(sum0, sum1), sub(difference0, difference1)}
}

// foldTurns says, for each folded part, which butterfly plane its real and imaginary planes hold and
// whether they are negated: the parts are the butterflies times 1, −j, −j and −1.
var foldTurns = [4][2]struct {
	plane   int
	negated bool
}{{{0, false}, {1, false}}, {{1, false}, {0, true}}, {{1, false}, {0, true}}, {{0, true}, {1, true}}}

func negatedIf(negated bool, x Op) Op {
	if negated {
		return sub(zeros(1)[0], x)
	}
	return x
}

func fold() {
	overQuad("foldAVX2", func(ports, parts [4]Mem, scale Op) {
		var planes [2][4]Op
		for i, port := range ports {
			low, high := mul(scale, port), mul(scale, port.Offset(vecBytes))
			planes[0][i] = with(VPERMPD, swapMiddle, with(VSHUFPS, U8(0x88), high, low))
			planes[1][i] = with(VPERMPD, swapMiddle, with(VSHUFPS, U8(0xDD), high, low))
		}
		planes = [2][4]Op{butterflies(planes[0]), butterflies(planes[1])}
		for i, part := range parts {
			for p, turn := range foldTurns[i] {
				VMOVUPS(negatedIf(turn.negated, planes[turn.plane][i]), part.Offset(p*vecBytes))
			}
		}
	})
}

func unfold() {
	overQuad("unfoldAVX2", func(ports, parts [4]Mem, scale Op) {
		var planes [2][4]Op
		for i, part := range parts {
			for p, turn := range foldTurns[i] {
				planes[turn.plane][i] = negatedIf(turn.negated, with(VPERMPD, swapMiddle, part.Offset(p*vecBytes)))
			}
		}
		planes = [2][4]Op{butterflies(planes[0]), butterflies(planes[1])}
		for i, port := range ports {
			VMOVUPS(mul(scale, with(VUNPCKLPS, planes[1][i], planes[0][i])), port)
			VMOVUPS(mul(scale, with(VUNPCKHPS, planes[1][i], planes[0][i])), port.Offset(vecBytes))
		}
	})
}

func peak() {
	magnitude := ConstData("magnitudeBits", U32(1<<31-1))
	TEXT("peakAVX2", NOSPLIT, "func(samples *byte, blocks int) uint32")
	samples, mask, peaks := arg("samples"), splat(magnitude), zeros(2)
	repeat("block", arg("blocks"), func() {
		for i, p := range peaks {
			VPMAXUD(with(VANDPS, at(samples, i*vecBytes), mask), p, p)
		}
		advance(samples, cvecBytes)
	})
	all, top, result := with(VPMAXUD, peaks[0], peaks[1]), XMM(), GP32()
	VEXTRACTI128(U8(1), all, top)
	VPMAXUD(all.AsX(), top, top)
	for _, order := range []U8{0x4E, 0xB1} {
		shuffled := XMM()
		VPSHUFD(order, top, shuffled)
		VPMAXUD(shuffled, top, top)
	}
	VMOVD(top, result)
	Store(result, ReturnIndex(0))
	finish()
}
