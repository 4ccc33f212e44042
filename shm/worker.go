package shm

import (
	"sync/atomic"
	"time"
)

// maxSleep bounds the harm of a client that swallows a wake-up, by dying or by writing over a bell.
const maxSleep = 100 * time.Millisecond

// Job is a frame that a worker has taken. It may be copied, and finished by another worker, exactly once.
//
// The slices lie in the segment, where a client can change them at any time. So check only a copy of Uplink,
// and let nothing that is read back from the others outlive the job.
type Job struct {
	Request Request // a private copy
	// Answer is for the worker to fill in. Take sets Tag, SubmitNs, StartNs and a Scale of 1,
	// and Status and Cause if the request fails its Check. Finish sets FinishNs and Worker.
	Answer Answer
	// Uplink and Downlink hold the request's UE ports, as configured or, with PlainCF32, as packed complex64.
	// They are 128-byte aligned.
	Uplink, Downlink []byte
	Paths            []Path    // room for Shape.MaxPaths
	GroupNMSEdB      []float32 // Shape.Groups of them
	Channel          int

	slot uint32
}

// Worker is one thread's access to every channel. Only Wake may be called by another thread.
// No method allocates or takes a lock.
type Worker struct {
	server    *Server
	index     int
	scheduler scheduler
	idle      bool // it has taken nothing since it last slept
	woken     atomic.Bool
	_         [lineBytes]byte
}

// Take fills in job with the request that has the earliest deadline, or returns false at once. Requests with none
// come after those, channel by channel in turn, and do not starve. A user's requests that carry a time are held
// back until the worker that has the one before calls Finish or Take, unless their deadline is too near for that.
func (w *Worker) Take(job *Job) bool {
	s := w.server
	frame, ok := w.scheduler.take(Now())
	if !ok {
		return false
	}
	job.load(&s.channels[frame.channel], frame.channel, frame.slot)
	w.idle = false
	// A client may have spent its wake-up on this worker just as it found other work.
	if !s.options.Spin && len(s.bells) > 1 && w.scheduler.ready(job.Answer.StartNs) {
		ringOne(s.bells)
	}
	return true
}

// AppendDeadlines appends the deadlines of the waiting frames that have one, in no order, while dst has capacity.
func (w *Worker) AppendDeadlines(dst []int64) []int64 {
	w.server.admit()
	for frame := range w.server.waiters() {
		if deadlineNs := frame.deadlineNs.Load(); deadlineNs != 0 && !frame.empty.Load() && len(dst) < cap(dst) {
			dst = append(dst, deadlineNs)
		}
	}
	return dst
}

func (j *Job) load(c *serverChannel, channel int, slot uint32) {
	view := c.slot(slot)
	j.Channel, j.slot, j.Request = channel, slot, *view.request()
	j.Answer = Answer{Tag: j.Request.Tag, Scale: 1, SubmitNs: j.Request.SubmitNs, StartNs: Now()}
	if j.Answer.Cause = j.Request.Check(int(c.layout.Shape.UEPorts)); j.Answer.Cause != NoCause {
		j.Answer.Status = BadRequest
	}
	j.Uplink, j.Downlink, j.Paths = view.uplink(&j.Request), view.downlink(&j.Request), view.paths()
	j.GroupNMSEdB = view.groups()
}

// Finish publishes the answer, and wakes the client if it sleeps. The job's slices must not be used afterwards.
func (w *Worker) Finish(job *Job) {
	c := &w.server.channels[job.Channel]
	w.scheduler.letGo()
	job.Answer.Worker, job.Answer.FinishNs = uint32(w.index), Now()
	*c.slot(job.slot).answer() = job.Answer
	c.answers[w.index].publish(c.answerTails[w.index], job.slot)
	c.answerTails[w.index]++
	c.bell.ring()
	c.busy.Add(-1)
}

// Sleep returns when there is a request to Take, when Wake is called, or after at most 100 ms.
// A client wakes one sleeper for each frame, so only a worker that is ready to Take may sleep here.
func (w *Worker) Sleep() {
	bell := &w.server.bells[w.index]
	bell.arm()
	if !w.woken.Swap(false) && !w.scheduler.ready(Now()) {
		// Between the frames of steady traffic, keeping the processor makes waking quicker.
		if w.idle {
			bell.rest(maxSleep)
		} else {
			bell.sleep(maxSleep)
		}
		w.idle = true
	}
	bell.disarm()
}

// Wake ends the worker's present Sleep, or else its next one.
func (w *Worker) Wake() {
	w.woken.Store(true)
	w.server.bells[w.index].ring()
}
