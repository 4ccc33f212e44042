package bench

import (
	"time"

	"extrap/internal/format/frames"
	"extrap/internal/format/trace"
	"extrap/rt"
)

// passGap lies between the sounding times of two passes. It is so long that tracking cannot know a frame from its last pass.
const passGap = time.Hour

// File is a source that streams a file of frames one or more times. In arrival times, each pass follows the last at the mean spacing.
type File struct {
	open func(frames.Options) (*frames.Pairs, error)
	// reopening is how later passes are opened: they repeat no warning.
	reopening frames.Options
	pass      *frames.Pairs
	passes    int

	perPass, next            int
	firstNs, lastNs, shiftNs int64
}

// OpenFile opens what frames.OpenInput does.
func OpenFile(path, truthPath string, config rt.Config, options frames.Options, passes int) (*File, error) {
	f := &File{passes: passes, reopening: options}
	f.open = func(options frames.Options) (*frames.Pairs, error) {
		return frames.OpenInput(path, truthPath, config, options)
	}
	f.reopening.Warn, f.reopening.Watch = func(string) {}, nil
	var err error
	if f.pass, err = f.open(options); err != nil {
		return nil, err
	}
	f.perPass = f.pass.Len()
	return f, nil
}

// Len implements Source.
func (f *File) Len() int { return f.perPass * f.passes }

// UEPorts returns the most UE ports that a frame holds.
func (f *File) UEPorts() int { return max(f.pass.UEPorts(), 1) }

// Timed implements Source.
func (f *File) Timed() bool { return f.pass.Timed() }

// Read implements Source.
func (f *File) Read(dst *trace.Frame) error {
	if f.next > 0 && f.next%f.perPass == 0 && f.next < f.Len() {
		pass, err := f.open(f.reopening)
		if err != nil {
			return err
		}
		f.pass.Close()
		span := f.lastNs - f.firstNs
		f.pass, f.shiftNs = pass, f.shiftNs+span+span/int64(max(f.perPass-1, 1))
	}
	if err := f.pass.Read(dst); err != nil {
		return err
	}
	if f.next == 0 {
		f.firstNs = dst.ArrivalNs
	}
	f.next, f.lastNs = f.next+1, dst.ArrivalNs
	dst.ArrivalNs += f.shiftNs
	if dst.TimeNs > 0 {
		dst.TimeNs += int64((f.next-1)/f.perPass) * int64(passGap)
	}
	return nil
}

// Close releases the files.
func (f *File) Close() { f.pass.Close() }
