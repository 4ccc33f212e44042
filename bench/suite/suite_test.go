package main

import (
	"bytes"
	"encoding/json"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"extrap/bench"
	"extrap/bench/baseline/baselinetest"
	"extrap/dsp"
	"extrap/internal/testenv"
)

func TestVerdicts(t *testing.T) {
	many := []value{plain("a", 3), plain("b", 1), plain("c", 9), plain("d", 2), plain("e", 2), plain("f", 6), plain("g", 2)}
	for want, got := range map[string]target{
		"p99|≤ 500 µs|a 500, b 12.3|yes":                           atMost("p99", 500, "µs", []value{plain("a", 500), plain("b", 12.34)}),
		"p99|≤ 500 µs|a **500**, b 0|no":                           atMost("p99", 500, "µs", []value{plain("a", 500.2), plain("b", -0.001)}),
		"gain|≥ 2 times|a 2 (9 / 4.5 µs), b **0.5** (1 / 2 µs)|no": atLeast("gain", 2, "times", []value{ratio("a", 9, 4.5, "µs"), ratio("b", 1, 2, "µs")}),
		"lost|≤ 1 dB|**2** (−18 against −20)|no":                   atMost("lost", 1, "dB", []value{lost("", -18, -20)}),
		"rows|≤ 5|from b 1 to c **9**; 5 of 7 rows meet it|no":     atMost("rows", 5, "", many),
		"gain|≥ 1|**NaN**|no":                                      atLeast("gain", 1, "", []value{{Value: math.NaN()}}),
		"against NumPy|≥ 100 times||" + notMeasured:                atLeast("against NumPy", 100, "times", nil),
	} {
		if row := strings.Join(got.row(), "|"); row != want {
			t.Errorf("the row is %q, expected %q", row, want)
		}
	}
}

func TestEachSideKeepsItsFastestRound(t *testing.T) {
	var kept *opponent
	for _, run := range []*opponent{nil, {MeanUs: 300}, {MeanUs: 200}, nil, {MeanUs: 250}} {
		kept = fasterOpponent(kept, run)
	}
	if kept.MeanUs != 200 {
		t.Errorf("kept %v µs, expected 200", kept.MeanUs)
	}
}

func TestTheNetworkAddsNoLessThanItsOwnStage(t *testing.T) {
	for withoutUs, want := range map[float64]float64{280: 50, 320: 35, 480: 35} {
		s := scene{comparison: comparison{Plain: &bench.Result{Stages: []bench.Stage{{Name: "extract", MeanUs: 270}, {Name: "network", MeanUs: 35}}}}, NoModel: &bench.Result{}}
		s.Plain.MeanUs, s.NoModel.MeanUs = 330, withoutUs
		if got := s.networkUs(); got != want {
			t.Errorf("beside %v µs with no model it adds %v µs, expected %v", withoutUs, got, want)
		}
	}
}

func TestParseBenchmarks(t *testing.T) {
	got := parseBenchmarks(`BenchmarkPass/Mul-2   	  685842	       353.8 ns/op	       101.3 GFMA/s
BenchmarkPass/Mul-2   	  685842	       400.0 ns/op	        89.6 GFMA/s
BenchmarkPeak/fma  	  135255	      1789 ns/op	        110 GFMA/s
BenchmarkOther/Mul-2  	  135255	      1789 ns/op	       500 B/op`, "GFMA/s")
	if want := []value{plain("Mul", 101.3), plain("fma", 110)}; !slices.Equal(got, want) {
		t.Errorf("got %v, expected %v", got, want)
	}
}

func TestTheReleaseGetsOnlyKeysThatItKnows(t *testing.T) {
	got, err := forRelease([]byte("[uplink]\ntones = 136\nue_ports = 1\n[tracking]\nusers = 8\n[extraction]\nmax_paths = 64"), []byte("[uplink]\ntones = 32\n[extraction]\nmax_paths = 32"))
	if want := "[uplink]\ntones = 136\n"; err != nil || string(got) != want {
		t.Errorf("got %q and %v, expected %q", got, err, want)
	}
}

func TestNothingMeasuredMeetsNoTarget(t *testing.T) {
	r := result{Failures: []string{"a step failed"}}
	r.Targets = r.judge()
	if text := r.markdown(); strings.Contains(text, "| "+met+" |") || !strings.Contains(text, "a step failed") {
		t.Errorf("the tables are:\n%s", text)
	}
}

// TestASmallRun checks that every figure is made. It does not judge speed.
func TestASmallRun(t *testing.T) {
	testenv.Make(t, "onnxruntime")
	standIn := filepath.Join(t.TempDir(), "released")
	if err := os.Symlink(testenv.Binary(t), standIn); err != nil {
		t.Fatal(err)
	}
	s := suite{
		root: testenv.Root(t), out: t.TempDir(), extrap: program{path: testenv.Binary(t)}, released: program{path: standIn},
		sage: baselinetest.Build(t, "sage"), sites: sites[:1], crowdUsers: 2,
		deadlines: []time.Duration{slot, twoSlots}, warmCases: warmCases[:1],
		presets: []string{"sparse"}, frames: 4, passes: 1, rounds: 1, numpyFrames: 2, kernelTime: time.Millisecond, log: io.Discard,
	}
	var text bytes.Buffer
	if err := s.run(t.Context(), &text); err != nil {
		t.Fatal(err)
	}
	t.Log(&text)
	read := func(name string) []byte {
		data, err := os.ReadFile(filepath.Join(s.out, name))
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	var r result
	if err := json.Unmarshal(read("result.json"), &r); err != nil {
		t.Fatal(err)
	}
	if r.markdown() != text.String() || string(read("result.md")) != text.String() || !bytes.Contains(read("deadline.svg"), []byte("sparse")) {
		t.Error("the three files do not tell the same")
	}
	for _, row := range r.Targets {
		needsMore := strings.Contains(row.What, "NumPy") || strings.Contains(row.What, "network") && r.Scenes[0].Plain.Engine.Model == bench.NoModel ||
			len(s.cpus) < 2 || !dsp.Accelerated()
		if row.Verdict == notMeasured && !needsMore {
			t.Errorf("%q was not measured", row.What)
		}
	}
	if ours, theirs := nmseDB(r.Scenes[0].Plain), r.Scenes[0].C.NMSEdB; ours > -10 || theirs > -3 {
		t.Errorf("the NMSE is %.1f dB, and the baseline's %.1f: frames and truth do not match", ours, theirs)
	}
}
