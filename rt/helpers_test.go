package rt

import (
	"io"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"extrap/dsp"
	"extrap/infer/onnxtest"
	"extrap/rt/samples"
	"extrap/shm"
)

const patience = time.Minute

// smallConfig keeps frames cheap, also under the race detector. It has no model.
func smallConfig() Config {
	config := DefaultConfig()
	config.Array.Columns, config.Array.Rows, config.Uplink.Tones, config.Downlink.Tones = 4, 4, 16, 12
	config.Downlink.StartHz, config.Model.Enabled = 3.44e9, false
	return config
}

// withNet gives a configuration a random compact network.
func withNet(t testing.TB, config Config, seed uint64) Config {
	config.Model.Enabled, config.Model.Path = true, onnxtest.Compact(config.Geometry(), seed, 0.5).Save(t)
	return config
}

func startEngine(t testing.TB, config Config) *Engine {
	t.Helper()
	engine, err := Start(config, Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := engine.Close(); err != nil {
			t.Error(err)
		}
	})
	return engine
}

func connect(t testing.TB, engine *Engine) *shm.Client {
	t.Helper()
	client, err := engine.Server().Connect()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = client.Close() })
	return client
}

// drawFrames returns uplinks of one to four paths at about 30 dB, and their true downlinks.
func drawFrames(g dsp.Geometry, count int) (uplinks, downlinks [][]complex64) {
	rng := rand.New(rand.NewPCG(7, 0))
	for i := range count {
		paths := make([]dsp.Path, 1+i%4)
		for j := range paths {
			gain := cmplx.Rect(1/float64(1+j), 6*rng.Float64())
			paths[j] = dsp.Path{Gain: [2]complex128{gain, -gain}, DelayS: (float64(j) + rng.Float64()/2) * 60e-9, DirH: rng.Float64() - 0.5, DirV: rng.Float64() - 0.5}
		}
		uplink, downlink := make([]complex64, g.UplinkSamples()), make([]complex64, g.DownlinkSamples())
		for k := range uplink {
			uplink[k] = complex64(complex(rng.NormFloat64(), rng.NormFloat64()) * 0.02)
		}
		dsp.AddPaths(uplink, g.Array, g.Uplink, paths)
		dsp.AddPaths(downlink, g.Array, g.Downlink, paths)
		uplinks, downlinks = append(uplinks, uplink), append(downlinks, downlink)
	}
	return uplinks, downlinks
}

type outcome struct {
	shm.Answer
	downlink []complex64
	paths    []shm.Path
}

// predictAll sends frames with the same request, tagged by their index.
func predictAll(t testing.TB, engine *Engine, uplinks [][]complex64, template shm.Request) (outcomes []outcome) {
	t.Helper()
	sent := 0
	next := func(request *shm.Request, uplink []complex64) error {
		if sent == len(uplinks) {
			return io.EOF
		}
		*request = template
		request.Tag = uint64(sent)
		copy(uplink, uplinks[sent])
		sent++
		return nil
	}
	done := func(answer *shm.Answer, downlink []complex64, paths []shm.Path) error {
		if answer.Tag != uint64(len(outcomes)) {
			t.Errorf("answer %d has the tag %d", len(outcomes), answer.Tag)
		}
		outcomes = append(outcomes, outcome{*answer, slices.Clone(downlink), slices.Clone(paths)})
		return nil
	}
	if err := engine.Process(t.Context(), next, done); err != nil || len(outcomes) != len(uplinks) {
		t.Fatalf("%d answers to %d frames: %v", len(outcomes), len(uplinks), err)
	}
	return outcomes
}

var bytesOf = samples.AsBytes

func submit(t testing.TB, client *shm.Client, request shm.Request, uplink []byte) {
	slot := client.Acquire()
	slot.Request = request
	copy(slot.Uplink(), uplink)
	if err := client.Submit(slot); err != nil {
		t.Fatal(err)
	}
}

// await returns the next answered slot, which stays as it is until the next submit.
func await(t testing.TB, client *shm.Client) *shm.Slot {
	slot, err := client.Wait(patience)
	if err != nil {
		t.Fatal(err)
	}
	client.Release(slot)
	return slot
}

// relativeError returns the power of got − want over that of want.
func relativeError(got, want []complex64) float64 {
	var difference, power float64
	for i := range want {
		d, w := cmplx.Abs(complex128(got[i])-complex128(want[i])), cmplx.Abs(complex128(want[i]))
		difference, power = difference+d*d, power+w*w
	}
	return difference / power
}

func wantSame(t testing.TB, got, want []outcome, tolerance float64) {
	t.Helper()
	for i := range want {
		if e := relativeError(got[i].downlink, want[i].downlink); got[i].Status != shm.OK || got[i].PathCount != want[i].PathCount || !(e <= tolerance) {
			t.Fatalf("frame %d: status %v, %d paths for %d, relative error %g", i, got[i].Status, got[i].PathCount, want[i].PathCount, e)
		}
	}
}
