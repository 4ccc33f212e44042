package main

import (
	"cmp"
	"image/color"
	"io"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"extrap/internal/report"
)

// plotDeadlines draws NMSE against the deadline, a colour for each scene.
func (r *result) plotDeadlines(w io.Writer) error {
	chart := report.NewChart()
	chart.X.Label.Text, chart.Y.Label.Text = "deadline, µs", "mean NMSE, dB"
	chart.Legend.Add("extrap", &plotter.Line{LineStyle: draw.LineStyle{Color: color.Black, Width: 1.5}})
	chart.Legend.Add("C SAGE, one FFT", &plotter.Line{LineStyle: draw.LineStyle{Color: color.Black, Width: 1.5, Dashes: report.Dashes}})
	colours := []color.Color{report.Blue, report.Orange, report.Green, report.Purple, report.Grey}
	for i, s := range r.Scenes {
		var ours, theirs plotter.XYs
		for _, run := range s.Deadlines {
			ours = append(ours, plotter.XY{X: run.DeadlineUs, Y: nmseDB(run)})
		}
		for _, run := range s.CDeadlines {
			theirs = append(theirs, plotter.XY{X: run.DeadlineUs, Y: run.NMSEdB})
		}
		colour := colours[i%len(colours)]
		if err := cmp.Or(report.AddLine(chart, s.Name, ours, colour, nil), report.AddLine(chart, "", theirs, colour, report.Dashes)); err != nil {
			return err
		}
	}
	chart.X.Max *= 2.6 // room for the legend
	report.Logarithmic(&chart.X)
	return report.WriteSVG(w, chart, 19*vg.Centimeter, 11*vg.Centimeter)
}
