package rt_test

import (
	"context"
	"fmt"
	"io"
	"log"

	"extrap/dsp"
	"extrap/rt"
	"extrap/shm"
)

// An engine in this process predicts the downlink of one plane wave.
func Example() {
	config := rt.DefaultConfig()
	config.Model.Enabled = false // model-based: this needs no ONNX Runtime
	engine, err := rt.Start(config, rt.Options{})
	if err != nil {
		log.Fatal(err)
	}

	g, sent := config.Geometry(), false
	next := func(request *shm.Request, uplink []complex64) error {
		if sent {
			return io.EOF
		}
		sent, request.Flags = true, shm.WantPaths
		clear(uplink)
		dsp.AddPaths(uplink, g.Array, g.Uplink, []dsp.Path{{Gain: [2]complex128{1}, DelayS: 120e-9, DirH: 0.3}})
		return nil
	}
	done := func(slot *shm.Slot) error {
		fmt.Printf("%v: %d samples, the strongest path at %.0f ns\n", slot.Answer.Status, len(shm.Complex64s(slot.Downlink())), slot.Paths()[0].DelayS*1e9)
		return nil
	}
	fmt.Println(engine.Stream(context.Background(), next, done), engine.Close())
	// Output:
	// ok: 4096 samples, the strongest path at 120 ns
	// <nil> <nil>
}

func ExampleCheckRequest() {
	fmt.Println(rt.CheckRequest(rt.DefaultConfig(), &shm.Request{FirstTone: 24, Tones: 16}))
	// Output: the range of tones does not lie within uplink.tones: first_tone is 24 and tones is 16, in a band of 32
}
