package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"extrap/internal/testenv"
)

// scratchFolder is the working folder of a test of simulate or convert.
type scratchFolder struct{ *testing.T }

func enterScratchFolder(t *testing.T) scratchFolder {
	t.Chdir(t.TempDir())
	return scratchFolder{t}
}

func (s scratchFolder) run(line string) testenv.Result {
	s.Helper()
	return testenv.MustRun(s, strings.Fields(line)...)
}

func (s scratchFolder) read(name string) string {
	s.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		s.Fatal(err)
	}
	return string(data)
}

func (s scratchFolder) write(name, content string) {
	s.Helper()
	if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
		s.Fatal(err)
	}
}

func (s scratchFolder) wantSame(a, b string) {
	s.Helper()
	if s.read(a) != s.read(b) {
		s.Errorf("%s and %s differ", a, b)
	}
}

func (s scratchFolder) list() []string {
	names, _ := filepath.Glob("*") // the pattern is valid
	return names
}

// wantRefused runs each command line, and checks that it fails with its fragment and changes no file's existence.
func (s scratchFolder) wantRefused(fragments map[string]string) {
	s.Helper()
	before := s.list()
	for line, fragment := range fragments {
		result := testenv.Run(s, strings.Fields(line)...)
		testenv.WantError(s, errors.New(strings.TrimSuffix(result.Stderr, "\n")), fragment)
		if result.ExitCode == 0 || !slices.Equal(s.list(), before) {
			s.Errorf("%s: exit code %d, and the files %q", line, result.ExitCode, s.list())
		}
	}
}

func TestSimulateIsSeededAndQuietInAPipe(t *testing.T) {
	s := enterScratchFolder(t)
	if result := s.run("simulate -n 5 --seed 7 -o a.npy"); result.Stdout+result.Stderr != "" {
		t.Errorf("it printed %+v", result)
	}
	s.run("simulate -n 5 --seed 7 -o b.trace --uplink b.npy -o b.npz")
	s.run("simulate -n 5 --seed 8 -o c.npy")
	s.wantSame("a.npy", "b.npy")
	if s.read("a.npy") == s.read("c.npy") {
		t.Error("two seeds gave the same frames")
	}
}

// The kept paths must give the kept frames under a channel model that is not ours.
func TestSimulatedFramesMatchTheYardsticksModel(t *testing.T) {
	yardstick, python := testenv.Shared(t, "yardstick"), testenv.Python(t, "numpy")
	s := enterScratchFolder(t)
	s.run("simulate -n 12 --timing-advance=false --downlink dl.npy -o scene.npz --config " + filepath.Join(yardstick, "profiles", "wideband.toml"))
	const script = `import sys; sys.path.insert(0, sys.argv[1])
import numpy as np, channel
cfg, env, dl = channel.CONDITIONS["wideband"].config, np.load("scene.npz"), np.load("dl.npy")
assert dl.shape == (12, 128, 32) and dl.dtype == np.complex64 and env["fc"] == 3.4e9
for u, frame in enumerate(dl):
    ul, want = (env["gain"][u] @ channel.atoms(cfg["array"], channel.tones(cfg[band]), env["delay"][u], np.radians(env["az"][u]), np.radians(env["zen"][u])) for band in ("uplink", "downlink"))
    np.testing.assert_allclose(frame.ravel(), want / np.sqrt(np.mean(abs(ul) ** 2)), atol=1e-4)`
	if output, err := exec.Command(python, "-B", "-c", script, yardstick).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestSimulateReadsAScene(t *testing.T) {
	s := enterScratchFolder(t)
	result := s.run("simulate -o one.npy " + testenv.Root(t, "internal", "format", "scene", "testdata", "v3"))
	if !strings.Contains(result.Stderr, "1 more have no path") || !strings.Contains(s.read("one.npy"), "(1, 128, 32") {
		t.Errorf("got %+v, or not one frame", result)
	}
}

func TestSimulateRefusesBadFlags(t *testing.T) {
	s := enterScratchFolder(t)
	s.run("simulate -n 2 -o scene.npz")
	s.wantRefused(map[string]string{
		"simulate":                                   "nothing to write",
		"simulate -n 0 -o a.npy":                     "--frames is 0",
		"simulate --snr high -o a.npy":               `--snr is "high"`,
		"simulate --snr 30:0 -o a.npy":               "30 to 0",
		"simulate --preset city -o a.npy":            "sparse, medium, dense",
		"simulate --rate 0 -o a.trace":               "--rate is 0",
		"simulate --speed 3 -o a.trace":              "need more than one sounding",
		"simulate -o a.npy -o b.npy":                 "--downlink",
		"simulate -o a.npy --downlink ./a.npy":       "two outputs",
		"simulate -o a.mat":                          "expected a .npy",
		"simulate -o a.npy -o absent/a.npz":          "cannot write absent/a.npz",
		"simulate -n 99999999 -o a.npz":              "do not fit",
		"simulate scene.npz --preset dense -o a.npy": "--preset",
		"simulate --base-station 2 -o a.npy":         "--base-station",
	})
}

func TestAnInterruptedSimulationKeepsTheOldFile(t *testing.T) {
	s := enterScratchFolder(t)
	s.write("out.npy", "old")
	command := exec.CommandContext(t.Context(), testenv.Binary(t), "simulate", "-n", "1000000", "-o", "out.npy")
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	for deadline := time.Now().Add(time.Minute); len(s.list()) == 1 && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
	}
	if err := command.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if err := command.Wait(); err == nil || len(s.list()) != 1 || s.read("out.npy") != "old" {
		t.Errorf("it ended with %v, and left %q", err, s.list())
	}
}
