// Command gen writes the kernels' AVX2/FMA assembly. Each file mirrors the one of the same name in
// package kernel. It is a module of its own, so that avo is no dependency of the product.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	vecBytes  = 32
	cvecBytes = 64
)

func main() {
	ConstraintExpr("!noasm")
	for _, write := range []func(){
		phasors, modulate, project,
		steer, beamform, accumulate,
		fold, unfold, peak,
		spread, addPower, drainLanes, gather, addSpectrum, laneMax,
		fillHalfAngles, dirichlet, hadamard, weigh, subtractProduct, mix,
	} {
		write()
	}
	Generate()
}

// arg loads an integer or pointer argument.
func arg(name string) reg.Register { return Load(Param(name), GP64()) }

// bytesOf loads a count argument, times 2^shift.
func bytesOf(name string, shift uint8) reg.Register {
	r := arg(name)
	SHLQ(U8(shift), r)
	return r
}

func at(base reg.Register, offset int) Mem { return Mem{Base: base, Disp: offset} }

func indexed(base, index reg.Register, offset int) Mem {
	return Mem{Base: base, Index: index, Scale: 1, Disp: offset}
}

func copyOf(x Op) reg.Register {
	r := GP64()
	MOVQ(x, r)
	return r
}

func advance(pointer reg.Register, bytes int) { ADDQ(I32(bytes), pointer) }

// with returns a new vector register that holds an instruction's result. Operands are in Go's order.
func with(instruction func(...Op), operands ...Op) reg.VecVirtual {
	dst := YMM()
	instruction(append(operands, dst)...)
	return dst
}

func load(m Mem) reg.VecVirtual    { return with(VMOVUPS, m) }
func splat(x Op) reg.VecVirtual    { return with(VBROADCASTSS, x) }
func splat64(x Op) reg.VecVirtual  { return with(VBROADCASTSD, x) }
func add(a, b Op) reg.VecVirtual   { return with(VADDPS, b, a) }
func sub(a, b Op) reg.VecVirtual   { return with(VSUBPS, b, a) }
func mul(a, b Op) reg.VecVirtual   { return with(VMULPS, b, a) }
func mul64(a, b Op) reg.VecVirtual { return with(VMULPD, b, a) }

func zeros(count int) []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, count)
	for i := range vectors {
		vectors[i] = YMM()
		VXORPS(vectors[i], vectors[i], vectors[i])
	}
	return vectors
}

// multiply returns the complex product a·b; b may be in memory.
func multiply(aRe, aIm, bRe, bIm Op) (re, im reg.VecVirtual) {
	re, im = mul(aRe, bRe), mul(aRe, bIm)
	VFNMADD231PS(bIm, aIm, re)
	VFMADD231PS(bRe, aIm, im)
	return re, im
}

// repeat runs body count times, at least once, and uses count up.
func repeat(label string, count reg.Register, body func()) {
	Label(label)
	body()
	DECQ(count)
	JNZ(LabelRef(label))
}

// sweep runs body with a byte offset that goes from 0 to below limit, at least once.
func sweep(label string, step int, limit Op, body func(offset reg.Register)) {
	offset := GP64()
	XORQ(offset, offset)
	Label(label)
	body(offset)
	advance(offset, step)
	CMPQ(offset, limit)
	JLT(LabelRef(label))
}

// sumFour returns the sums of four vectors' lanes, in one 128-bit register.
func sumFour(a, b, c, d Op) reg.Register {
	low, high, sum := YMM(), YMM(), XMM()
	VHADDPS(b, a, low)
	VHADDPS(d, c, high)
	VHADDPS(high, low, low)
	VEXTRACTF128(U8(1), low, sum)
	VADDPS(low.AsX(), sum, sum)
	return sum
}

func finish() {
	VZEROUPPER()
	RET()
}
