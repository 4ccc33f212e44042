// Package inspection lays out all that a capture's first frames show: the diagnosis, what the estimator
// makes of them, and pictures of their power.
package inspection

import (
	"fmt"
	"strings"

	"extrap/internal/capture/diagnosis"
	"extrap/internal/format/frames"
	"extrap/internal/report"
	"extrap/rt/config"
)

// Page inspects the first frames of a file that holds so many in all.
func Page(first frames.Preview, total int, c config.Config) (report.Page, error) {
	d, err := diagnosis.Examine(first, c)
	if err != nil {
		return report.Page{}, err
	}
	survey, err := extractAll(first.Frames, c)
	if err != nil {
		return report.Page{}, err
	}
	page := report.Page{Title: "Inspection of " + first.Path}
	fact := func(name, format string, values ...any) {
		page.Facts = append(page.Facts, report.Fact{Name: name, Value: fmt.Sprintf(format, values...)})
	}
	fact("frames", "%d in the file; of the first %d, %d are usable and %d show different channels", total, d.Frames, d.Usable, d.Distinct)
	fact("read as", "%d × %d × %d ports (polarizations, columns, rows), %d tones, UE ports: %d",
		c.Array.Polarizations, c.Array.Columns, c.Array.Rows, c.Uplink.Tones, survey.uePorts)
	if d.Usable > 0 {
		overview := d.Overview()
		fact("plane wave", "explains %.0f%% of the strongest delay in the median frame", 100*overview.PlaneWaveShare)
		page.Drawings = drawings(overview, c)
	}
	fact("distrusted ports", "%s", describeDistrust(survey.lasting(survey.ports), "array.dead_ports"))
	fact("distrusted tones", "%s", describeDistrust(survey.lasting(survey.tones), "uplink.missing_tones"))
	page.Notes = notes(d)
	if survey.frames > 0 {
		page.Tables = []report.Table{survey.table()}
	}
	return page, nil
}

func describeDistrust(numbers []int, key string) string {
	if len(numbers) == 0 {
		return "none"
	}
	return fmt.Sprintf("%s (weighed down frame by frame; %s masks them for good)", diagnosis.Ranges(numbers), key)
}

func notes(d *diagnosis.Diagnosis) (notes []report.Note) {
	for _, finding := range d.Findings {
		note := report.Note{Warning: true, Lines: []string{finding.Cause, finding.Mend}}
		if finding.PortMap != nil {
			note.Lines = append(note.Lines, "for a host, in [input] and [output]: port_map = "+diagnosis.TOMLList(finding.PortMap))
		}
		notes = append(notes, note)
	}
	if len(notes) == 0 {
		notes = []report.Note{{Lines: []string{"no sign that the frames are misread"}}}
	}
	var unchecked []string
	for _, kind := range d.Unchecked {
		unchecked = append(unchecked, string(kind))
	}
	if names := strings.Join(unchecked, "; "); names != "" {
		notes = append(notes, report.Note{Lines: []string{"too few different channels to check: " + names}})
	}
	return notes
}
