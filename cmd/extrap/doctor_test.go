package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"extrap/dsp"
	"extrap/infer/onnxtest"
	"extrap/internal/sidecar/doctor"
	"extrap/internal/testenv"
)

func TestDoctorChecksInference(t *testing.T) {
	model := onnxtest.Compact(dsp.ReferenceGeometry(), 1, 0).Save(t)
	for _, c := range []struct {
		config, check string
		level         doctor.Level
		detail        string
	}{
		{"", "ONNX Runtime", doctor.OK, "version 1."},
		{"", "model", doctor.OK, "fits"},
		{"array.columns = 7", "model", doctor.Failure, "columns"},
		{"model.device_id = 200\nmodel.provider = 'cuda'", "providers", doctor.Failure, "cuda"},
		{"model.runtime_library = 'absent.so'", "ONNX Runtime", doctor.Failure, "absent.so"},
	} {
		path := filepath.Join(t.TempDir(), "site.toml")
		if err := os.WriteFile(path, []byte(c.config), 0o600); err != nil {
			t.Fatal(err)
		}
		result := testenv.Run(t, "doctor", "--json", "--config", path, "--model", model)
		var report struct{ Findings []doctor.Finding }
		if err := json.Unmarshal([]byte(result.Stdout), &report); err != nil {
			t.Fatalf("%v in %+v", err, result)
		}
		found := slices.ContainsFunc(report.Findings, func(f doctor.Finding) bool {
			return f.Check == c.check && f.Level == c.level && strings.Contains(f.Detail, c.detail)
		})
		if !found || (result.ExitCode != 0) != (c.level == doctor.Failure) {
			t.Errorf("%+v gave %+v", c, result)
		}
	}
}
