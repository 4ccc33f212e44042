package inspection

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"extrap/dsp"
	"extrap/internal/capture/diagnosis"
	"extrap/internal/format/trace"
	"extrap/internal/report"
	"extrap/rt/config"
)

// A port or tone is listed if this share of the frames distrust it. A hop covers a quarter of the tones.
const minDistrustedShare = 0.2

// figures are what the table shows of each estimate.
var figures = []struct {
	name  string
	value func(*dsp.Estimate) float64
}{
	{"SNR, dB", func(e *dsp.Estimate) float64 { return e.SNRdB }},
	{"interference and noise over noise, dB", func(e *dsp.Estimate) float64 {
		if e.InterferencePower <= e.NoisePower {
			return 0
		}
		return 10 * math.Log10(e.InterferencePower/e.NoisePower)
	}},
	{"paths", func(e *dsp.Estimate) float64 { return float64(len(e.Paths)) }},
	{"strongest path's delay, ns", func(e *dsp.Estimate) float64 {
		if len(e.Paths) == 0 {
			return math.NaN()
		}
		return e.Paths[0].DelayS * 1e9
	}},
	{"predicted NMSE, dB", func(e *dsp.Estimate) float64 { return e.PredictedNMSEdB }},
}

// survey is what the estimator made of the frames that it could use, each on its own and with no network.
type survey struct {
	frames, uePorts int
	values          [][]float64 // by figure
	ports, tones    map[int]int // how many frames distrust each
}

func extractAll(frames []trace.Frame, c config.Config) (*survey, error) {
	s := &survey{uePorts: 1, values: make([][]float64, len(figures)), ports: map[int]int{}, tones: map[int]int{}}
	for _, frame := range frames {
		s.uePorts = max(s.uePorts, frame.UEPorts)
	}
	g, options := c.SoundingGeometry(), c.Options()
	options.UEPorts = s.uePorts
	plan, err := dsp.NewPlan(g, options)
	if err != nil {
		return nil, err
	}
	chains, err := diagnosis.LoadReceive(c)
	if err != nil {
		return nil, err
	}
	estimate := plan.NewEstimate()
	for _, frame := range frames {
		hints := dsp.Hints{Sounding: frame.Sounding(c.Uplink.Comb, c.Uplink.CombOffset)}
		if hints.Sounding.Check(&g, &options) != nil { // a recording keeps the requests that were refused
			continue
		}
		uplink := slices.Clone(frame.Uplink)
		for uePort := range slices.Chunk(uplink, g.UplinkSamples()) {
			chains.CorrectUplink(uePort)
		}
		if plan.Extract(estimate, uplink, hints); estimate.Status == dsp.OK {
			s.add(estimate)
		}
	}
	return s, nil
}

func (s *survey) add(e *dsp.Estimate) {
	s.frames++
	for i, figure := range figures {
		if value := figure.value(e); !math.IsNaN(value) {
			s.values[i] = append(s.values[i], value)
		}
	}
	for _, port := range e.DistrustedPorts {
		s.ports[port]++
	}
	for _, tone := range e.DistrustedTones {
		s.tones[tone]++
	}
}

// lasting returns those that many frames distrust, in rising order.
func (s *survey) lasting(counts map[int]int) []int {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(counts)), func(i int) bool { return float64(counts[i]) < minDistrustedShare*float64(s.frames) })
}

func (s *survey) table() report.Table {
	table := report.Table{Title: "What the estimator finds, with no network", Header: []string{fmt.Sprintf("%d frames", s.frames), "10%", "median", "90%"}}
	for i, values := range s.values {
		if len(values) == 0 {
			continue
		}
		slices.Sort(values)
		row := []string{figures[i].name}
		for _, share := range []float64{0.1, 0.5, 0.9} {
			row = append(row, fmt.Sprintf("%.1f", values[int(share*float64(len(values)-1)+0.5)]))
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}
