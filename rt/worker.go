package rt

import (
	"golang.org/x/sys/unix"

	"extrap/dsp"
	"extrap/shm"
)

// responder is a thread's way to answer frames and count them.
type responder struct {
	engine   *Engine
	rings    *shm.Worker
	counters counters
}

// answer publishes a frame's fault and counts before its answer, so that a client that has the answer finds them.
func (r *responder) answer(f *frame) {
	if f.fault != nil {
		r.engine.faults.report(f.fault)
	}
	if f.job.Answer.Status == shm.OK {
		r.engine.distrust.count(f.sounding, f.estimate)
	}
	r.counters.count(&f.job)
	r.rings.Finish(&f.job)
}

// worker is a thread that takes frames from the rings.
type worker struct {
	responder
	index     int
	deadlines []int64 // room for those of all waiting frames
}

func (w *worker) run(seat *seat) {
	e, spins := w.engine, w.engine.config.Runtime.Wait == WaitSpin
	var job shm.Job
	for ; !e.stopping.Load(); seat.renewTurnIfDue() {
		if e.batcher != nil && !e.batcher.awaitRoom(w.index) {
			continue
		}
		if w.rings.Take(&job) {
			w.serve(&job)
		} else if !spins {
			w.rings.Sleep()
			seat.renewTurn() // Go counts the sleep as part of the turn
		}
	}
}

func (w *worker) serve(job *shm.Job) {
	e, request, answer := w.engine, &job.Request, &job.Answer
	var sounding dsp.Sounding
	if answer.Cause == shm.NoCause && request.Flags&shm.EmptyJob == 0 {
		sounding, answer.Cause = e.io.soundings.read(request)
	}
	if answer.Cause != shm.NoCause {
		refuse(job, shm.BadRequest)
		e.lastRefusal.Store(uint32(answer.Cause))
		w.counters.count(job)
		w.rings.Finish(job)
		return
	}
	if request.Flags&shm.ForgetUser != 0 && request.UserID != 0 && e.users != nil {
		e.users.Forget(request.UserID)
	}
	if request.Flags&shm.EmptyJob != 0 {
		w.rings.Finish(job)
		return
	}
	answer.UEPorts = uint32(sounding.UEPorts)
	w.predict(job, sounding)
}

func (w *worker) predict(job *shm.Job, sounding dsp.Sounding) {
	e, startCPUNs := w.engine, cpuTimeNs(job)
	g := e.hold(w.index)
	p := g.pipelines[w.index]
	f, concluder := &p.frames[0], p
	if e.batcher != nil && g.model != nil {
		f, concluder = &p.frames[e.batcher.lanes[w.index].nextPlace()], g.batchPipeline()
	}
	f.job, f.sounding, f.generation = *job, sounding, g
	var rivalsNs []int64
	if job.Request.DeadlineNs != 0 {
		rivalsNs = w.rings.AppendDeadlines(w.deadlines[:0])
	}
	p.analyse(f, concluder.time.extractionStop(&job.Request, sounding.UEPorts, job.Answer.StartNs, rivalsNs), e.tap.Load())
	if f.rows > 0 && concluder != p {
		f.job.Answer.CPUNs = cpuTimeNs(job) - startCPUNs
		e.batcher.submit(w.index, f)
		return
	}
	p.complete(f)
	f.job.Answer.CPUNs = cpuTimeNs(job) - startCPUNs
	w.answer(f)
	p.letGo()
}

// cpuTimeNs reads this thread's CPU time for a job that asks for it, and is 0 for any other.
func cpuTimeNs(job *shm.Job) int64 {
	var used unix.Timespec
	if job.Request.Flags&shm.WantCPUTime != 0 {
		_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &used)
	}
	return used.Nano()
}
