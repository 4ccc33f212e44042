package rt

import (
	"errors"
	"sync/atomic"

	"extrap/dsp"
	"extrap/shm"
)

// TappedFrame is a frame as it came in: after the sample format, before calibration.
type TappedFrame struct {
	Request   shm.Request
	ArrivalNs int64
	// Uplink holds the request's UE ports on all tones, with zeros outside the sounded range.
	Uplink []complex64
}

// Tap is a bounded queue of copies of the incoming frames, for one reader. A worker that finds it full
// drops the copy and counts it; no worker ever waits for the reader or for another worker.
type Tap struct {
	engine  *Engine
	cells   []tapCell
	tail    atomic.Uint64 // cells claimed by workers
	head    atomic.Uint64 // cells that the reader is done with
	dropped atomic.Uint64
}

type tapCell struct {
	filled atomic.Bool
	frame  TappedFrame
}

// OpenTap starts copying frames into a queue of the given length. An engine has at most one tap.
func (e *Engine) OpenTap(frames int) (*Tap, error) {
	t, samples := &Tap{engine: e, cells: make([]tapCell, frames)}, e.config.UEPorts()*e.io.uplinkSamples
	for i := range t.cells {
		t.cells[i].frame.Uplink = make([]complex64, samples)
		// Written to now, so that no worker takes the page faults.
		for j := range samples {
			t.cells[i].frame.Uplink[j] = 1
		}
	}
	if !e.tap.CompareAndSwap(nil, t) {
		return nil, errors.New("frames are being recorded already")
	}
	return t, nil
}

func (t *Tap) offer(job *shm.Job, s dsp.Sounding, uplink []complex64) {
	for {
		head, tail := t.head.Load(), t.tail.Load()
		if tail-head >= uint64(len(t.cells)) {
			t.dropped.Add(1)
			return
		}
		if t.tail.CompareAndSwap(tail, tail+1) {
			cell := &t.cells[tail%uint64(len(t.cells))]
			cell.frame.Request, cell.frame.ArrivalNs = job.Request, arrivalNs(job)
			cell.frame.Uplink = cell.frame.Uplink[:len(uplink)]
			copySounded(cell.frame.Uplink, uplink, s, t.engine.config.Uplink.Tones)
			cell.filled.Store(true)
			return
		}
	}
}

// copySounded zeroes the other tones, which in a worker's scratch are an earlier frame's.
func copySounded(dst, src []complex64, s dsp.Sounding, bandTones int) {
	for start := 0; start < len(src); start += bandTones {
		row := dst[start:][:bandTones]
		clear(row[:s.FirstTone])
		copy(row[s.FirstTone:], src[start+s.FirstTone:][:s.Tones])
		clear(row[s.FirstTone+s.Tones:])
	}
}

// Drain calls read for each frame that waits, oldest first, and stops at its first error. read must not keep the frame.
func (t *Tap) Drain(read func(*TappedFrame) error) error {
	for range t.cells {
		cell := &t.cells[t.head.Load()%uint64(len(t.cells))]
		if !cell.filled.Load() {
			break
		}
		if err := read(&cell.frame); err != nil {
			return err
		}
		cell.filled.Store(false)
		t.head.Add(1)
	}
	return nil
}

// Dropped returns how many frames found the queue full.
func (t *Tap) Dropped() uint64 { return t.dropped.Load() }

// Close stops the copying. Drain still gives the frames that wait.
func (t *Tap) Close() { t.engine.tap.CompareAndSwap(t, nil) }
