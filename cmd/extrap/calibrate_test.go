package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"extrap/internal/testenv"
	"extrap/rt"
	"extrap/rt/calibration"
)

func TestCalibratePrintsAUsableConfiguration(t *testing.T) {
	folder, example := t.TempDir(), testenv.Root(t, "configs", "n78-64t64r.toml")
	trace, output := filepath.Join(folder, "traffic.trace"), filepath.Join(folder, "panel.npy")
	testenv.MustRun(t, "simulate", "--config", example, "--frames", "90", "--snr", "20", "--phase-error-deg", "20", "-o", trace)
	printed := testenv.MustRun(t, "calibrate", trace, "-o", output, "--max-frames", "60").Stdout
	_, table, _ := strings.Cut(printed, "Add to the configuration:")
	text, err := os.ReadFile(example)
	if err != nil {
		t.Fatal(err)
	}
	config, err := rt.ParseConfig(append(text, table...))
	if err != nil || config.Calibration.Transmit != output || !strings.Contains(printed, " 60, from") {
		t.Fatalf("%v; printed:\n%s", err, printed)
	}
	if _, err := calibration.Load(config.Geometry(), config.Calibration.Receive, config.Calibration.Transmit); err != nil {
		t.Error(err)
	}
	if result := testenv.Run(t, "calibrate", trace, "-o", trace); result.ExitCode == 0 || !strings.Contains(result.Stderr, "also an input") {
		t.Errorf("writing over the trace gave %+v", result)
	}
}
