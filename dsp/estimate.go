package dsp

import (
	"time"

	"extrap/dsp/internal/forecast"
)

// Status says whether a frame could be used.
type Status int

// With any status but OK an estimate has no paths, and its downlink is zero.
const (
	OK        Status = iota
	NonFinite        // a sample is NaN, infinite, or so large (over 1e34) that the downlink could be
	Silent           // every sample is zero, or too small for a normal float32
)

// Hints is what the caller knows about one frame. The zero value says nothing.
type Hints struct {
	// NoisePower is one sample's noise power in the frame's units, or 0 to have it estimated.
	NoisePower float64
	// Budget bounds the time that Extract takes; 0 is no bound.
	Budget time.Duration
	// UserID keys the warm start and tracking; 0 is no user.
	UserID uint32
	// TimeNs is when the frame was sounded, on any clock that all of a user's frames share. 0 is unknown, and turns tracking off.
	TimeNs int64
	// Sounding says which samples the frame holds.
	Sounding Sounding
}

// Estimate is what Extract learnt of one frame. It holds all that synthesis needs, so the plan
// may extract other frames while this one waits for the network.
type Estimate struct {
	Status Status
	// CutShort says that the budget ended extraction early.
	CutShort bool
	// Fallback says that most of the frame is no plane wave, and is predicted without geometry.
	Fallback        bool
	NoisePower      float64 // of one sample, in the frame's units
	SNRdB           float64
	PredictedNMSEdB float64 // of the downlink prediction; Synthesize and Decode set it anew for the answer that they give
	Paths           []Path  // strongest first, with the gains of the first UE port
	// InterferencePower is the interference plus the noise of one sample, in the frame's units.
	InterferencePower float64
	// GroupNMSEdB is the predicted NMSE of each group of downlink tones: see Options.ToneGroups.
	GroupNMSEdB []float32
	// UEPorts is the number of UE ports in the frame, and so in its downlink.
	UEPorts int
	// Tracked says that the user's earlier soundings informed this estimate.
	Tracked bool
	// DistrustedPorts and DistrustedTones are those that the frame itself showed to be dead, empty or disturbed, in rising order.
	// They leave out what the geometry and the sounding mask.
	DistrustedPorts, DistrustedTones []int

	forecast forecast.Forecast
	rows     []compactRow
	// The frame's user and time, if the user is remembered.
	userID uint32
	timeNs int64
}

func (e *Estimate) reset(uePorts int) {
	clear(e.GroupNMSEdB)
	*e = Estimate{
		Paths: e.Paths[:0], GroupNMSEdB: e.GroupNMSEdB, UEPorts: uePorts, DistrustedPorts: e.DistrustedPorts[:0], DistrustedTones: e.DistrustedTones[:0],
		forecast: e.forecast, rows: e.rows[:0],
	}
	e.forecast.Clear(uePorts)
}

// Codec translates between estimates and a network's tensors: it is one model contract.
// Tensors are row-major float32, with a few rows for each frame. A codec uses its plan's
// scratch, and keeps no state from Encode to Decode outside the estimate.
type Codec interface {
	InputWidth() int
	OutputWidth() int
	// MaxRows is the most rows that Encode writes.
	MaxRows() int
	// Encode aligns the estimate's parts, writes the network's input to dst and returns the row count.
	// With 0 rows the network has nothing to do: call Plan.Synthesize instead of Decode.
	Encode(dst []float32, e *Estimate) int
	// Decode applies the network's output and writes the whole downlink frame to dst.
	Decode(dst []complex64, e *Estimate, output []float32)
}

// hasForecast reports whether extraction has left anything to synthesize.
func (e *Estimate) hasForecast() bool { return e.Status == OK && e.forecast.Reach.Knots != 0 }
