package rt

import (
	"slices"
	"sync/atomic"
	"time"

	"extrap/dsp"
	"extrap/shm"
)

const (
	// queuedWeight is the time that a waiting frame is granted, relative to the frame in hand. It is below 1
	// because most frames end before their share does, and leave the rest to those behind them.
	queuedWeight = 0.75
	// publishNs covers statistics, the ring and waking the client.
	publishNs = 8000
	// longestNs keeps sums of times from overflowing, whatever a client asks for.
	longestNs = int64(time.Hour)
)

// timekeeper decides how long extraction may take, for the frames that one thread concludes.
// Only that thread may call start and learn.
type timekeeper struct {
	now      func() int64
	workers  int
	reserves [dsp.MaxUEPorts]reserve // by the count of UE ports, less one: synthesis grows with them
}

func newTimekeeper(now func() int64, workers int) *timekeeper {
	return &timekeeper{now: now, workers: workers}
}

// start takes the time that follows extraction with one UE port and with the most, and interpolates.
func (k *timekeeper) start(oneNs, mostNs int64, mostUEPorts int) {
	for more := range mostUEPorts {
		k.reserves[more].start(oneNs + max(mostNs-oneNs, 0)*int64(more)/int64(max(mostUEPorts-1, 1)))
	}
}

// learn is told that a frame has just been concluded, whose extraction was cut short at extractedNs. Only those
// count: they are the ones that end near their deadline, and they have more paths than the rest.
func (k *timekeeper) learn(uePorts int, extractedNs int64) {
	k.reserves[uePorts-1].learn(k.now() - extractedNs)
}

// isLate reports whether a job's deadline passed before it was taken.
func (k *timekeeper) isLate(job *shm.Job) bool {
	return job.Request.DeadlineNs != 0 && job.Answer.StartNs >= job.Request.DeadlineNs
}

// extractionStop returns when the extraction of a frame taken at startNs must end, or 0 if it need not.
// A budget is the frame's own, but the time up to a deadline is shared. It reorders rivalsNs, the deadlines of the waiting frames.
func (k *timekeeper) extractionStop(request *shm.Request, uePorts int, startNs int64, rivalsNs []int64) int64 {
	if request.DeadlineNs == 0 && request.BudgetNs == 0 {
		return 0
	}
	allowedNs := longestNs
	if request.DeadlineNs != 0 {
		allowedNs = k.share(min(request.DeadlineNs-startNs, longestNs), startNs, rivalsNs)
	}
	if request.BudgetNs != 0 {
		allowedNs = min(allowedNs, request.BudgetNs)
	}
	return max(startNs+allowedNs-k.reserves[uePorts-1].ns.Load(), 1)
}

// share returns the most time, up to ownNs, that leaves each waiting frame its share before its own deadline.
// Frames are taken in the order of their deadlines, so one that is due much later costs this one nothing.
func (k *timekeeper) share(ownNs, startNs int64, rivalsNs []int64) int64 {
	slices.Sort(rivalsNs)
	lost, _ := slices.BinarySearch(rivalsNs, startNs+1) // those will be answered late, which takes no time
	for ahead, deadlineNs := range rivalsNs[lost:] {
		if turns := (ahead + 1) / k.workers; turns > 0 {
			ownNs = min(ownNs, int64(float64(min(deadlineNs-startNs, longestNs))/(1+queuedWeight*float64(turns))))
		}
	}
	return ownNs
}

// budget returns dsp's Budget, in which 0 is no bound.
func budget(nowNs, stopNs int64) time.Duration {
	if stopNs == 0 {
		return 0
	}
	return time.Duration(max(stopNs-nowNs, 1))
}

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
	ns                  atomic.Int64 // workers read the batcher's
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

func (r *reserve) publish() { r.ns.Store(int64(r.meanNs+reserveDeviations*r.deviationNs) + publishNs) }
