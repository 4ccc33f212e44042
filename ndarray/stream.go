package ndarray

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// Stream yields a real array's elements in the order in which they are stored.
type Stream struct {
	input   *bufio.Reader
	element []byte
	decode  func([]byte) float64
}

// Stream returns a reader of a real array that holds none of it in memory.
func (a Array) Stream() (*Stream, error) {
	if a.Type.Kind == Complex || a.Type.Kind == Other {
		return nil, fmt.Errorf("the array is %s, expected real numbers", a.Type)
	}
	stored := io.NewSectionReader(a.Real.Data, 0, int64(a.Len())*int64(a.Real.Type.Bytes))
	return &Stream{bufio.NewReaderSize(stored, 1<<16), make([]byte, a.Real.Type.Bytes), a.Real.Type.Decoder()}, nil
}

// Read fills dst, or fails.
func (s *Stream) Read(dst []float64) error {
	for i := range dst {
		if _, err := io.ReadFull(s.input, s.element); errors.Is(err, io.EOF) {
			return ErrTruncated
		} else if err != nil {
			return err
		}
		dst[i] = s.decode(s.element)
	}
	return nil
}
