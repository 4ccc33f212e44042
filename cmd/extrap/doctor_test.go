package main

import (
	"encoding/json"
	"os"
	"os/exec"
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
		{"model.device_id = 200\nmodel.provider = 'cuda'", "providers", doctor.Failure, "lacks libonnxruntime_providers_shared.so"},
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

func TestDoctorFindsONNXRuntimeWithoutProc(t *testing.T) {
	withoutProc := func(args ...string) *exec.Cmd {
		const script = `mount -t tmpfs none /proc && exec "$@"`
		return exec.Command(testenv.Tool(t, "unshare"), append([]string{"--map-root-user", "--mount", "sh", "-c", script, "sh"}, args...)...)
	}
	if output, err := withoutProc("true").CombinedOutput(); err != nil {
		t.Skipf("this machine allows no mount namespace: %s", output)
	}
	command := withoutProc("./extrap", "doctor")
	command.Dir = t.TempDir()
	if err := os.Symlink(testenv.Binary(t), filepath.Join(command.Dir, "extrap")); err != nil {
		t.Fatal(err)
	}
	output, err := command.CombinedOutput()
	if text := string(output); err != nil || !strings.Contains(text, "fits the configuration") || !strings.Contains(text, "mount /proc") {
		t.Errorf("%v\n%s", err, text)
	}
}
