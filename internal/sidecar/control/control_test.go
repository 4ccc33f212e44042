package control

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"extrap/infer/onnxtest"
	"extrap/internal/format/trace"
	"extrap/internal/testenv"
	"extrap/rt"
	"extrap/shm"
)

var silent = slog.New(slog.DiscardHandler)

func startEngine(t *testing.T, group string) *rt.Engine {
	t.Helper()
	folder, err := os.MkdirTemp("", "control") // t.TempDir is too long for a socket
	if err != nil {
		t.Fatal(err)
	}
	config := rt.DefaultConfig()
	config.Array.Columns, config.Array.Rows, config.Model.Enabled, config.Runtime.Workers = 2, 2, false, 2
	config.Sidecar.ControlSocket, config.Sidecar.Group = filepath.Join(folder, "socket"), group
	engine, err := rt.Start(config, rt.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = engine.Close(), os.RemoveAll(folder) })
	return engine
}

func serve(t *testing.T, engine *rt.Engine) (*Server, Client) {
	t.Helper()
	server, err := Listen(engine, silent)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Close() })
	return server, Client{SocketPath(engine.Config().Sidecar)}
}

// sendFrames sends frames that each hold their tag plus one.
func sendFrames(t *testing.T, engine *rt.Engine, count uint64) {
	t.Helper()
	sendRequests(t, engine, shm.Request{UserID: 9, NoisePower: 0.25}, count)
}

func sendRequests(t *testing.T, engine *rt.Engine, template shm.Request, count uint64) {
	t.Helper()
	var sent uint64
	next := func(request *shm.Request, uplink []complex64) error {
		if sent == count {
			return io.EOF
		}
		*request = template
		request.Tag = sent
		sent++
		for i := range uplink {
			uplink[i] = complex(float32(sent), 0)
		}
		return nil
	}
	if err := engine.Process(t.Context(), next, func(*shm.Answer, []complex64, []shm.Path) error { return nil }); err != nil {
		t.Fatal(err)
	}
}

func TestStatusAndSwap(t *testing.T) {
	engine := startEngine(t, "")
	_, client := serve(t, engine)
	sendFrames(t, engine, 3)
	model := onnxtest.Compact(engine.Config().Geometry(), 1, 1).Save(t)
	if err := client.Swap(t.Context(), model); err != nil {
		t.Fatal(err)
	}
	testenv.WantError(t, client.Swap(t.Context(), "absent.onnx"), testenv.Root(t, "internal", "sidecar", "control", "absent.onnx"), "the old model stays")
	status, err := client.Status(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if status.PID != os.Getpid() || status.Model.Name != model || status.Stats.Frames[shm.OK] != 3 || status.Stats.ModelSwaps != 1 ||
		status.Stats.Segment.Bytes == 0 || status.Config != engine.Config().TOML() {
		t.Errorf("the status is %+v", status)
	}
	before, _ := client.Mallocs(t.Context())
	sendFrames(t, engine, 1) // connecting allocates
	if after, err := client.Mallocs(t.Context()); err != nil || before == 0 || after <= before {
		t.Errorf("%d allocations, then %d: %v", before, after, err)
	}
}

func TestARecordingHoldsEveryFrameOnce(t *testing.T) {
	const frames = 200
	engine, path := startEngine(t, ""), filepath.Join(t.TempDir(), "x.trace")
	_, client := serve(t, engine)
	_, err := client.StopRecording(t.Context())
	testenv.WantError(t, err, "nothing is being recorded")
	if err := client.StartRecording(t.Context(), path); err != nil {
		t.Fatal(err)
	}
	testenv.WantError(t, client.StartRecording(t.Context(), path+"2"), "already recording to "+path)
	sendFrames(t, engine, frames)
	if recording, err := client.StopRecording(t.Context()); err != nil || recording != (Recording{Path: path, Frames: frames}) {
		t.Fatalf("got %+v, %v", recording, err)
	}
	testenv.WantError(t, client.StartRecording(t.Context(), path), path, "exists")

	data, _ := os.ReadFile(path)
	reader, err := trace.NewReader(bytes.NewReader(data))
	if err != nil || reader.Header().Config != engine.Config().TOML() {
		t.Fatalf("the header is wrong: %v", err)
	}
	var frame trace.Frame
	seen := map[uint64]bool{}
	for lastNs := int64(1); reader.Read(&frame) == nil; lastNs = frame.ArrivalNs {
		if seen[frame.Tag] || frame.ArrivalNs < lastNs || frame.UserID != 9 || frame.NoisePower != 0.25 || frame.Uplink[5] != complex(float32(frame.Tag+1), 0) {
			t.Fatalf("after %d ns comes %+v", lastNs, frame)
		}
		seen[frame.Tag] = true
	}
	if len(seen) != frames || reader.Warning() != "" {
		t.Errorf("%d frames; %s", len(seen), reader.Warning())
	}
}

// A sidecar with a private /tmp would resolve the caller's path to another file. It must write to the one it is handed.
func TestARecordingGoesToTheFileThatTheCallerOpened(t *testing.T) {
	engine, path := startEngine(t, ""), filepath.Join(t.TempDir(), "x.trace")
	_, client := serve(t, engine)
	_, err := client.call(t.Context(), commandRecordFile, path, nil)
	testenv.WantError(t, err, "no empty regular file")
	file, err := createTrace(path)
	if err != nil {
		t.Fatal(err)
	}
	_, err = client.call(t.Context(), commandRecordFile, "/where/the/sidecar/cannot/write", file)
	if err = errors.Join(err, file.Close()); err != nil {
		t.Fatal(err)
	}
	testenv.WantError(t, client.StartRecording(t.Context(), path+"2"), "already recording")
	if _, err := os.Stat(path + "2"); err == nil {
		t.Error("a refused recording left its file")
	}
	request := shm.Request{UserID: 3, TimeNs: 77, FirstTone: 8, Tones: 4, Flags: shm.OwnCombOffset}
	sendRequests(t, engine, request, 1)
	if _, err := client.StopRecording(t.Context()); err != nil {
		t.Fatal(err)
	}
	data, _ := os.ReadFile(path)
	var frame trace.Frame
	reader, err := trace.NewReader(bytes.NewReader(data))
	if err != nil || reader.Read(&frame) != nil || frame.TimeNs != 77 || frame.FirstTone != 8 || frame.Tones != 4 || !frame.HasCombOffset ||
		!slices.Equal(frame.Uplink[7:13], []complex64{0, 1, 1, 1, 1, 0}) {
		t.Errorf("%v: %+v", err, frame)
	}
}

func TestTheSidecarStillCreatesATraceByItsPath(t *testing.T) {
	_, client := serve(t, startEngine(t, ""))
	path := filepath.Join(t.TempDir(), "x.trace")
	if answer, err := client.call(t.Context(), commandRecordStart, path, nil); err != nil || !answer.Status.Recording.Active {
		t.Fatalf("%+v, %v", answer, err)
	}
	_, err := client.call(t.Context(), commandRecordStart, path, nil)
	testenv.WantError(t, err, "exists")
	if info, err := os.Stat(path); err != nil || info.Size() == 0 {
		t.Errorf("%v, %v", info, err)
	}
}

func TestAFailedRecordingIsReportedAndServiceGoesOn(t *testing.T) {
	engine := startEngine(t, "")
	server, client := serve(t, engine)
	if err := client.StartRecording(t.Context(), filepath.Join(t.TempDir(), "x.trace")); err != nil {
		t.Fatal(err)
	}
	recording := server.recorder.last.Load()
	_ = recording.file.Close()
	sendFrames(t, engine, 5)
	<-recording.ended
	if status, err := client.Status(t.Context()); err != nil || status.Recording.Active || status.Recording.Error == "" {
		t.Errorf("got %+v, %v", status, err)
	}
	_, err := client.StopRecording(t.Context())
	testenv.WantError(t, err, "the recording ended", "closed")
	if err := client.StartRecording(t.Context(), filepath.Join(t.TempDir(), "y.trace")); err != nil {
		t.Error(err)
	}
}

func TestTheSocketHasTheSegmentsPermissions(t *testing.T) {
	for group, want := range map[string]fs.FileMode{"": 0o600, strconv.Itoa(os.Getgid()): 0o660} {
		server, client := serve(t, startEngine(t, group))
		if info, err := os.Stat(client.Path); err != nil || info.Mode().Perm() != want {
			t.Errorf("group %q: %v, %v", group, info, err)
		}
		_ = server.Close()
		if _, err := os.Stat(client.Path); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("the socket stays: %v", err)
		}
		_, err := client.Status(t.Context())
		testenv.WantError(t, err, "no sidecar listens at "+client.Path)
	}
}

