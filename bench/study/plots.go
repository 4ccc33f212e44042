package main

import (
	"image/color"
	"io"
	"path/filepath"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"extrap/internal/format/atomicfile"
	"extrap/internal/report"
)

func writePlots(folder string, r *results) error {
	for name, makeChart := range map[string]func() (*plot.Plot, error){
		"methods.svg": r.methodChart, "ablation.svg": r.ablationChart, "set-size.svg": r.setSizeChart,
	} {
		chart, err := makeChart()
		if err != nil {
			return err
		}
		if err := atomicfile.Write(filepath.Join(folder, name), func(w io.Writer) error { return report.WriteSVG(w, chart, 540, 270) }); err != nil {
			return err
		}
	}
	return nil
}

func (r *results) methodChart() (*plot.Plot, error) {
	chart := report.NewChart()
	var names []string
	var same, unseen plotter.Values
	for _, m := range slices.Backward(compared) {
		names, same, unseen = append(names, m.name), append(same, r.same(trial{method: m})), append(unseen, r.unseen(trial{method: m}))
	}
	const barWidth = 9
	for _, series := range []struct {
		name   string
		values plotter.Values
		colour color.Color
		offset vg.Length
	}{{"same environment", same, report.Blue, barWidth / 2.0}, {"unseen environment", unseen, report.Orange, -barWidth / 2.0}} {
		bars, err := plotter.NewBarChart(series.values, barWidth)
		if err != nil {
			return nil, err
		}
		bars.Horizontal, bars.Color, bars.Offset, bars.LineStyle.Width = true, series.colour, series.offset, 0
		chart.Add(bars)
		chart.Legend.Add(series.name, bars)
	}
	chart.NominalY(names...)
	chart.X.Label.Text, chart.Legend.Left = "mean NMSE (dB)", true
	return chart, nil
}

func (r *results) ablationChart() (*plot.Plot, error) {
	var points plotter.XYLabels
	for _, m := range alignmentSet {
		points.XYs = append(points.XYs, plotter.XY{X: r.Distances[m.name].Between, Y: r.unseen(trial{method: m})})
		points.Labels = append(points.Labels, ablationName(m))
	}
	dots, err := plotter.NewScatter(points)
	if err != nil {
		return nil, err
	}
	labels, err := plotter.NewLabels(points)
	if err != nil {
		return nil, err
	}
	chart := report.NewChart()
	dots.GlyphStyle, labels.Offset = draw.GlyphStyle{Color: report.Blue, Radius: 4, Shape: draw.CircleGlyph{}}, vg.Point{X: 7, Y: -3}
	for i := range labels.TextStyle {
		labels.TextStyle[i].Font = chart.Legend.TextStyle.Font
	}
	chart.Add(dots, labels)
	chart.X.Label.Text, chart.Y.Label.Text = "Wasserstein-1 distance between environments", "mean NMSE, unseen (dB)"
	return chart, nil
}

func (r *results) setSizeChart() (*plot.Plot, error) {
	chart := report.NewChart()
	for i, m := range mainNets {
		for _, tested := range []string{"sparse", "dense"} {
			var points plotter.XYs
			for _, divisor := range divisors {
				nmse := r.nmseDB(trial{method: m, divisor: divisor}.in("sparse"), tested)
				points = append(points, plotter.XY{X: float64(r.Size.TrainingFrames / max(divisor, 1)), Y: nmse})
			}
			name, dashes := m.name, []vg.Length(nil)
			if tested == "dense" {
				name, dashes = "", report.Dashes
			}
			if err := report.AddLine(chart, name, points, []color.Color{report.Orange, report.Green, report.Blue}[i], dashes); err != nil {
				return nil, err
			}
		}
	}
	chart.X.Max *= 1.25 // room for the legend
	chart.X.Label.Text, chart.Y.Label.Text = "training frames", "mean NMSE (dB)"
	return chart, nil
}
