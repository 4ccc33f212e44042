package dsp

import "time"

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
	// Fallback says that plane waves did not explain the frame, and the prediction assumes no geometry.
	Fallback        bool
	NoisePower      float64 // of one sample, in the frame's units
	SNRdB           float64
	PredictedNMSEdB float64 // of the downlink prediction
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

	fallbackDownlink []complex64 // the whole prediction, if Fallback is set

	// The rest is in the fit's units, which scale takes to the frame's.
	scale      float64
	unit       float64      // the cost of one sample's noise
	power      float64      // of the uplink
	unfinished bool         // extraction stopped at the budget or at MaxPaths
	crowded    bool         // the fallback's rule has doubted the waves, and raised the predicted error
	waves      []wave       // by path, as are turned and clusterOf
	turned     []complex128 // the phase that a wave gains from the uplink's centre to the downlink's
	clusterOf  []int
	clusters   []cluster
	rows       []compactRow
}

// Codec translates between estimates and a network's tensors: it is one model contract.
// Tensors are row-major float32, one row for each cluster of paths. A codec uses its plan's
// scratch, and keeps no state from Encode to Decode outside the estimate.
type Codec interface {
	InputWidth() int
	OutputWidth() int
	// MaxRows is the most rows that Encode writes.
	MaxRows() int
	// Encode clusters and aligns the paths, writes the network's input to dst and returns the row count.
	// With 0 rows the network has nothing to do: call Plan.Synthesize instead of Decode.
	Encode(dst []float32, e *Estimate) int
	// Decode compensates the network's output and writes the whole downlink frame to dst.
	Decode(dst []complex64, e *Estimate, output []float32)
}
