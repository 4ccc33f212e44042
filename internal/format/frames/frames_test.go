package frames

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"pgregory.net/rapid"

	"extrap/internal/format/npy"
	"extrap/internal/testenv"
	"extrap/ndarray"
)

var (
	panel = Shape{Polarizations: 2, Columns: 5, Rows: 4, Tones: 7}
	quiet = Options{Warn: func(string) {}}
)

// ramp returns whole numbers, which every sample type holds exactly.
func ramp(count int) []complex64 {
	values := make([]complex64, count)
	for i := range values {
		values[i] = complex(float32(i%251-125), float32(i*7%241-120))
	}
	return values
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeFile(t testing.TB, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	must(t, os.WriteFile(path, data, 0o600))
	return path
}

func npyBytes[T npy.Element](t testing.TB, values []T, shape ...int) []byte {
	t.Helper()
	var buffer bytes.Buffer
	must(t, npy.Encode(&buffer, values, shape...))
	return buffer.Bytes()
}

func rampBytes(t testing.TB, shape ...int) []byte {
	t.Helper()
	return npyBytes(t, ramp(ndarray.Header{Shape: shape}.Len()), shape...)
}

// twoVariables holds 3 frames as "ul", and the same from the second sample on as "dl".
func twoVariables(t testing.TB) []byte {
	t.Helper()
	var buffer bytes.Buffer
	archive := zip.NewWriter(&buffer)
	must(t, npy.AddToArchive(archive, "ul", ramp(840), 3, 40, 7))
	must(t, npy.AddToArchive(archive, "dl", ramp(841)[1:], 3, 40, 7))
	must(t, archive.Close())
	return buffer.Bytes()
}

func wantFrames(t *testing.T, path string, shape Shape, options Options, want []complex64) {
	t.Helper()
	got, err := ReadAll(path, shape, options)
	if err != nil {
		t.Error(err)
	} else if !slices.Equal(slices.Concat(got...), want) {
		t.Errorf("%s with %+v does not give the clean file's frames", path, options)
	}
}

func TestWhatNumPyAndSciPySaveGivesTheCleanFrames(t *testing.T) {
	python, folder, clean := testenv.Python(t, "numpy", "scipy"), t.TempDir(), ramp(3*panel.Samples())
	must(t, npy.Save(filepath.Join(folder, "clean.npy"), clean, 3, 40, 7))
	if output, err := exec.Command(python, "testdata/variants.py", folder).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	paths, err := filepath.Glob(filepath.Join(folder, "*"))
	if err != nil || len(paths) != 43 {
		t.Fatalf("got %d files, expected 43: %v", len(paths), err)
	}
	for _, path := range paths {
		want := clean
		if strings.HasPrefix(filepath.Base(path), "one-frame") {
			want = clean[:panel.Samples()]
		}
		wantFrames(t, path, panel, quiet, want)
	}
}

func TestAnyNamedOrderOfAxesInAnyBlockSize(t *testing.T) {
	defer func(old int) { blockBytes = old }(blockBytes)
	path := filepath.Join(t.TempDir(), "frames.npy")
	must(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(t *rapid.T) {
		sizes := rapid.SliceOfN(rapid.IntRange(1, 3), 8, 8).Draw(t, "sizes")
		sizes[4] = 1 + sizes[4]%2
		clean := ndarray.Header{Shape: append(sizes, 2)}
		names := []string{"frames", "frames", "frames", "ue_ports", "pol", "columns", "rows", "tones", "iq"}
		order := rapid.Permutation([]int{0, 1, 2, 3, 4, 5, 6, 7, 8}).Draw(t, "order")
		frameAxes := 0
		for i, axis := range order {
			if axis < 3 { // the one named first is the slowest
				order[i] = frameAxes
				frameAxes++
			}
		}
		blockBytes = rapid.IntRange(1, 4*clean.Len()).Draw(t, "block")

		stored := ndarray.Header{Fortran: rapid.Bool().Draw(t, "fortran")}
		var axes []string
		for _, axis := range order {
			stored.Shape, axes = append(stored.Shape, clean.Shape[axis]), append(axes, names[axis])
		}
		values := make([]float32, clean.Len()) // each holds its place in the clean order
		for at := range values {
			for i, axis := range order {
				values[at] += float32(at / stored.Strides()[i] % stored.Shape[i] * clean.Strides()[axis])
			}
		}
		var buffer bytes.Buffer
		err := npy.Encode(&buffer, values, stored.Shape...)
		data := buffer.Bytes()
		if stored.Fortran {
			data = bytes.Replace(data, []byte("False"), []byte("True "), 1)
		}
		if err := errors.Join(err, os.WriteFile(path, data, 0o600)); err != nil {
			t.Fatal(err)
		}
		got, err := ReadAll(path, Shape{sizes[4], sizes[5], sizes[6], sizes[7], false, 0}, Options{Axes: strings.Join(axes, ",")})
		if err != nil || len(got) != sizes[0]*sizes[1]*sizes[2] {
			t.Fatalf("got %d frames: %v", len(got), err)
		}
		for i, z := range slices.Concat(got...) {
			if z != complex(float32(2*i), float32(2*i+1)) {
				t.Fatalf("sample %d is %g", i, z)
			}
		}
	})
}

func TestTheCleanOrderWinsAndAnotherIsAnnounced(t *testing.T) {
	var warnings []string
	options := Options{Warn: func(message string) { warnings = append(warnings, message) }}
	for _, count := range []int{1, 2, 7, 40} {
		wantFrames(t, writeFile(t, rampBytes(t, count, 40, 7)), panel, options, ramp(count*panel.Samples()))
	}
	line := Shape{Polarizations: 1, Columns: 16, Rows: 1, Tones: 7}
	wantFrames(t, writeFile(t, rampBytes(t, 3, 16, 1, 7)), line, options, ramp(3*line.Samples()))
	_, err := ReadAll(writeFile(t, rampBytes(t, 7, 16, 3)), line, options)
	if err != nil || len(warnings) != 1 || !strings.Contains(warnings[0], "tones,ports,frames") {
		t.Errorf("got %v and the warnings %q, expected one that names the order", err, warnings)
	}
}

func TestRawSamples(t *testing.T) {
	clean := ramp(2 * panel.Samples())
	le, be := binary.LittleEndian, binary.BigEndian
	for format, encode := range map[string]func([]byte, float32) []byte{
		"int8":     func(b []byte, v float32) []byte { return append(b, byte(int8(v))) },
		"int16":    func(b []byte, v float32) []byte { return le.AppendUint16(b, uint16(int16(v))) },
		"ci16_be":  func(b []byte, v float32) []byte { return be.AppendUint16(b, uint16(int16(v))) },
		"bfloat16": func(b []byte, v float32) []byte { return le.AppendUint16(b, uint16(math.Float32bits(v)>>16)) },
		"cf32_le":  func(b []byte, v float32) []byte { return le.AppendUint32(b, math.Float32bits(v)) },
		"float64":  func(b []byte, v float32) []byte { return le.AppendUint64(b, math.Float64bits(float64(v))) },
	} {
		var byPort, byTone []byte
		for i, z := range clean {
			byPort = encode(encode(byPort, real(z)), imag(z))
			z = clean[i/280*280+i%40*7+i%280/40]
			byTone = encode(encode(byTone, real(z)), imag(z))
		}
		wantFrames(t, writeFile(t, byPort), panel, Options{Format: format}, clean)
		wantFrames(t, writeFile(t, byTone), panel, Options{Format: format, Axes: "tones,ports"}, clean)
	}
}

func TestAPipeReadsLikeAFile(t *testing.T) {
	path, data := filepath.Join(t.TempDir(), "pipe"), rampBytes(t, 3, 40, 7)
	must(t, syscall.Mkfifo(path, 0o600))
	go func() { _ = os.WriteFile(path, data, 0o600) }()
	config, err := TraceConfig(path) // must not drain it
	if config != "" || err != nil {
		t.Fatalf("got %q, %v", config, err)
	}
	wantFrames(t, path, panel, quiet, ramp(840))
}

func TestBadFilesAreNamedInOneLine(t *testing.T) {
	good := rampBytes(t, 3, 40, 7)
	for _, c := range []struct {
		data      []byte
		options   Options
		fragments []string
	}{
		{nil, Options{}, []string{"empty"}},
		{[]byte("1,2,3\n"), Options{}, []string{"not a .npy", "--format"}},
		{good[:len(good)-1], Options{}, []string{"truncated", "6719", "6720"}},
		{slices.Concat(good, good), Options{}, []string{"more than one array"}},
		{rampBytes(t, 0, 40, 7), Options{}, []string{"no frame"}},
		{rampBytes(t, 3, 64, 7), Options{}, []string{"[3, 64, 7]", "40 ports, 7 tones"}},
		{rampBytes(t), Options{}, []string{"complex64 []", "40 ports"}},
		{npyBytes(t, make([]float32, 840), 3, 40, 7), Options{}, []string{"float32", "expected complex"}},
		{bytes.Replace(good, []byte("'<c8'"), []byte("'|O' "), 1), Options{}, []string{"non-numeric"}},
		{rampBytes(t, 40, 7, 7), Options{}, []string{"ports,frames,tones or ports,tones,frames", "--axes"}},
		{good, Options{Axes: "frames,tones,ports"}, []string{"tones axis has size 40, expected 7"}},
		{good, Options{Axes: "ports,tones"}, []string{"2 axes, expected 3"}},
		{good, Options{Axes: "frames,antennas,tones"}, []string{`"antennas"`, "ports"}},
		{good, Options{Axes: "frames,ports,ports"}, []string{"ports twice"}},
		{good, Options{Axes: "rows,ports,tones"}, []string{"either ports, or columns and rows"}},
		{rampBytes(t, 3, 5, 7), Options{Axes: "f,c,t"}, []string{"35 samples"}},
		{rampBytes(t, 3, 1, 40, 2, 4, 14, 7), Options{}, []string{"--ue-ports", "--axes frames,frames,ports,frames,frames,frames,tones"}},
		{rampBytes(t, 3, 4, 40, 7), Options{UEPorts: 2}, []string{"[frames, 2 UE ports, 40 ports, 7 tones]"}},
		{rampBytes(t, 3, 9, 40, 7), Options{Axes: "f,u,p,t"}, []string{"size 9, expected at most 8"}},
		{make([]byte, 1120), Options{Format: "int16", Axes: "u,p,t"}, []string{"give --ue-ports"}},
		{make([]byte, 1121), Options{Format: "int16"}, []string{"1121 bytes", "multiple of 1120"}},
		{make([]byte, 1120), Options{Format: "int12"}, []string{`"int12"`, "int16"}},
		{twoVariables(t), Options{}, []string{`"ul" (complex64 [3, 40, 7])`, `"dl"`, "--var"}},
		{twoVariables(t), Options{Var: "H"}, []string{`--var is "H"`, `"ul"`}},
		{twoVariables(t)[:500], Options{}, []string{"truncated or damaged"}},
	} {
		path := writeFile(t, c.data)
		_, err := Open(path, panel, c.options)
		testenv.WantError(t, err, append(c.fragments, path)...)
	}
	_, err := Open(t.TempDir(), panel, quiet)
	testenv.WantError(t, err, "folder")
	_, err = Open("absent.npy", panel, quiet)
	testenv.WantError(t, err, "absent.npy: no such file")
}

func TestThirdPartyFiles(t *testing.T) {
	wifi, err := ReadAll(testenv.Shared(t, "data", "formats", "mat_v5_ubilocate_csi.mat"), Shape{1, 4, 1, 256, false, 0}, quiet)
	must(t, err)
	output, err := exec.Command(testenv.Python(t, "scipy"), "-c", "import sys, scipy.io; print(scipy.io.loadmat(sys.argv[1])['csi_data'][98, 20, 3])",
		testenv.Shared(t, "data", "formats", "mat_v5_ubilocate_csi.mat")).Output()
	must(t, err)
	if got := strings.Replace(fmt.Sprintln(wifi[98][3*256+20]), "i", "j", 1); len(wifi) != 99 || got != string(output) {
		t.Errorf("got %d frames and the sample %s, expected 99 and %s", len(wifi), got, output)
	}
	measured, err := ReadAll(testenv.Shared(t, "data", "measured", "channel_measurement_000000.npy"), Shape{1, 8, 8, 100, false, 0}, quiet)
	if err != nil || len(measured) != 1 {
		t.Errorf("got %d frames, expected 1: %v", len(measured), err)
	}
	_, err = Open(testenv.Shared(t, "data", "formats", "mat_v73_not_a_channel.mat"), panel, quiet)
	testenv.WantError(t, err, "v7.3", "'-v7'")
}

func TestTenTimesTheFramesNeedNoMoreMemory(t *testing.T) {
	defer func(old int) { blockBytes = old }(blockBytes)
	blockBytes = 1 << 16
	for name, encode := range map[string]func(count int) []byte{
		"clean":       func(count int) []byte { return rampBytes(t, count, 40, 7) },
		"frames last": func(count int) []byte { return rampBytes(t, 40, 7, count) },
		"trace":       func(count int) []byte { return traceBytes(t, count, true) },
		"deflated": func(count int) []byte {
			var buffer bytes.Buffer
			archive := zip.NewWriter(&buffer)
			must(t, errors.Join(npy.AddToArchive(archive, "h", ramp(count*280), count, 40, 7), archive.Close()))
			return buffer.Bytes()
		},
	} {
		allocated := func(count int) uint64 {
			path, frame := writeFile(t, encode(count)), make([]complex64, panel.Samples())
			return testenv.AllocatedBytes(func() {
				r, err := Open(path, panel, quiet)
				must(t, err)
				defer r.Close()
				for range count {
					must(t, r.Read(frame))
				}
				if err := r.Read(frame); !errors.Is(err, io.EOF) {
					t.Errorf("%s: got %v after the last frame", name, err)
				}
			})
		}
		// 2,000 frames are 4.5 MB. A trace's keys leave a little garbage.
		if few, many := allocated(200), allocated(2000); many > few+300_000 {
			t.Errorf("%s: 200 frames allocate %d bytes, and 2,000 allocate %d", name, few, many)
		}
	}
}

func FuzzOpen(f *testing.F) {
	tiny := Shape{Polarizations: 1, Columns: 2, Rows: 2, Tones: 3}
	f.Add(rampBytes(f, 2, 4, 3), "", "")
	f.Add(npyBytes(f, make([]int32, 48), 3, 2, 2, 2, 2), "t,c,r,f,iq", "")
	f.Add(rampBytes(f, 2, 4, 3, 2, 3), "f,p,f,u,t", "")
	f.Add(make([]byte, 96), "tones,ports", "int16")
	f.Fuzz(func(t *testing.T, data []byte, axes, format string) {
		file := ndarray.NewFile(bytes.NewReader(data), int64(len(data)))
		defer file.Close()
		tiny := tiny
		s, err := openSource(file, &tiny, Options{Axes: axes, Format: format, Warn: quiet.Warn})
		if err != nil {
			testenv.WantError(t, err)
			return
		}
		for range s.frames() {
			must(t, s.read(make([]complex64, tiny.Samples())))
		}
	})
}
