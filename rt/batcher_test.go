package rt

import (
	"testing"

	"extrap/infer/onnxtest"
	"extrap/shm"
)

func batched(config Config) Config {
	config.Model.Batch = true
	return config
}

func TestBatcherAgreesWithTheCPUFrameByFrame(t *testing.T) {
	config := withNet(t, smallConfig(), 1)
	g := config.Geometry()
	uplinks, _ := drawFrames(g, 100)
	modelBased := predictAll(t, startEngine(t, smallConfig()), uplinks, shm.Request{})
	for contract, path := range map[string]string{"compact": config.Model.Path, "full": onnxtest.Full(g, 1, 32).Save(t)} {
		t.Run(contract, func(t *testing.T) {
			config.Model.Path, config.Runtime.Workers = path, 3
			want := predictAll(t, startEngine(t, config), uplinks, shm.Request{})
			const tolerance = 1e-9
			if e := relativeError(want[3].downlink, modelBased[3].downlink); e < 100*tolerance {
				t.Fatalf("the network changes the answer by only %g", e)
			}
			engine := startEngine(t, batched(config))
			wantSame(t, predictAll(t, engine, uplinks, shm.Request{}), want, tolerance)
			if s := engine.Stats(); s.Batches == 0 || s.NetworkFailures != 0 {
				t.Errorf("the counts are %+v", s)
			}
		})
	}
}

// With a network far slower than extraction, frames pile up and lanes fill.
func TestWaitingFramesShareACall(t *testing.T) {
	config := smallConfig()
	config.Model.Enabled, config.Model.Path = true, onnxtest.Full(config.Geometry(), 1, 1024, 1024).Save(t)
	config.Extraction.MaxPaths, config.Runtime.Workers = 4, 2
	uplinks, _ := drawFrames(config.Geometry(), 64)
	engine := startEngine(t, batched(config))
	for try := 1; engine.Stats().Batches >= engine.Stats().Frames[shm.OK]; try++ {
		if predictAll(t, engine, uplinks, shm.Request{}); try > 20 {
			t.Fatalf("no call had more than one frame: %+v", engine.Stats())
		}
	}
}
