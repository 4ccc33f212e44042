// Package report writes the result of a benchmark, an evaluation or an inspection as one HTML page that needs no
// other file, no script and no network.
package report

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"extrap/dsp"
	"extrap/internal/report/histogram"
)

// Page is what is shown. A part that is empty is left out. All strings are shown as text.
type Page struct {
	Title   string
	Facts   []Fact
	Notes   []Note
	Tables  []Table
	Latency *Latency
	Stages  []Stage
	// NMSE holds each frame's, as a ratio.
	NMSE []float64
	// Drawings are further figures about all frames.
	Drawings []Drawing
	// Geometry is that of the Examples, which come from a Picker.
	Geometry dsp.Geometry
	Examples []Example
}

// Fact is one line at the head of the page.
type Fact struct{ Name, Value string }

// Note is a verdict, and the lines that follow from it.
type Note struct {
	Warning bool
	Lines   []string
}

// Table has its rows' names in the first column.
type Table struct {
	Title  string
	Header []string
	Rows   [][]string
}

// Latency is the distribution of the time to an answer.
type Latency struct {
	Frames *histogram.Histogram
	// EmptyJobs is the machine's own jitter, or nil.
	EmptyJobs  *histogram.Histogram
	DeadlineUs float64 // 0 is none
	// Note says from when to when the time was measured.
	Note string
}

// Stage is the time of one step of the pipeline.
type Stage struct {
	Name   string
	MeanUs float64
}

type section struct {
	Title   string
	Figures []figure
}

type figure struct {
	Caption string
	Image   template.URL
}

// Drawing is a figure that is yet to be drawn.
type Drawing struct {
	Caption string
	Draw    func(*plot.Plot) error
}

//go:embed page.html
var pageHTML string

// Write writes the page.
func (p Page) Write(w io.Writer) error {
	layout, err := template.New("page").Parse(pageHTML)
	if err != nil {
		return err
	}
	sections, err := p.sections()
	if err != nil {
		return err
	}
	return layout.Execute(w, struct {
		Page
		Sections []section
	}{p, sections})
}

func (p Page) sections() ([]section, error) {
	var overview []Drawing
	if p.Latency != nil && p.Latency.Frames.Count() > 0 {
		overview = append(overview, Drawing{"Latency. " + p.Latency.Note, p.Latency.draw})
	}
	if len(p.Stages) > 0 {
		overview = append(overview, Drawing{"Time by stage.", p.drawStages})
	}
	if len(p.NMSE) > 0 {
		overview = append(overview, Drawing{"NMSE of each frame. The mean is taken before the logarithm.", p.drawNMSE})
	}
	all, err := appendSection(nil, "All frames", append(overview, p.Drawings...))
	if err != nil {
		return nil, err
	}
	for _, e := range p.Examples {
		if err := e.check(p.Geometry); err != nil {
			return nil, err
		}
		if all, err = appendSection(all, e.title(), e.drawings(p.Geometry)); err != nil {
			return nil, err
		}
	}
	return all, nil
}

func appendSection(all []section, title string, drawings []Drawing) ([]section, error) {
	if len(drawings) == 0 {
		return all, nil
	}
	s := section{Title: title}
	for _, d := range drawings {
		chart := NewChart()
		if err := d.Draw(chart); err != nil {
			return nil, fmt.Errorf("Drawing %q: %w", d.Caption, err)
		}
		var svg bytes.Buffer
		if err := WriteSVG(&svg, chart, 13*vg.Centimeter, 9*vg.Centimeter); err != nil {
			return nil, err
		}
		address := "data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg.Bytes())
		s.Figures = append(s.Figures, figure{d.Caption, template.URL(address)}) //nolint:gosec // base64 of our own drawing
	}
	return append(all, s), nil
}
