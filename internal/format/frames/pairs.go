package frames

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"extrap/dsp"
	"extrap/internal/format/trace"
	"extrap/rt/config"
)

// Pairs yields uplink frames with all that is known of them: the true downlink where there is one,
// and what a trace or a requests file says of each.
type Pairs struct {
	uplink, truth *Reader
	trace         *traceSource // nil unless the uplink is a trace
	requests      *requestFile // nil if there is none
	next          uint64
}

// OpenInput opens a file of uplink frames, and checks every row of its requests file. The true downlink comes
// from truthPath; if that is empty, from the variable options.DownlinkVar of the same file, or from the trace itself.
func OpenInput(path, truthPath string, c config.Config, options Options) (*Pairs, error) {
	p, err := OpenPairs(path, truthPath, c.Geometry(), options)
	if err != nil || options.Requests == "" {
		return p, err
	}
	if p.requests, err = openRequests(options.Requests, p, c); err != nil {
		p.Close()
		return nil, fmt.Errorf("%s: %w", options.Requests, err)
	}
	return p, nil
}

// OpenPairs is OpenInput with no requests file.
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

// Len returns the number of frames.
func (p *Pairs) Len() int { return p.uplink.Len() }

// UEPorts returns the most UE ports that a frame holds, or 0 if the file has no such axis.
func (p *Pairs) UEPorts() int { return p.uplink.shape.UEPorts }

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
		*dst = trace.Frame{Tag: p.next, UEPorts: p.UEPorts(), Uplink: resize(dst.Uplink, p.uplink.shape), Downlink: dst.Downlink[:0]}
		p.next++
		err = p.uplink.Read(dst.Uplink)
	} else if err = p.trace.readFrame(dst); err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("%s: %w", p.uplink.path, err)
	}
	if err == nil && p.truth != nil {
		dst.Downlink = resize(dst.Downlink, p.truth.shape)
		err = p.truth.Read(dst.Downlink)
		dst.Downlink = dst.Downlink[:len(dst.Downlink)/p.truth.shape.UEPorts*max(dst.UEPorts, 1)]
	}
	if err == nil && p.requests != nil {
		err = p.requests.apply(dst)
	}
	return err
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
	if p.requests != nil {
		p.requests.file.Close()
	}
}
