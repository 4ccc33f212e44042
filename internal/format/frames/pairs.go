package frames

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"extrap/internal/format/trace"
	"extrap/rt/config"
)

// Pairs yields uplink frames with all that is known of them: the true downlink where there is one,
// and what a trace or a requests file says of each.
type Pairs struct {
	uplink, truth                *Reader
	trace                        *traceSource // nil unless the uplink is a trace
	requests                     *requestFile // nil if there is none
	uplinkMender, downlinkMender *mender
	shape                        Shape         // of a clean uplink frame
	ahead                        []trace.Frame // read for a preview, and not yet handed out
	mends                        []string
	next                         uint64
}

// OpenInput opens a file of uplink frames, and checks every row of its requests file. The true downlink comes
// from truthPath; if that is empty, from the variable options.DownlinkVar of the same file, or from the trace itself.
func OpenInput(path, truthPath string, c config.Config, options Options) (*Pairs, error) {
	p := new(Pairs)
	err := p.openUplink(path, c, options)
	if err == nil {
		err = p.openTruth(truthPath, c, options)
	}
	if err == nil && options.Requests != "" {
		if p.requests, err = openRequests(options.Requests, p, c); err != nil {
			err = fmt.Errorf("%s: %w", options.Requests, err)
		}
	}
	if err == nil && options.Watch != nil {
		err = p.preview(options.Watch)
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *Pairs) openUplink(path string, c config.Config, options Options) error {
	g := c.Geometry()
	layout, err := options.layout(c.InputLayout(), g.Array)
	if err != nil {
		return err
	}
	if layout.UEPorts = options.UEPorts; hasStrides(layout) {
		options.buffer = newHostBuffer(layout)
	}
	if options.ApplyInput {
		options.Format = cmp.Or(options.Format, c.Input.Format)
	}
	options.mostUEPorts = c.UEPorts()
	unapplied := strings.Join(options.unapplied(c), ", ")
	if p.uplink, err = Open(path, Uplink(g), options); err != nil {
		if unapplied != "" {
			err = fmt.Errorf("%w; for a host's buffers, --apply-input applies %s", err, unapplied)
		}
		return err
	}
	// A trace holds frames as the engine saw them, after [input].
	if p.trace, _ = p.uplink.source.(*traceSource); p.trace != nil {
		layout = withoutStrides(layout)
	} else if unapplied != "" {
		options.naming(path).Warn("the configuration sets " + unapplied + ", which is not applied to a file: give --apply-input if it holds the host's buffers")
	}
	p.shape, p.mends = Uplink(g), flagsOf(layout)
	p.shape.UEPorts = cmp.Or(p.uplink.shape.UEPorts, options.UEPorts)
	p.uplinkMender, err = newMender(layout, p.UEPorts())
	return err
}

func (p *Pairs) openTruth(path string, c config.Config, options Options) error {
	g := c.Geometry()
	layout, err := options.layout(withoutStrides(c.OutputLayout()), g.Array)
	if err == nil {
		p.downlinkMender, err = newMender(layout, p.UEPorts())
	}
	if err != nil {
		return err
	}
	want := Downlink(g)
	want.UEPorts = max(p.UEPorts(), 1)
	if path == "" && options.DownlinkVar != "" && p.uplink.hasVariables() {
		path = p.uplink.path
	}
	if path != "" {
		if p.truth, err = Open(path, want, options); err == nil && p.truth.Len() != p.Len() {
			err = fmt.Errorf("%s holds %d frames, expected %d as in %s", path, p.truth.Len(), p.Len(), p.uplink.path)
		}
		return err
	}
	if p.trace != nil && p.trace.withTruth > 0 {
		if err := checkTraceShape(p.trace.reader.Header(), want); err != nil {
			return fmt.Errorf("%s: %w", p.uplink.path, err)
		}
	}
	return nil
}

// PreviewFrames is the most that a Preview holds.
const PreviewFrames = 64

// Preview is a file's first frames, as Read will give them.
type Preview struct {
	Path   string
	Frames []trace.Frame
	// Mends names the flags that were applied, or stood in for by [input].
	Mends []string
}

func (p *Pairs) preview(watch func(Preview) error) error {
	const mostSamples = 1 << 22
	first := make([]trace.Frame, min(p.Len(), PreviewFrames, max(mostSamples/p.shape.Samples(), 1)))
	for i := range first {
		if err := p.Read(&first[i]); err != nil {
			return err
		}
	}
	p.ahead = first
	return watch(Preview{p.uplink.path, first, p.mends})
}

// Len returns the number of frames.
func (p *Pairs) Len() int { return p.uplink.Len() }

// UEPorts returns the most UE ports that a frame holds, or 0 if the file has no such axis.
func (p *Pairs) UEPorts() int { return p.shape.UEPorts }

// HasTruth reports whether every frame comes with its true downlink.
func (p *Pairs) HasTruth() bool {
	return p.truth != nil || p.trace != nil && p.trace.withTruth == p.trace.count
}

// Timed reports whether the frames have arrival times. If not, those are 0, and tags count the frames from 0.
func (p *Pairs) Timed() bool { return p.trace != nil }

// HasRequests reports whether any frame comes with more than an array holds: a user, a time, a range or a hint.
func (p *Pairs) HasRequests() bool { return p.requests != nil || p.trace != nil && p.trace.hasRequests }

// InUsersConvention undoes the mends for a predicted downlink. The result is valid until the next call or Read.
func (p *Pairs) InUsersConvention(downlink []complex64) []complex64 {
	return p.downlinkMender.unmend(downlink)
}

// Read fills dst with the next frame, and reuses its slices. After the last it returns io.EOF.
func (p *Pairs) Read(dst *trace.Frame) error {
	if len(p.ahead) > 0 {
		uplink, downlink := append(dst.Uplink[:0], p.ahead[0].Uplink...), append(dst.Downlink[:0], p.ahead[0].Downlink...)
		*dst, p.ahead = p.ahead[0], p.ahead[1:]
		dst.Uplink, dst.Downlink = uplink, downlink
		return nil
	}
	if err := p.readStored(dst); err != nil {
		return err
	}
	dst.Uplink = p.uplinkMender.mend(dst.Uplink, max(dst.UEPorts, 1)*p.shape.Ports()*p.shape.Tones)
	dst.Downlink = p.downlinkMender.mend(dst.Downlink, len(dst.Downlink))
	if p.requests == nil {
		return nil
	}
	return p.requests.apply(dst)
}

func (p *Pairs) readStored(dst *trace.Frame) (err error) {
	if p.trace == nil {
		*dst = trace.Frame{Tag: p.next, UEPorts: p.UEPorts(), Uplink: resize(dst.Uplink, p.uplink.shape), Downlink: dst.Downlink[:0]}
		p.next++
		err = p.uplink.Read(dst.Uplink)
	} else if err = p.trace.readFrame(dst); err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("%s: %w", p.uplink.path, err)
	}
	if err != nil || p.truth == nil {
		return err
	}
	dst.Downlink = resize(dst.Downlink, p.truth.shape)
	err = p.truth.Read(dst.Downlink)
	dst.Downlink = dst.Downlink[:len(dst.Downlink)/p.truth.shape.UEPorts*max(dst.UEPorts, 1)]
	return err
}

func resize(frame []complex64, shape Shape) []complex64 {
	return slices.Grow(frame[:0], shape.Samples())[:shape.Samples()]
}

// Close releases the files.
func (p *Pairs) Close() {
	for _, r := range []*Reader{p.uplink, p.truth} {
		if r != nil {
			r.Close()
		}
	}
	if p.requests != nil {
		p.requests.file.Close()
	}
}
