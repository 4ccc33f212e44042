package filerun

import (
	"bufio"
	"cmp"
	"fmt"
	"math"
	"strings"

	"extrap/internal/format/atomicfile"
	"extrap/internal/format/frames"
	"extrap/internal/format/npy"
	"extrap/rt"
	"extrap/shm"
)

const (
	reportHeader = "frame,status,paths,snr_db,predicted_nmse_db,noise_power,cut_short,fallback,compute_us,tag,interference_power,tracked"
	pathsHeader  = "frame,path,delay_ns,azimuth_deg,zenith_deg,power,power_db"
)

// outputs are the files of a run; those not asked for are nil.
type outputs struct {
	downlink      *npy.Writer[complex64]
	report, paths *table
	frame         int
	input         *frames.Pairs
	padded        []complex64 // a frame of the downlink, with every UE port
}

// createOutputs returns files to abort even with an error.
func createOutputs(options Options, config rt.Config, input *frames.Pairs) (o *outputs, err error) {
	shape := frames.Downlink(config.Geometry())
	shape.UEPorts = input.UEPorts()
	o = &outputs{input: input, padded: make([]complex64, shape.Samples())}
	if options.Downlink != "" {
		if o.downlink, err = frames.Create(options.Downlink, shape); err != nil {
			return o, err
		}
	}
	if o.report, err = createTable(options.Report, reportHeader+groupColumns(config)); err != nil {
		return o, err
	}
	o.paths, err = createTable(options.Paths, pathsHeader)
	return o, err
}

// groupColumns names each group's predicted NMSE by its first and last downlink tone.
func groupColumns(config rt.Config) string {
	var names strings.Builder
	size, groups := config.Options().ToneGroups(config.Geometry().Downlink)
	for group := range groups {
		fmt.Fprintf(&names, ",nmse_db_tones_%d_%d", group*size, min((group+1)*size, config.Downlink.Tones)-1)
	}
	return names.String()
}

func reportRow(frame int, slot *shm.Slot) string {
	a := &slot.Answer
	figure := func(format string, value any) string {
		if a.Status != shm.OK { // a frame that was not predicted has none
			return ""
		}
		return fmt.Sprintf(format, value)
	}
	flag := func(flag shm.AnswerFlags) string { return fmt.Sprint(uint32(min(a.Flags&flag, 1))) }
	cells := []string{
		fmt.Sprint(frame), a.Status.String(), fmt.Sprint(a.PathCount),
		figure("%.2f", a.SNRdB), figure("%.2f", a.PredictedNMSEdB), figure("%.5g", a.NoisePower),
		flag(shm.CutShort), flag(shm.Fallback), fmt.Sprintf("%.1f", float64(a.FinishNs-a.StartNs)/1e3), fmt.Sprint(a.Tag),
		figure("%.5g", a.InterferencePower), flag(shm.Tracked),
	}
	for _, nmse := range slot.GroupNMSEdB() {
		cells = append(cells, figure("%.2f", nmse))
	}
	return strings.Join(cells, ",")
}

func (o *outputs) write(slot *shm.Slot) error {
	if o.report != nil {
		o.report.row("%s", reportRow(o.frame, slot))
	}
	const degrees = 180 / math.Pi
	for i, p := range slot.Paths() {
		o.paths.row("%d,%d,%.4f,%.4f,%.4f,%.6g,%.3f", o.frame, i, p.DelayS*1e9, p.AzimuthRad*degrees, p.ZenithRad*degrees, p.Power, 10*math.Log10(p.Power))
	}
	o.frame++
	if o.downlink == nil {
		return nil
	}
	clear(o.padded[copy(o.padded, shm.Complex64s(slot.Downlink())):])
	return o.downlink.Write(o.input.InUsersConvention(o.padded))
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
