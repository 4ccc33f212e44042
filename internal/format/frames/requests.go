package frames

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"extrap/dsp"
	"extrap/internal/format/requests"
	"extrap/internal/format/trace"
	"extrap/ndarray"
	"extrap/rt/config"
)

// requestFile is read twice: first to check every row, so that no work is done on a file that will be refused.
type requestFile struct {
	path string
	file *ndarray.File
	rows *requests.Reader
}

func openRequests(path string, frames *Pairs, c config.Config) (*requestFile, error) {
	file, err := ndarray.Open(path)
	if err != nil {
		return nil, err
	}
	r := &requestFile{path: path, file: file}
	if err = r.rewind(); err == nil {
		err = r.check(frames, c)
	}
	if err == nil {
		err = r.rewind()
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return r, nil
}

func (r *requestFile) rewind() (err error) {
	r.rows, err = requests.NewReader(io.NewSectionReader(r.file, 0, r.file.Size()))
	return err
}

func (r *requestFile) check(frames *Pairs, c config.Config) error {
	g, options := c.SoundingGeometry(), dsp.Options{UEPorts: frames.UEPorts()}
	for count := 0; ; count++ {
		var row trace.Frame
		switch err := r.rows.Read(&row); {
		case errors.Is(err, io.EOF) && count == frames.Len():
			return nil
		case errors.Is(err, io.EOF):
			return fmt.Errorf("line %d: the file ends after %d rows, expected one for each of the %d frames of %s", r.rows.Line(), count, frames.Len(), frames.uplink.path)
		case err != nil:
			return err
		case count == frames.Len():
			return fmt.Errorf("line %d: more rows than the %d frames of %s", r.rows.Line(), frames.Len(), frames.uplink.path)
		}
		if err := checkSounding(row.Sounding(c.Uplink.Comb, c.Uplink.CombOffset), &g, &options); err != nil {
			return fmt.Errorf("line %d: %w", r.rows.Line(), err)
		}
	}
}

// checkSounding adds the values to the cause.
func checkSounding(s dsp.Sounding, g *dsp.Geometry, options *dsp.Options) error {
	switch err := s.Check(g, options); {
	case err == nil:
		return nil
	case errors.Is(err, dsp.ErrUEPorts):
		return fmt.Errorf("ue_ports is %d, expected at most the %d that the frames hold", s.UEPorts, max(options.UEPorts, 1))
	case errors.Is(err, dsp.ErrCombOffset):
		return fmt.Errorf("comb_offset is %d: %w, which is %d", s.CombOffset, err, s.Comb)
	case errors.Is(err, dsp.ErrToneRange):
		return fmt.Errorf("first_tone is %d and tones is %d: %w, which is %d", s.FirstTone, s.Tones, err, g.Uplink.Tones)
	default:
		return fmt.Errorf("first_tone is %d and tones is %d: %w", s.FirstTone, s.Tones, err)
	}
}

// apply sets a frame's fields from the next row. A row that counts fewer UE ports keeps the first ones.
func (r *requestFile) apply(dst *trace.Frame) error {
	held := max(dst.UEPorts, 1)
	err := r.rows.Read(dst)
	if errors.Is(err, io.EOF) {
		err = ndarray.ErrTruncated // since it was checked
	}
	if dst.UEPorts = cmp.Or(dst.UEPorts, held); err == nil && dst.UEPorts > held {
		err = fmt.Errorf("line %d: ue_ports is %d, expected at most the %d that the frame holds", r.rows.Line(), dst.UEPorts, held)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", r.path, err)
	}
	dst.Uplink, dst.Downlink = dst.Uplink[:len(dst.Uplink)/held*dst.UEPorts], dst.Downlink[:len(dst.Downlink)/held*dst.UEPorts]
	return nil
}
