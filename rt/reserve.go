package rt

import "sync/atomic"

// publishNs covers statistics, the ring and waking the client.
const publishNs = 8000

// A reserve is estimated as TCP does a round trip, by a mean and four mean deviations. Its gains are lower than
// TCP's, because frames come by the thousand.
const (
	reserveDeviations = 4
	meanGain          = 1.0 / 16
	deviationGain     = 1.0 / 32
	firstDeviation    = 1.0 / 8 // of the mean
)

// reserve is the time to keep for all that follows extraction, its overrun included.
type reserve struct {
	meanNs, deviationNs float64
	// usualNs is what each frame takes, and slackNs what one may take beyond that. Workers read the batcher's.
	usualNs, slackNs atomic.Int64
}

// Extraction misjudges its last steps by up to mostOverrunNs. Beyond that it was doing what it cannot leave out,
// and a longer reserve would only starve the frames that have a choice.
const mostOverrunNs = 15_000

// tailStart returns when the time began that a reserve is to cover, for an extraction that was due at one time and ended at another.
func tailStart(dueNs, endedNs int64) int64 {
	return endedNs - min(max(endedNs-dueNs, 0), mostOverrunNs)
}

func (r *reserve) start(sampleNs int64) {
	r.meanNs, r.deviationNs = float64(sampleNs), float64(sampleNs)*firstDeviation
	r.publish()
}

func (r *reserve) learn(sampleNs int64) {
	// A thread that lost its core for a millisecond says nothing about the next frame.
	miss := min(float64(sampleNs)-r.meanNs, r.meanNs)
	r.meanNs += miss * meanGain
	// Overruns are half of the deviation. Counting only them keeps a falling mean from raising the reserve.
	r.deviationNs += (2*max(miss, 0) - r.deviationNs) * deviationGain
	r.publish()
}

func (r *reserve) publish() {
	r.usualNs.Store(int64(r.meanNs) + publishNs)
	r.slackNs.Store(int64(reserveDeviations * r.deviationNs))
}

// An interrupt just before a deadline is too rare to show in the deviation. So each narrow miss adds marginStepNs to a
// margin, which wears off over marginFrames. On a quiet core it stays at 0.
const (
	marginStepNs, marginFrames = 20_000, 1000
	// A frame that misses by more than mostMarginNs met a stall, which no margin helps.
	mostMarginNs = 100_000
)

type margin struct{ ns atomic.Int64 }

func (m *margin) learn(lateNs int64) {
	change := int64(-marginStepNs / marginFrames)
	if lateNs > -publishNs && lateNs < mostMarginNs {
		change = marginStepNs
	}
	m.ns.Store(min(max(m.ns.Load()+change, 0), mostMarginNs))
}
