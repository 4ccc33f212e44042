package infer_test

import (
	"fmt"
	"log"

	"extrap/dsp"
	"extrap/infer"
)

// The embedded network says how the paths that dsp extracts go on into the downlink. Package rt does this on its workers.
func Example() {
	g := dsp.ReferenceGeometry()
	plan, err := dsp.NewPlan(g, dsp.DefaultOptions())
	if err != nil {
		log.Fatal(err)
	}
	model, err := infer.OpenEmbedded(g, infer.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer model.Close()
	codec, err := model.NewCodec(plan)
	if err != nil {
		log.Fatal(err)
	}
	runner, err := model.NewRunner(codec.MaxRows())
	if err != nil {
		log.Fatal(err)
	}
	defer runner.Close()

	uplink, downlink := make([]complex64, g.UplinkSamples()), make([]complex64, g.DownlinkSamples())
	for i := range uplink {
		uplink[i] = 1 // one path from broadside, with no delay
	}
	estimate := plan.NewEstimate()
	plan.Extract(estimate, uplink, dsp.Hints{})
	rows := codec.Encode(runner.Input(), estimate)
	if err := runner.Run(rows); err != nil {
		log.Fatal(err)
	}
	codec.Decode(downlink, estimate, runner.Output())
	fmt.Printf("%d path, first downlink sample %.1f\n", len(estimate.Paths), real(downlink[0]))
	// Output: 1 path, first downlink sample 1.0
}
