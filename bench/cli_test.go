package bench_test

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"extrap/bench"
	"extrap/bench/sidecar"
	"extrap/internal/format/frames"
	"extrap/internal/learn/accuracy"
	"extrap/internal/testenv"
	"extrap/rt"
	"extrap/shm"
)

// simulated writes the same 40 frames as a trace and as a pair of .npy files.
func simulated(t *testing.T, flags ...string) (trace, uplink, downlink string) {
	t.Helper()
	folder := t.TempDir()
	trace, uplink, downlink = filepath.Join(folder, "<b>.trace"), filepath.Join(folder, "ul.npy"), filepath.Join(folder, "dl.npy")
	testenv.MustRun(t, append([]string{"simulate", "--frames=40", "--preset=sparse", "-o", trace, "--uplink", uplink, "--downlink", downlink}, flags...)...)
	return trace, uplink, downlink
}

func benchJSON(t *testing.T, args ...string) (result bench.Result) {
	t.Helper()
	text := []byte(testenv.MustRun(t, append([]string{"bench", "--json"}, args...)...).Stdout)
	var keys map[string]any
	if json.Unmarshal(text, &keys) != nil || json.Unmarshal(text, &result) != nil {
		t.Fatalf("the output is no result: %s", text)
	}
	for _, key := range []string{"frames", "p50_us", "p99_us", "p999_us", "max_us", "deadline_misses", "allocs_per_frame"} {
		if _, isNumber := keys[key].(float64); !isNumber {
			t.Errorf("%s is %v", key, keys[key])
		}
	}
	return result
}

func startSidecar(t *testing.T) *sidecar.Process {
	t.Helper()
	config := rt.DefaultConfig()
	config.Model.Enabled, config.Runtime.Workers, config.Input.Format = false, 2, "int16"
	process, err := sidecar.Start(t.Context(), testenv.Binary(t), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := process.Stop(); err != nil {
			t.Error(err)
		}
	})
	return process
}

func nmseOfRun(t *testing.T, uplink, truth string) float64 {
	t.Helper()
	predicted, shape := filepath.Join(t.TempDir(), "out.npy"), frames.Downlink(rt.DefaultConfig().Geometry())
	testenv.MustRun(t, "run", uplink, "-o", predicted, "--no-model")
	got, gotErr := frames.ReadAll(predicted, shape, frames.Options{})
	want, wantErr := frames.ReadAll(truth, shape, frames.Options{})
	if gotErr != nil || wantErr != nil {
		t.Fatal(gotErr, wantErr)
	}
	scores := make([]accuracy.Score, len(got))
	for i := range got {
		scores[i], _ = accuracy.Compare(got[i], want[i], shape.Tones)
	}
	return accuracy.Summarize(scores).NMSE.MeanDB
}

func TestEveryWayGivesTheNMSEOfRun(t *testing.T) {
	trace, uplink, downlink := simulated(t)
	want := nmseOfRun(t, uplink, downlink)
	for _, test := range []struct {
		args     []string
		frames   int
		arrivals string
	}{
		{[]string{trace, "--no-model"}, 40, "recorded"},
		{[]string{trace, "--no-model", "--rate=0", "--workers=2", "--burst=50", "--repeat=8"}, 320, "closed-loop"},
		{[]string{uplink, "--truth", downlink, "--name", startSidecar(t).Name, "--rate=4000"}, 40, "rate"},
	} {
		r := benchJSON(t, test.args...)
		if r.Frames != test.frames || r.Arrivals != test.arrivals || math.Abs(r.Accuracy.NMSE.MeanDB-want) > 1e-6 {
			t.Errorf("%v: %d frames, arrivals %s, NMSE %g dB; expected %d, %s, %g", test.args, r.Frames, r.Arrivals, r.Accuracy.NMSE.MeanDB, test.frames, test.arrivals, want)
		}
		var stagesUs float64
		for _, stage := range r.Stages {
			stagesUs += stage.MeanUs
		}
		if r.P50Us <= 0 || r.P50Us > r.P99Us || r.P99Us > r.MaxUs || stagesUs <= 0 || stagesUs > r.MeanUs+0.01 || r.Jitter.MaxUs <= 0 || r.AllocsPerFrame >= 1 {
			t.Errorf("%v: latency %+v, stages %g µs, jitter %+v, allocations %g", test.args, r.Summary, stagesUs, r.Jitter, r.AllocsPerFrame)
		}
	}
}

func TestAnImpossibleDeadlineIsMissed(t *testing.T) {
	_, uplink, _ := simulated(t)
	if r := benchJSON(t, uplink, "--no-model", "--deadline=1ns"); r.DeadlineMisses != 40 || r.Late != 40 || r.Accuracy != nil {
		t.Errorf("got %+v and accuracy %v, expected 40 late frames and no truth", r.Counts, r.Accuracy)
	}
}

