package main

import (
	"fmt"
	"math/bits"
)

// neon is arm64's Advanced SIMD. R16 and R17 are its own scratch registers.
type neon struct{}

func (neon) traits() traits {
	var integers []string
	for n := range 27 {
		if n < 16 || n > 18 { // R18 is the platform's
			integers = append(integers, fmt.Sprint("R", n))
		}
	}
	return traits{"neon", 16, 32, integers}
}

func (neon) vectorName(v vector) string { return fmt.Sprint(v.number) }
func (neon) finish()                    { emit("RET") }

// cold gives a register, since there are enough.
func (neon) cold() operand { return newInteger() }

// memory returns a form of the address that a load or a store can take. It may use R16.
func (neon) memory(a address) any {
	switch {
	case a.base.register == nil:
		emit("MOVD $%v, R16", a)
		return "(R16)"
	case a.index.register == nil:
		return a
	}
	emit("ADD %v<<%d, %v, R16", a.index, bits.TrailingZeros(uint(a.scale)), a.base)
	return fmt.Sprintf("%d(R16)", a.offset)
}

// inRegister loads o into the scratch register, unless it is in one already.
func (n neon) inRegister(o operand, scratch string) any {
	switch o := o.(type) {
	case integer:
		return o
	case address:
		emit("MOVD %v, %s", n.memory(o), scratch)
	default:
		emit("MOVD %v, %s", o, scratch)
	}
	return scratch
}

func (neon) move(dst, src operand) { emit("MOVD %v, %v", src, dst) }

func (n neon) update(op integerOp, dst, src operand) {
	by := any(src)
	if _, isLiteral := src.(literal); !isLiteral || op == times {
		by = n.inRegister(src, "R17")
	}
	emit("%s %v, %v", [...]string{plus: "ADD", minus: "SUB", times: "MUL", shiftedLeft: "LSL"}[op], by, dst)
}

func (neon) point(dst, base, index integer, scale int) {
	emit("ADD %v<<%d, %v, %v", index, bits.TrailingZeros(uint(scale)), base, dst)
}

func (n neon) branch(a operand, is condition, b operand, label string) {
	right := any(b)
	if _, isLiteral := b.(literal); !isLiteral {
		right = n.inRegister(b, "R17")
	}
	emit("CMP %v, %v", right, n.inRegister(a, "R16"))
	emit("%s %s", [...]string{less: "BLT", atLeast: "BGE", equal: "BEQ", unequal: "BNE"}[is], label)
}

// word is an instruction that Go's assembler has no name for, with its registers Vd, Vn and Vm.
type word struct {
	name    string
	opcode  uint32
	vectors []vector
}

func (w word) registers() []*register {
	return several(len(w.vectors), func(i int) *register { return w.vectors[i].register })
}

func (w word) String() string {
	opcode, comment := w.opcode, w.name
	for i, v := range w.vectors {
		opcode |= uint32(v.number) << [...]int{0, 5, 16}[i]
		comment += fmt.Sprintf(" v%d", v.number)
	}
	return fmt.Sprintf("WORD $0x%08x // %s", opcode, comment)
}

func encode(name string, opcode uint32, vectors ...vector) { emit("%v", word{name, opcode, vectors}) }

// encodeFloat sets the bit that asks for float64.
func encodeFloat(name string, opcode uint32, vectors ...vector) {
	encode(name, opcode|uint32(vectors[0].element/f64)<<22, vectors...)
}

func arrangement(v vector) string { return map[element]string{f32: "S4", f64: "D2"}[v.element] }
func laneSize(v vector) string    { return arrangement(v)[:1] }

// mover names the load or store of so many bytes.
func mover(bytes int) string { return map[int]string{4: "FMOVS", 8: "FMOVD", 16: "FMOVQ"}[bytes] }

func (neon) zero(dst vector)          { emit("VEOR V%[1]v.B16, V%[1]v.B16, V%[1]v.B16", dst) }
func (neon) copyVector(dst, v vector) { emit("VMOV V%v.B16, V%v.B16", v, dst) }

func (n neon) load(dst vector, from address) {
	emit("%s %v, F%v", mover(dst.bytes), n.memory(from), dst)
}
func (n neon) store(to address, v vector) { emit("%s F%v, %v", mover(v.bytes), v, n.memory(to)) }

func (n neon) splat(dst vector, from address) {
	n.load(dst.as(shape{dst.element, int(dst.element)}), from)
	n.splatFirst(dst, dst)
}

func (neon) splatFirst(dst, v vector) {
	emit("VDUP V%v.%s[0], V%v.%s", v, laneSize(dst), dst, arrangement(dst))
}

