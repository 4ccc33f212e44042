package report

import (
	"bytes"
	"image"
	"image/color"
	"io"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Colours that colour-blind readers can tell apart (Okabe and Ito).
var (
	Blue   = color.RGBA{0x00, 0x72, 0xb2, 0xff}
	Orange = color.RGBA{0xd5, 0x5e, 0x00, 0xff}
	Green  = color.RGBA{0x00, 0x9e, 0x73, 0xff}
	Purple = color.RGBA{0xcc, 0x79, 0xa7, 0xff}
	Grey   = color.RGBA{0x80, 0x86, 0x90, 0xff}
)

// Dashes is the pattern of a dashed line.
var Dashes = []vg.Length{5, 3}

// NewChart returns an empty plot in the style of the page.
func NewChart() *plot.Plot {
	chart, face := plot.New(), font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11}
	chart.Title.TextStyle.Font, chart.Legend.TextStyle.Font = face, face
	chart.Legend.Top, chart.Legend.Padding = true, 2
	for _, axis := range []*plot.Axis{&chart.X, &chart.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = face, font.From(face, 10)
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
	}
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{0xe4}, color.Gray{0xe4}
	chart.Add(grid)
	return chart
}

// roundTicks labels four to eight multiples of 1, 2 or 5 times a power of ten. The library's own may label only two.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	least := (high - low) / 8
	exponent := int(math.Floor(math.Log10(least)))
	step := math.Pow10(exponent)
	for _, factor := range []float64{2, 2.5, 2} {
		if step < least {
			step *= factor
		}
	}
	decimals := max(-int(math.Floor(math.Log10(step)+0.01)), 0)
	for i := range 9 {
		if value := (math.Ceil(low/step) + float64(i)) * step; value <= high {
			ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'f', decimals, 64)})
		}
	}
	return ticks
}

// WriteSVG draws a chart, with a margin that keeps the outermost labels whole.
func WriteSVG(w io.Writer, chart *plot.Plot, width, height vg.Length) error {
	canvas := vgsvg.New(width, height)
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	chart.Draw(draw.Crop(whole, 3, -6, 3, -6))
	var svg bytes.Buffer
	if _, err := canvas.WriteTo(&svg); err != nil {
		return err
	}
	// A browser would keep an image's own proportions, and so shift it against the axes.
	_, err := w.Write(bytes.ReplaceAll(svg.Bytes(), []byte("<image "), []byte(`<image preserveAspectRatio="none" `)))
	return err
}

// AddLine adds a curve, and names it in the legend unless the name is empty. dashes may be nil.
func AddLine(chart *plot.Plot, name string, points plotter.XYs, colour color.Color, dashes []vg.Length) error {
	line, err := plotter.NewLine(points)
	if err != nil {
		return err
	}
	line.Color, line.Width, line.Dashes = colour, 1.5, dashes
	chart.Add(line)
	if name != "" {
		chart.Legend.Add(name, line)
	}
	return nil
}

// Map paints levels from 0, black, to 1, white, with y counted upwards. A cell of a small map gets
// several pixels, since a browser would blur one.
func Map(width, height int, level func(x, y int) float64) image.Image {
	const shades, minPixels = 128, 160
	colours := moreland.BlackBody()
	colours.SetMax(1)
	across, up := (minPixels+width-1)/width, (minPixels+height-1)/height
	pixels := image.NewPaletted(image.Rect(0, 0, width*across, height*up), colours.Palette(shades).Colors())
	for x := range width * across {
		for y := range height * up {
			pixels.SetColorIndex(x, height*up-1-y, uint8((shades-1)*min(max(level(x/across, y/up), 0), 1)))
		}
	}
	return pixels
}

// Logarithmic gives an axis a logarithmic scale, with ticks at 1, 2 and 5 times the powers of ten.
func Logarithmic(axis *plot.Axis) {
	axis.Scale = plot.LogScale{}
	axis.Tick.Marker = plot.TickerFunc(func(low, high float64) (ticks []plot.Tick) {
		for exponent := int(math.Floor(math.Log10(low))); math.Pow10(exponent) <= high; exponent++ {
			for _, digit := range []float64{1, 2, 5} {
				tick := plot.Tick{Value: digit * math.Pow10(exponent)}
				if digit == 1 || high < 1000*low {
					tick.Label = strconv.FormatFloat(tick.Value, 'f', max(-exponent, 0), 64)
				}
				if tick.Value >= low && tick.Value <= high {
					ticks = append(ticks, tick)
				}
			}
		}
		return ticks
	})
}

// clearLegend lengthens the vertical axis, so that a legend at the top hides no data.
func clearLegend(chart *plot.Plot, entries int) {
	chart.Y.Max += 0.1 * float64(entries) * (chart.Y.Max - chart.Y.Min)
}
