package mat

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"extrap/ndarray"
)

// Array classes that are not numbers, and a flag beside the class.
const (
	cellClass   = 1
	structClass = 2
	opaqueClass = 17 // strings, tables and other objects
	complexFlag = 0x800

	maxNameBytes      = 256
	maxFieldNameBytes = 1 << 16
)

// classElements maps each class of numbers to the element type of the same width.
var classElements = map[uint8]uint32{6: 9, 7: 7, 8: 1, 9: 2, 10: 3, 11: 4, 12: 5, 13: 6, 14: 12, 15: 13}

// Matrix is a MATLAB value: an array of numbers, a cell array, a struct or something else.
type Matrix struct {
	ndarray.Header
	name    string
	class   uint8
	content elements // what follows the name
}

func parseMatrix(e elements) (Matrix, error) {
	m := Matrix{Header: ndarray.Header{Fortran: true}}
	if e.size() == 0 { // [] in a cell or a field
		m.Type, m.Shape = ndarray.Type{Kind: ndarray.Float, Bytes: 8}, []int{0, 0}
		return m, nil
	}
	flags, err := e.nextBytes("flags", 8, 8)
	if err != nil {
		return m, err
	}
	m.class = uint8(e.order.Uint32(flags))
	m.Type = elementTypes[classElements[m.class]]
	if m.Type.Kind != ndarray.Other && e.order.Uint32(flags)&complexFlag != 0 {
		m.Type = ndarray.Type{Kind: ndarray.Complex, Bytes: max(2*m.Type.Bytes, 8)}
	}
	if m.class != opaqueClass {
		sizes, err := e.nextBytes("sizes", 4, 4*ndarray.MaxAxes)
		if err != nil {
			return m, err
		}
		for ; len(sizes) >= 4; sizes = sizes[4:] {
			m.Shape = append(m.Shape, int(int32(e.order.Uint32(sizes))))
		}
	}
	name, err := e.nextBytes("name's letters", 0, maxNameBytes)
	if err != nil {
		return m, err
	}
	m.name, m.content = string(name), e
	if m.Type.Kind == ndarray.Other && m.class != cellClass && m.class != structClass {
		return m, nil // a sparse matrix may be of any size, and is never read
	}
	if err := m.Validate(); err != nil {
		return m, err
	}
	if int64(m.Len()) > e.size() && m.class != structClass { // a struct with no field takes no space
		return m, fmt.Errorf("the file is damaged: %q claims the shape %s in %d bytes", m.name, ndarray.FormatShape(m.Shape), e.size())
	}
	return m, nil
}

// Array returns the numbers.
func (m Matrix) Array() (ndarray.Array, error) {
	array := ndarray.Array{Header: m.Header}
	if m.Type.Kind == ndarray.Other {
		return array, errors.New("it is not a full array of numbers")
	}
	if m.Len() == 0 {
		array.Real = ndarray.Plane{Type: m.Type, Data: bytes.NewReader(nil)}
		return array, nil
	}
	var err error
	if array.Real, err = m.content.nextPlane(m.Len()); err != nil || m.Type.Kind != ndarray.Complex {
		return array, err
	}
	imag, err := m.content.nextPlane(m.Len())
	array.Imag = &imag
	return array, err
}

// EachCell calls visit on each value in a cell array, in MATLAB's order, until it fails.
func (m Matrix) EachCell(visit func(Matrix) error) error {
	if m.class != cellClass {
		return fmt.Errorf("%q is %s, expected a cell array", m.name, m.Header)
	}
	m.content.data = &readAhead{data: m.content.data}
	for range m.Len() {
		cell, err := m.content.nextMatrix()
		if err == nil {
			err = visit(cell)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Field returns a field of a 1×1 struct.
func (m Matrix) Field(name string) (Matrix, error) {
	if m.class != structClass || m.Len() != 1 {
		return Matrix{}, fmt.Errorf("a value is %s, expected a struct with the field %q", m.Header, name)
	}
	width, err := m.content.nextBytes("field name lengths", 4, 4)
	if err != nil {
		return Matrix{}, err
	}
	names, err := m.content.nextBytes("field names", 0, maxFieldNameBytes)
	if err != nil {
		return Matrix{}, err
	}
	for padded := range slices.Chunk(names, max(int(m.content.order.Uint32(width)), 1)) {
		field, err := m.content.nextMatrix()
		if stored, _, _ := bytes.Cut(padded, []byte{0}); err != nil || string(stored) == name {
			return field, err
		}
	}
	return Matrix{}, fmt.Errorf("a struct has no field %q", name)
}

func (e *elements) nextMatrix() (Matrix, error) {
	kind, content, err := e.next()
	if err != nil {
		return Matrix{}, err
	}
	if kind != matrixElement {
		return Matrix{}, fmt.Errorf("the file is damaged: an element has type %d, expected an array", kind)
	}
	return parseMatrix(content)
}
