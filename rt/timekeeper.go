package rt

import (
	"slices"
	"time"

	"extrap/dsp"
	"extrap/shm"
)

const (
	// queuedWeight is the time that a waiting frame is granted, relative to the frame in hand. It is below 1
	// because most frames end before their share does, and leave the rest to those behind them.
	queuedWeight = 0.75
	// longestNs keeps sums of times from overflowing, whatever a client asks for.
	longestNs = int64(time.Hour)
)

// timekeeper decides how long extraction may take, for the frames that one thread concludes.
// Only that thread may call start, learn and judge.
type timekeeper struct {
	now      func() int64
	workers  int
	reserves [dsp.MaxUEPorts]reserve // by the count of UE ports, less one: synthesis grows with them
	margin   margin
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

// learn is told that a frame has just been concluded, whose extraction was cut short. Only those count:
// they are the ones that end near their deadline, and they have more paths than the rest.
func (k *timekeeper) learn(uePorts int, tailStartNs int64) {
	k.reserves[uePorts-1].learn(k.now() - tailStartNs)
}

// judge is told that a frame has just been concluded, which had the given deadline or 0.
func (k *timekeeper) judge(deadlineNs int64) {
	if deadlineNs != 0 {
		k.margin.learn(k.now() - deadlineNs)
	}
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
	r := &k.reserves[uePorts-1]
	allowedNs, slackNs := longestNs, r.slackNs.Load()
	if request.DeadlineNs != 0 {
		allowedNs = k.share(request.DeadlineNs, startNs, slackNs+k.margin.ns.Load(), rivalsNs)
	}
	if request.BudgetNs != 0 {
		allowedNs = min(allowedNs, min(request.BudgetNs, longestNs)-slackNs)
	}
	return max(startNs+allowedNs-r.usualNs.Load(), 1)
}

// share returns the most time that leaves each waiting frame its share before its own deadline. They all keep one slack.
// Frames are taken in the order of their deadlines, so one that is due much later costs this one nothing.
func (k *timekeeper) share(ownDeadlineNs, startNs, slackNs int64, rivalsNs []int64) int64 {
	until := func(deadlineNs int64) int64 { return min(deadlineNs-startNs, longestNs) - slackNs }
	ownNs := until(ownDeadlineNs)
	slices.Sort(rivalsNs)
	lost, _ := slices.BinarySearch(rivalsNs, startNs+1) // those will be answered late, which takes no time
	for ahead, deadlineNs := range rivalsNs[lost:] {
		if turns := (ahead + 1) / k.workers; turns > 0 {
			ownNs = min(ownNs, int64(float64(until(deadlineNs))/(1+queuedWeight*float64(turns))))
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
