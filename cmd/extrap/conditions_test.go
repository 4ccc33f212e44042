package main

import (
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"extrap/internal/testenv"
	"extrap/ndarray"
)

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
