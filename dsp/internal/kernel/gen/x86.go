package main

import (
	"encoding/binary"
	"fmt"
)

// x86 is AVX2 with FMA, or AVX-512 (F, BW, DQ and VL). AX and K1 are its own scratch registers.
type x86 struct{ avx512 bool }

func (x x86) traits() traits {
	integers := []string{"BX", "CX", "DX", "SI", "DI", "R8", "R9", "R10", "R11", "R12", "R13", "R14", "R15"}
	if x.avx512 {
		return traits{"avx512", 64, 32, integers}
	}
	return traits{"avx2", 32, 16, integers}
}

func (x86) vectorName(v vector) string {
	return fmt.Sprintf("%c%d", "XYZ"[v.bytes/32], v.number)
}

func (x86) finish() {
	emit("VZEROUPPER")
	emit("RET")
}

func (x86) cold() operand {
	current.frameBytes += 8
	return named(fmt.Sprintf("%d(SP)", current.frameBytes-8))
}

func inMemory(o operand) bool {
	switch o.(type) {
	case named, address:
		return true
	}
	return false
}

// beside returns o in a form that one instruction can take together with other.
func (x86) beside(other, o operand) any {
	if inMemory(other) && inMemory(o) {
		emit("MOVQ %v, AX", o)
		return "AX"
	}
	return o
}

func (x x86) move(dst, src operand) { emit("MOVQ %v, %v", x.beside(dst, src), dst) }

func (x x86) update(op integerOp, dst, src operand) {
	emit("%s %v, %v", [...]string{plus: "ADDQ", minus: "SUBQ", times: "IMULQ", shiftedLeft: "SHLQ"}[op], x.beside(dst, src), dst)
}

func (x86) point(dst, base, index integer, scale int) {
	emit("LEAQ (%v)(%v*%d), %v", base, index, scale, dst)
}

func (x x86) branch(a operand, is condition, b operand, label string) {
	emit("CMPQ %v, %v", a, x.beside(a, b))
	emit("%s %s", [...]string{less: "JLT", atLeast: "JGE", equal: "JEQ", unequal: "JNE"}[is], label)
}

// kind is the last letter of an instruction on floats.
func kind(v vector) string { return map[element]string{f32: "S", f64: "D"}[v.element] }

func (x86) zero(dst vector)          { emit("VXORPS %[1]v, %[1]v, %[1]v", dst.as(shape{f32, 16})) }
func (x86) copyVector(dst, v vector) { emit("VMOVAPS %v, %v", v, dst) }

func (x86) load(dst vector, from address) { emit("VMOVUPS %v, %v", from, dst) }
func (x86) store(to address, v vector)    { emit("VMOVUPS %v, %v", v, to) }

func (x86) splat(dst vector, from address) { emit("VBROADCASTS%s %v, %v", kind(dst), from, dst) }

func (x86) splatFirst(dst, v vector) {
	emit("VBROADCASTS%s %v, %v", kind(dst), v.as(shape{v.element, 16}), dst)
}

// piece ends the name of an instruction that inserts or extracts so many bytes.
func (x x86) piece(bytes int) string {
	if x.avx512 {
		return fmt.Sprintf("F32X%d", bytes/4)
	}
	return "F128"
}

func (x x86) gather(dst vector, pieces []address) {
	bytes := dst.bytes / len(pieces)
	x.load(dst.as(shape{dst.element, bytes}), pieces[0])
	for i, from := range pieces[1:] {
		emit("VINSERT%s $%d, %v, %v, %v", x.piece(bytes), i+1, from, dst, dst)
	}
}

func (x86) storeLane(to address, v vector, lane int) {
	switch {
	case lane == 0:
		emit("VMOVS%s %v, %v", kind(v), v, to)
	case v.element == f32:
		emit("VEXTRACTPS $%d, %v, %v", lane, v, to)
	default:
		emit("VMOVHPD %v, %v", v, to)
	}
}

func (x x86) upperHalf(v vector) vector {
	return shape{v.element, v.bytes / 2}.result(func(dst vector) { emit("VEXTRACT%s $1, %v, %v", x.piece(dst.bytes), v, dst) })
}

