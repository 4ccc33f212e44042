package report

import (
	"image/color"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"extrap/dsp"
	"extrap/internal/learn/accuracy"
)

const (
	pictureDelays, pictureAngles = 240, 160
	pictureRangeDB               = 45
	pictureMarginCells           = 4
)

// picture is a frame's power over delay and one direction cosine: the horizontal one, unless the array is a single column.
type picture struct {
	geometry      dsp.Geometry
	uplink        []complex64
	paths         []dsp.Path
	vertical      bool
	firstS, lastS float64
}

func newPicture(g dsp.Geometry, uplink []complex64, paths []dsp.Path) picture {
	p := picture{g, uplink, paths, g.Array.Columns == 1, g.MinDelayS, g.MinDelayS + 1/g.Uplink.SpacingHz}
	if len(paths) > 0 {
		margin := pictureMarginCells / (g.Uplink.SpacingHz * float64(g.Uplink.Tones))
		p.firstS, p.lastS = math.Inf(1), math.Inf(-1)
		for _, path := range paths {
			p.firstS, p.lastS = min(p.firstS, path.DelayS-margin), max(p.lastS, path.DelayS+margin)
		}
	}
	return p
}

// power returns [delay][angle], summed over the array's other axis and the polarizations.
func (p picture) power() []float64 {
	array, band := p.geometry.Array, p.geometry.Uplink
	elements, stride, spacing := array.Columns, array.Rows, array.SpacingH
	if p.vertical {
		elements, stride, spacing = array.Rows, 1, array.SpacingV
	}
	spacing *= array.Squint(band.CentreHz())
	byDelay := steering(pictureDelays, band.Tones, -p.firstS*band.SpacingHz, -p.lastS*band.SpacingHz)
	byAngle := steering(pictureAngles, elements, -spacing, spacing)

	power, frame, line := make([]float64, pictureDelays*pictureAngles), p.samples(), make([]complex128, elements)
	for group := range array.Ports() / elements {
		firstPort := group/stride*stride*elements + group%stride
		for delay, tones := range byDelay {
			for i := range line {
				line[i] = cmplxs.Dot(tones, frame[(firstPort+i*stride)*band.Tones:][:band.Tones])
			}
			for angle, beam := range byAngle {
				z := cmplxs.Dot(beam, line)
				power[delay*pictureAngles+angle] += real(z)*real(z) + imag(z)*imag(z)
			}
		}
	}
	return power
}

// samples returns the uplink, with zeros for all that extraction ignores.
func (p picture) samples() []complex128 {
	frame, tones := make([]complex128, len(p.uplink)), p.geometry.Uplink.Tones
	for i, sample := range p.uplink {
		frame[i] = usable(sample)
	}
	for _, port := range p.geometry.DeadPorts {
		clear(frame[port*tones:][:tones])
	}
	for _, tone := range p.geometry.MissingTones {
		for i := tone; i < len(frame); i += tones {
			frame[i] = 0
		}
	}
	return frame
}

// steering returns tapered waves whose turns per element lie at the centres of count pixels from first to last.
func steering(count, elements int, first, last float64) [][]complex128 {
	taper := window.NewValues(window.Hann, elements+2)[1:]
	waves := make([][]complex128, count)
	for pixel := range waves {
		turns := first + (last-first)*(float64(pixel)+0.5)/float64(count)
		waves[pixel] = make([]complex128, elements)
		for i := range elements {
			waves[pixel][i] = cmplx.Rect(taper[i], 2*math.Pi*turns*float64(i))
		}
	}
	return waves
}

func (p picture) draw(chart *plot.Plot) error {
	power := p.power()
	peak := max(slices.Max(power), math.SmallestNonzeroFloat64)
	pixels := Map(pictureDelays, pictureAngles, func(delay, angle int) float64 { return level(power[delay*pictureAngles+angle] / peak) })
	chart.Add(plotter.NewImage(pixels, p.firstS*1e9, -1, p.lastS*1e9, 1))
	chart.X.Label.Text, chart.Y.Label.Text = "delay, ns", "sin(azimuth)·sin(zenith)"
	if p.vertical {
		chart.Y.Label.Text = "cos(zenith)"
	}
	return p.drawPaths(chart)
}

func (p picture) drawPaths(chart *plot.Plot) error {
	points, strongest := make(plotter.XYs, len(p.paths)), math.SmallestNonzeroFloat64
	for i, path := range p.paths {
		cosine := path.DirH
		if p.vertical {
			cosine = path.DirV
		}
		points[i], strongest = plotter.XY{X: path.DelayS * 1e9, Y: min(max(cosine, -1), 1)}, max(strongest, path.Power())
	}
	rings, err := plotter.NewScatter(points)
	if err != nil {
		return err
	}
	rings.GlyphStyleFunc = func(i int) draw.GlyphStyle {
		return draw.GlyphStyle{Shape: ring{}, Radius: vg.Length(2 + 5*level(p.paths[i].Power()/strongest))}
	}
	chart.Add(rings)
	return nil
}

// level maps a power relative to the peak to 0 to 1.
func level(ratio float64) float64 { return max(1+accuracy.Decibels(ratio)/pictureRangeDB, 0) }

// ring is a glyph that shows on both ends of the palette.
type ring struct{}

func (ring) DrawGlyph(canvas *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	var outline vg.Path
	outline.Move(vg.Point{X: at.X + style.Radius, Y: at.Y})
	outline.Arc(at, style.Radius, 0, 2*math.Pi)
	outline.Close()
	canvas.SetLineStyle(draw.LineStyle{Color: color.RGBA{0x1e, 0xb4, 0xff, 0xff}, Width: 1.3})
	canvas.Stroke(outline)
}
