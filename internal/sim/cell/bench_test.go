package cell

import (
	"testing"

	"extrap/dsp"
	"extrap/internal/sim/render"
)

// carrier is a 64T64R panel on a whole 100 MHz carrier.
func carrier() dsp.Geometry {
	band := dsp.Band{StartHz: 3.45122e9, SpacingHz: 360e3, Tones: 272}
	return dsp.Geometry{
		Array:  dsp.Array{Columns: 8, Rows: 4, Polarizations: 2, SpacingH: 0.5, SpacingV: 0.7, ReferenceHz: 3.5e9, Wideband: true},
		Uplink: band, Downlink: band, MinDelayS: -200e-9,
	}
}

func BenchmarkFrame(b *testing.B) {
	for name, change := range map[string]func(*Conditions){
		"clean":      func(*Conditions) {},
		"diffuse":    func(c *Conditions) { c.DiffuseShare = 0.1 },
		"CDL-C":      func(c *Conditions) { c.Preset = "CDL-C" },
		"four ports": func(c *Conditions) { c.UEPorts = 4 },
		"all":        func(c *Conditions) { c.DiffuseShare, c.Interferers, c.PortErrors = 0.03, 2, render.PanelFaults(1) },
	} {
		b.Run(name, func(b *testing.B) {
			c := Default()
			change(&c)
			renderer, err := render.New(carrier(), c.Options)
			if err != nil {
				b.Fatal(err)
			}
			traffic, err := NewTraffic(c, carrier().Array.ReferenceHz)
			if err != nil {
				b.Fatal(err)
			}
			var frame render.Frame
			for b.Loop() {
				renderer.RenderLink(&frame, traffic.Next())
			}
		})
	}
}
