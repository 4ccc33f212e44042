package main

import (
	"fmt"
	"slices"
	"strings"
)

// register is virtual until allocate gives it a number. It is live from instruction first to instruction last.
type register struct {
	isVector    bool
	first, last int
	number      int
}

// operand is anything that an instruction can name. It is printed once the registers have their numbers.
type operand interface {
	fmt.Stringer
	registers() []*register
}

type instruction struct {
	format   string
	operands []any
}

// function is one kernel's code for one instruction set.
type function struct {
	parameters []string
	code       []instruction
	live       []*register // in order of first use
	loops      [][2]int    // first and last instruction, inner loops first
	labels     int
	frameBytes int
}

// The kernel being written, and the instruction set that it is written for.
var (
	current *function
	target  instructionSet
)

func emit(format string, operands ...any) {
	here := len(current.code)
	for _, o := range operands {
		if o, ok := o.(operand); ok {
			for _, r := range o.registers() {
				if !slices.Contains(current.live, r) {
					r.first, current.live = here, append(current.live, r)
				}
				r.last = here
			}
		}
	}
	current.code = append(current.code, instruction{format, operands})
}

func newLabel() string {
	current.labels++
	return fmt.Sprintf("%s_%d", target.traits().name, current.labels)
}

func place(label string) { emit("%s:", label) }

// allocate numbers the registers by a linear scan. Nothing is spilled: a kernel that needs too many is refused.
func (f *function) allocate() error {
	for _, loop := range f.loops {
		for _, r := range f.live {
			if r.first < loop[0] && r.last >= loop[0] {
				r.last = max(r.last, loop[1])
			}
		}
	}
	t := target.traits()
	busyUntil := map[bool][]int{false: make([]int, len(t.integers)), true: make([]int, t.vectors)}
	for _, r := range f.live {
		bank := busyUntil[r.isVector]
		if r.number = slices.IndexFunc(bank, func(last int) bool { return last <= r.first }); r.number < 0 {
			return fmt.Errorf("%s has no register left at %q (vector: %t)", t.name, f.code[r.first].format, r.isVector)
		}
		bank[r.number] = r.last
	}
	return nil
}

func (f *function) String() string {
	var text strings.Builder
	for _, in := range f.code {
		line := fmt.Sprintf(in.format, in.operands...)
		if !strings.HasSuffix(line, ":") {
			text.WriteByte('\t')
		}
		text.WriteString(line + "\n")
	}
	return text.String()
}
