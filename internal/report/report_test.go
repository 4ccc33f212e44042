package report

import (
	"bytes"
	"encoding/base64"
	"encoding/xml"
	"html"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"extrap/dsp"
	"extrap/internal/learn/accuracy"
	"extrap/internal/report/histogram"
	"extrap/internal/testenv"
)

func exampleOf(g dsp.Geometry, paths ...dsp.Path) Example {
	e := Example{NMSE: 0.01, Paths: paths, Uplink: make([]complex64, g.UplinkSamples()), Truth: make([]complex64, g.DownlinkSamples())}
	dsp.AddPaths(e.Uplink, g.Array, g.Uplink, paths)
	dsp.AddPaths(e.Truth, g.Array, g.Downlink, paths)
	e.Predicted = slices.Clone(e.Truth)
	return e
}

var (
	strong = dsp.Path{Gain: [2]complex128{1e-6, 1e-6}, DelayS: 40e-9, DirH: 0.4, DirV: -0.3}
	weak   = dsp.Path{Gain: [2]complex128{2e-7i}, DelayS: 170e-9, DirH: -0.6, DirV: 0.5}
	source = regexp.MustCompile(`src="([^"]*)"`)
)

// render returns the page's HTML, and its pictures, each of which must be well-formed and finite.
func render(t *testing.T, page Page) (text string, pictures []string) {
	t.Helper()
	var out bytes.Buffer
	if err := page.Write(&out); err != nil {
		t.Fatal(err)
	}
	for _, match := range source.FindAllStringSubmatch(out.String(), -1) {
		encoded, inline := strings.CutPrefix(html.UnescapeString(match[1]), "data:image/svg+xml;base64,")
		svg, err := base64.StdEncoding.DecodeString(encoded)
		if !inline || err != nil {
			t.Fatalf("the page refers to %.60s", match[1])
		}
		if err := xml.Unmarshal(svg, new(struct{})); err != nil {
			t.Fatal(err)
		}
		if regexp.MustCompile(`NaN[, "]|Inf[, "]`).Match(svg) {
			t.Errorf("picture %d has a coordinate that is not finite", len(pictures))
		}
		pictures = append(pictures, string(svg))
	}
	return out.String(), pictures
}

func TestNamesStayText(t *testing.T) {
	const name = `<script>alert("&")</script>`
	g, times := dsp.ReferenceGeometry(), histogram.New()
	for i := range 1000 {
		times.Add(time.Duration(100+i) * time.Microsecond)
	}
	text, pictures := render(t, Page{
		Title: name, Facts: []Fact{{name, name}}, Tables: []Table{{name, []string{name}, [][]string{{name}}}},
		Latency: &Latency{Frames: times, EmptyJobs: times, DeadlineUs: 500, Note: name},
		Stages:  []Stage{{name, 10}}, NMSE: []float64{0.1, 0.01, 0.001},
		Geometry: g, Examples: []Example{exampleOf(g, strong, weak)},
	})
	if len(pictures) != 6 {
		t.Fatalf("%d pictures, expected 6", len(pictures))
	}
	if strings.Contains(text+strings.Join(pictures, ""), "<script") || strings.Count(text, "&lt;script&gt;") != 9 {
		t.Errorf("the name is markup, or is missing: it is text %d times", strings.Count(text, "&lt;script&gt;"))
	}
	for i, label := range []string{"deadline", "mean, µs a frame", "median -20.0 dB", "delay, ns", "true downlink", "predicted downlink"} {
		if !strings.Contains(pictures[i], label) {
			t.Errorf("picture %d lacks %q", i, label)
		}
	}
}

func TestDegenerateInput(t *testing.T) {
	if _, pictures := render(t, Page{Latency: &Latency{Frames: histogram.New()}}); len(pictures) != 0 {
		t.Errorf("an empty page has %d pictures", len(pictures))
	}
	g, once := dsp.ReferenceGeometry(), histogram.New()
	g.DeadPorts, g.MissingTones = []int{0}, []int{3}
	once.Add(0)
	silent, broken := exampleOf(g), exampleOf(g, strong)
	broken.Uplink[40], broken.Truth = complex(float32(math.NaN()), 0), nil
	text, pictures := render(t, Page{
		Latency: &Latency{Frames: once}, Stages: []Stage{{Name: "none"}}, NMSE: []float64{0},
		Geometry: g, Examples: []Example{silent, broken},
	})
	if len(pictures) != 9 || !strings.Contains(text, "predicted NMSE") || !strings.Contains(text, "port 1") {
		t.Errorf("%d pictures, expected 9, of port 1 and with a predicted NMSE", len(pictures))
	}
	testenv.WantError(t, Page{Geometry: g, Examples: []Example{{Index: 7}}}.Write(new(bytes.Buffer)), "frame 7", "4096")
}

