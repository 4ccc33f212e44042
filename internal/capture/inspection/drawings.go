package inspection

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"extrap/internal/capture/diagnosis"
	"extrap/internal/report"
	"extrap/rt/config"
)

const (
	// Levels are drawn down to these, so that an empty tone or a deep null does not squeeze the rest.
	lowestPowerDB, lowestDelayDB = -40, -70
	// mapRangeDB lies between a map's black and its white.
	mapRangeDB = 20
)

func drawings(o diagnosis.Overview, c config.Config) []report.Drawing {
	byPort, byTone := make([]float64, len(o.ByPortAndTone)), make([]float64, c.Uplink.Tones)
	for _, tones := range o.ByPortAndTone {
		floats.AddScaled(byTone, 1/float64(len(byPort)), tones)
	}
	sounded := float64(floats.Count(func(power float64) bool { return power > 0 }, byTone))
	for port, tones := range o.ByPortAndTone {
		byPort[port] = floats.Sum(tones) / sounded
	}
	return []report.Drawing{
		{Caption: "Power by port, over the mean. A dead or noisy port stands apart; polarizations may differ.", Draw: levels("port", byPort)},
		{Caption: fmt.Sprintf("Power by tone, over the mean. Spurs stand out; empty and unsounded tones lie at %d dB.", lowestPowerDB), Draw: levels("tone", byTone)},
		{
			Caption: fmt.Sprintf("Power by port and tone, from %d dB under the mean (black) to as far over it (white).", mapRangeDB/2),
			Draw:    func(chart *plot.Plot) error { return drawSamples(chart, o.ByPortAndTone) },
		},
		{
			Caption: "Delay profile over the configured window. With timing advance it rises sharply near 0 and trails off to the right.",
			Draw:    func(chart *plot.Plot) error { return drawDelays(chart, o, c.Delay.MaxNs) },
		},
		{
			Caption: fmt.Sprintf("Angle spectrum of each frame's strongest delay, over %d dB. Users usually lie in a band at or below the horizon.", mapRangeDB),
			Draw:    func(chart *plot.Plot) error { return drawDirections(chart, o.ByDirection, c) },
		},
	}
}

func decibels(ratio, lowest float64) float64 { return max(10*math.Log10(ratio), lowest) }

func curve(x func(int) float64, powers []float64, lowestDB float64) plotter.XYs {
	points := make(plotter.XYs, len(powers))
	for i, power := range powers {
		points[i] = plotter.XY{X: x(i), Y: decibels(power, lowestDB)}
	}
	return points
}

func levels(noun string, powers []float64) func(*plot.Plot) error {
	return func(chart *plot.Plot) error {
		dots, err := plotter.NewScatter(curve(func(i int) float64 { return float64(i) }, powers, lowestPowerDB))
		if err != nil {
			return err
		}
		dots.GlyphStyle = draw.GlyphStyle{Color: report.Blue, Shape: draw.CircleGlyph{}, Radius: vg.Points(1.6)}
		chart.Add(dots)
		const leastSpanDB = 3 // so that an even array looks even
		chart.Y.Min, chart.Y.Max = min(chart.Y.Min, -leastSpanDB), max(chart.Y.Max, leastSpanDB)
		chart.X.Label.Text, chart.Y.Label.Text = noun, "dB"
		return nil
	}
}

func drawSamples(chart *plot.Plot, power [][]float64) error {
	ports, tones := len(power), len(power[0])
	pixels := report.Map(tones, ports, func(tone, port int) float64 { return 0.5 + decibels(power[port][tone], -mapRangeDB)/mapRangeDB })
	chart.Add(plotter.NewImage(pixels, -0.5, -0.5, float64(tones)-0.5, float64(ports)-0.5))
	chart.X.Label.Text, chart.Y.Label.Text = "tone", "port"
	return nil
}

func drawDelays(chart *plot.Plot, o diagnosis.Overview, maxNs float64) error {
	delay := func(bin int) float64 { return o.DelaysNs[bin] }
	chart.X.Label.Text, chart.Y.Label.Text = "delay, ns", "dB under the frame's strongest"
	err := cmp.Or(
		report.AddLine(chart, "mean", curve(delay, o.ByDelay, lowestDelayDB), report.Blue, nil),
		report.AddLine(chart, "median frame", curve(delay, o.MedianByDelay, lowestDelayDB), report.Orange, nil),
	)
	if err == nil && maxNs != 0 && maxNs < chart.X.Max {
		err = report.AddLine(chart, "delay.max_ns", plotter.XYs{{X: maxNs, Y: chart.Y.Min}, {X: maxNs, Y: 0}}, report.Grey, report.Dashes)
	}
	chart.Y.Max = -chart.Y.Min / 4 // room for the legend
	return err
}

func drawDirections(chart *plot.Plot, power [][]float64, c config.Config) error {
	const horizontal, vertical = "sin(azimuth)·sin(zenith)", "cos(zenith)"
	g, peak := c.Geometry(), 0.0
	for _, column := range power {
		peak = max(peak, floats.Max(column))
	}
	// The direction cosine of the first beam, and the step to the next.
	cosines := func(beams int, spacing float64) (first, step float64) {
		span := 1 / (spacing * g.Array.Squint(g.Uplink.CentreHz()))
		return -span / 2, span / float64(beams)
	}
	across, up := len(power), len(power[0])
	left, stepH := cosines(across, g.Array.SpacingH)
	bottom, stepV := cosines(up, g.Array.SpacingV)
	if across > 1 && up > 1 {
		pixels := report.Map(across, up, func(h, v int) float64 { return 1 + decibels(power[h][v]/peak, -mapRangeDB)/mapRangeDB })
		chart.Add(plotter.NewImage(pixels, left-stepH/2, bottom-stepV/2, -left-stepH/2, -bottom-stepV/2))
		chart.X.Label.Text, chart.Y.Label.Text = horizontal, vertical
		return nil
	}
	var line []float64
	for _, column := range power {
		line = append(line, column...)
	}
	floats.Scale(1/peak, line)
	first, step := left, stepH
	if chart.X.Label.Text, chart.Y.Label.Text = horizontal, "dB"; up > 1 {
		first, step, chart.X.Label.Text = bottom, stepV, vertical
	}
	return report.AddLine(chart, "", curve(func(i int) float64 { return first + step*float64(i) }, line, -mapRangeDB), report.Blue, nil)
}
