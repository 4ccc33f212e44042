package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"extrap/infer/onnxtest"
	"extrap/internal/format/frames"
	"extrap/internal/format/npy"
	"extrap/internal/learn/accuracy"
	"extrap/internal/learn/scorecard"
	"extrap/internal/testenv"
	"extrap/ndarray"
	"extrap/rt"
)

// evalSite is a small panel with the same simulated frames as a trace and as a pair of arrays.
type evalSite struct {
	config                          rt.Config
	toml, trace, uplinks, downlinks string
}

func newEvalSite(t *testing.T) evalSite {
	in := func(name string) string { return filepath.Join(t.TempDir(), name) }
	s := evalSite{rt.DefaultConfig(), in("panel.toml"), in("<b>site.trace"), in("ul.npy"), in("dl.npy")}
	s.config.Array.Columns, s.config.Array.Rows = 6, 2
	if err := os.WriteFile(s.toml, []byte(s.config.TOML()), 0o600); err != nil {
		t.Fatal(err)
	}
	testenv.MustRun(t, "simulate", "-c", s.toml, "--frames", "30", "-o", s.trace, "--uplink", s.uplinks, "--downlink", s.downlinks)
	return s
}

func evalJSON(t *testing.T, args ...string) (result scorecard.Result) {
	t.Helper()
	if err := json.Unmarshal([]byte(testenv.MustRun(t, append([]string{"eval", "--json"}, args...)...).Stdout), &result); err != nil {
		t.Fatal(err)
	}
	return result
}

func TestEvalScoresWhatTheEngineAnswers(t *testing.T) {
	s := newEvalSite(t)
	g, answers := s.config.Geometry(), filepath.Join(t.TempDir(), "answers.npy")
	for _, model := range []string{"--no-model", "--model=" + onnxtest.Compact(g, 1, 0.3).Save(t), "--model=" + onnxtest.Full(g, 1, 8).Save(t)} {
		testenv.MustRun(t, "run", s.uplinks, "-c", s.toml, model, "-o", answers)
		predicted, err := frames.ReadAll(answers, frames.Downlink(g), frames.Options{})
		truths, truthErr := frames.ReadAll(s.downlinks, frames.Downlink(g), frames.Options{})
		if err != nil || truthErr != nil {
			t.Fatal(err, truthErr)
		}
		scores := make([]accuracy.Score, len(truths))
		for i, truth := range truths {
			scores[i], _ = accuracy.Compare(predicted[i], truth, g.Downlink.Tones)
		}
		want := accuracy.Summarize(scores)
		for _, input := range [][]string{{s.trace, "--workers", "1"}, {s.uplinks, "--truth", s.downlinks, "-c", s.toml, "--workers", "3"}} {
			got := evalJSON(t, append(input, model, "--no-path-metrics")...)
			if got.Frames != 30 || math.Abs(got.NMSE.MeanDB-want.NMSE.MeanDB)+math.Abs(got.BeamLossDB-want.BeamLossDB) > 1e-3 {
				t.Errorf("%s %v: %+v, want %+v", model, input, got.Summary, want)
			}
		}
	}
}

func TestEvalReportsPathMetricsAsFarAsTheyAreKnown(t *testing.T) {
	s, page := newEvalSite(t), filepath.Join(t.TempDir(), "report.html")
	rendered := evalJSON(t, "sim:sparse", "-c", s.toml, "--frames", "30", "--snr", "30")
	if rendered.NMDE.MedianDB > -30 || rendered.UBNPAE.MedianDB > -10 || rendered.UBNPAE.MeanDB < rendered.NMDE.MeanDB {
		t.Errorf("NMDE %+v and UB-NPAE %+v", rendered.NMDE, rendered.UBNPAE)
	}
	table := testenv.MustRun(t, "eval", s.trace, "--html", page).Stdout
	if !strings.Contains(table, "beam loss") || !strings.Contains(table, "NMDE") || strings.Contains(table, "UB-NPAE") {
		t.Errorf("a recording has no true paths, but its table is\n%s", table)
	}
	html, err := os.ReadFile(page)
	if err != nil || !strings.Contains(string(html), "&lt;b&gt;site.trace") || !strings.Contains(string(html), "NMDE") {
		t.Errorf("the page lacks the escaped name or the table: %v", err)
	}
}

func TestEvalDistanceTellsSitesApartWithNoDownlink(t *testing.T) {
	s := newEvalSite(t)
	excess := func(site string) float64 {
		testenv.MustRun(t, "simulate", "-c", s.toml, "--frames", "300", "--preset", site, "-o", s.uplinks)
		result := evalJSON(t, s.uplinks, "-c", s.toml, "--against", "sim:sparse")
		if result.Summary != nil || result.Unscored != 300 {
			t.Fatalf("frames with no downlink were scored: %+v", result)
		}
		return result.Distance.Between - result.Distance.Within
	}
	if same, other := excess("sparse"), excess("dense"); math.Abs(same) > 0.05 || other < 0.1 {
		t.Errorf("above the sampling floor: %g from the same site, %g from another", same, other)
	}
}

func TestForwardGivesTheNetworksOutput(t *testing.T) {
	net, folder := onnxtest.Random(1, 1, 2, 5, 3), t.TempDir()
	input, output, rows := filepath.Join(folder, "in.npy"), filepath.Join(folder, "out.npy"), make([]float32, 22)
	for i := range rows {
		rows[i] = float32(i%7) - 2
	}
	if err := npy.Save(input, rows, 11, 2); err != nil {
		t.Fatal(err)
	}
	testenv.MustRun(t, "forward", net.Save(t), input, "-o", output)
	got, shape, err := ndarray.LoadNPY(output)
	if err != nil || !slices.Equal(shape, []int{11, 3}) {
		t.Fatal(shape, err)
	}
	for i, value := range got {
		if want := net.Apply(rows[i/3*2:][:2])[i%3]; math.Abs(real(value)-float64(want)) > 1e-4 {
			t.Fatalf("output %d is %g, want %g", i, value, want)
		}
	}
}

func TestPrepareAndEvalRefuseBadInput(t *testing.T) {
	s, folder := newEvalSite(t), t.TempDir()
	output, otherModel := filepath.Join(folder, "output"), onnxtest.Compact(rt.DefaultConfig().Geometry(), 1, 0).Save(t)
	for cause, args := range map[string][]string{
		"lacks the downlink":           {"eval", s.uplinks, "-c", s.toml, "--html", output},
		"--truth is given 1 times":     {"prepare", s.uplinks, s.uplinks, "--truth", s.downlinks, "-o", output},
		"--alignment needs --contract": {"prepare", s.trace, "--alignment", "none", "-o", output},
		`alignment is "all"`:           {"prepare", s.trace, "--contract", "full", "--alignment", "all", "-o", output},
		"the SNR range is 30 to 0":     {"prepare", "sim", "--frames", "1", "--snr", "30:0", "-o", output},
		"missing.npy":                  {"eval", s.trace, "--against", "missing.npy"},
		"6 in the configuration":       {"eval", s.trace, "--model", otherModel, "--html", output},
		"expected [rows, ":             {"forward", otherModel, s.uplinks, "-o", output},
	} {
		if r := testenv.Run(t, args...); r.ExitCode == 0 || !strings.Contains(r.Stderr, cause) || strings.Count(r.Stderr, "\n") != 1 {
			t.Errorf("%v: exit %d and %q, want one line with %q", args, r.ExitCode, r.Stderr, cause)
		}
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("failed runs left %v", left)
	}
}
