package report

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"extrap/dsp"
	"extrap/internal/learn/accuracy"
)

func (e Example) check(g dsp.Geometry) error {
	if len(e.Uplink) != g.UplinkSamples() || len(e.Predicted) != g.DownlinkSamples() || len(e.Truth) > 0 && len(e.Truth) != len(e.Predicted) {
		return fmt.Errorf("frame %d has %d uplink, %d predicted and %d true samples, expected %d and %d",
			e.Index, len(e.Uplink), len(e.Predicted), len(e.Truth), g.UplinkSamples(), g.DownlinkSamples())
	}
	return g.Validate()
}

func (e Example) title() string {
	kind := "NMSE"
	if len(e.Truth) == 0 {
		kind = "predicted NMSE"
	}
	return fmt.Sprintf("%s: index %d, %s %.1f dB, paths %d", cmp.Or(e.role, "A frame"), e.Index, kind, accuracy.Decibels(e.NMSE), len(e.Paths))
}

func (e Example) drawings(g dsp.Geometry) []Drawing {
	r := response{Example: e, geometry: g}
	for slices.Contains(g.DeadPorts, r.port) {
		r.port++
	}
	if len(e.Paths) > 0 {
		r.delayS = slices.MaxFunc(e.Paths, func(a, b dsp.Path) int { return cmp.Compare(a.Power(), b.Power()) }).DelayS
	}
	return []Drawing{
		{
			fmt.Sprintf("The uplink's power by angle and delay, from the peak (white) to %d dB below (black). "+
				"Rings are the extracted paths; larger is stronger.", pictureRangeDB),
			newPicture(g, e.Uplink, e.Paths).draw,
		},
		{fmt.Sprintf("Magnitude at port %d.", r.port), r.drawMagnitude},
		{fmt.Sprintf("Phase at port %d, less the strongest path's delay of %.0f ns.", r.port, r.delayS*1e9), r.drawPhase},
	}
}

// response is one port of an example, over both bands.
type response struct {
	Example
	geometry dsp.Geometry
	port     int
	delayS   float64
}

func (r response) drawMagnitude(chart *plot.Plot) error {
	chart.Y.Label.Text = "magnitude, dB"
	return r.draw(chart, func(z complex128, _ float64) float64 { return 20 * math.Log10(cmplx.Abs(z)) }, 0)
}

func (r response) drawPhase(chart *plot.Plot) error {
	chart.Y.Label.Text = "phase, degrees"
	return r.draw(chart, func(z complex128, hz float64) float64 {
		return cmplx.Phase(z*cmplx.Rect(1, 2*math.Pi*(hz-r.geometry.Array.ReferenceHz)*r.delayS)) * 180 / math.Pi
	}, 360)
}

// draw plots a function of each sample and its frequency. With a period above 0, the values are unwrapped.
func (r response) draw(chart *plot.Plot, value func(z complex128, hz float64) float64, period float64) error {
	curve := func(frame []complex64, band dsp.Band, missing []int, near plotter.XYs) (points plotter.XYs) {
		for tone := 0; tone < band.Tones && len(frame) > 0; tone++ {
			z := usable(frame[r.port*band.Tones+tone])
			if z == 0 || slices.Contains(missing, tone) {
				continue
			}
			y := value(z, band.ToneHz(tone))
			if period > 0 && len(near) > 0 {
				y = near[0].Y + math.Remainder(y-near[0].Y, period)
			}
			points = append(points, plotter.XY{X: band.ToneHz(tone) / 1e6, Y: y})
			near = points[len(points)-1:]
		}
		return points
	}
	g := r.geometry
	uplink := curve(r.Uplink, g.Uplink, g.MissingTones, nil)
	truth := curve(r.Truth, g.Downlink, nil, uplink[max(len(uplink)-1, 0):])
	predicted := curve(r.Predicted, g.Downlink, nil, slices.Concat(truth, uplink[max(len(uplink)-1, 0):]))

	dots, err := plotter.NewScatter(uplink)
	if err != nil {
		return err
	}
	dots.Color, dots.Shape, dots.Radius = Grey, draw.CircleGlyph{}, 1.8
	chart.Add(dots)
	chart.Legend.Add("measured uplink", dots)
	if len(truth) > 0 {
		err = AddLine(chart, "true downlink", truth, Blue, nil)
	}
	if len(predicted) > 0 {
		err = cmp.Or(err, AddLine(chart, "predicted downlink", predicted, Orange, Dashes))
	}
	chart.X.Label.Text = "frequency, MHz"
	clearLegend(chart, 3)
	return err
}

// usable returns a sample, or 0 if it is not finite.
func usable(sample complex64) complex128 {
	if z := complex128(sample); !cmplx.IsNaN(z) && !cmplx.IsInf(z) {
		return z
	}
	return 0
}
