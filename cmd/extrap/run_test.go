package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"extrap/dsp"
	"extrap/infer/onnxtest"
	"extrap/internal/format/frames"
	"extrap/internal/format/npy"
	"extrap/internal/learn/accuracy"
	"extrap/internal/testenv"
)

func saveUplinks(t *testing.T, uplinks ...[]complex64) string {
	t.Helper()
	g, path := dsp.ReferenceGeometry(), filepath.Join(t.TempDir(), "ul.npy")
	if err := npy.Save(path, slices.Concat(uplinks...), len(uplinks), g.Array.Ports(), g.Uplink.Tones); err != nil {
		t.Fatal(err)
	}
	return path
}

// onePathFrame is a wave from 20° azimuth and 100° zenith, 80 ns late, of power 4.
func onePathFrame(band dsp.Band) []complex64 {
	array, path := dsp.ReferenceGeometry().Array, dsp.Path{Gain: [2]complex128{2i}, DelayS: 80e-9}
	path.DirH, path.DirV = dsp.Direction(20*math.Pi/180, 100*math.Pi/180)
	frame := make([]complex64, array.Ports()*band.Tones)
	dsp.AddPaths(frame, array, band, []dsp.Path{path})
	return frame
}

func readDownlinks(t *testing.T, path string) [][]complex64 {
	t.Helper()
	downlinks, err := frames.ReadAll(path, frames.Downlink(dsp.ReferenceGeometry()), frames.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return downlinks
}

func readColumns(t *testing.T, path string) map[string][]string {
	t.Helper()
	text, _ := os.ReadFile(path)
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil || len(rows) == 0 {
		t.Fatalf("%s: %v", path, err)
	}
	columns := map[string][]string{}
	for _, row := range rows[1:] {
		for i, name := range rows[0] {
			columns[name] = append(columns[name], row[i])
		}
	}
	return columns
}

func TestRunWritesDownlinkReportAndPaths(t *testing.T) {
	g, folder := dsp.ReferenceGeometry(), t.TempDir()
	good, spoilt := onePathFrame(g.Uplink), onePathFrame(g.Uplink)
	spoilt[77] = complex(float32(math.NaN()), 0)
	output, report, paths := filepath.Join(folder, "dl.npy"), filepath.Join(folder, "r.csv"), filepath.Join(folder, "p.csv")
	result := testenv.MustRun(t, "run", saveUplinks(t, spoilt, good, make([]complex64, len(good))), "-o", output, "--report", report, "--paths", paths)
	if !strings.Contains(result.Stderr, "non_finite and a zero answer: 1") || !strings.Contains(result.Stderr, "silent") {
		t.Errorf("stderr is %q", result.Stderr)
	}
	downlinks, zero := readDownlinks(t, output), make([]complex64, g.DownlinkSamples())
	if score, _ := accuracy.Compare(downlinks[1], onePathFrame(g.Downlink), g.Downlink.Tones); score.NMSE > 1e-7 ||
		!slices.Equal(downlinks[0], zero) || !slices.Equal(downlinks[2], zero) {
		t.Errorf("the NMSE is %g, or a bad frame's answer is not zero", score.NMSE)
	}
	columns := readColumns(t, report)
	if !slices.Equal(columns["frame"], []string{"0", "1", "2"}) || !slices.Equal(columns["status"], []string{"non_finite", "ok", "silent"}) ||
		!slices.Equal(columns["paths"], []string{"0", "1", "0"}) || columns["snr_db"][0] != "" || !strings.HasPrefix(columns["predicted_nmse_db"][1], "-") {
		t.Errorf("the report is %v", columns)
	}
	columns = readColumns(t, paths)
	for name, want := range map[string]float64{"frame": 1, "delay_ns": 80, "azimuth_deg": 20, "zenith_deg": 100, "power": 4} {
		if got, _ := strconv.ParseFloat(columns[name][0], 64); math.Abs(got-want) > 1e-2 {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
}

func TestRunHeedsModelWorkersAndDeadline(t *testing.T) {
	folder := t.TempDir()
	input, model := filepath.Join(folder, "ul.npy"), onnxtest.Compact(dsp.ReferenceGeometry(), 1, 1).Save(t)
	testenv.MustRun(t, "simulate", "--frames", "70", "--seed", "1", "--uplink", input)
	run := func(flags ...string) []byte {
		output := filepath.Join(folder, "dl.npy")
		testenv.MustRun(t, append([]string{"run", input, "-o", output}, flags...)...)
		data, _ := os.ReadFile(output)
		return data
	}
	if !bytes.Equal(run(), run("--workers", "3")) {
		t.Error("the answers depend on the number of workers")
	}
	modelBased := run("--no-model")
	if bytes.Equal(run("--model", model), modelBased) {
		t.Error("--model changes nothing")
	}
	report := filepath.Join(folder, "r.csv")
	hurried := run("--no-model", "--deadline", "1us", "--report", report)
	if columns := readColumns(t, report); bytes.Equal(hurried, modelBased) || !slices.Contains(columns["cut_short"], "1") || slices.Contains(columns["status"], "late") {
		t.Errorf("with --deadline the report is %v", columns)
	}
}

func TestAFailedRunLeavesTheOldOutput(t *testing.T) {
	g, folder := dsp.ReferenceGeometry(), t.TempDir()
	good, inputs := saveUplinks(t, onePathFrame(g.Uplink), onePathFrame(g.Uplink)), t.TempDir()
	write := func(name string, data []byte) string {
		if err := os.WriteFile(filepath.Join(inputs, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(inputs, name)
	}
	whole, _ := os.ReadFile(good)
	output := filepath.Join(folder, "dl.npy")
	if err := os.WriteFile(output, []byte("good"), 0o600); err != nil {
		t.Fatal(err)
	}
	g.Array.Rows = 4
	for _, c := range []struct{ args, want []string }{
		{[]string{write("cut.npy", whole[:len(whole)-100])}, []string{"cut.npy", "expected"}},
		{[]string{good, "-c", write("tones.toml", []byte("[uplink]\ntones = 30"))}, []string{"32", "30"}},
		{[]string{good, "-c", write("key.toml", []byte("[array]\ncolums = 3"))}, []string{"colums", "columns"}},
		{[]string{good, "-c", write("rows.toml", []byte("[array]\nrows = -1"))}, []string{"array.rows is -1", "expected"}},
		{[]string{good, "--model", onnxtest.Compact(g, 1, 1).Save(t)}, []string{"array.rows is 8", "4 in the model"}},
		{[]string{good, "--model", good}, []string{"cannot read it"}},
		{[]string{good, "--deadline", "-1ms"}, []string{"--deadline is -1ms"}},
		{[]string{good, "--paths", good}, []string{good}},
		{[]string{good, "--paths", filepath.Join(folder, "absent", "p.csv")}, []string{"absent"}},
	} {
		result := testenv.Run(t, append([]string{"run", "-o", output, "--report", filepath.Join(folder, "r.csv")}, c.args...)...)
		if result.ExitCode != 1 || strings.Count(result.Stderr, "\n") != 1 ||
			slices.ContainsFunc(c.want, func(want string) bool { return !strings.Contains(result.Stderr, want) }) {
			t.Errorf("%v: exit code %d and %q, want one line with %q", c.args, result.ExitCode, result.Stderr, c.want)
		}
		left, _ := os.ReadDir(folder)
		if kept, _ := os.ReadFile(output); string(kept) != "good" || len(left) != 1 {
			t.Fatalf("%v left %v", c.args, left)
		}
	}
}

// copyBinary returns a copy of extrap with no ONNX Runtime near it, which any user may run.
func copyBinary(t *testing.T) string {
	t.Helper()
	prefix, err := os.MkdirTemp("", "extrap-alone")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(prefix) })
	data, _ := os.ReadFile(testenv.Binary(t))
	path := filepath.Join(prefix, "bin", "extrap")
	if err := errors.Join(os.Chmod(prefix, 0o755), os.Mkdir(filepath.Dir(path), 0o755), os.WriteFile(path, data, 0o755)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestOnlyAModelNeedsONNXRuntime(t *testing.T) {
	g := dsp.ReferenceGeometry()
	binary, model := copyBinary(t), onnxtest.Compact(g, 1, 1).Save(t)
	run := func(flags ...string) (string, error) {
		command := exec.Command(binary, append([]string{"run", saveUplinks(t, onePathFrame(g.Uplink)), "-o", filepath.Join(t.TempDir(), "dl.npy")}, flags...)...)
		command.Env = []string{}
		text, err := command.CombinedOutput()
		return string(text), err
	}
	if text, err := run("--no-model"); err != nil {
		t.Errorf("%v: %s", err, text)
	}
	if text, err := run("--model", model); err == nil || !strings.Contains(text, "libonnxruntime.so.1") || !strings.Contains(text, "--no-model") {
		t.Errorf("%v: %s", err, text)
	}
	installed := filepath.Join(filepath.Dir(binary), "..", "lib", "extrap")
	if err := errors.Join(os.MkdirAll(installed, 0o755), os.Symlink(testenv.Root(t, "bin", "libonnxruntime.so.1"), filepath.Join(installed, "libonnxruntime.so.1"))); err != nil {
		t.Fatal(err)
	}
	if text, err := run("--model", model); err != nil {
		t.Errorf("%v: %s", err, text)
	}
}
