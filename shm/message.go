package shm

import (
	"fmt"
	"math"
)

// RequestFlags ask for something other than the usual answer.
type RequestFlags uint32

// The flags of a request.
const (
	WantPaths     RequestFlags = 1 << iota // write the paths to the slot
	EmptyJob                               // answer at once and touch no sample: it times the rings
	PlainCF32                              // both frames are packed complex64, whatever is configured
	OwnCombOffset                          // the request's CombOffset holds, not the configured one
	ForgetUser                             // drop what is known of UserID first; with EmptyJob, do only that
	WantCPUTime                            // fill in the answer's CPUNs, at the cost of two system calls
	ApplyMends                             // fft_order, reverse_tones and conjugate apply to PlainCF32 frames too

	knownRequestFlags = WantPaths | EmptyJob | PlainCF32 | OwnCombOffset | ForgetUser | WantCPUTime | ApplyMends
)

// Request is what a client says about one frame. Times are CLOCK_MONOTONIC nanoseconds, as Now gives them.
type Request struct {
	Tag        uint64  // comes back in the answer
	DeadlineNs int64   // when the answer is due; 0 is never
	BudgetNs   int64   // the most compute time, from when a worker takes the frame; 0 is no bound
	NoisePower float64 // of one sample, in the frame's units; 0 has it estimated
	UserID     uint32  // keys tracking and the warm start; 0 is no user
	Flags      RequestFlags
	SubmitNs   int64 // set by Submit

	// TimeNs is when the frame was sounded, on any clock that a user's frames share. With a UserID it turns tracking on.
	TimeNs  int64
	UEPorts uint32 // in the frame, and so in its downlink; 0 is 1
	// The sounded range. Tones 0 runs to the band's end. Samples outside it are not read.
	FirstTone, Tones uint32
	CombOffset       uint32 // needs OwnCombOffset
}

// needsRevision reports whether a server of revision 0 would overlook part of the request.
func (r *Request) needsRevision() bool {
	return r.TimeNs != 0 || r.UEPorts > 1 || r.FirstTone != 0 || r.Tones != 0 || r.CombOffset != 0
}

// Check returns why a request is impossible whatever the bands are, or NoCause.
func (r *Request) Check(mostUEPorts int) Cause {
	switch {
	case r.Flags&^knownRequestFlags != 0:
		return UnknownFlag
	case r.DeadlineNs < 0 || r.BudgetNs < 0 || r.TimeNs < 0:
		return NegativeTime
	case !(r.NoisePower >= 0 && r.NoisePower <= math.MaxFloat64):
		return BadNoisePower
	case int(r.UEPorts) > max(mostUEPorts, 1):
		return BadUEPorts
	case r.CombOffset != 0 && r.Flags&OwnCombOffset == 0:
		return CombOffsetWithoutFlag
	}
	return NoCause
}

// Cause says why a request was answered BadRequest.
type Cause uint32

// The causes of BadRequest.
const (
	NoCause Cause = iota
	UnknownFlag
	NegativeTime
	BadNoisePower
	BadUEPorts
	BadToneRange
	FewTones
	BadCombOffset
	CombOffsetWithoutFlag
	UncalibratedCombOffset
)

var causeTexts = [...]string{
	NoCause:                "no cause was given",
	UnknownFlag:            "a flag is unknown",
	NegativeTime:           "the deadline, the budget or the sounding's time is negative",
	BadNoisePower:          "the noise power is negative or not finite",
	BadUEPorts:             "the UE port count is above uplink.ue_ports",
	BadToneRange:           "the range of tones does not lie within uplink.tones",
	FewTones:               "the range holds fewer than 4 usable tones",
	BadCombOffset:          "the comb offset is not below uplink.comb",
	CombOffsetWithoutFlag:  "a comb offset is given without its flag",
	UncalibratedCombOffset: "calibration.receive covers only the tones of uplink.comb_offset",
}

func (c Cause) String() string {
	if int(c) < len(causeTexts) {
		return causeTexts[c]
	}
	return "the cause is unknown to this release"
}

// Status says what became of a frame. With any but OK the downlink is zero.
type Status uint32

// The statuses of an answer.
const (
	OK         Status = iota
	NonFinite         // a sample is NaN or infinite
	Silent            // every sample is zero
	Late              // the deadline passed in the queue
	BadRequest        // the request is impossible: the answer's Cause says why
	Failed            // the engine could not process the frame

	// StatusCount is the number of statuses.
	StatusCount = int(iota)
)

func (s Status) String() string {
	names := [StatusCount]string{"ok", "non_finite", "silent", "late", "bad_request", "failed"}
	if int(s) < len(names) {
		return names[s]
	}
	return fmt.Sprintf("status_%d", uint32(s))
}

// AnswerFlags qualify an answer.
type AnswerFlags uint32

// The flags of an answer.
const (
	CutShort      AnswerFlags = 1 << iota // the deadline or the budget ended extraction early
	Fallback                              // the frame was mostly predicted without geometry
	Tracked                               // the user's earlier soundings informed the answer
	NetworkFailed                         // the answer is model-based because inference failed: Faults has the cause
)

// Answer is what the server says about one frame.
type Answer struct {
	Tag             uint64
	Status          Status
	Flags           AnswerFlags
	PathCount       uint32
	Worker          uint32 // which worker published the answer
	SNRdB           float32
	PredictedNMSEdB float32
	Scale           float32 // a downlink sample is the stored value times this
	UEPorts         uint32  // in the downlink
	NoisePower      float64 // of one sample, in the frame's units

	// When the client submitted the frame, a worker took it, and the answer was published.
	SubmitNs, StartNs, FinishNs int64
	// Time by stage. ConvertNs covers sample formats and calibration, both ways.
	ConvertNs, ExtractNs, InferNs, SynthesizeNs int64

	InterferencePower float64 // interference plus noise of one sample, in the frame's units
	CPUNs             int64   // with WantCPUTime, the CPU time that threads spent on this frame alone
	Cause             Cause   // of BadRequest
	_                 uint32
}

// Path is one plane wave of a frame.
type Path struct {
	DelayS     float64
	AzimuthRad float64      // from broadside
	ZenithRad  float64      // from straight up
	Power      float64      // per sample, summed over the polarizations
	Gain       [2]complex64 // by polarization, at port 0 and the reference frequency
}
