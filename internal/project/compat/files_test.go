//go:build compat

package compat

import (
	"encoding/json"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"

	"extrap/internal/testenv"
)

func TestReleasedTracesAndScenesOpenWhole(t *testing.T) {
	shell(t, t.TempDir(), `
		old simulate --frames 12 --soundings 3 --noise-hint -o stored.trace --uplink ul.npy --downlink dl.npy -o scene.npz
		new convert stored.trace -o ul2.npy --downlink dl2.npy
		cmp ul.npy ul2.npy && cmp dl.npy dl2.npy || exit 1
		new run stored.trace -o predicted.npy
		new convert scene.npz -o scene2.npz
		old simulate scene.npz --uplink a.npy && old simulate scene2.npz --uplink b.npy && cmp a.npy b.npy`)
}

func TestReleasedConfigurationsKeepTheirValues(t *testing.T) {
	paths, _ := filepath.Glob(released(t, "configs", "*.toml"))
	effective := func(script, path string) (tables map[string]map[string]any) {
		if err := toml.Unmarshal([]byte(shell(t, t.TempDir(), script, path)), &tables); err != nil || len(tables) == 0 {
			t.Fatalf("%s: %d tables, %v", path, len(tables), err)
		}
		return tables
	}
	for _, path := range append(paths, released(t, "packaging", "service.toml")) {
		shell(t, "", `new config --config "$1"`, path)
		// What the release prints holds every key that it knew.
		before := effective(`old config --config "$1"`, path)
		today := effective(`old config --config "$1" > all.toml; new config --config all.toml`, path)
		for table, keys := range before {
			for key, value := range keys {
				if !reflect.DeepEqual(today[table][key], value) {
					t.Errorf("%s: %s.%s was %v, and is %v", filepath.Base(path), table, key, value, today[table][key])
				}
			}
		}
	}
}

// medianNMSEdB runs an eval command, and checks which model served.
func medianNMSEdB(t *testing.T, dir, command, wantModel string) float64 {
	t.Helper()
	var result struct {
		Model string
		NMSE  struct {
			MedianDB float64 `json:"median_db"`
		}
	}
	if err := json.Unmarshal([]byte(shell(t, dir, command+" --json --no-path-metrics")), &result); err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(result.Model, wantModel) {
		t.Errorf("%s ran the model %q, expected %s", command, result.Model, wantModel)
	}
	return result.NMSE.MedianDB
}

// allowedLossDB leaves room for an estimator that differs from frame to frame. A misread file loses over 10 dB.
const allowedLossDB = 1

func TestReleasedModelsAndCalibrationsServe(t *testing.T) {
	dir := t.TempDir()
	shell(t, dir, `
		cp "$OLD/infer/models/default.onnx" stored.onnx
		old simulate --frames 100 -o clean.trace
		old simulate --frames 100 --gain-error-db 1 --phase-error-deg 20 --uplink ul.npy --downlink dl.npy
		old calibrate ul.npy -o panel.npy
		printf '[calibration]\nreceive = "panel.npy"\ntransmit = "panel.npy"\n' > panel.toml`)
	for _, flags := range []string{"clean.trace", "ul.npy --truth dl.npy --config panel.toml"} {
		before := medianNMSEdB(t, dir, "old eval --model stored.onnx "+flags, "stored.onnx")
		today := medianNMSEdB(t, dir, "new eval --model stored.onnx "+flags, "stored.onnx")
		if t.Logf("%s: %.1f dB, and %.1f in the release", flags, today, before); !(today <= before+allowedLossDB && before < 0) {
			t.Errorf("%s: more than %d dB was lost", flags, allowedLossDB)
		}
	}
}

func TestReleasedTrainingSetsFineTuneReleasedModels(t *testing.T) {
	dir := t.TempDir()
	shell(t, dir, `
		old prepare sim --frames 100 -o stored.set
		PYTHONPATH=$NEW/train PATH=$NEW/bin:$PATH "$1" -m extrap_train stored.set --init "$OLD/infer/models/default.onnx" --epochs 1 -o tuned.onnx`,
		testenv.Python(t, "torch", "onnx", "tqdm"))
	const frames = " sim --frames 50 --snr 20"
	if tuned, plain := medianNMSEdB(t, dir, "new eval --model tuned.onnx"+frames, "tuned.onnx"), medianNMSEdB(t, dir, "new eval --no-model"+frames, ""); !(tuned <= plain+allowedLossDB) {
		t.Errorf("the tuned model gives %.1f dB, and none %.1f", tuned, plain)
	}
}
