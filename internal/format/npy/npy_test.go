package npy

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	npyio "codeberg.org/sbinet/npyio/npy"

	"extrap/internal/testenv"
	"extrap/ndarray"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(data []byte) *ndarray.File { return ndarray.NewFile(bytes.NewReader(data), int64(len(data))) }

func TestAnotherLibraryReadsWhatIsStreamed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.npy")
	w, err := Create[complex64](path, 1, 2)
	must(t, err)
	defer w.Abort()
	var want []complex64
	for i := range 1000 { // the count gains digits after the header was first written
		row := []complex64{complex(float32(i), 1), 2i}
		must(t, w.Write(row))
		want = append(want, row...)
	}
	testenv.WantError(t, w.Write(want[:3]), "3 values", "multiple of 2")
	must(t, w.Commit())
	data, err := os.ReadFile(path)
	must(t, err)
	r, err := npyio.NewReader(bytes.NewReader(data))
	must(t, err)
	var got []complex64
	must(t, r.Read(&got))
	if !slices.Equal(got, want) || !slices.Equal(r.Header.Descr.Shape, []int{1000, 1, 2}) || (len(data)-8*len(want))%64 != 0 {
		t.Errorf("got the shape %v in %d bytes, or the wrong values", r.Header.Descr.Shape, len(data))
	}
}

func TestLoadReadsNumPysFile(t *testing.T) {
	// np.asfortranarray(np.arange(6).reshape(2, 3) * (1 - 2j)).astype(">c16")
	values, shape, err := ndarray.LoadNPY("testdata/fortran.npy")
	if !slices.Equal(values, []complex128{0, 1 - 2i, 2 - 4i, 3 - 6i, 4 - 8i, 5 - 10i}) || !slices.Equal(shape, []int{2, 3}) {
		t.Errorf("got %v of shape %v: %v", values, shape, err)
	}
}

func withHeader(text string) []byte {
	return append(binary.LittleEndian.AppendUint16([]byte(ndarray.NPYMagic+"\x01\x00"), uint16(len(text))), text...)
}

func withShape(shape string) []byte {
	return withHeader("{'descr': '<c8', 'fortran_order': False, 'shape': (" + shape + ")}")
}

// archiveClaiming returns a .npz file whose one entry holds data, and claims extra bytes more.
func archiveClaiming(t testing.TB, data []byte, extra uint64) []byte {
	t.Helper()
	var packed, file bytes.Buffer
	deflater, err := flate.NewWriter(&packed, flate.BestSpeed)
	must(t, err)
	_, err = deflater.Write(data)
	must(t, errors.Join(err, deflater.Close()))
	archive := zip.NewWriter(&file)
	entry, err := archive.CreateRaw(&zip.FileHeader{Name: "h.npy", Method: zip.Deflate, CompressedSize64: uint64(packed.Len()), UncompressedSize64: uint64(len(data)) + extra})
	must(t, err)
	_, err = entry.Write(packed.Bytes())
	must(t, errors.Join(err, archive.Close()))
	return file.Bytes()
}

// loadAll loads every array of a .npy or .npz file.
func loadAll(data []byte) error {
	file := open(data)
	defer file.Close()
	variables, err := []ndarray.Variable{{Open: func() (ndarray.Array, error) { return ndarray.ReadNPY(file.SectionReader) }}}, error(nil)
	if file.HasPrefix(ZipMagic) {
		variables, err = Variables(file)
	}
	for _, variable := range variables {
		array, err := variable.Open()
		if err == nil {
			_, err = array.Complexes()
		}
		if err != nil {
			return err
		}
	}
	return err
}

func TestFalseClaimsAreRefusedUnderAMemoryCap(t *testing.T) {
	for fragment, data := range map[string][]byte{
		"header claims 4294967295 bytes": []byte(ndarray.NPYMagic + "\x02\x00\xff\xff\xff\xff"),
		"version is 9":                   []byte(ndarray.NPYMagic + "\x09\x00\x00\x00\x00\x00"),
		"truncated in its .npy header":   withShape("3,")[:20],
		"expected descr, fortran_order":  withHeader("{}"),
		"expected 32768000000":           withShape("1000000, 128, 32"),
		"at most 16 TiB":                 withShape("4294967296, 4294967296, 2"),
		"negative":                       withShape("-1, -1"),
		"expected a size":                withShape("99999999999999999999999,"),
		"33 axes":                        withShape(string(bytes.Repeat([]byte("1,"), 33))),
		"expected 800000000 for":         archiveClaiming(t, withShape("100000000,"), 0),
		"cannot unpack":                  archiveClaiming(t, append(withShape("100000000,"), 0), 8e8-1),
		"bytes, expected at most 64 GiB": archiveClaiming(t, append(withShape("100000000000,"), 0), 8e11-1),
	} {
		var err error
		if allocated := testenv.AllocatedBytes(func() { err = loadAll(data) }); allocated > 1<<20 {
			t.Errorf("%s: %d bytes were allocated", fragment, allocated)
		}
		testenv.WantError(t, err, fragment)
	}
}

func TestAChangedByteInAStoredArchiveIsNoticed(t *testing.T) {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	entry, err := archive.CreateHeader(&zip.FileHeader{Name: "h.npy"})
	must(t, err)
	_, err = io.Copy(entry, bytes.NewReader(append(withShape("1,"), "12345678"...)))
	must(t, errors.Join(err, archive.Close(), loadAll(file.Bytes())))
	testenv.WantError(t, loadAll(bytes.Replace(file.Bytes(), []byte("1234"), []byte("4321"), 1)), "damaged")
}

func FuzzRead(f *testing.F) {
	small := append(withShape("1, 2"), make([]byte, 16)...)
	f.Add(small)
	f.Add(archiveClaiming(f, small, 0))
	f.Add(append(withHeader(`{"descr": ">f2", "fortran_order": True, "shape": ()}`), 0, 0))
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := loadAll(data); err != nil {
			testenv.WantError(t, err)
		}
	})
}
