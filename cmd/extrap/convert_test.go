package main

import (
	"strings"
	"testing"

	"extrap/internal/testenv"
)

func TestConvertRoundTripsWithTheTracesOwnConfiguration(t *testing.T) {
	s := enterScratchFolder(t)
	s.write("small.toml", "[array]\ncolumns = 4\nrows = 2\n[downlink]\ntones = 5\n")
	s.run("simulate -c small.toml -n 6 --uplink ul.npy --downlink dl.npy -o a.trace --rate 250")
	s.run("convert a.trace ul2.npy --downlink dl2.npy")
	s.wantSame("ul.npy", "ul2.npy")
	s.wantSame("dl.npy", "dl2.npy")
	s.run("convert ul.npy --truth dl.npy -c small.toml --rate 250 -o b.trace")
	s.wantSame("a.trace", "b.trace")

	s.run("simulate -c small.toml -n 6 --soundings 3 --noise-hint -o moving.trace --rate 250")
	s.run("convert moving.trace copy.trace")
	s.wantSame("moving.trace", "copy.trace")
}

func TestConvertMendsACutOffTrace(t *testing.T) {
	s := enterScratchFolder(t)
	s.run("simulate -n 2 -o two.trace")
	s.run("simulate -n 3 -o three.trace")
	s.write("cut.trace", s.read("three.trace")[:len(s.read("two.trace"))+1000])
	if result := s.run("convert cut.trace mended.trace"); !strings.Contains(result.Stderr, "cut off") {
		t.Errorf("got %+v, expected a warning", result)
	}
	s.wantSame("two.trace", "mended.trace")
}

func TestConvertWritesASceneAsAPathList(t *testing.T) {
	s := enterScratchFolder(t)
	folder := testenv.Root(t, "internal", "format", "scene", "testdata", "insite")
	s.run("convert -o a.npz " + folder)
	s.run("simulate -o b.npz " + folder)
	s.wantSame("a.npz", "b.npz")
}

func TestConvertRefusesAndKeepsTheOldOutput(t *testing.T) {
	s := enterScratchFolder(t)
	s.run("simulate -n 2 -o ul.npy -o scene.npz")
	s.write("out.npy", "old")
	s.write("cut.npy", s.read("ul.npy")[:40000])
	s.write("small.toml", "[array]\ncolumns = 4\n")
	s.wantRefused(map[string]string{
		"convert cut.npy out.npy":                  "truncated",
		"convert absent.npy out.npy":               "absent.npy: no such file",
		"convert ul.npy out.npy -c small.toml":     "[2, 128, 32], expected [frames, 32 ports",
		"convert ul.npy out.npy --downlink dl.npy": "true downlink",
		"convert ul.npy out.npy --truth ul.npy":    "nowhere to go",
		"convert ul.npy out.npz":                   "cannot write frames",
		"convert scene.npz out.npy":                "extrap simulate",
	})
	if s.read("out.npy") != "old" {
		t.Error("the old output is gone")
	}
}
