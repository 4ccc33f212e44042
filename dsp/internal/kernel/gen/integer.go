package main

import (
	"fmt"
	"math/bits"
	"slices"
)

// integer is a count or a pointer in a register.
type integer struct{ *register }

func newInteger() integer { return integer{&register{}} }

func (i integer) String() string         { return target.traits().integers[i.number] }
func (i integer) registers() []*register { return []*register{i.register} }

type literal int

func (l literal) String() string       { return fmt.Sprintf("$%d", int(l)) }
func (literal) registers() []*register { return nil }

// named is a word in memory that the assembler finds by name: an argument, or a slot of the frame.
type named string

func (n named) String() string       { return string(n) }
func (named) registers() []*register { return nil }

// address is base + scale·index + offset. With no base, it is an offset into the file's constants.
type address struct {
	base, index   integer
	scale, offset int
}

func at(base integer, offset int) address { return address{base: base, offset: offset} }

func indexed(base, index integer) address { return address{base: base, index: index, scale: 1} }

func (a address) plus(bytes int) address {
	a.offset += bytes
	return a
}

func (a address) registers() []*register {
	return slices.DeleteFunc([]*register{a.base.register, a.index.register}, func(r *register) bool { return r == nil })
}

func (a address) String() string {
	switch {
	case a.base.register == nil:
		return fmt.Sprintf("constants<>+%d(SB)", a.offset)
	case a.index.register == nil:
		return fmt.Sprintf("%d(%v)", a.offset, a.base)
	}
	return fmt.Sprintf("%d(%v)(%v*%d)", a.offset, a.base, a.index, a.scale)
}

// argument names a parameter. Each is one word.
func argument(name string) operand {
	i := slices.Index(current.parameters, name)
	if i < 0 {
		panic("no parameter is called " + name)
	}
	return named(fmt.Sprintf("%s+%d(FP)", name, 8*i))
}

// hot copies a value to a new register.
func hot(value operand) integer {
	r := newInteger()
	target.move(r, value)
	return r
}

// cold copies a value to where it takes no register from the inner loops.
func cold(value operand) operand {
	slot := target.cold()
	target.move(slot, value)
	return slot
}

func plusScaled(base, index integer, scale int) integer {
	r := newInteger()
	target.point(r, base, index, scale)
	return r
}

func advance(value, by operand) { target.update(plus, value, by) }

func sumOf(a, b operand) integer {
	r := hot(a)
	advance(r, b)
	return r
}

func multiple(value operand, factor int) integer {
	r := hot(value)
	if factor&(factor-1) != 0 {
		target.update(times, r, literal(factor))
	} else if factor > 1 {
		target.update(shiftedLeft, r, literal(bits.TrailingZeros(uint(factor))))
	}
	return r
}

// when runs body if the condition holds.
func when(a operand, is condition, b operand, body func()) {
	end := newLabel()
	target.branch(a, is.opposite(), b, end)
	body()
	place(end)
}

// either runs the first body if the condition holds, and the second if not.
func either(a operand, is condition, b operand, first, second func()) {
	end := newLabel()
	when(a, is, b, func() {
		first()
		emit("JMP %s", end)
	})
	second()
	place(end)
}

// while runs body for as long as the condition holds.
func while(a operand, is condition, b operand, body func()) {
	when(a, is, b, func() {
		top, first := newLabel(), len(current.code)
		place(top)
		body()
		target.branch(a, is, b, top)
		current.loops = append(current.loops, [2]int{first, len(current.code) - 1})
	})
}

// consume runs body once for each whole step in count, and leaves the remainder there.
func consume(count operand, step int, body func()) {
	while(count, atLeast, literal(step), func() {
		body()
		target.update(minus, count, literal(step))
	})
}
