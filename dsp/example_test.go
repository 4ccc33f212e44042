package dsp_test

import (
	"fmt"
	"log"

	"extrap/dsp"
)

func ExamplePlan() {
	g := dsp.ReferenceGeometry()
	plan, err := dsp.NewPlan(g, dsp.DefaultOptions())
	if err != nil {
		log.Fatal(err)
	}
	uplink, downlink := make([]complex64, g.UplinkSamples()), make([]complex64, g.DownlinkSamples())
	dsp.AddPaths(uplink, g.Array, g.Uplink, []dsp.Path{{Gain: [2]complex128{1}, DelayS: 80e-9, DirH: 0.5}, {Gain: [2]complex128{0.5i}, DelayS: 130e-9}})

	estimate := plan.NewEstimate()
	plan.Extract(estimate, uplink, dsp.Hints{})
	plan.Synthesize(downlink, estimate)
	for _, path := range estimate.Paths {
		fmt.Printf("%.0f ns, power %.2f\n", path.DelayS*1e9, path.Power())
	}
	// Output:
	// 80 ns, power 1.00
	// 130 ns, power 0.25
}

// A user hops between the two halves of the uplink, and is followed from one sounding to the next.
func ExampleUsers() {
	g, options := dsp.ReferenceGeometry(), dsp.DefaultOptions()
	plan, err := dsp.NewPlan(g, options)
	if err != nil {
		log.Fatal(err)
	}
	users, err := dsp.NewUsers(g, options, 100)
	if err != nil {
		log.Fatal(err)
	}
	plan.ShareUsers(users)
	uplink, estimate := make([]complex64, g.UplinkSamples()), plan.NewEstimate()
	dsp.AddPaths(uplink, g.Array, g.Uplink, []dsp.Path{{Gain: [2]complex128{1}, DelayS: 80e-9, DirH: 0.5}})
	for hop := range 2 {
		plan.Extract(estimate, uplink, dsp.Hints{UserID: 7, TimeNs: int64(1+hop) * 10e6, Sounding: dsp.Sounding{FirstTone: 16 * hop, Tones: 16}})
		fmt.Println("tracked:", estimate.Tracked)
	}
	// Output:
	// tracked: false
	// tracked: true
}
