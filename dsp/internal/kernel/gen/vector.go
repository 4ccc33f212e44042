package main

import (
	"bytes"
	"encoding/binary"
	"math"
)

// element is the size of a float in bytes.
type element int

const (
	f32 element = 4
	f64 element = 8
)

// granule is the size in bytes to which rows are padded: kernel.Lanes or kernel.Tile elements.
func (e element) granule() int { return map[element]int{f32: 64, f64: 32}[e] }

// widest is the shape of a whole register.
func (e element) widest() shape { return shape{e, target.traits().vectorBytes} }

// fitting is the widest shape of at most the given size.
func (e element) fitting(bytes int) shape { return shape{e, min(bytes, e.widest().bytes)} }

// shape is the type of a vector.
type shape struct {
	element element
	bytes   int
}

func (s shape) lanes() int { return s.bytes / int(s.element) }

type vector struct {
	*register
	shape
}

func (v vector) registers() []*register { return []*register{v.register} }
func (v vector) String() string         { return target.vectorName(v) }

// as views the same register in another shape.
func (v vector) as(s shape) vector { return vector{v.register, s} }

func (s shape) fresh() vector { return vector{&register{isVector: true}, s} }

func (s shape) result(write func(dst vector)) vector {
	v := s.fresh()
	write(v)
	return v
}

func (s shape) zero() vector           { return s.result(target.zero) }
func (s shape) load(a address) vector  { return s.result(func(v vector) { target.load(v, a) }) }
func (s shape) splat(a address) vector { return s.result(func(v vector) { target.splat(v, a) }) }

func (s shape) gather(pieces ...address) vector {
	if len(pieces) == 1 {
		return s.load(pieces[0])
	}
	return s.result(func(v vector) { target.gather(v, pieces) })
}

// constants holds the read-only data of the file being written.
var constants []byte

func constantAt(data []byte) address {
	for offset := 0; offset < len(constants); offset += 8 {
		if bytes.HasPrefix(constants[offset:], data) {
			return address{offset: offset}
		}
	}
	constants = append(constants, data...)
	return address{offset: len(constants) - len(data)}
}

// pattern has the given bits in every lane.
func (s shape) pattern(bits uint64) vector {
	return s.splat(constantAt(binary.LittleEndian.AppendUint64(nil, bits)))
}

func (s shape) constant(x float64) vector {
	if s.element == f32 {
		return s.pattern(uint64(math.Float32bits(float32(x))))
	}
	return s.pattern(math.Float64bits(x))
}

func (s shape) signBit() vector { return s.pattern(1 << (8*s.element - 1)) }

// invariant computes a value ahead of a loop if registers are plenty, and at each use if not.
func invariant(compute func() vector) func() vector {
	if target.traits().vectors < 32 {
		return compute
	}
	v := compute()
	return func() vector { return v }
}

func (s shape) invariant(x float64) func() vector {
	return invariant(func() vector { return s.constant(x) })
}

func apply(op vectorOp, a vector, b operand) vector {
	return a.result(func(dst vector) { target.binary(op, dst, a, b) })
}

func add(a vector, b operand) vector { return apply(opAdd, a, b) }
func sub(a vector, b operand) vector { return apply(opSub, a, b) }
func mul(a vector, b operand) vector { return apply(opMul, a, b) }
func xor(a vector, b operand) vector { return apply(opXor, a, b) }

func store(to address, v vector) { target.store(to, v) }

// addProduct, subProduct and scaleAndAdd change their first operand, and return it.
func addProduct(sum, a vector, b operand) vector {
	target.accumulate(sum, a, b, false)
	return sum
}

func subProduct(sum, a vector, b operand) vector {
	target.accumulate(sum, a, b, true)
	return sum
}

func scaleAndAdd(v, a vector, b operand) vector {
	target.scaleAndAdd(v, a, b)
	return v
}

func clone(v vector) vector { return v.result(func(dst vector) { target.copyVector(dst, v) }) }

func widen(v vector, bytes int) vector {
	return shape{f64, bytes}.result(func(dst vector) { target.widen(dst, v) })
}

func narrow(v vector) vector {
	return shape{f32, v.bytes / 2}.result(func(dst vector) { target.narrow(dst, v) })
}

// complexProduct returns a·b.
func complexProduct(aRe, aIm, bRe, bIm vector) (re, im vector) {
	return subProduct(mul(aRe, bRe), aIm, bIm), addProduct(mul(aRe, bIm), aIm, bRe)
}

// zip alternates pieces of the given size.
func zip(a, b vector, piece element) (low, high vector) {
	s := shape{piece, a.bytes}
	return apply(opZipLow, a.as(s), b.as(s)).as(a.shape), apply(opZipHigh, a.as(s), b.as(s)).as(a.shape)
}

// foldTo16 combines a vector's halves until 16 bytes are left.
func foldTo16(op vectorOp, v vector) vector {
	for v.bytes > 16 {
		upper := target.upperHalf(v)
		v = apply(op, upper, v.as(upper.shape))
	}
	return v
}

// reduce combines the lanes of each vector. Lane i of the 16-byte result is that of vectors[i].
func reduce(op vectorOp, vectors ...vector) vector {
	for piece := vectors[0].element; piece <= f64; piece *= 2 {
		var merged []vector
		for i := 0; i < len(vectors); i += 2 {
			low, high := zip(vectors[i], vectors[min(i+1, len(vectors)-1)], piece)
			merged = append(merged, apply(op, low, high))
		}
		vectors = merged
	}
	return foldTo16(op, vectors[0])
}

// several collects count results.
func several[T any](count int, each func(i int) T) []T {
	results := make([]T, count)
	for i := range results {
		results[i] = each(i)
	}
	return results
}
