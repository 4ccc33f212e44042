package mat

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"extrap/ndarray"
)

// Element types that are not numbers.
const (
	matrixElement     = 14
	compressedElement = 15
)

// elementTypes maps the element types that are numbers.
var elementTypes = map[uint32]ndarray.Type{
	1: {Kind: ndarray.Int, Bytes: 1}, 2: {Kind: ndarray.Uint, Bytes: 1},
	3: {Kind: ndarray.Int, Bytes: 2}, 4: {Kind: ndarray.Uint, Bytes: 2},
	5: {Kind: ndarray.Int, Bytes: 4}, 6: {Kind: ndarray.Uint, Bytes: 4},
	7: {Kind: ndarray.Float, Bytes: 4}, 9: {Kind: ndarray.Float, Bytes: 8},
	12: {Kind: ndarray.Int, Bytes: 8}, 13: {Kind: ndarray.Uint, Bytes: 8},
}

// elements is a stretch of a file that holds tagged elements, or one element's content.
type elements struct {
	data        io.ReaderAt
	order       binary.ByteOrder
	offset, end int64
}

func (e elements) size() int64 { return e.end - e.offset }

func (e elements) section() *io.SectionReader { return io.NewSectionReader(e.data, e.offset, e.size()) }

// next returns the type and content of the first element, and moves past it.
func (e *elements) next() (kind uint32, content elements, err error) {
	tag := make([]byte, tagBytes)
	if err := ndarray.ReadAt(e.section(), tag, 0); err != nil {
		return 0, content, err
	}
	content, kind = *e, e.order.Uint32(tag)
	if size := int64(kind >> 16); size != 0 { // up to four bytes share the tag's word pair
		if size > 4 {
			return 0, content, fmt.Errorf("the file is damaged: a small element claims %d bytes, expected at most 4", size)
		}
		content.offset, content.end = e.offset+4, e.offset+4+size
		e.offset += tagBytes
		return kind & 0xffff, content, nil
	}
	size := int64(e.order.Uint32(tag[4:]))
	if left := e.size() - tagBytes; size > left {
		return 0, content, fmt.Errorf("%w: an element claims %d bytes, and %d are left", ndarray.ErrTruncated, size, left)
	}
	content.offset, content.end = e.offset+tagBytes, e.offset+tagBytes+size
	if kind != compressedElement {
		size = (size + 7) &^ 7
	}
	e.offset = min(content.offset+size, e.end)
	return kind, content, nil
}

// nextBytes returns the content of an element that must be short.
func (e *elements) nextBytes(what string, minBytes, maxBytes int64) ([]byte, error) {
	_, content, err := e.next()
	if err != nil {
		return nil, err
	}
	if content.size() < minBytes || content.size() > maxBytes {
		return nil, fmt.Errorf("a variable's %s claim %d bytes, expected %d to %d", what, content.size(), minBytes, maxBytes)
	}
	stored := make([]byte, content.size())
	return stored, ndarray.ReadAt(content.data, stored, content.offset)
}

// nextPlane returns an element of count numbers. MATLAB stores them in the narrowest type that loses nothing.
func (e *elements) nextPlane(count int) (ndarray.Plane, error) {
	kind, content, err := e.next()
	if err != nil {
		return ndarray.Plane{}, err
	}
	stored, isNumber := elementTypes[kind]
	if !isNumber {
		return ndarray.Plane{}, fmt.Errorf("the file is damaged: an array's data has type %d, expected numbers", kind)
	}
	if want := int64(count) * int64(stored.Bytes); content.size() != want {
		return ndarray.Plane{}, fmt.Errorf("the file is damaged: an array holds %d bytes, expected %d", content.size(), want)
	}
	stored.BigEndian = e.order == binary.BigEndian
	return ndarray.Plane{Type: stored, Data: content.section()}, nil
}

// readAhead serves the many small reads of a cell array from one large one.
type readAhead struct {
	data   io.ReaderAt
	window []byte
	start  int64
}

func (r *readAhead) ReadAt(dst []byte, offset int64) (int, error) {
	const windowBytes = 1 << 16
	if offset < r.start || offset+int64(len(dst)) > r.start+int64(len(r.window)) {
		r.window = slices.Grow(r.window[:0], windowBytes)[:windowBytes]
		n, _ := r.data.ReadAt(r.window, offset) // a short window sends the read on, which reports the error
		r.window, r.start = r.window[:n], offset
		if n < len(dst) {
			return r.data.ReadAt(dst, offset)
		}
	}
	return copy(dst, r.window[offset-r.start:]), nil
}