func (n neon) gather(dst vector, pieces []address) { n.load(dst, pieces[0]) }

func (n neon) storeLane(to address, v vector, lane int) {
	emit("VMOV V%v.%s[%d], R17", v, laneSize(v), lane)
	emit("%s R17, %v", map[element]string{f32: "MOVW", f64: "MOVD"}[v.element], n.memory(to))
}

func (neon) upperHalf(v vector) vector {
	return shape{v.element, 8}.result(func(dst vector) { emit("VDUP V%v.D[1], V%v.D2", v, dst) })
}

// loaded returns b in a register.
func loaded(s shape, b operand) vector {
	if from, ok := b.(address); ok {
		return s.load(from)
	}
	return b.(vector)
}

func (neon) binary(op vectorOp, dst, a vector, b operand) {
	second, lanes := loaded(a.shape, b), arrangement(a)
	if float, ok := map[vectorOp]word{
		opAdd: {name: "fadd", opcode: 0x4e20d400}, opSub: {name: "fsub", opcode: 0x4ea0d400},
		opMul: {name: "fmul", opcode: 0x6e20dc00}, opDiv: {name: "fdiv", opcode: 0x6e20fc00},
	}[op]; ok {
		encodeFloat(float.name, float.opcode, dst, a, second)
		return
	}
	if op == opAnd || op == opXor {
		lanes = "B16"
	}
	name := map[vectorOp]string{opAnd: "VAND", opXor: "VEOR", opAddIntegers: "VADD", opMaxIntegers: "VUMAX", opZipLow: "VZIP1", opZipHigh: "VZIP2"}[op]
	emit("%s V%v.%[5]s, V%[3]v.%[5]s, V%[4]v.%[5]s", name, second, a, dst, lanes)
}

func (neon) accumulate(sum, a vector, b operand, subtract bool) {
	name := map[bool]string{false: "VFMLA", true: "VFMLS"}[subtract]
	emit("%s V%v.%[5]s, V%[3]v.%[5]s, V%[4]v.%[5]s", name, loaded(sum.shape, b), a, sum, arrangement(sum))
}

func (n neon) scaleAndAdd(v, a vector, b operand) {
	sum := loaded(v.shape, b)
	if !inMemory(b) {
		sum = clone(sum)
	}
	n.copyVector(v, addProduct(sum, v, a))
}

func (neon) shift(v vector, bits int) vector {
	return v.result(func(dst vector) {
		if bits < 0 {
			encode("sshr", 0x4f000400|uint32(64+bits)<<16, dst, v)
		} else {
			emit("VSHL $%d, V%v.%[4]s, V%[3]v.%[4]s", bits, v, dst, arrangement(v))
		}
	})
}

func (neon) whereLess(a, b, yes, no vector) vector {
	return a.result(func(dst vector) {
		encodeFloat("fcmgt", 0x6ea0e400, dst, b, a)
		emit("VBSL V%v.B16, V%v.B16, V%v.B16", no, yes, dst)
	})
}

func (neon) interleave(a, b vector) (low, high vector) { return zip(a, b, f32) }

func (neon) widen(dst, v vector)      { encode("fcvtl", 0x0e617800, dst, v) }
func (neon) narrow(dst, v vector)     { encode("fcvtn", 0x0e616800, dst, v) }
func (neon) toFloats(dst, v vector)   { encode("scvtf", 0x4e21d800, dst, v) }
func (neon) toIntegers(dst, v vector) { encode("fcvtns", 0x4e21a800, dst, v) }

func (n neon) loadIntegers(dst vector, from address, bytes int) {
	n.load(dst.as(shape{f32, dst.lanes() * bytes}), from)
	for ; bytes < int(f32); bytes *= 2 {
		encode("sxtl", 0x0f00a400|uint32(bytes)<<19, dst, dst)
	}
}

func (n neon) storeIntegers(to address, v vector, bytes int) {
	packed := shape{f32, v.lanes() * bytes}.result(func(dst vector) { encode("sqxtn", 0x0e614800, dst, v) })
	if bytes == 1 {
		encode("sqxtn", 0x0e214800, packed, packed)
	}
	n.store(to, packed)
}

func (n neon) loadHalves(dst vector, from address) {
	n.load(dst.as(shape{f32, 8}), from)
	encode("fcvtl", 0x0e217800, dst, dst)
}

func (n neon) storeHalves(to address, v vector) {
	n.store(to, shape{f32, 8}.result(func(dst vector) { encode("fcvtn", 0x0e216800, dst, v) }))
}
