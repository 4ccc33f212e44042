package bench

import (
	"io"

	"extrap/internal/format/trace"
)

// Source is a stream of frames.
type Source interface {
	Len() int
	// Timed reports whether the frames have arrival times.
	Timed() bool
	Read(dst *trace.Frame) error
}

// cycle yields frames in memory over and over, without copying their samples.
type cycle struct {
	frames      []trace.Frame
	count, next int
}

func (c *cycle) Len() int    { return c.count }
func (c *cycle) Timed() bool { return false }

func (c *cycle) Read(dst *trace.Frame) error {
	if c.next == c.count {
		return io.EOF
	}
	*dst = c.frames[c.next%len(c.frames)]
	c.next++
	return nil
}

// Cycle returns a source of count frames, which goes round the given uplinks. A nil one is an empty job.
func Cycle(uplinks [][]complex64, count int) Source {
	c := &cycle{count: count}
	for _, uplink := range uplinks {
		c.frames = append(c.frames, trace.Frame{Uplink: uplink})
	}
	return c
}
