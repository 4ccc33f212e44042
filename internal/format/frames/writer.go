package frames

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"extrap/internal/format/atomicfile"
	"extrap/internal/format/requests"
	"extrap/internal/format/trace"
	"extrap/internal/report/progress"
)

// Outputs names the files that frames go to. Any may be empty.
type Outputs struct {
	Trace            string
	Uplink, Downlink string // .npy
	Requests         string // CSV
}

// CheckDistinct fails if two of the paths that are not empty are the same.
func CheckDistinct(paths ...string) error {
	seen := map[string]bool{}
	for _, path := range paths {
		absolute, err := filepath.Abs(path)
		if err != nil {
			return err
		}
		if path != "" && seen[absolute] {
			return fmt.Errorf("%s is named for two outputs, expected a file for each", path)
		}
		seen[absolute] = true
	}
	return nil
}

// Writer writes frames to a set of outputs, which appear on Commit. Defer Abort as soon as it is made.
type Writer struct {
	outputs []output
}

// output is one file in the making.
type output struct {
	write         func(*trace.Frame) error
	flush, commit func() error
	abort         func()
}

// recordWriter is a trace's or a requests file's.
type recordWriter interface {
	Write(*trace.Frame) error
	Flush() error
}

// NewWriter starts the outputs. Arrays have an axis of UE ports if the header has more than one.
func NewWriter(outputs Outputs, header trace.Header) (*Writer, error) {
	w, err := &Writer{}, CheckDistinct(outputs.Trace, outputs.Uplink, outputs.Downlink, outputs.Requests)
	if err == nil && outputs.Uplink != "" {
		err = w.addArray(outputs.Uplink, header, header.UplinkTones, func(f *trace.Frame) []complex64 { return f.Uplink })
	}
	if err == nil && outputs.Downlink != "" {
		err = w.addArray(outputs.Downlink, header, header.DownlinkTones, func(f *trace.Frame) []complex64 { return f.Downlink })
	}
	if err == nil && outputs.Trace != "" {
		err = w.addRecords(outputs.Trace, func(file io.Writer) (recordWriter, error) { return trace.NewWriter(file, header) })
	}
	if err == nil && outputs.Requests != "" {
		err = w.addRecords(outputs.Requests, func(file io.Writer) (recordWriter, error) { return requests.NewWriter(file) })
	}
	if err != nil {
		w.Abort()
		return nil, err
	}
	return w, nil
}

func (w *Writer) addArray(path string, header trace.Header, tones int, band func(*trace.Frame) []complex64) error {
	shape := Shape{Polarizations: 1, Columns: header.Ports, Rows: 1, Tones: tones}
	if header.UEPorts > 1 {
		shape.UEPorts = header.UEPorts
	}
	array, err := Create(path, shape)
	if err != nil {
		return err
	}
	padded := make([]complex64, shape.Samples())
	write := func(frame *trace.Frame) error {
		samples := band(frame)
		if len(samples) == 0 {
			return errors.New("the input does not hold the true downlink of every frame, so there is none to write")
		}
		if want := max(frame.UEPorts, 1) * header.Ports * tones; len(samples) != want || want > len(padded) {
			return fmt.Errorf("%s: a frame of %d UE ports has %d samples, expected %s", path, frame.UEPorts, len(samples), shape.describe(" × "))
		}
		clear(padded[copy(padded, samples):])
		return array.Write(padded)
	}
	w.outputs = append(w.outputs, output{write, array.Flush, array.Commit, array.Abort})
	return nil
}

func (w *Writer) addRecords(path string, start func(io.Writer) (recordWriter, error)) error {
	file, err := atomicfile.Create(path)
	if err != nil {
		return err
	}
	records, err := start(file)
	if err != nil {
		file.Abort()
		return err
	}
	w.outputs = append(w.outputs, output{records.Write, records.Flush, file.Commit, file.Abort})
	return nil
}

// Write appends a frame to each output. In an array, the UE ports that the frame lacks are zero.
func (w *Writer) Write(frame *trace.Frame) error {
	return w.each(func(o output) error { return o.write(frame) })
}

// Commit puts the files at their paths, once all are written in full.
func (w *Writer) Commit() error {
	if err := w.each(func(o output) error { return o.flush() }); err != nil {
		return err
	}
	return w.each(func(o output) error { return o.commit() })
}

func (w *Writer) each(step func(output) error) error {
	for _, o := range w.outputs {
		if err := step(o); err != nil {
			return err
		}
	}
	return nil
}

// Abort discards the files. After Commit it does nothing.
func (w *Writer) Abort() {
	for _, o := range w.outputs {
		o.abort()
	}
}

// ArrivalNs returns when a frame arrives, counted from 0, in a stream at a steady rate.
func ArrivalNs(frame int, rateHz float64) int64 { return int64(float64(frame) * 1e9 / rateHz) }

// Copy writes all the frames of pairs and commits them. With rateHz above 0 they get steady arrival times in place of their own.
func (w *Writer) Copy(ctx context.Context, pairs *Pairs, rateHz float64, bar *progress.Bar) error {
	var frame trace.Frame
	for i := range pairs.Len() {
		if err := cmp.Or(context.Cause(ctx), pairs.Read(&frame)); err != nil {
			return err
		}
		if rateHz > 0 {
			frame.ArrivalNs = ArrivalNs(i, rateHz)
		}
		if err := w.Write(&frame); err != nil {
			return err
		}
		bar.Add(1)
	}
	return w.Commit()
}
