package npy

import (
	"archive/zip"
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unsafe"

	"extrap/internal/format/atomicfile"
	"extrap/ndarray"
)

// Element is a type that can be written.
type Element interface {
	int32 | int64 | float32 | float64 | complex64 | complex128
}

// descr names T in this machine's byte order, in which elements are written.
func descr[T Element]() string {
	var zero T
	order, kind := "<", "c"
	if binary.NativeEndian.Uint16([]byte{0, 1}) == 1 {
		order = ">"
	}
	switch any(zero).(type) {
	case int32, int64:
		kind = "i"
	case float32, float64:
		kind = "f"
	}
	return fmt.Sprint(order, kind, unsafe.Sizeof(zero))
}

func asBytes[T Element](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(values[0])))
}

// Encode writes a whole array, in C order, as a .npy file.
func Encode[T Element](w io.Writer, values []T, shape ...int) error {
	if want := (ndarray.Header{Shape: shape}).Len(); len(values) != want {
		return fmt.Errorf("got %d values, expected %d for the shape %s", len(values), want, ndarray.FormatShape(shape))
	}
	if _, err := w.Write(encodeHeader(descr[T](), shape)); err != nil {
		return err
	}
	_, err := w.Write(asBytes(values))
	return err
}

// Save writes a whole array to path, or leaves the path as it was.
func Save[T Element](path string, values []T, shape ...int) error {
	return atomicfile.Write(path, func(w io.Writer) error { return Encode(w, values, shape...) })
}

// AddToArchive writes a whole array into a .npz file.
func AddToArchive[T Element](archive *zip.Writer, name string, values []T, shape ...int) error {
	entry, err := archive.Create(name + ".npy")
	if err != nil {
		return err
	}
	return Encode(entry, values, shape...)
}

// Writer streams an array whose first axis grows with each row. Defer Abort as soon as it is made.
type Writer[T Element] struct {
	file      *atomicfile.File
	buffer    *bufio.Writer
	shape     []int
	rowLength int
}

// Create starts a .npy file of shape [rows, rowShape...]. Nothing appears at path until Commit.
func Create[T Element](path string, rowShape ...int) (*Writer[T], error) {
	rowLength := ndarray.Header{Shape: rowShape}.Len()
	if rowLength < 1 {
		return nil, fmt.Errorf("cannot write %s: rows of shape %s are empty", path, ndarray.FormatShape(rowShape))
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return nil, err
	}
	w := &Writer[T]{file: file, buffer: bufio.NewWriterSize(file, 1<<18), shape: append([]int{0}, rowShape...), rowLength: rowLength}
	_, _ = w.buffer.Write(encodeHeader(descr[T](), w.shape)) // the buffer keeps any error for the next call
	return w, nil
}

// Write appends any whole number of rows.
func (w *Writer[T]) Write(rows []T) error {
	if len(rows)%w.rowLength != 0 {
		return fmt.Errorf("got %d values, expected a multiple of %d", len(rows), w.rowLength)
	}
	w.shape[0] += len(rows) / w.rowLength
	_, err := w.buffer.Write(asBytes(rows))
	return err
}

// Rows returns the number of rows written.
func (w *Writer[T]) Rows() int { return w.shape[0] }

// Flush writes all that is pending. A caller with several outputs flushes each before it commits
// any, so that a full disk leaves none of them.
func (w *Writer[T]) Flush() error {
	if err := w.buffer.Flush(); err != nil {
		return err
	}
	_, err := w.file.WriteAt(encodeHeader(descr[T](), w.shape), 0)
	return err
}

// Commit puts the finished file at its path.
func (w *Writer[T]) Commit() error {
	if err := w.Flush(); err != nil {
		return err
	}
	return w.file.Commit()
}

// Abort discards the file. After Commit it does nothing.
func (w *Writer[T]) Abort() { w.file.Abort() }

// encodeHeader returns a version 1 header whose length does not depend on the first axis, so
// that it can be written again once that is known.
func encodeHeader(descr string, shape []int) []byte {
	const maxDigits = 19
	var sizes strings.Builder
	for _, size := range shape {
		fmt.Fprintf(&sizes, "%d, ", size)
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, strings.TrimSuffix(sizes.String(), " "))
	longest := len(text)
	if len(shape) > 0 {
		longest += maxDigits - len(strconv.Itoa(shape[0]))
	}
	size := (10+longest+1+63)/64*64 - 10
	header := binary.LittleEndian.AppendUint16([]byte(ndarray.NPYMagic+"\x01\x00"), uint16(size))
	return fmt.Appendf(header, "%-*s\n", size-1, text)
}
