package main

// traits are what a kernel may ask of an instruction set, to choose its tiles.
type traits struct {
	name        string
	vectorBytes int
	vectors     int      // how many vector registers there are
	integers    []string // the integer registers that kernels may use
}

// instructionSet is the few operations from which every kernel is built.
type instructionSet interface {
	traits() traits
	vectorName(v vector) string
	finish()

	// cold returns a place for an integer that inner loops do not use.
	cold() operand
	move(dst, src operand)
	update(op integerOp, dst, src operand)
	// point sets dst = base + scale·index.
	point(dst, base, index integer, scale int)
	branch(a operand, is condition, b operand, label string)

	zero(dst vector)
	copyVector(dst, v vector)
	load(dst vector, from address)
	store(to address, v vector)
	splat(dst vector, from address)
	splatFirst(dst, v vector)
	// gather fills dst with equal pieces, of at least 16 bytes each.
	gather(dst vector, pieces []address)
	storeLane(to address, v vector, lane int)
	upperHalf(v vector) vector

	binary(op vectorOp, dst, a vector, b operand)
	// accumulate adds a·b to sum, or subtracts it.
	accumulate(sum, a vector, b operand, subtract bool)
	// scaleAndAdd sets v = v·a + b.
	scaleAndAdd(v, a vector, b operand)
	// shift moves each lane's bits left, or right if bits is negative, which keeps the sign of a 32-bit lane.
	shift(v vector, bits int) vector
	// whereLess is x where a < b, and y elsewhere.
	whereLess(a, b, x, y vector) vector
	// interleave returns a₀ b₀ a₁ b₁ … in two vectors.
	interleave(a, b vector) (low, high vector)

	// widen converts the first half of the lanes to float64, and narrow is its reverse.
	widen(dst, v vector)
	narrow(dst, v vector)
	// toFloats converts 32-bit integers, and toIntegers is its reverse. Like storeHalves, it rounds to the nearest even.
	toFloats(dst, v vector)
	toIntegers(dst, v vector)
	// loadIntegers sign-extends integers of 1 or 2 bytes to 32-bit lanes. storeIntegers needs lanes that fit.
	loadIntegers(dst vector, from address, bytes int)
	storeIntegers(to address, v vector, bytes int)
	// loadHalves and storeHalves convert from and to float16.
	loadHalves(dst vector, from address)
	storeHalves(to address, v vector)
}

type integerOp int

const (
	plus integerOp = iota
	minus
	times
	shiftedLeft
)

type condition int

const (
	less condition = iota
	atLeast
	equal
	unequal
)

func (c condition) opposite() condition { return c ^ 1 }

type vectorOp int

const (
	opAdd vectorOp = iota
	opSub
	opMul
	opDiv
	opAnd
	opXor
	opAddIntegers
	opMaxIntegers
	// The zips alternate the lanes of two vectors' lower or upper halves, within each 16 bytes.
	opZipLow
	opZipHigh
)
