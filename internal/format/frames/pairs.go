package frames

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"extrap/dsp"
	"extrap/internal/format/trace"
)

// Pairs yields uplink frames with all that is known of them: the true downlink where there is one,
// and a trace's arrival times, tags, user ids and noise hints.
type Pairs struct {
	uplink, truth *Reader
	trace         *traceSource // nil unless the uplink is a trace
	next          uint64
}

// OpenPairs opens a file of uplink frames. The true downlink comes from truthPath; if that is
// empty, from the variable options.DownlinkVar of the same file, or from the trace itself.
func OpenPairs(path, truthPath string, g dsp.Geometry, options Options) (*Pairs, error) {
	uplink, err := Open(path, Uplink(g), options)
	if err != nil {
		return nil, err
	}
	p := &Pairs{uplink: uplink}
	p.trace, _ = uplink.source.(*traceSource)
	if err := p.openTruth(truthPath, Downlink(g), options); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *Pairs) openTruth(path string, want Shape, options Options) (err error) {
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

// Len returns the number of frames.
func (p *Pairs) Len() int { return p.uplink.Len() }

// HasTruth reports whether every frame comes with its true downlink.
func (p *Pairs) HasTruth() bool {
	return p.truth != nil || p.trace != nil && p.trace.withTruth == p.trace.count
}

// Timed reports whether the frames have arrival times. If not, those are 0, and tags count the frames from 0.
func (p *Pairs) Timed() bool { return p.trace != nil }

// Read fills dst with the next frame, and reuses its slices. After the last it returns io.EOF.
func (p *Pairs) Read(dst *trace.Frame) error {
	var err error
	if p.trace == nil {
		*dst = trace.Frame{Tag: p.next, Uplink: resize(dst.Uplink, p.uplink.shape), Downlink: dst.Downlink[:0]}
		p.next++
		err = p.uplink.Read(dst.Uplink)
	} else if err = p.trace.readFrame(dst); err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("%s: %w", p.uplink.path, err)
	}
	if err != nil || p.truth == nil {
		return err
	}
	dst.Downlink = resize(dst.Downlink, p.truth.shape)
	return p.truth.Read(dst.Downlink)
}

func resize(frame []complex64, shape Shape) []complex64 {
	return slices.Grow(frame[:0], shape.Samples())[:shape.Samples()]
}

// Close releases the files.
func (p *Pairs) Close() {
	p.uplink.Close()
	if p.truth != nil {
		p.truth.Close()
	}
}
