package rt

import (
	"fmt"
	"math"
	"sync/atomic"
	"testing"

	"extrap/infer/onnxtest"
	"extrap/internal/testenv"
	"extrap/shm"
)

func TestEachFrameIsAnsweredByOneModelDuringSwaps(t *testing.T) {
	g := smallConfig().Geometry()
	uplinks, _ := drawFrames(g, 24)
	// The contracts differ, so a frame that met both models would show.
	paths := []string{onnxtest.Compact(g, 1, 0.5).Save(t), onnxtest.Full(g, 2, 32).Save(t)}
	var byModel [2][]outcome
	config := smallConfig()
	config.Model.Enabled, config.Runtime.Workers = true, 2
	for i, path := range paths {
		config.Model.Path = path
		byModel[i] = predictAll(t, startEngine(t, config), uplinks, shm.Request{})
	}
	for _, config.Model.Batch = range []bool{false, true} {
		t.Run(fmt.Sprint("batch=", config.Model.Batch), func(t *testing.T) {
			const swaps = 7
			engine := startEngine(t, config)
			var swapped atomic.Bool
			go func() {
				defer swapped.Store(true)
				for i := range swaps {
					if err := engine.SwapModel(paths[i%2]); err != nil {
						t.Error(err)
					}
				}
			}()
			for !swapped.Load() {
				for i, o := range predictAll(t, engine, uplinks, shm.Request{}) {
					if e := min(relativeError(o.downlink, byModel[0][i].downlink), relativeError(o.downlink, byModel[1][i].downlink)); !(e < 1e-10) {
						t.Errorf("frame %d, with status %v, is %g from either model's answer", i, o.Status, e)
					}
				}
			}
			wantSame(t, predictAll(t, engine, uplinks, shm.Request{}), byModel[0], 1e-10)
			if engine.Stats().ModelSwaps != swaps || engine.Model().Name != paths[0] {
				t.Errorf("%d swaps, to %v", engine.Stats().ModelSwaps, engine.Model())
			}
		})
	}
}

func TestABadModelIsRefusedAndTheOldOneStays(t *testing.T) {
	config := smallConfig()
	config.Downlink.StartHz = 3.9e9 // beyond the embedded model's reach
	config = withNet(t, config, 1)
	g, engine := config.Geometry(), startEngine(t, config)
	uplinks, _ := drawFrames(g, 4)
	want := predictAll(t, engine, uplinks, shm.Request{})
	testenv.WantError(t, engine.SwapModel(onnxtest.Compact(g, 1, math.NaN()).Save(t)), "NaN")
	testenv.WantError(t, engine.SwapModel(testenv.Root(t, "go.mod")), "go.mod", "cannot read")
	testenv.WantError(t, engine.SwapModel(""), "no embedded model fits")
	g.Downlink.Tones++
	testenv.WantError(t, engine.SwapModel(onnxtest.Compact(g, 1, 1).Save(t)), "downlink.tones is 12", "13")
	wantSame(t, predictAll(t, engine, uplinks, shm.Request{}), want, 0)
}
