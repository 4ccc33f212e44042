// Package frames streams frames out of the files that users bring: .npy, .npz, MATLAB .mat, raw
// samples and traces, with their axes in any order. Whatever the file, a frame comes out as
// complex64 in [UE port][port][tone] order, and memory use does not grow with the number of frames.
package frames

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/pflag"

	"extrap/dsp"
	"extrap/internal/format/npy"
	"extrap/ndarray"
)

// Shape is the frame that the configuration expects.
type Shape struct {
	Polarizations, Columns, Rows, Tones int
	// Downlink takes the true downlink from a file that holds both bands.
	Downlink bool
	// UEPorts is the size of the axis before the ports. With 0 there is none, unless the file or the options name one.
	UEPorts int
}

// Uplink returns the shape of a geometry's uplink frames.
func Uplink(g dsp.Geometry) Shape {
	return Shape{g.Array.Polarizations, g.Array.Columns, g.Array.Rows, g.Uplink.Tones, false, 0}
}

// Downlink returns the shape of a geometry's downlink frames.
func Downlink(g dsp.Geometry) Shape {
	return Shape{g.Array.Polarizations, g.Array.Columns, g.Array.Rows, g.Downlink.Tones, true, 0}
}

// Ports returns the number of antenna ports.
func (s Shape) Ports() int { return s.Polarizations * s.Columns * s.Rows }

// Samples returns the length of a frame.
func (s Shape) Samples() int { return max(s.UEPorts, 1) * s.Ports() * s.Tones }

func (s Shape) describe(separator string) string {
	text := fmt.Sprintf("%d ports%s%d tones", s.Ports(), separator, s.Tones)
	if s.UEPorts > 1 {
		return fmt.Sprintf("%d UE ports%s%s", s.UEPorts, separator, text)
	}
	return text
}

// Options settles what a file leaves open. The zero value serves for most files.
type Options struct {
	// Axes names the file's axes in order, such as "frames,tones,ports".
	Axes string
	// Var and DownlinkVar choose among the variables of a .npz or .mat file.
	Var, DownlinkVar string
	// Format is the sample type of a raw file.
	Format string
	// UEPorts is the size of an array's axis of UE ports; 0 is none, or as Axes has it.
	UEPorts int
	// Requests is a CSV file with a row for each frame.
	Requests string
	// Convention is heeded by OpenInput.
	Convention
	// Watch, unless it is nil, is shown the first frames by OpenInput. It must not change them.
	Watch func(Preview) error
	// Warn is told of a trace that was cut off, and of axes found in an unusual order. If it is nil, stderr is.
	Warn func(message string)

	// What OpenInput takes from the configuration.
	buffer      *hostBuffer
	mostUEPorts int
}

// naming returns options whose Warn is set, and starts each message with the path.
func (o Options) naming(path string) Options {
	warn := o.Warn
	if warn == nil {
		warn = func(message string) { fmt.Fprintln(os.Stderr, "extrap: warning:", message) }
	}
	o.Warn = func(message string) { warn(path + ": " + message) }
	return o
}

// AddFlags registers --axes, --var, --format and the flags of a Convention.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	o.addFlags(flags)
	flags.StringVar(&o.Axes, "axes", "", "the input's axes in order, from frames (any number of times), ue_ports, ports, polarizations, columns, rows, tones, iq (default: found from the sizes)")
	flags.StringVar(&o.Var, "var", "", "the variable that holds the uplink, in a .npz or .mat file with several")
	flags.StringVar(&o.Format, "format", "", "read raw interleaved samples of this type: int8, int16, int32, fp16, bfloat16, float32 or float64")
}

// AddSoundingFlags registers --ue-ports and --requests, for commands that use OpenInput.
func (o *Options) AddSoundingFlags(flags *pflag.FlagSet) {
	flags.IntVar(&o.UEPorts, "ue-ports", 0, "frames are [UE ports, ports, tones], with this many UE ports")
	flags.StringVar(&o.Requests, "requests", "", "CSV `file` with a row a frame, and any of user_id, time_ns, first_tone, tones, comb_offset, noise_power, ue_ports")
}

// AddDownlinkFlags registers --downlink-var, for commands that also read a true downlink.
func (o *Options) AddDownlinkFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.DownlinkVar, "downlink-var", "", "the variable that holds the true downlink, in a .npz or .mat file with several")
}

// source is one kind of file.
type source interface {
	frames() int
	read(dst []complex64) error
}

// Reader yields a file's frames in order. Its errors name the file.
type Reader struct {
	path   string
	shape  Shape
	file   *ndarray.File
	source source
}

// Open opens a file of frames, and checks it against the expected shape. A file with no frame is an error.
func Open(path string, want Shape, options Options) (*Reader, error) {
	if options.UEPorts < 0 || options.UEPorts > dsp.MaxUEPorts {
		return nil, fmt.Errorf("--ue-ports is %d, expected 1 to %d", options.UEPorts, dsp.MaxUEPorts)
	}
	want.UEPorts = cmp.Or(want.UEPorts, options.UEPorts)
	file, err := ndarray.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	r := &Reader{path: path, shape: want, file: file}
	if r.source, err = openSource(file, &r.shape, options.naming(path)); err == nil && r.Len() == 0 {
		err = errors.New("the file holds no frame")
	}
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}

// Len returns the number of frames in the file.
func (r *Reader) Len() int { return r.source.frames() }

// Read fills dst, which is one frame long, with the next frame. After the last it returns io.EOF.
func (r *Reader) Read(dst []complex64) error {
	if len(dst) != r.shape.Samples() {
		return fmt.Errorf("%s: the buffer holds %d samples, expected %d", r.path, len(dst), r.shape.Samples())
	}
	err := r.source.read(dst)
	if err != nil && !errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: %w", r.path, err)
	}
	return err
}

// Close releases the file.
func (r *Reader) Close() { r.file.Close() }

// ReadAll returns all of a file's frames, for callers that need them in memory.
func ReadAll(path string, want Shape, options Options) ([][]complex64, error) {
	r, err := Open(path, want, options)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	all := make([][]complex64, r.Len())
	for i := range all {
		all[i] = make([]complex64, r.shape.Samples())
		if err := r.Read(all[i]); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// Create starts a complex64 [frames, ports, tones] .npy file, or [frames, UE ports, ports, tones] if the shape
// has that axis. It appears when it is committed.
func Create(path string, shape Shape) (*npy.Writer[complex64], error) {
	if shape.UEPorts > 0 {
		return npy.Create[complex64](path, shape.UEPorts, shape.Ports(), shape.Tones)
	}
	return npy.Create[complex64](path, shape.Ports(), shape.Tones)
}
