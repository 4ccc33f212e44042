package requests

import (
	"encoding/csv"
	"io"

	"extrap/internal/format/trace"
)

// Writer writes a row for each frame, with every column. It buffers: call Flush at the end.
type Writer struct{ table *csv.Writer }

// NewWriter starts a file with its header.
func NewWriter(w io.Writer) (*Writer, error) {
	table := csv.NewWriter(w)
	return &Writer{table}, table.Write(columnNames())
}

// Write appends a frame's row.
func (w *Writer) Write(frame *trace.Frame) error {
	row := make([]string, len(columns))
	for i, c := range columns {
		row[i] = c.format(frame)
	}
	return w.table.Write(row)
}

// Flush writes all buffered rows through.
func (w *Writer) Flush() error {
	w.table.Flush()
	return w.table.Error()
}
