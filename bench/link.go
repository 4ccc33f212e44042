package bench

import (
	"time"

	"extrap/dsp"
	"extrap/shm"
)

// Link is the PHY's end of an engine's rings. Its times are on the clock of Now, and its methods fail if the engine has gone.
type Link interface {
	// Submit copies a request into a ring, or returns false if there is no room.
	Submit(*Request) (bool, error)
	// Poll returns the next answer, which is valid until the next Poll or Submit, or nil if none is waiting.
	Poll() (*Answer, error)
	// Mallocs returns how many heap allocations the engine's process has made.
	Mallocs() (uint64, error)
	Engine() Engine
}

// Engine describes what is behind a link.
type Engine struct {
	Geometry dsp.Geometry `json:"-"`
	UEPorts  int          `json:"ue_ports"` // the most in a frame
	Workers  int          `json:"workers"`
	CPUs     []int        `json:"cpus,omitempty"`
	Spins    bool         `json:"spins"` // idle workers keep their cores
	Slots    int          `json:"slots"` // frames that may be in flight
	Model    string       `json:"model"`
	Sidecar  string       `json:"sidecar,omitempty"` // empty in process
}

// Request is one job.
type Request struct {
	Tag                    uint64
	Deadline               time.Duration // a time on the clock, or 0 for none
	UserID                 uint32
	NoisePower             float64
	Uplink                 []complex64 // nil for an empty job
	WantPaths, WantCPUTime bool
	// Sounding has the rest of the ring's request: the time, the UE ports, the range and the comb.
	Sounding shm.Request
}

// Answer is what came of a request.
type Answer struct {
	Tag uint64
	// Late is a frame that expired in the queue, and Unusable one that was silent or not finite.
	Late, Unusable              bool
	CutShort, Fallback, Tracked bool
	// When the request was in its ring, a worker took it, and the answer was in its ring.
	Submitted, Started, Finished time.Duration
	Stages                       [len(engineStages)]time.Duration
	CPUTime                      time.Duration // the worker's, or 0 if the engine does not tell
	PathCount                    int
	PredictedNMSEdB              float64
	Downlink                     []complex64
	Paths                        []dsp.Path
}
