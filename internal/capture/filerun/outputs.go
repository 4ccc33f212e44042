package filerun

import (
	"bufio"
	"cmp"
	"fmt"
	"math"

	"extrap/dsp"
	"extrap/internal/format/atomicfile"
	"extrap/internal/format/frames"
	"extrap/internal/format/npy"
	"extrap/shm"
)

const (
	reportHeader = "frame,status,paths,snr_db,predicted_nmse_db,noise_power,cut_short,fallback,compute_us,tag"
	pathsHeader  = "frame,path,delay_ns,azimuth_deg,zenith_deg,power,power_db"
)

// outputs are the files of a run; those not asked for are nil.
type outputs struct {
	downlink      *npy.Writer[complex64]
	report, paths *table
	frame         int
}

// createOutputs returns files to abort even with an error.
func createOutputs(options Options, g dsp.Geometry) (o *outputs, err error) {
	o = new(outputs)
	if options.Downlink != "" {
		if o.downlink, err = frames.Create(options.Downlink, frames.Downlink(g)); err != nil {
			return o, err
		}
	}
	if o.report, err = createTable(options.Report, reportHeader); err != nil {
		return o, err
	}
	o.paths, err = createTable(options.Paths, pathsHeader)
	return o, err
}

func (o *outputs) write(a *shm.Answer, downlink []complex64, paths []shm.Path) error {
	if o.report != nil {
		figures := ",," // a frame that was not predicted has none
		if a.Status == shm.OK {
			figures = fmt.Sprintf("%.2f,%.2f,%.5g", a.SNRdB, a.PredictedNMSEdB, a.NoisePower)
		}
		o.report.row("%d,%s,%d,%s,%d,%d,%.1f,%d", o.frame, a.Status, a.PathCount, figures,
			min(a.Flags&shm.CutShort, 1), min(a.Flags&shm.Fallback, 1), float64(a.FinishNs-a.StartNs)/1e3, a.Tag)
	}
	const degrees = 180 / math.Pi
	for i, p := range paths {
		o.paths.row("%d,%d,%.4f,%.4f,%.4f,%.6g,%.3f", o.frame, i, p.DelayS*1e9, p.AzimuthRad*degrees, p.ZenithRad*degrees, p.Power, 10*math.Log10(p.Power))
	}
	o.frame++
	if o.downlink == nil {
		return nil
	}
	return o.downlink.Write(downlink)
}

// commit writes all files in full before it puts any in place.
func (o *outputs) commit() error {
	err := cmp.Or(o.report.flush(), o.paths.flush())
	if err == nil && o.downlink != nil {
		err = o.downlink.Commit()
	}
	for _, t := range []*table{o.report, o.paths} {
		if err == nil && t != nil {
			err = t.file.Commit()
		}
	}
	return err
}

func (o *outputs) abort() {
	if o.downlink != nil {
		o.downlink.Abort()
	}
	for _, t := range []*table{o.report, o.paths} {
		if t != nil {
			t.file.Abort()
		}
	}
}

// table is a CSV file of numbers and plain words. A failed write shows in flush.
type table struct {
	file   *atomicfile.File
	buffer *bufio.Writer
}

func createTable(path, header string) (*table, error) {
	if path == "" {
		return nil, nil
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return nil, err
	}
	t := &table{file, bufio.NewWriter(file)}
	t.row("%s", header)
	return t, nil
}

func (t *table) row(format string, values ...any) { fmt.Fprintf(t.buffer, format+"\n", values...) }

func (t *table) flush() error {
	if t == nil {
		return nil
	}
	return t.buffer.Flush()
}
