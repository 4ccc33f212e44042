package rt

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"extrap/dsp"
	"extrap/internal/testenv"
	"extrap/shm"
)

// failingNetwork fails each call with another cause.
type failingNetwork struct {
	network
	calls int
}

func (n *failingNetwork) Run(int) error {
	n.calls++
	return fmt.Errorf("the device is lost (call %d)", n.calls)
}

// alter puts a new generation in service, whose last pipeline a test has changed. The workers never see it half done.
func alter(t *testing.T, engine *Engine, change func(*pipeline)) {
	t.Helper()
	g, err := engine.firstGeneration()
	if err != nil {
		t.Fatal(err)
	}
	change(g.batchPipeline())
	engine.current.Swap(g).retire()
}

func TestAnInferenceErrorIsFlaggedAndKeepsItsCause(t *testing.T) {
	uplinks, _ := drawFrames(smallConfig().Geometry(), 3)
	modelBased, config := predictAll(t, startEngine(t, smallConfig()), uplinks, shm.Request{}), withNet(t, smallConfig(), 1)
	for _, config.Model.Batch = range []bool{false, true} {
		var log bytes.Buffer
		engine, err := Start(config, Options{Logger: slog.New(slog.NewTextHandler(&log, nil))})
		if err != nil {
			t.Fatal(err)
		}
		alter(t, engine, func(p *pipeline) { p.runner = &failingNetwork{network: p.runner} })
		for i := range uplinks {
			got := predictAll(t, engine, uplinks[i:i+1], shm.Request{})
			if wantSame(t, got, modelBased[i:i+1], 0); got[0].Flags&shm.NetworkFailed == 0 {
				t.Errorf("the answer is %+v", got[0].Answer)
			}
		}
		want := shm.Faults{Count: 3, First: "inference: the device is lost (call 1)", Latest: "inference: the device is lost (call 3)"}
		client := connect(t, engine)
		if s := engine.Stats(); s.Faults != want || s.NetworkFailures != 3 || client.Faults() != want {
			t.Errorf("the engine has %+v, and a client %+v", s.Faults, client.Faults())
		}
		if err := engine.Close(); err != nil || !strings.Contains(log.String(), want.First) || !strings.Contains(log.String(), want.Latest) || strings.Count(log.String(), "\n") > 2 {
			t.Errorf("%v; the log is %q", err, &log)
		}
	}
}

type brokenCodec struct{ dsp.Codec }

func (brokenCodec) Encode([]float32, *dsp.Estimate) int { panic(errors.New("a bug")) }

func TestAPanicFailsOneFrameAndKeepsItsCause(t *testing.T) {
	engine := startEngine(t, smallConfig())
	uplinks, _ := drawFrames(smallConfig().Geometry(), 1)
	alter(t, engine, func(p *pipeline) { p.codec = brokenCodec{} })
	failed := predictAll(t, engine, uplinks, shm.Request{})[0]
	alter(t, engine, func(*pipeline) {})
	next, faults := predictAll(t, engine, uplinks, shm.Request{})[0], connect(t, engine).Faults()
	if failed.Status != shm.Failed || next.Status != shm.OK || faults.Count != 1 || !strings.HasPrefix(faults.First, "panic: a bug, in rt.brokenCodec.Encode (fault_test.go:") {
		t.Errorf("the statuses are %v and %v, with %+v", failed.Status, next.Status, faults)
	}
}

func TestWarmUpFailsWithAFramesCause(t *testing.T) {
	engine := startEngine(t, withNet(t, smallConfig(), 1))
	for want, change := range map[string]func(*pipeline){
		"panic: a bug":       func(p *pipeline) { p.codec = brokenCodec{} },
		"the device is lost": func(p *pipeline) { p.runner = &failingNetwork{network: p.runner} },
	} {
		alter(t, engine, func(p *pipeline) {
			change(p)
			testenv.WantError(t, p.warmUp(), "an ordinary frame", want)
		})
	}
}

func TestDistrustCoversRecentFramesThatSoundedATone(t *testing.T) {
	d := newDistrust(4, 64)
	hop := func(frame int) dsp.Sounding { return dsp.Sounding{FirstTone: frame % 16 * 4, Tones: 4} }
	for frame := range 4 * distrustWindow {
		e := dsp.Estimate{DistrustedPorts: []int{2}}
		if hop(frame).FirstTone == 60 {
			e.DistrustedTones, e.DistrustedPorts = []int{63}, []int{0, 2}
		}
		d.count(hop(frame), &e)
	}
	if ports, tones := d.recent(); !slices.Equal(ports, []Distrusted{{2, 1}}) || !slices.Equal(tones, []Distrusted{{63, 1}}) {
		t.Errorf("it distrusts the ports %v and the tones %v", ports, tones)
	}
	for frame := range distrustWindow + 1 {
		d.count(hop(frame), new(dsp.Estimate))
	}
	if ports, tones := d.recent(); len(ports)+len(tones) > 0 {
		t.Errorf("after a repair it distrusts the ports %v and the tones %v", ports, tones)
	}
}
