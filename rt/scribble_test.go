package rt

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"extrap/rt/samples"
	"extrap/shm"
)

// A client that sends random bytes and absurd hints gets answers, none of them NaN, and another client's do not change.
func TestGarbageFramesHarmNoOtherClient(t *testing.T) {
	config := withNet(t, smallConfig(), 1)
	config.Runtime.Workers, config.Extraction.WarmStartUsers = 2, 2
	uplinks, _ := drawFrames(config.Geometry(), 4)
	engine := startEngine(t, config)
	want := predictAll(t, engine, uplinks, shm.Request{})
	client, random := connect(t, engine), rand.NewChaCha8([32]byte{1})
	rng, garbage := rand.New(random), make([]byte, 8*len(uplinks[0]))
	for i := range 120 {
		_, _ = random.Read(garbage)
		if i%3 > 0 {
			scale := complex(float32(math.Pow(10, 75*rng.Float64()-40)), 0)
			for k, sample := range uplinks[i%4] {
				shm.Complex64s(garbage)[k] = sample * scale
			}
		}
		hint := []float64{0, math.SmallestNonzeroFloat64, 1e-30, 1, math.MaxFloat64}[i%5]
		submit(t, client, shm.Request{NoisePower: hint, UserID: uint32(i % 2), BudgetNs: rng.Int64() >> (i % 64), Flags: shm.WantPaths}, garbage)
		slot := await(t, client)
		if a := slot.Answer; a.Status == shm.Failed || !samples.Finite(floats(shm.Complex64s(slot.Downlink()))) || !samples.Finite([]float32{a.SNRdB, a.PredictedNMSEdB}) {
			t.Errorf("frame %d, with the hint %g: %+v", i, hint, a)
		}
	}
	wantSame(t, predictAll(t, engine, uplinks, shm.Request{}), want, 0)
}

func TestTheEngineOutlivesScribblingOverTheSegment(t *testing.T) {
	config := withNet(t, smallConfig(), 1)
	config.Runtime.Workers, config.Runtime.Channels, config.Runtime.RingSlots, config.Model.Batch = 2, 2, 4, true
	uplinks, _ := drawFrames(config.Geometry(), 4)
	engine := startEngine(t, config)
	want := predictAll(t, engine, uplinks, shm.Request{})
	segment, err := os.OpenFile(engine.Server().Path(), os.O_WRONLY, 0)
	if err != nil {
		t.Fatal(err)
	}
	scribbler, size := connect(t, engine), engine.Stats().Segment.Bytes
	random := rand.NewChaCha8([32]byte{2})
	for round := range 30 {
		// Small whole words pass for ring indices and flags; random bytes seldom do.
		garbage := bytes.Repeat([]byte{byte(round % 5), 0, 0, 0, 0, 0, 0, 0}, size/8)
		if round%3 == 0 {
			_, _ = random.Read(garbage)
		}
		if _, err := segment.WriteAt(garbage, 0); err != nil {
			t.Fatal(err)
		}
		for _, w := range engine.workers {
			w.rings.Wake()
		}
		time.Sleep(2 * time.Millisecond)
	}
	_, _ = scribbler.Close(), segment.Close()
	// The segment's keeper restores the header, and takes the channel back.
	for end := time.Now().Add(patience); ; time.Sleep(10 * time.Millisecond) {
		client, err := engine.Server().Connect()
		if err == nil {
			_ = client.Close()
			break
		} else if time.Now().After(end) {
			t.Fatal(err)
		}
	}
	wantSame(t, predictAll(t, engine, uplinks, shm.Request{}), want, 0)
}

func TestAFullTapDropsAndCounts(t *testing.T) {
	config := smallConfig()
	uplinks, _ := drawFrames(config.Geometry(), 7)
	engine := startEngine(t, config)
	tap, err := engine.OpenTap(4)
	if _, second := engine.OpenTap(4); err != nil || second == nil {
		t.Fatalf("the first tap gave %v, the second %v", err, second)
	}
	var tags []uint64
	read := func(frame *TappedFrame) error {
		if tags = append(tags, frame.Request.Tag); !slices.Equal(frame.Uplink, uplinks[frame.Request.Tag]) {
			t.Errorf("frame %d has changed", frame.Request.Tag)
		}
		return nil
	}
	predictAll(t, engine, uplinks, shm.Request{})
	_ = tap.Drain(read)
	predictAll(t, engine, uplinks[:2], shm.Request{})
	tap.Close()
	predictAll(t, engine, uplinks[:1], shm.Request{})
	if _ = tap.Drain(read); !slices.Equal(tags, []uint64{0, 1, 2, 3, 0, 1}) || tap.Dropped() != 3 {
		t.Errorf("got the frames %v, and %d dropped", tags, tap.Dropped())
	}
}