func TestOnlyAStaleSocketIsReplaced(t *testing.T) {
	engine := startEngine(t, "")
	path := SocketPath(engine.Config().Sidecar)
	if err := os.WriteFile(path, []byte("precious"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := Listen(engine, silent)
	testenv.WantError(t, err, path, "another kind of file")
	_ = os.Remove(path)
	other, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	if err != nil {
		t.Fatal(err)
	}
	_, err = Listen(engine, silent)
	testenv.WantError(t, err, "another process listens")
	other.SetUnlinkOnClose(false)
	_ = other.Close()
	serve(t, engine)
}

// versionOneStatus is {"version": 1, "command": "status"}.
const versionOneStatus = "\x82\xa7version\x01\xa7command\xa6status"

func TestRawRequests(t *testing.T) {
	_, client := serve(t, startEngine(t, ""))
	idle, err := net.Dial("unix", client.Path) // says nothing, and must hold up nobody
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = idle.Close() }()
	for request, want := range map[string]string{
		versionOneStatus: "\xb0frames_by_status",
		"\x82\xa7version\x02\xa7command\xa6status":                 "version 2, expected 1",
		"\x82\xa7version\x01\xa7command\xa4halt":                   `the command is "halt"`,
		"\x83\xa7version\x01\xa7command\xa4swap\xa4path\xa6x.onnx": "expected an absolute one",
		"\x82\xa7version\x01\xa7command\xdb\xff\xff\xff\xffstatus": "no msgpack map",
		"status\n": "no msgpack map",
	} {
		conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: client.Path})
		if err != nil {
			t.Fatal(err)
		}
		_, _ = io.WriteString(conn, request)
		_ = conn.CloseWrite()
		answer, _ := io.ReadAll(conn)
		if _ = conn.Close(); !bytes.Contains(answer, []byte(want)) {
			t.Errorf("%q got %q, want %q", request, answer, want)
		}
	}
}

func FuzzReadRequest(f *testing.F) {
	f.Add([]byte(versionOneStatus))
	f.Add([]byte("\x81\xa1x\xdd\xff\xff\xff\xff\x91\x91\x91"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var q request
		var err error
		if used := testenv.AllocatedBytes(func() { q, err = readRequest(bytes.NewReader(data)) }); used > 16<<20 {
			t.Errorf("%d bytes were allocated", used)
		}
		if err == nil && (q.Version != protocolVersion || len(q.Path) > maxRequestBytes) {
			t.Errorf("accepted %+v", q)
		}
	})
}
