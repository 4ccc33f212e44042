// Package ndarray describes an n-dimensional array of numbers that lies in a file. The .npy, .mat
// and raw readers all produce this description, so that one piece of code reads values from any of them.
//
// It lies outside internal/ only because the engine reads calibration files with it; its API is not kept stable.
package ndarray

import (
	"errors"
	"fmt"
	"io"
	"strings"
)

// Limits on what a file may claim, well above real use.
const (
	MaxAxes = 32
	// MaxBytes bounds an array that is streamed.
	MaxBytes = 1 << 44
	// MaxUnpackedBytes bounds a compressed array, which is unpacked into a temporary file.
	MaxUnpackedBytes = 64 << 30
	// MaxLoadedElements bounds an array that is read into memory whole.
	MaxLoadedElements = 1 << 27
)

// Header is an array's type and shape.
type Header struct {
	Type    Type
	Shape   []int
	Fortran bool // the first axis varies fastest
}

// Len returns the number of elements.
func (h Header) Len() int {
	n := 1
	for _, size := range h.Shape {
		n *= size
	}
	return n
}

// Bytes returns the size of the elements.
func (h Header) Bytes() int64 { return int64(h.Len()) * int64(h.Type.Bytes) }

// Validate checks the header against the limits. After it, Len and Bytes cannot overflow.
func (h Header) Validate() error {
	if len(h.Shape) > MaxAxes {
		return fmt.Errorf("the array has %d axes, expected at most %d", len(h.Shape), MaxAxes)
	}
	bytes := float64(max(h.Type.Bytes, 1))
	for _, size := range h.Shape {
		if size < 0 {
			return fmt.Errorf("the shape %s has a negative size", FormatShape(h.Shape))
		}
		bytes *= float64(max(size, 1))
	}
	if bytes > MaxBytes {
		return fmt.Errorf("the shape %s claims %.3g bytes, expected at most %d TiB", FormatShape(h.Shape), bytes, MaxBytes>>40)
	}
	return nil
}

// Strides returns the distance in elements between neighbours along each axis.
func (h Header) Strides() []int {
	strides, stride := make([]int, len(h.Shape)), 1
	for i := range h.Shape {
		axis := len(h.Shape) - 1 - i
		if h.Fortran {
			axis = i
		}
		strides[axis] = stride
		stride *= h.Shape[axis]
	}
	return strides
}

func (h Header) String() string { return h.Type.String() + " " + FormatShape(h.Shape) }

// FormatShape prints a shape as [2, 128, 32].
func FormatShape(shape []int) string { return strings.ReplaceAll(fmt.Sprint(shape), " ", ", ") }

// Plane is a run of elements of one type.
type Plane struct {
	Type Type
	Data io.ReaderAt
}

// Array is an array whose elements can be read. Real holds them all, unless the file keeps
// the imaginary parts apart, as MATLAB does. A plane's type may be narrower than the header's.
type Array struct {
	Header
	Real Plane
	Imag *Plane
}

// Floats reads a real array into memory, in C order.
func (a Array) Floats() ([]float64, error) {
	if a.Type.Kind == Complex {
		return nil, fmt.Errorf("the array is %s, expected real numbers", a.Type)
	}
	return a.load(a.Real, 0)
}

// Complexes reads a real or complex array into memory, in C order.
func (a Array) Complexes() ([]complex128, error) {
	reOffset, imOffset := a.Type.PartOffsets()
	re, err := a.load(a.Real, reOffset)
	var im []float64
	switch {
	case err != nil:
	case a.Imag != nil:
		im, err = a.load(*a.Imag, 0)
	case a.Type.Kind == Complex:
		im, err = a.load(a.Real, imOffset)
	default:
		im = make([]float64, len(re))
	}
	if err != nil {
		return nil, err
	}
	values := make([]complex128, len(re))
	for i := range values {
		values[i] = complex(re[i], im[i])
	}
	return values, nil
}

func (a Array) load(plane Plane, partOffset int) ([]float64, error) {
	decode := plane.Type.Decoder()
	if decode == nil {
		return nil, fmt.Errorf("the array is %s, expected numbers", a.Type)
	}
	if a.Len() > MaxLoadedElements {
		return nil, fmt.Errorf("the array has %d elements, expected at most %d", a.Len(), MaxLoadedElements)
	}
	stored := make([]byte, a.Len()*plane.Type.Bytes)
	if err := ReadAt(plane.Data, stored, 0); err != nil {
		return nil, err
	}
	values := make([]float64, a.Len())
	strides, index, at := a.Strides(), make([]int, len(a.Shape)), 0
	for i := range values {
		values[i] = decode(stored[at*plane.Type.Bytes+partOffset:])
		for axis := len(index) - 1; axis >= 0; axis-- {
			at += strides[axis]
			if index[axis]++; index[axis] < a.Shape[axis] {
				break
			}
			at -= strides[axis] * index[axis]
			index[axis] = 0
		}
	}
	return values, nil
}

// ErrTruncated is wrapped by the errors for a file that ends too early.
var ErrTruncated = errors.New("the file is truncated")

// ReadAt fills dst, or fails.
func ReadAt(r io.ReaderAt, dst []byte, offset int64) error {
	n, err := r.ReadAt(dst, offset)
	switch {
	case n == len(dst):
		return nil
	case errors.Is(err, io.EOF):
		return ErrTruncated
	}
	return err
}