func (x86) binary(op vectorOp, dst, a vector, b operand) {
	name, onIntegers := map[vectorOp]string{opAddIntegers: "VPADDD", opMaxIntegers: "VPMAXUD"}[op]
	if !onIntegers {
		name = map[vectorOp]string{
			opAdd: "VADDP", opSub: "VSUBP", opMul: "VMULP", opDiv: "VDIVP", opAnd: "VANDP", opXor: "VXORP",
			opZipLow: "VUNPCKLP", opZipHigh: "VUNPCKHP",
		}[op] + kind(a)
	}
	emit("%s %v, %v, %v", name, b, a, dst)
}

func (x86) accumulate(sum, a vector, b operand, subtract bool) {
	emit("%s231P%s %v, %v, %v", map[bool]string{false: "VFMADD", true: "VFNMADD"}[subtract], kind(sum), b, a, sum)
}

func (x86) scaleAndAdd(v, a vector, b operand) { emit("VFMADD213P%s %v, %v, %v", kind(v), b, a, v) }

func (x86) shift(v vector, bits int) vector {
	name, size := "VPSLL", map[element]string{f32: "D", f64: "Q"}[v.element]
	if bits < 0 {
		name, bits = "VPSRA", -bits
	}
	return v.result(func(dst vector) { emit("%s%s $%d, %v, %v", name, size, bits, v, dst) })
}

func (x x86) whereLess(a, b, yes, no vector) vector {
	const orderedLess = 0x11
	if x.avx512 {
		emit("VCMPP%s $%d, %v, %v, K1", kind(a), orderedLess, b, a)
		return a.result(func(dst vector) { emit("VBLENDMP%s %v, %v, K1, %v", kind(a), yes, no, dst) })
	}
	mask := a.result(func(dst vector) { emit("VCMPP%s $%d, %v, %v, %v", kind(a), orderedLess, b, a, dst) })
	return a.result(func(dst vector) { emit("VBLENDVP%s %v, %v, %v, %v", kind(a), mask, yes, no, dst) })
}

// interleave first deals the 8-byte pieces out, since a zip stays within 16 bytes.
func (x x86) interleave(a, b vector) (low, high vector) {
	deal := func(v vector) vector {
		return v.result(func(dst vector) { emit("VPERMPD $0xd8, %v, %v", v, dst) })
	}
	if x.avx512 {
		var table []byte
		for i := range uint64(8) {
			table = binary.LittleEndian.AppendUint64(table, i/2+i%2*4)
		}
		order := a.load(constantAt(table))
		deal = func(v vector) vector {
			return v.result(func(dst vector) { emit("VPERMPD %v, %v, %v", v, order, dst) })
		}
	}
	return zip(deal(a), deal(b), f32)
}

func (x86) widen(dst, v vector) { emit("VCVTPS2PD %v, %v", v.as(shape{f32, dst.bytes / 2}), dst) }

func (x86) narrow(dst, v vector) {
	emit("VCVTPD2PS%s %v, %v", map[int]string{16: "X", 32: "Y"}[v.bytes], v, dst)
}

func (x86) toFloats(dst, v vector)   { emit("VCVTDQ2PS %v, %v", v, dst) }
func (x86) toIntegers(dst, v vector) { emit("VCVTPS2DQ %v, %v", v, dst) }

func (x86) loadIntegers(dst vector, from address, bytes int) {
	emit("VPMOVSX%cD %v, %v", "BW"[bytes-1], from, dst)
}

func (x x86) storeIntegers(to address, v vector, bytes int) {
	if x.avx512 {
		emit("VPMOVSD%c %v, %v", "BW"[bytes-1], v, to)
		return
	}
	packed := x.upperHalf(v)
	emit("VPACKSSDW %v, %v, %v", packed, v.as(packed.shape), packed)
	if bytes == 2 {
		x.store(to, packed)
		return
	}
	emit("VPACKSSWB %[1]v, %[1]v, %[1]v", packed)
	emit("VMOVQ %v, %v", packed, to)
}

func (x86) loadHalves(dst vector, from address) { emit("VCVTPH2PS %v, %v", from, dst) }
func (x86) storeHalves(to address, v vector)    { emit("VCVTPS2PH $0, %v, %v", v, to) }
