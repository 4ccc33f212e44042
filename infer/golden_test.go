package infer_test

import (
	"math"
	"testing"

	"extrap/dsp"
	"extrap/infer"
)

func TestStoredModelsOfFormat1Serve(t *testing.T) {
	checkStored(t, "testdata/compact_v1.onnx", map[int]float64{0: -0.093501, 1: -0.014006, 24: -0.324659})
	checkStored(t, "testdata/envelope_v1.onnx", map[int]float64{0: 0.280942, 1: 0.046295, 24: 0.332949})
}

func checkStored(t *testing.T, path string, outputs map[int]float64) {
	model, err := infer.Open(path, infer.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(model.Close)
	plan, err := dsp.NewPlan(dsp.ReferenceGeometry(), dsp.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	if _, err := model.NewCodec(plan); err != nil {
		t.Fatal(err)
	}
	runner := newRunner(t, model, 1)
	for i := range runner.Input() {
		runner.Input()[i] = 0.25
	}
	mustRun(t, runner, 1)
	for column, want := range outputs {
		if got := float64(runner.Output()[column]); math.Abs(got-want) > 1e-5 {
			t.Errorf("%s: column %d is %g, expected %g", path, column, got, want)
		}
	}
}