func TestAnImageFillsItsAxes(t *testing.T) {
	_, pictures := render(t, Page{Drawings: []Drawing{{"a map", func(chart *plot.Plot) error {
		chart.Add(plotter.NewImage(Map(3, 2, func(x, _ int) float64 { return float64(x) }), 0, 0, 3, 2))
		return nil
	}}}})
	if len(pictures) != 1 || !strings.Contains(pictures[0], `<image preserveAspectRatio="none"`) {
		t.Errorf("got %.300q", pictures)
	}
}

func TestPicturePeaksAtThePath(t *testing.T) {
	for _, array := range [][3]int{{16, 8, 1}, {8, 4, 2}, {1, 16, 2}} {
		g := dsp.ReferenceGeometry()
		g.Array.Columns, g.Array.Rows, g.Array.Polarizations = array[0], array[1], array[2]
		e := exampleOf(g, strong, weak)
		p := newPicture(g, e.Uplink, e.Paths)
		power, want := p.power(), strong.DirH
		if array[0] == 1 {
			want = strong.DirV
		}
		peak := slices.Index(power, slices.Max(power))
		delayS := p.firstS + (p.lastS-p.firstS)*float64(peak/pictureAngles)/pictureDelays
		cosine := 2*float64(peak%pictureAngles)/pictureAngles - 1
		if math.Abs(delayS-strong.DelayS) > 2e-9 || math.Abs(cosine-want) > 0.02 {
			t.Errorf("array %v: the peak is at %g s and %g, expected %g and %g", array, delayS, cosine, strong.DelayS, want)
		}
	}
}

func TestPickerKeepsCopiesOfTheMedianAndTheWorst(t *testing.T) {
	var picker Picker
	if picker.Examples() != nil {
		t.Error("examples of no frame")
	}
	rng, ratios, buffer := rand.New(rand.NewPCG(3, 4)), make([]float64, 500), make([]complex64, 1)
	for i := range ratios {
		ratios[i], buffer[0] = math.Pow(10, rng.NormFloat64()-3), complex(float32(i), 0)
		picker.Add(Example{Index: i, NMSE: ratios[i], Uplink: buffer})
	}
	examples := picker.Examples()
	if off := accuracy.Decibels(examples[0].NMSE) - accuracy.SpreadOf(ratios).MedianDB; math.Abs(off) > 1 {
		t.Errorf("the typical frame is %.1f dB from the median", off)
	}
	if examples[1].NMSE != slices.Max(ratios) {
		t.Errorf("the worst frame has %g, expected %g", examples[1].NMSE, slices.Max(ratios))
	}
	for _, e := range examples {
		if int(real(e.Uplink[0])) != e.Index {
			t.Errorf("frame %d holds the samples of %v", e.Index, e.Uplink[0])
		}
	}
}

func TestTextAlignsNamesLeftAndFiguresRight(t *testing.T) {
	var out bytes.Buffer
	page := Page{Facts: []Fact{{"a", "1"}, {"long", "2"}}, Tables: []Table{{Header: []string{"µs", "p50"}, Rows: [][]string{{"frame", "1234.5"}}}}}
	if err := page.WriteText(&out); err != nil {
		t.Fatal(err)
	}
	if want := "a     1\nlong  2\n\nµs        p50\nframe  1234.5\n"; out.String() != want {
		t.Errorf("got\n%s\nexpected\n%s", &out, want)
	}
}

// Late frames are answered with zeros, so their NMSE is 1 but for rounding.
func TestNMSEsThatDifferByRoundingShareABar(t *testing.T) {
	for frames := 5; frames < 250; frames += 7 {
		nmse := append(slices.Repeat([]float64{0.000287}, frames), 1+7e-15, 1+6.8e-15)
		if _, pictures := render(t, Page{NMSE: nmse}); len(pictures) != 1 {
			t.Fatalf("%d pictures, expected 1", len(pictures))
		}
	}
}
