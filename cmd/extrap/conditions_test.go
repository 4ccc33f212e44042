package main

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"extrap/internal/testenv"
	"extrap/ndarray"
)

// smallCarrier predicts the band that it sounds.
const smallCarrier = `[array]
columns = 4
rows = 2
polarizations = 2
[uplink]
start_hz = 3.4e9
spacing_hz = 720e3
tones = 64
[downlink]
start_hz = 3.4e9
spacing_hz = 720e3
tones = 64
`

func TestReleasedFlagsGiveTheReleasedFrames(t *testing.T) {
	want, _, wantErr := ndarray.LoadNPY(testenv.Root(t, "cmd", "extrap", "testdata", "simulated-679916f.npy"))
	s := enterScratchFolder(t)
	s.write("small.toml", "[array]\ncolumns=2\nrows=2\npolarizations=2\nresponse='wideband'\n[uplink]\ntones=4\n[downlink]\ntones=2\n")
	s.run("simulate -c small.toml -n 6 --seed 5 --snr 0:30 --soundings 2 --gain-error-db 1 --delay-error-ns 1 -o ul.npy")
	got, _, err := ndarray.LoadNPY("ul.npy")
	if err != nil || wantErr != nil || !cmplxs.EqualApprox(got, want, 1e-5) {
		t.Errorf("the frames differ: %v, %v", err, wantErr)
	}
}

func TestBadConditionsAreRefused(t *testing.T) {
	s := enterScratchFolder(t)
	s.run("simulate -n 4 --soundings 2 -o moving.npz -o a.trace")
	s.wantRefused(map[string]string{
		"simulate -o b.trace --sir loud":               `--sir is "loud"`,
		"simulate -o b.trace --sir 0:inf":              "SIR range is 0 to +Inf",
		"simulate -o b.trace --interferers 3":          "give --sir",
		"simulate -o b.trace --sir 0 --interferers 0":  "--interferers is 0",
		"simulate -o b.trace --coupling-db 26":         "such as -26",
		"simulate -o b.trace --panel-faults -1":        "--panel-faults is -1",
		"simulate -o b.trace --sounded-tones 0":        `--sounded-tones is "0"`,
		"simulate -o b.trace --hops 9":                 "fewer than 4 usable tones",
		"simulate -o b.trace --comb-offsets":           "uplink.comb is 1",
		"simulate -o b.trace --ue-ports 0":             "--ue-ports is 0",
		"simulate -o b.npy --hops 2":                   "--write-requests",
		"simulate moving.npz --soundings 2 -o b.trace": "move already",
		"eval a.trace --diffuse 0.1":                   "--diffuse is for scenes",
		"eval sim:random --frames 1 --hops 2":          "no effect on sim:random",
		"eval a.trace --warm-up 2":                     "no user has more soundings",
		"eval sim --frames 1 --requests r.csv":         "--requests is given 1 times",
	})
}

func TestEvalScoresATraceAndArraysWithRequestsAlike(t *testing.T) {
	s := enterScratchFolder(t)
	s.write("carrier.toml", smallCarrier)
	s.run("simulate -c carrier.toml -n 48 --preset sparse --soundings 8 --users-at-once 3 --interval 5ms --speed 1 --hops 4 --ue-ports 2 --sounding-phase " +
		"-o hops.trace -o ul.npy --downlink dl.npy --write-requests hops.csv")
	eval := func(line string) []string { return strings.Fields("--no-model --warm-up 4 " + line) }
	traced := evalJSON(t, eval("hops.trace --workers 1")...)
	arrays := evalJSON(t, eval("ul.npy --truth dl.npy --requests hops.csv --ue-ports 2 -c carrier.toml --workers 3 --html report.html")...)
	if traced.Frames != 24 || traced.WarmUps != 24 || *traced.Summary != *arrays.Summary || *traced.Confidence != *arrays.Confidence {
		t.Errorf("the trace gives %+v, and the arrays %+v", traced.Summary, arrays.Summary)
	}
	alone := evalJSON(t, eval("hops.trace --no-tracking")...)
	if traced.BadUplinks != 0 || traced.Tracked < 20 || traced.HeldMismatchDB != nil || alone.Tracked != 0 || alone.HeldMismatchDB == nil {
		t.Fatalf("tracked: %+v; alone: %+v", traced, alone)
	}
	if !(traced.MismatchDB < alone.MismatchDB && alone.MismatchDB < -10 && *alone.HeldMismatchDB < -10) || math.IsNaN(traced.NMDE.MeanDB) {
		t.Errorf("the mismatch is %.1f dB tracked, %.1f alone and %.1f held", traced.MismatchDB, alone.MismatchDB, *alone.HeldMismatchDB)
	}
}

func TestCalibratingOnHopsMendsTheSimulatedPanel(t *testing.T) {
	s := enterScratchFolder(t)
	s.write("carrier.toml", smallCarrier)
	s.run("simulate -c carrier.toml -n 300 --panel-faults 2 --hops 2 --ue-ports 2 -o traffic.trace")
	printed := s.run("calibrate traffic.trace -o panel.npy").Stdout
	s.write("calibrated.toml", smallCarrier+printed[strings.Index(printed, "[calibration]"):])
	median := func(flags string) float64 {
		return evalJSON(t, strings.Fields("sim --skip 300 --frames 100 --no-model --no-path-metrics "+flags)...).NMSE.MedianDB
	}
	perfect, faulty, mended := median("-c carrier.toml"), median("-c carrier.toml --panel-faults 2"), median("-c calibrated.toml --panel-faults 2")
	if !(mended < perfect+2 && faulty > perfect+4) || !strings.Contains(printed, "dB rms from each neighbour") {
		t.Errorf("the median is %.1f dB perfect, %.1f faulty and %.1f calibrated, after\n%s", perfect, faulty, mended, printed)
	}
}
