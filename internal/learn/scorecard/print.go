package scorecard

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"extrap/internal/learn/accuracy"
	"extrap/internal/report"
)

func (r *Result) facts() []report.Fact {
	var facts []report.Fact
	add := func(name, format string, values ...any) {
		facts = append(facts, report.Fact{Name: name, Value: fmt.Sprintf(format, values...)})
	}
	if r.Summary != nil {
		add("model", "%s", r.Model)
		add("frames", "%d, with %.1f paths on average", r.Frames, r.MeanPaths)
	}
	if r.Unscored > 0 {
		add("not scored", "%d frames with no usable true downlink", r.Unscored)
	}
	if r.BadUplinks > 0 {
		add("bad uplinks", "%d frames, scored with their zero answers", r.BadUplinks)
	}
	if r.Fallbacks > 0 {
		add("fallbacks", "%d frames", r.Fallbacks)
	}
	if r.WarmUps > 0 {
		add("warm-up", "%d frames, not scored", r.WarmUps)
	}
	if r.Tracked > 0 {
		add("tracked", "%d frames", r.Tracked)
	}
	if c := r.Confidence; c != nil {
		add("trusted", "%.0f%% of answers, within %d dB of their predicted NMSE; true minus predicted is %+.1f dB in the median",
			100*c.TrustedShare, accuracy.TrustedWithinDB, c.MedianExcessDB)
	}
	if d := r.Distance; d != nil {
		add("Wasserstein-1", "%.3f; sampling alone gives %.3f (%d paths a draw)", d.Between, d.Within, d.Paths)
	}
	return facts
}

func (r *Result) tables() []report.Table {
	if r.Summary == nil {
		return nil
	}
	figure := func(dB float64) string { return strconv.FormatFloat(dB, 'f', 2, 64) }
	table := report.Table{Title: "Accuracy", Header: []string{"dB", "mean", "median", "95th"}}
	add := func(name string, s *accuracy.Spread) {
		if s != nil {
			table.Rows = append(table.Rows, []string{name, figure(s.MeanDB), figure(s.MedianDB), figure(s.P95DB)})
		}
	}
	add("NMSE", &r.NMSE)
	table.Rows = append(table.Rows, []string{"beam loss", figure(r.BeamLossDB), "", ""})
	table.Rows = append(table.Rows, []string{"mismatch", figure(r.MismatchDB), "", ""})
	if r.HeldMismatchDB != nil {
		table.Rows = append(table.Rows, []string{"held hops", figure(*r.HeldMismatchDB), "", ""})
	}
	add("NMDE", r.NMDE)
	add("UB-NPAE", r.UBNPAE)
	return []report.Table{table}
}

// WriteText writes the result for a terminal.
func (r *Result) WriteText(w io.Writer) error {
	var text strings.Builder
	for _, fact := range r.facts() {
		fmt.Fprintf(&text, "%-14s %s\n", fact.Name, fact.Value)
	}
	for _, table := range r.tables() {
		text.WriteByte('\n')
		for _, row := range append([][]string{table.Header}, table.Rows...) {
			fmt.Fprintln(&text, strings.TrimRight(fmt.Sprintf("%-12s%9s%9s%9s", row[0], row[1], row[2], row[3]), " "))
		}
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// WriteHTML writes the result as one self-contained page.
func (r *Result) WriteHTML(w io.Writer, title string) error {
	return report.Page{Title: title, Facts: r.facts(), Tables: r.tables(), NMSE: r.nmse, Geometry: r.geometry, Examples: r.examples}.Write(w)
}
