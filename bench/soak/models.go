package main

import (
	"cmp"
	"context"
	"os"
	"path/filepath"

	"extrap/bench"
	"extrap/infer/onnxtest"
	"extrap/internal/sidecar/control"
)

// models are what the sidecar is swapped between. They answer differently, so a frame that got half of each shows.
type models struct {
	control control.Client
	folder  string
	// good starts with a net of random weights. Then comes the sidecar's own, for which "" is the embedded one.
	good  [2]string
	bad   string
	swaps int
}

func newModels(client control.Client, engine bench.Engine, own string) (*models, error) {
	folder, err := os.MkdirTemp("", "extrap-soak")
	if err != nil {
		return nil, err
	}
	write := func(name string, content []byte) string {
		path := filepath.Join(folder, name)
		err = cmp.Or(err, os.WriteFile(path, content, 0o600))
		return path
	}
	if engine.Model == bench.NoModel {
		own = write("second.onnx", onnxtest.Compact(engine.Geometry, 2, 0.3).Bytes())
	}
	random := write("random.onnx", onnxtest.Compact(engine.Geometry, 1, 0.3).Bytes())
	m := &models{control: client, folder: folder, good: [2]string{random, own}, bad: write("bad.onnx", []byte("no model"))}
	if err != nil {
		m.remove()
		return nil, err
	}
	return m, nil
}

func (m *models) swap(ctx context.Context) error {
	path := m.good[m.swaps%len(m.good)]
	m.swaps++
	return m.control.Swap(ctx, path)
}

func (m *models) remove() { _ = os.RemoveAll(m.folder) }
