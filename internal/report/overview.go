package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"extrap/internal/learn/accuracy"
	"extrap/internal/report/histogram"
)

// leastUs keeps a time of 0 on a logarithmic axis.
const leastUs = 0.01

// draw plots latency against the percentile, with equal room for each further nine.
func (l *Latency) draw(chart *plot.Plot) error {
	nines := math.Log10(float64(max(l.Frames.Count(), 10)))
	err := AddLine(chart, "frames", percentiles(l.Frames, nines), Blue, nil)
	if l.EmptyJobs != nil && l.EmptyJobs.Count() > 0 {
		err = cmp.Or(err, AddLine(chart, "empty jobs", percentiles(l.EmptyJobs, nines), Grey, nil))
	}
	if l.DeadlineUs > 0 {
		deadline := plotter.XYs{{X: 0, Y: l.DeadlineUs}, {X: nines, Y: l.DeadlineUs}}
		err = cmp.Or(err, AddLine(chart, "deadline", deadline, Orange, Dashes))
	}
	ticks := plot.ConstantTicks{{Value: math.Log10(2), Label: "50"}}
	for count := 1; float64(count) <= nines; count++ {
		label := strconv.FormatFloat(100-math.Pow10(2-count), 'f', max(count-2, 0), 64)
		ticks = append(ticks, plot.Tick{Value: float64(count), Label: label})
	}
	chart.X.Label.Text, chart.X.Tick.Marker = "percentile", ticks
	chart.Y.Label.Text = "latency, µs"
	chart.Y.Min /= 1.5
	chart.Y.Max *= max(math.Pow(chart.Y.Max/chart.Y.Min, 0.33), 2)
	Logarithmic(&chart.Y)
	return err
}

func percentiles(h *histogram.Histogram, nines float64) plotter.XYs {
	points := make(plotter.XYs, 200)
	for i := range points {
		x := nines * float64(i) / float64(len(points)-1)
		points[i] = plotter.XY{X: x, Y: max(histogram.Microseconds(h.Quantile(1-math.Pow(10, -x))), leastUs)}
	}
	points[len(points)-1].Y = max(histogram.Microseconds(h.Max()), leastUs)
	return points
}

func (p Page) drawStages(chart *plot.Plot) error {
	var names []string
	var means plotter.Values
	for _, stage := range slices.Backward(p.Stages) {
		names, means = append(names, fmt.Sprintf("%s  %.1f ", stage.Name, stage.MeanUs)), append(means, stage.MeanUs)
	}
	bars, err := plotter.NewBarChart(means, 14)
	if err != nil {
		return err
	}
	bars.Horizontal, bars.Color, bars.LineStyle.Width = true, Blue, 0
	chart.Add(bars)
	chart.NominalY(names...)
	chart.X.Label.Text = "mean, µs a frame"
	return nil
}

func (p Page) drawNMSE(chart *plot.Plot) error {
	decibels := make(plotter.Values, len(p.NMSE))
	for i, ratio := range p.NMSE {
		// The plotter panics on a value within rounding of the largest.
		decibels[i] = math.Round(100*accuracy.Decibels(ratio)) / 100
	}
	if err := plotter.CheckFloats(decibels...); err != nil {
		return err
	}
	bars, err := plotter.NewHist(decibels, min(len(decibels)/5+1, 50))
	if err != nil {
		return err
	}
	bars.FillColor, bars.LineStyle.Width = Blue, 0
	chart.Add(bars)
	chart.X.Label.Text, chart.Y.Label.Text = "NMSE, dB", "frames"
	spread, top := accuracy.SpreadOf(p.NMSE), 1.04*chart.Y.Max
	upright := func(x float64) plotter.XYs { return plotter.XYs{{X: x, Y: 0}, {X: x, Y: top}} }
	err = cmp.Or(
		AddLine(chart, fmt.Sprintf("median %.1f dB", spread.MedianDB), upright(spread.MedianDB), Green, Dashes),
		AddLine(chart, fmt.Sprintf("mean %.1f dB", spread.MeanDB), upright(spread.MeanDB), Orange, Dashes))
	clearLegend(chart, 2)
	return err
}
