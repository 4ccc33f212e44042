package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"extrap/bench"
	"extrap/dsp/simd"
)

// figure prints three digits, or all before the point, and at most two after it.
func figure(x float64) string {
	scale := 100.0
	if math.Abs(x) >= 100 {
		scale = 1
	} else if math.Abs(x) >= 10 {
		scale = 10
	}
	return strings.Replace(strconv.FormatFloat(math.Round(x*scale)/scale+0, 'f', -1, 64), "-", "−", 1)
}

type document struct{ strings.Builder }

func (d *document) table(title, note string, header ...string) {
	fmt.Fprintf(d, "\n## %s\n\n%s\n\n", title, note)
	d.row(header...)
	d.row(slices.Repeat([]string{"---"}, len(header))...)
}

func (d *document) row(cells ...string) { fmt.Fprintf(d, "| %s |\n", strings.Join(cells, " | ")) }

func (r *result) markdown() string {
	var d document
	source := "the yardstick's frames"
	if r.Simulated {
		source = "simulated frames"
	}
	m := r.Machine
	fmt.Fprintf(&d, "Measured by `make bench` on %s, on %s: %s, %d CPUs, %s kernels, %s.", m.Date, source, m.CPU, m.CPUs, m.Kernels, m.Go)
	if len(r.Libraries) > 0 {
		fmt.Fprintf(&d, " The baselines ran on %s.", strings.Join(slices.Compact(slices.Sorted(maps.Values(r.Libraries))), ", and on "))
	}
	d.WriteByte('\n')
	if warning := m.warning(); warning != "" {
		fmt.Fprintf(&d, "\n**%s**\n", warning)
	}
	for _, failure := range r.Failures {
		fmt.Fprintf(&d, "\n**Figures are missing:** %s\n", failure)
	}
	d.table("Targets", "A figure that misses its target is bold. The figures behind a ratio or a loss follow it in brackets.", "what", "target", "measured", "met")
	for _, t := range r.Targets {
		d.row(t.row()...)
	}
	r.writeLatencies(&d)
	r.writeOpponents(&d)
	r.writeStages(&d)
	r.writeUsers(&d)
	return d.String()
}

func timeAndNMSE(meanUs, nmseDB float64) string {
	return fmt.Sprintf("%s µs, %s dB", figure(meanUs), figure(nmseDB))
}

func ours(run *bench.Result) string { return timeAndNMSE(run.MeanUs, nmseDB(run)) }

func theirs(run *opponent) string {
	if run == nil {
		return notMeasured
	}
	return timeAndNMSE(run.MeanUs, run.NMSEdB)
}

func (r *result) writeLatencies(d *document) {
	d.table("Latency", "Times are in µs, and each NMSE is a median in dB. From the third NMSE on, the deadline is 500 µs, and the three p99.9 are the raw tail, "+
		"the machine's own (an empty job's) and that of the worker's CPU time. Rows with no cell in their name are of the reference geometry.",
		"frames", r.Release+": mean", "NMSE", "extrap: mean", "p50", "NMSE", "500 µs: NMSE", "p99", "p99.9", "machine's", "CPU time's", "missed")
	write := func(c comparison) {
		cells := []string{c.Name}
		for _, x := range []float64{
			c.Released.MeanUs, medianDB(c.Released), c.Plain.MeanUs, c.Plain.P50Us, medianDB(c.Plain),
			medianDB(c.InSlot), c.InSlot.P99Us, c.InSlot.P999Us, c.InSlot.Jitter.P999Us,
		} {
			cells = append(cells, figure(x))
		}
		cpuTail := notMeasured
		if c.InSlot.CPUTime != nil {
			cpuTail = figure(c.InSlot.CPUTime.P999Us)
		}
		d.row(append(cells, cpuTail, fmt.Sprintf("%d of %d", c.InSlot.DeadlineMisses, c.InSlot.Frames))...)
	}
	for _, s := range r.Cells {
		write(s.comparison)
	}
	for _, s := range r.Scenes {
		write(s.comparison)
	}
}

func (r *result) writeOpponents(d *document) {
	d.table("Against the baselines", "Mean time and mean NMSE in the reference geometry, with no deadline. The last two columns are of each scene's first frames.",
		"scene", "extrap", "`--no-model`", "AVX2 forced", "C SAGE, one FFT", "textbook C SAGE", "extrap", "NumPy `joint`")
	for _, s := range r.Scenes {
		avx2 := notMeasured
		if run := s.Variants[simd.AVX2]; run != nil {
			avx2 = ours(run)
		}
		d.row(s.Name, ours(s.Plain), ours(s.NoModel), avx2, theirs(s.COneFFT), theirs(s.C), ours(s.Few), theirs(s.NumPy))
	}
}

// writeStages shows the fastest and the slowest row of each geometry.
func (r *result) writeStages(d *document) {
	var scenes, cells, shown []comparison
	for _, s := range r.Scenes {
		scenes = append(scenes, s.comparison)
	}
	for _, s := range r.Cells {
		cells = append(cells, s.comparison)
	}
	for _, group := range [][]comparison{cells, scenes} {
		if slices.SortFunc(group, func(a, b comparison) int { return cmp.Compare(a.Plain.MeanUs, b.Plain.MeanUs) }); len(group) > 0 {
			shown = append(shown, group[0], group[len(group)-1])
		}
	}
	for i, c := range slices.Compact(shown) {
		header, row := []string{"frames", "paths"}, []string{c.Name, figure(c.Plain.MeanPaths)}
		for _, stage := range c.Plain.Stages {
			header, row = append(header, stage.Name), append(row, figure(stage.MeanUs))
		}
		if i == 0 {
			d.table("Time by stage", "Means in µs with no deadline, for the fastest and the slowest row of each geometry.", header...)
		}
		d.row(row...)
	}
}

func (r *result) writeUsers(d *document) {
	note, runs := "The worker's mean CPU time and the mean NMSE, for simulated moving users.", r.WarmStart
	if c := r.Crowd; c != nil {
		runs = append([]offAndOn{c.offAndOn}, runs...)
		note += fmt.Sprintf(" With %d users tracked, two workers answer %.0f frames a second, and the sidecar's resident memory peaks at %s MB, against %s MB with tracking off.",
			c.Users, c.On.ThroughputHz, figure(c.OnMB), figure(c.OffMB))
	}
	if r.Hopping != nil {
		runs = append([]offAndOn{*r.Hopping}, runs...)
	}
	d.table("Users that are remembered", note, "case", "off", "on", "frames tracked")
	for _, w := range runs {
		d.row(w.Name, timeAndNMSE(w.Off.CPUTime.MeanUs, nmseDB(w.Off)), timeAndNMSE(w.On.CPUTime.MeanUs, nmseDB(w.On)), fmt.Sprintf("%d of %d", w.On.Tracked, w.On.Frames))
	}
}
