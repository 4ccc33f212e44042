package trace

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"testing"

	"github.com/vmihailenco/msgpack/v5"

	"extrap/internal/testenv"
)

var (
	goldenHeader = Header{Config: "[array]\ncolumns = 2\n", Ports: 2, UplinkTones: 2, DownlinkTones: 1, UEPorts: 2}
	goldenFrames = []Frame{
		{ArrivalNs: 1 << 50, Tag: math.MaxUint64, UserID: 7, NoisePower: 0.25, Uplink: []complex64{1, 2i, -3, 4 + 5i}, Downlink: []complex64{6, -7i}},
		{ArrivalNs: 1<<50 + 500, Uplink: []complex64{8, 9, 10, 11}},
	}
	hopFrame = Frame{
		TimeNs: 1 << 60, UEPorts: 2, FirstTone: 1, Tones: 1, HasCombOffset: true,
		Uplink: []complex64{0, 1, 0, 2, 0, 3, 0, 4}, Downlink: []complex64{5, 6, 7, 8},
	}
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func encode(t testing.TB, frames ...Frame) []byte {
	t.Helper()
	var buffer bytes.Buffer
	w, err := NewWriter(&buffer, goldenHeader)
	must(t, err)
	for _, frame := range frames {
		must(t, w.Write(&frame))
	}
	must(t, w.Flush())
	return buffer.Bytes()
}

func decode(data []byte) (r *Reader, frames []Frame, err error) {
	for r, err = NewReader(bytes.NewReader(data)); err == nil; {
		var frame Frame
		if err = r.Read(&frame); err == nil {
			frames = append(frames, frame)
		}
	}
	if err == io.EOF { //nolint:errorlint // a wrapped one would be a fault
		err = nil
	}
	return r, frames, err
}

func TestGoldenFiles(t *testing.T) {
	newest := append(slices.Clone(goldenFrames), hopFrame)
	for path, want := range map[string][]Frame{"testdata/v1.trace": goldenFrames, "testdata/v2.trace": newest} {
		golden, err := os.ReadFile(path)
		must(t, err)
		r, frames, err := decode(golden)
		must(t, err)
		header := goldenHeader
		header.UEPorts = max(want[len(want)-1].UEPorts, 1)
		if r.Header() != header || !reflect.DeepEqual(frames, want) || r.Warning() != "" {
			t.Errorf("%s: got %+v with %+v", path, r.Header(), frames)
		}
		if r.version == version && !bytes.Equal(encode(t, want...), golden) {
			t.Error("the writer's bytes differ from the golden file's")
		}
	}
}

func TestVersion1HasNoSounding(t *testing.T) {
	golden, err := os.ReadFile("testdata/v1.trace")
	must(t, err)
	own := pack(t, map[string]any{"uplink": make([]byte, 32), "tones": "many", "time_ns": 5})
	if _, frames, err := decode(append(golden, own...)); len(frames) != 3 || frames[2].TimeNs != 0 {
		t.Errorf("got %+v, %v", frames, err)
	}
}

func TestPythonsMsgpackReadsIt(t *testing.T) {
	const script = `import msgpack, numpy
name, header, *frames = msgpack.Unpacker(open("testdata/v2.trace", "rb"))
print(name, header["version"], frames[0]["tag"], numpy.frombuffer(frames[0]["uplink"], "<c8").reshape(header["ports"], -1)[1, 1])`
	output, err := exec.Command(testenv.Python(t, "msgpack", "numpy"), "-c", script).CombinedOutput()
	if string(output) != "extrap-trace 2 18446744073709551615 (4+5j)\n" {
		t.Errorf("got %s, %v", output, err)
	}
}

func TestEveryCutKeepsTheWholeFrames(t *testing.T) {
	whole := encode(t, goldenFrames...)
	ends := []int{len(encode(t)), len(encode(t, goldenFrames[0])), len(whole)}
	for size := range len(whole) {
		r, frames, err := decode(whole[:size])
		if size < ends[0] {
			testenv.WantError(t, err, "trace")
			continue
		}
		must(t, err)
		next, atEnd := slices.BinarySearch(ends, size)
		if !atEnd {
			next--
		}
		if len(frames) != next || (r.Warning() == "") != atEnd {
			t.Errorf("%d bytes give %d frames and the warning %q", size, len(frames), r.Warning())
		}
	}
}

func pack(t testing.TB, values map[string]any) []byte {
	t.Helper()
	data, err := msgpack.Marshal(values)
	must(t, err)
	return data
}

func TestUnknownKeysAndNilArePassedOver(t *testing.T) {
	frame := pack(t, map[string]any{"uplink": make([]byte, 32), "downlink": nil, "noise_power": 2, "cell": "north", "slot": 1.5})
	if _, frames, err := decode(slices.Concat(encode(t), frame)); len(frames) != 1 || frames[0].NoisePower != 2 || len(frames[0].Downlink) != 0 {
		t.Errorf("got %+v, %v", frames, err)
	}
}

func TestFalseClaimsAreRefusedUnderAMemoryCap(t *testing.T) {
	header := func(version, ports, tones int) []byte {
		return append([]byte(Magic), pack(t, map[string]any{"version": version, "ports": ports, "uplink_tones": tones, "downlink_tones": 1})...)
	}
	for fragment, data := range map[string][]byte{
		"version is 3, expected 1 to 2":  header(3, 2, 2),
		"3 UE ports, expected 1 to 2":    append(encode(t), pack(t, map[string]any{"ue_ports": 3, "uplink": make([]byte, 32)})...),
		"8 samples, expected 4":          append(encode(t), pack(t, map[string]any{"uplink": make([]byte, 64)})...),
		"1000000 ports":                  header(1, 1e6, 2),
		"-1 tones":                       header(1, 2, -1),
		"33554432 samples":               header(1, 4096, 8192),
		"string claims 2147483647 bytes": []byte(Magic + "\x81\xa6config\xdb\x7f\xff\xff\xff"),
		"2147483647 bytes, expected 32":  append(encode(t), "\x81\xa6uplink\xc6\x7f\xff\xff\xff"...),
		"claims 2147483647 keys":         append(encode(t), "\xdf\x7f\xff\xff\xff"...),
		"container":                      append(encode(t), "\x81\xa1x\xdd\x7f\xff\xff\xff"...),
		"no uplink":                      append(encode(t), 0x80),
		"frame 2 of the trace":           append(encode(t, goldenFrames...), "junk"...),
	} {
		var err error
		if allocated := testenv.AllocatedBytes(func() { _, _, err = decode(data) }); allocated > 1<<20 {
			t.Errorf("%s: %d bytes were allocated", fragment, allocated)
		}
		testenv.WantError(t, err, fragment)
	}
}

func TestWriteAllocatesNothingAndChecksSizes(t *testing.T) {
	w, err := NewWriter(io.Discard, goldenHeader)
	must(t, err)
	if allocations := testing.AllocsPerRun(100, func() { err = w.Write(&hopFrame) }); allocations != 0 || err != nil {
		t.Errorf("got %g allocations, %v", allocations, err)
	}
	testenv.WantError(t, w.Write(&Frame{Uplink: make([]complex64, 3)}), "3 samples, expected 4")
}

func TestAWriteErrorIsReported(t *testing.T) {
	file, err := os.Create(t.TempDir() + "/closed")
	must(t, err)
	w, err := NewWriter(file, goldenHeader)
	must(t, errors.Join(err, file.Close()))
	for i := 0; err == nil && i < 1e5; i++ {
		err = w.Write(&goldenFrames[1])
	}
	if !errors.Is(err, os.ErrClosed) || w.Flush() == nil {
		t.Errorf("got %v, expected the file's error, and again from Flush", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(encode(f, goldenFrames[0], hopFrame))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, frames, err := decode(data)
		if err != nil {
			testenv.WantError(t, err)
		}
		for _, frame := range frames {
			if h := r.Header(); len(frame.Uplink) != max(frame.UEPorts, 1)*h.Ports*h.UplinkTones {
				t.Fatalf("a frame has %d samples under %+v", len(frame.Uplink), h)
			}
		}
	})
}
