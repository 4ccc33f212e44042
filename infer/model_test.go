package infer_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"extrap/dsp"
	"extrap/infer"
	"extrap/infer/onnxtest"
	"extrap/internal/testenv"
)

func open(t testing.TB, net onnxtest.Net) *infer.Model {
	t.Helper()
	model, err := infer.Open(net.Save(t), infer.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(model.Close)
	return model
}

func newRunner(t testing.TB, model *infer.Model, maxRows int) *infer.Runner {
	t.Helper()
	runner, err := model.NewRunner(maxRows)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(runner.Close)
	return runner
}

func TestEveryRowCountAgreesWithPlainLoops(t *testing.T) {
	const in, out, maxRows = 7, 5, 21
	for name, c := range map[string]struct {
		net    onnxtest.Net
		rebind bool
	}{
		"own session":    {net: onnxtest.Random(1, 1, in, 9, out)},
		"shared session": {net: onnxtest.Random(1, 1, in, 750, 750, out)},
		"as on a GPU":    {net: onnxtest.Random(1, 1, in, 9, out), rebind: true},
	} {
		t.Run(name, func(t *testing.T) {
			runner, rng := newRunner(t, open(t, c.net), maxRows), rand.New(rand.NewPCG(2, 0))
			runner.SetRebind(c.rebind)
			for rows := 1; rows <= maxRows; rows++ {
				for i := range runner.Input() {
					if runner.Input()[i] = float32(rng.NormFloat64()); i >= rows*in {
						runner.Input()[i] = float32(math.NaN()) // padding must not leak into real rows
					}
				}
				if allocations := testing.AllocsPerRun(3, func() { mustRun(t, runner, rows) }); allocations != 0 {
					t.Errorf("%d rows: %v allocations", rows, allocations)
				}
				for _, row := range []int{0, rows - 1} {
					for i, want := range c.net.Apply(runner.Input()[row*in:][:in]) {
						if got := runner.Output()[row*out+i]; !(math.Abs(float64(got-want)) < 1e-4) {
							t.Fatalf("row %d of %d, column %d: got %v, want %v", row, rows, i, got, want)
						}
					}
				}
			}
			testenv.WantError(t, runner.Run(maxRows+1), "22 rows", "at most 21")
		})
	}
}

func TestAFailedCallSaysWhyAndTheNextOneRuns(t *testing.T) {
	net := onnxtest.Random(1, 1, 4, 4)
	net.Fragile = true
	runner := newRunner(t, open(t, net), 2)
	runner.Input()[0] = 7
	testenv.WantError(t, runner.Run(2), "running 2 rows", "Gather", "idx=7")
	runner.Input()[0] = 0
	mustRun(t, runner, 2)
}

func mustRun(t testing.TB, runner *infer.Runner, rows int) {
	if err := runner.Run(rows); err != nil {
		t.Fatal(err)
	}
}

func TestBadFilesAreRefused(t *testing.T) {
	good := onnxtest.Random(1, 1, 4, 4).Bytes()
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"empty":     {nil, "is empty"},
		"text":      {[]byte("not a model\n"), "cannot read it"},
		"truncated": {good[:len(good)/2], "cannot read it"},
		"renamed":   {bytes.ReplaceAll(good, []byte("input"), []byte("image")), `is called "image", expected "input"`},
	} {
		path := filepath.Join(t.TempDir(), name+".onnx")
		if err := os.WriteFile(path, c.data, 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := infer.Open(path, infer.Options{})
		testenv.WantError(t, err, path, c.want)
	}
	_, err := infer.Open(filepath.Join(t.TempDir(), "absent.onnx"), infer.Options{})
	testenv.WantError(t, err, "absent.onnx", "no such file")
}

func TestCodecNeedsTheRightGeometryAndWidths(t *testing.T) {
	g := dsp.ReferenceGeometry()
	plan, err := dsp.NewPlan(g, dsp.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	if codec, err := open(t, onnxtest.Full(g, 1, 2)).NewCodec(plan); err != nil || codec.InputWidth() != 2*g.UplinkSamples() {
		t.Errorf("the full contract gave %T, %v", codec, err)
	}
	narrow := onnxtest.Random(1, 1, 3, 4)
	_, err = open(t, narrow).NewCodec(plan)
	testenv.WantError(t, err, "extrap.format", `expected "1"`)

	narrow.Properties = onnxtest.Compact(g, 1, 1).Properties
	_, err = open(t, narrow).NewCodec(plan)
	testenv.WantError(t, err, "3 to 4", fmt.Sprint("expected ", dsp.CompactInputWidth))

	g.Array.Rows = 4
	_, err = open(t, onnxtest.Compact(g, 1, 1)).NewCodec(plan)
	testenv.WantError(t, err, "array.rows is 8 in the configuration but 4 in the model")
}

func TestTheFirstEmbeddedModelThatFitsServes(t *testing.T) {
	wanted, other := dsp.ReferenceGeometry(), dsp.ReferenceGeometry()
	other.Array.Columns = 4
	files := fstest.MapFS{
		"models/a.onnx": {Data: onnxtest.Compact(other, 1, 1).Bytes()},
		"models/b.onnx": {Data: onnxtest.Compact(wanted, 1, 1).Bytes()},
		"models/c.onnx": {Data: onnxtest.Compact(wanted, 2, 1).Bytes()},
	}
	model, err := infer.OpenFitting(files, wanted, infer.Options{})
	if err != nil || model.Name() != "embedded:b.onnx" {
		t.Fatalf("got %v, %v", model, err)
	}
	model.Close()
	wanted.Uplink.Tones = 33
	if _, err = infer.OpenFitting(files, wanted, infer.Options{}); !errors.Is(err, infer.ErrNoneFits) {
		t.Fatalf("got %v", err)
	}
	testenv.WantError(t, err, "uplink.tones is 33 in the configuration but 32 in the model")
}
