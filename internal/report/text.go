package report

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// WriteText writes the page's facts, notes and tables for a terminal.
func (p Page) WriteText(w io.Writer) error {
	var text strings.Builder
	width := 0
	for _, fact := range p.Facts {
		width = max(width, utf8.RuneCountInString(fact.Name))
	}
	for _, fact := range p.Facts {
		fmt.Fprintf(&text, "%-*s  %s\n", width, fact.Name, fact.Value)
	}
	for _, note := range p.Notes {
		if text.WriteByte('\n'); note.Warning {
			text.WriteString("warning: ")
		}
		text.WriteString(strings.Join(note.Lines, "\n  ") + "\n")
	}
	for _, table := range p.Tables {
		text.WriteByte('\n')
		table.writeText(&text)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// writeText aligns the names left and the figures right, which text/tabwriter cannot mix.
func (t Table) writeText(text *strings.Builder) {
	rows, widths := append([][]string{t.Header}, t.Rows...), map[int]int{}
	for _, row := range rows {
		for column, cell := range row {
			widths[column] = max(widths[column], utf8.RuneCountInString(cell))
		}
	}
	for _, row := range rows {
		for column, cell := range row {
			if column == 0 {
				fmt.Fprintf(text, "%-*s", widths[0], cell)
			} else {
				fmt.Fprintf(text, "  %*s", widths[column], cell)
			}
		}
		text.WriteByte('\n')
	}
}
