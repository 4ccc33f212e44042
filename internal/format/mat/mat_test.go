package mat

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"testing"

	"extrap/internal/testenv"
	"extrap/ndarray"
)

// builder writes files element by element, for what SciPy does not write.
type builder struct{ order binary.AppendByteOrder }

var little = builder{binary.LittleEndian}

func (b builder) file(version uint16, content ...[]byte) []byte {
	header := b.order.AppendUint16(b.order.AppendUint16(fmt.Appendf(nil, "%-124s", "MATLAB 5.0 MAT-file"), version), 'M'<<8|'I')
	return append(header, slices.Concat(content...)...)
}

func (b builder) words(values ...uint32) (stored []byte) {
	for _, value := range values {
		stored = b.order.AppendUint32(stored, value)
	}
	return stored
}

func (b builder) element(kind uint32, content ...[]byte) []byte {
	data := slices.Concat(content...)
	return slices.Concat(b.words(kind, uint32(len(data))), data, make([]byte, -len(data)&7))
}

func (b builder) matrix(flags uint32, sizes []uint32, content ...[]byte) []byte {
	return b.element(matrixElement, b.element(6, b.words(flags, 0)), b.element(5, b.words(sizes...)), b.element(1, []byte("H")), slices.Concat(content...))
}

func (b builder) compressed(content []byte) []byte {
	var packed bytes.Buffer
	w := zlib.NewWriter(&packed)
	_, _ = w.Write(content)
	_ = w.Close()
	return append(b.words(compressedElement, uint32(packed.Len())), packed.Bytes()...)
}

func open(data []byte) *ndarray.File { return ndarray.NewFile(bytes.NewReader(data), int64(len(data))) }

// numbers returns all the numbers in a value, going into cells and into the field "p".
func numbers(m Matrix, depth int) (all []complex128, err error) {
	switch {
	case depth > 4:
		return nil, errors.New("too deep")
	case m.class == cellClass:
		err = m.EachCell(func(cell Matrix) error {
			values, err := numbers(cell, depth+1)
			all = append(all, values...)
			return err
		})
		return all, err
	case m.class == structClass:
		if m, err = m.Field("p"); err != nil {
			return nil, err
		}
		return numbers(m, depth+1)
	}
	array, err := m.Array()
	if err != nil {
		return nil, err
	}
	return array.Complexes()
}

func read(data []byte, name string) ([]complex128, error) {
	file := open(data)
	defer file.Close()
	m, err := Find(file, name)
	if err != nil {
		return nil, err
	}
	return numbers(m, 0)
}

func sciPyFile(t testing.TB) []byte {
	t.Helper()
	// savemat, compressed, of H: cells of structs, gain: a complex matrix, note: text, and sparse: a sparse matrix.
	data, err := os.ReadFile("testdata/scipy.mat")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestSciPysFile(t *testing.T) {
	variables, err := Variables(open(sciPyFile(t)))
	if got, want := ndarray.List(variables), `"H" (non-numeric [1, 3]), "gain" (complex128 [2, 2]), "note" (non-numeric [1, 5]), "sparse" (non-numeric [9, 9])`; got != want {
		t.Errorf("got %s (%v), expected %s", got, err, want)
	}
	for name, want := range map[string][]complex128{"H": {1, 2, 3}, "gain": {1, 2i, 3, 4i}} {
		if got, err := read(sciPyFile(t), name); !slices.Equal(got, want) {
			t.Errorf("%s is %v (%v), expected %v", name, got, err, want)
		}
	}
}

// MATLAB stores each part of a double array in the narrowest type that holds it.
func TestNarrowedPartsInEitherByteOrder(t *testing.T) {
	for _, b := range []builder{little, {binary.BigEndian}} {
		re := append(b.words(4<<16|2), 1, 3, 2, 200) // a small element of uint8
		im := b.element(5, b.words(0, 70000, 0xffffffff, 0))
		matrix := b.matrix(6|complexFlag, []uint32{2, 2}, re, im)
		for _, content := range [][]byte{matrix, b.compressed(matrix)} {
			if got, err := read(b.file(0x100, content), "H"); !slices.Equal(got, []complex128{1, 2 - 1i, 3 + 70000i, 200}) {
				t.Errorf("%v: got %v, %v", b.order, got, err)
			}
		}
	}
}

func TestFalseClaimsAreRefusedUnderAMemoryCap(t *testing.T) {
	b := little
	good := b.matrix(6, []uint32{1, 1}, b.element(9, make([]byte, 8)))
	inflated := slices.Concat(b.words(matrixElement, 1<<31), b.matrix(6, []uint32{1 << 14, 1 << 13}, b.words(9, 1<<30))[8:])
	damaged := b.compressed(good)
	damaged[len(damaged)-1]++
	for fragment, data := range map[string][]byte{
		"'-v7'":                       b.file(hdf5Version),
		"truncated in its":            b.file(0x100)[:100],
		"claims 4000000000 bytes":     b.file(0x100, b.words(matrixElement, 4e9)),
		"claims the shape [65536, 99": b.file(0x100, b.matrix(6, []uint32{1 << 16, 9999})),
		"negative":                    b.file(0x100, b.matrix(6, []uint32{1 << 31, 1})),
		"sizes claim 400 bytes":       b.file(0x100, b.matrix(6, make([]uint32, 100))),
		"holds 8 bytes, expected 16":  b.file(0x100, b.matrix(6, []uint32{1, 2}, b.element(9, make([]byte, 8)))),
		"does not hold the":           b.file(0x100, b.compressed(inflated)),
		"checksum":                    b.file(0x100, damaged),
		"are left":                    b.file(0x100, good[:len(good)-1]),
	} {
		var err error
		if allocated := testenv.AllocatedBytes(func() { _, err = read(data, "H") }); allocated > 1<<20 {
			t.Errorf("%s: %d bytes were allocated", fragment, allocated)
		}
		testenv.WantError(t, err, fragment)
	}
}

func FuzzRead(f *testing.F) {
	b := little
	number := b.matrix(7|complexFlag, []uint32{1, 2}, b.element(7, make([]byte, 8)), b.element(1, make([]byte, 2)))
	record := b.matrix(structClass, []uint32{1, 1}, b.element(5, b.words(2)), b.element(1, []byte("q\x00p\x00")), number, number)
	f.Add(sciPyFile(f))
	f.Add(b.file(0x100, number))
	f.Add(b.file(0x100, b.matrix(cellClass, []uint32{2, 1}, record, b.element(matrixElement))))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := read(data, "H"); err != nil {
			testenv.WantError(t, err)
		}
	})
}
