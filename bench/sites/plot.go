package main

import (
	"bytes"
	"image/color"
	"os"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"extrap/internal/report"
)

// drawSites draws how far the median frame's error lies under the channel's power, so that taller is better.
func drawSites(path string, sites []site) error {
	const barWidth = 0.5 * vg.Centimeter
	chart := report.NewChart()
	chart.Y.Label.Text = "−NMSE of the median frame, dB"
	var names []string
	var bars [3]plotter.Values
	for _, s := range sites {
		names = append(names, s.name)
		for i, own := range [3]score{s.released, s.plain, s.served} {
			bars[i] = append(bars[i], -own.NMSE.MedianDB)
		}
	}
	for i, series := range [3]struct {
		name   string
		colour color.Color
	}{{"plane waves in white noise (679916f)", report.Grey}, {"extrap with no network", report.Orange}, {"extrap", report.Blue}} {
		bar, err := plotter.NewBarChart(bars[i], barWidth)
		if err != nil {
			return err
		}
		bar.Color, bar.LineStyle.Width, bar.Offset = series.colour, 0, vg.Length(i-1)*barWidth
		chart.Add(bar)
		chart.Legend.Add(series.name, bar)
	}
	chart.NominalX(names...)
	chart.X.Min, chart.X.Max = -0.5, float64(len(sites))-0.5
	var svg bytes.Buffer
	if err := report.WriteSVG(&svg, chart, 22*vg.Centimeter, 7.5*vg.Centimeter); err != nil {
		return err
	}
	return os.WriteFile(path, svg.Bytes(), 0o666)
}