func TestUserIDsReachTheWarmStart(t *testing.T) {
	config := filepath.Join(t.TempDir(), "warm.toml")
	if err := os.WriteFile(config, []byte("[extraction]\nwarm_start_users = 8\n[model]\nenabled = false\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	trace, uplink, downlink := simulated(t, "--soundings=10", "--interval=1ms", "--timing-jitter-ns=0")
	named, nameless := benchJSON(t, trace, "--config", config), benchJSON(t, uplink, "--truth", downlink, "--config", config)
	if named.Accuracy.NMSE == nameless.Accuracy.NMSE {
		t.Error("frames with user ids get the same answers as those without")
	}
}

func TestHoppingUEPortsAreTrackedFromAnyFile(t *testing.T) {
	requests, page := filepath.Join(t.TempDir(), "requests.csv"), filepath.Join(t.TempDir(), "report.html")
	trace, uplink, downlink := simulated(t, "--ue-ports=2", "--hops=2", "--soundings=10", "--interval=5ms", "--speed=0.5", "--write-requests", requests)
	traced := benchJSON(t, trace, "--no-model", "--rate=0", "--html", page)
	if traced.Tracked == 0 || traced.Unusable > 0 || traced.Accuracy.NMSE.MedianDB > -3 || traced.Engine.UEPorts != 2 || traced.CPUTime == nil {
		t.Fatalf("the trace gives %+v, %+v and the CPU time %v", traced.Counts, traced.Accuracy, traced.CPUTime)
	}
	// A second pass must learn nothing from the first.
	twice := benchJSON(t, uplink, "--truth", downlink, "--ue-ports=2", "--requests", requests, "--no-model", "--repeat=2", "--no-cpu-time")
	if twice.CPUTime != nil {
		t.Errorf("the CPU time was read: %+v", twice.CPUTime)
	}
	if twice.Tracked != 2*traced.Tracked || math.Abs(twice.Accuracy.NMSE.MeanDB-traced.Accuracy.NMSE.MeanDB) > 0.01 {
		t.Errorf("two passes of the arrays give %+v and %+v, and the trace %+v and %+v", twice.Counts, twice.Accuracy, traced.Counts, traced.Accuracy)
	}
	if out := testenv.Run(t, "bench", trace, "--name", startSidecar(t).Name); out.ExitCode == 0 || !strings.Contains(out.Stderr, "ue_ports") {
		t.Errorf("a one-port sidecar gives the exit code %d and %q", out.ExitCode, out.Stderr)
	}
}

func TestAMisreadFileIsWarnedOfOnce(t *testing.T) {
	_, uplink, _ := simulated(t)
	stderr := func(passes string) string {
		return testenv.MustRun(t, "bench", uplink, "--no-model", "--fft-order", "--repeat", passes).Stderr
	}
	if once, thrice := stderr("1"), stderr("3"); !strings.Contains(once, "warning") || thrice != once {
		t.Errorf("one pass prints %q, and three %q", once, thrice)
	}
}

func TestTextAndPage(t *testing.T) {
	trace, _, _ := simulated(t)
	page := filepath.Join(t.TempDir(), "report.html")
	out := testenv.MustRun(t, "bench", trace, "--no-model", "--deadline=1m", "--html", page)
	for _, want := range []string{"p99.99", "worst", "extract", "0 missed", "allocations", "NMSE", "jitter", "answer is in the ring"} {
		if !strings.Contains(out.Stdout, want) || out.Stderr != "" {
			t.Errorf("the output lacks %q, or has more on stderr:\n%s%s", want, out.Stdout, out.Stderr)
		}
	}
	html, err := os.ReadFile(page)
	if text := string(html); err != nil || strings.Count(text, "<img") != 9 || strings.Contains(text, "<b>") || strings.Contains(text, "paths 0") {
		t.Errorf("the page has %d pictures, expected 9, with paths and with the file's name as text (%v)", strings.Count(text, "<img"), err)
	}
}

func TestBadInput(t *testing.T) {
	trace, uplink, _ := simulated(t)
	page := filepath.Join(t.TempDir(), "report.html")
	for want, args := range map[string][]string{
		"missing.npy":        {"missing.npy", "--no-model", "--html", page},
		"--rate is -1":       {trace, "--rate=-1"},
		"--burst is 0":       {trace, "--burst=0"},
		"--repeat is 0":      {trace, "--repeat=0"},
		"--deadline is -1s":  {trace, "--deadline=-1s"},
		"--workers has no":   {trace, "--attach", "--workers=2"},
		"no sidecar":         {trace, "--name", "extrap-absent-" + strconv.Itoa(os.Getpid())},
		"it would overwrite": {trace, "--html", trace},
		"/no/such":           {trace, "--html", "/no/such/report.html"},
		"[40, 128, 32]":      {uplink, "--no-model", "--config", testenv.Root(t, "configs", "n78-64t64r.toml")},
	} {
		out := testenv.Run(t, append([]string{"bench"}, args...)...)
		if out.ExitCode == 0 || out.Stdout != "" || !strings.Contains(out.Stderr, want) || strings.Count(out.Stderr, "\n") != 1 {
			t.Errorf("%v: exit code %d and %q, expected one line with %q", args, out.ExitCode, out.Stderr, want)
		}
	}
	if left, _ := os.ReadDir(filepath.Dir(page)); len(left) > 0 {
		t.Errorf("a failed run left %v", left)
	}
}

func TestDemo(t *testing.T) {
	testenv.Make(t, "onnxruntime")
	scratch := t.TempDir()
	demo := exec.CommandContext(t.Context(), testenv.Root(t, "bench", "demo.sh"), testenv.Binary(t))
	demo.Env = append(os.Environ(), "TMPDIR="+scratch)
	text, err := demo.CombinedOutput()
	match := regexp.MustCompile(`(?s)sidecar (extrap-demo-\d+).*NMSE .* median (-[\d.]+) dB.*p99`).FindSubmatch(text)
	if err != nil || match == nil {
		t.Fatalf("%v\n%s", err, text)
	}
	if medianDB, _ := strconv.ParseFloat(string(match[2]), 64); medianDB > -20 {
		t.Errorf("the median NMSE is %g dB", medianDB)
	}
	segments, _ := filepath.Glob(shm.FilePath(string(match[1])) + "*")
	if files, _ := os.ReadDir(scratch); len(files)+len(segments) > 0 {
		t.Errorf("the demo left %v and %v", files, segments)
	}
}
