package filerun

import (
	"math"

	"extrap/internal/format/trace"
	"extrap/shm"
)

// Request returns what a host would say of a frame, with no deadline.
func Request(frame *trace.Frame) shm.Request {
	request := shm.Request{
		Tag: frame.Tag, UserID: frame.UserID, NoisePower: frame.NoisePower, TimeNs: frame.TimeNs,
		UEPorts: narrow(frame.UEPorts), FirstTone: narrow(frame.FirstTone), Tones: narrow(frame.Tones),
	}
	if frame.HasCombOffset {
		request.Flags, request.CombOffset = shm.OwnCombOffset, narrow(frame.CombOffset)
	}
	return request
}

// narrow keeps a trace's impossible count impossible, so that it is answered bad_request.
func narrow(count int) uint32 { return uint32(min(uint64(count), math.MaxInt32)) }
