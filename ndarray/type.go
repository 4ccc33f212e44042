package ndarray

import (
	"encoding/binary"
	"fmt"
	"math"
)

// Kind is the family of a number type.
type Kind int

// The zero Kind stands for anything that is no number: text, objects, records.
const (
	Other Kind = iota
	Int
	Uint
	Float
	BFloat
	Complex
)

// Type is how one element is stored.
type Type struct {
	Kind      Kind
	Bytes     int // of a whole element: both parts of a complex one
	BigEndian bool
	// A complex element that is stored as a record may have integer parts, and in either order.
	IntParts, ImagFirst bool
}

func (t Type) String() string {
	if t.Kind == Other {
		return "non-numeric"
	}
	if t.IntParts {
		return "complex " + t.Part().String()
	}
	return fmt.Sprint([...]string{Int: "int", Uint: "uint", Float: "float", BFloat: "bfloat", Complex: "complex"}[t.Kind], 8*t.Bytes)
}

// Part returns the type of the real part.
func (t Type) Part() Type {
	if t.Kind != Complex {
		return t
	}
	part := Type{Kind: Float, Bytes: t.Bytes / 2, BigEndian: t.BigEndian}
	if t.IntParts {
		part.Kind = Int
	}
	return part
}

// PartOffsets returns the bytes before the real and the imaginary part of an element.
func (t Type) PartOffsets() (re, im int) {
	if t.ImagFirst {
		return t.Bytes / 2, 0
	}
	return 0, t.Bytes / 2
}

// Decoder returns a function that reads one real part from the start of a slice, or nil if the type has none.
func (t Type) Decoder() func([]byte) float64 {
	var order binary.ByteOrder = binary.LittleEndian
	if t.BigEndian {
		order = binary.BigEndian
	}
	t.BigEndian = false
	switch t.Part() {
	case Type{Kind: Int, Bytes: 1}:
		return func(b []byte) float64 { return float64(int8(b[0])) }
	case Type{Kind: Int, Bytes: 2}:
		return func(b []byte) float64 { return float64(int16(order.Uint16(b))) }
	case Type{Kind: Int, Bytes: 4}:
		return func(b []byte) float64 { return float64(int32(order.Uint32(b))) }
	case Type{Kind: Int, Bytes: 8}:
		return func(b []byte) float64 { return float64(int64(order.Uint64(b))) }
	case Type{Kind: Uint, Bytes: 1}:
		return func(b []byte) float64 { return float64(b[0]) }
	case Type{Kind: Uint, Bytes: 2}:
		return func(b []byte) float64 { return float64(order.Uint16(b)) }
	case Type{Kind: Uint, Bytes: 4}:
		return func(b []byte) float64 { return float64(order.Uint32(b)) }
	case Type{Kind: Uint, Bytes: 8}:
		return func(b []byte) float64 { return float64(order.Uint64(b)) }
	case Type{Kind: Float, Bytes: 2}:
		return func(b []byte) float64 { return halfToFloat(order.Uint16(b)) }
	case Type{Kind: BFloat, Bytes: 2}:
		return func(b []byte) float64 { return float64(math.Float32frombits(uint32(order.Uint16(b)) << 16)) }
	case Type{Kind: Float, Bytes: 4}:
		return func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) }
	case Type{Kind: Float, Bytes: 8}:
		return func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) }
	}
	return nil
}

func halfToFloat(bits uint16) float64 {
	sign := 1 - 2*float64(bits>>15)
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}
