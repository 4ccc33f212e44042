package rt

import "sync/atomic"

const (
	// laneFrames is how many frames a worker may have waiting for the network.
	laneFrames = 8
	// batchRows bounds a batch, unless one frame can have more.
	batchRows = 256
)

// batcher is the one thread that runs the network where a call is dear, as on a GPU. It takes the rows of all
// frames that wait, runs them as one batch, and answers those frames, while the workers go on extracting.
type batcher struct {
	responder
	lanes []lane // by worker
	work  *doorbell
	batch []batchEntry
	first int // the lane that leads the next batch: taking turns starves none
}

// lane is a single-producer single-consumer queue from a worker. A frame leaves it when it has been answered.
type lane struct {
	frames [laneFrames]*frame
	room   *doorbell
	tail   atomic.Uint64
	_      [cacheLineBytes]byte
	head   atomic.Uint64
	_      [cacheLineBytes]byte
}

type batchEntry struct {
	frame  *frame
	worker int
}

func (l *lane) nextPlace() int { return int(l.tail.Load() % laneFrames) }

func (l *lane) waiting() int { return int(l.tail.Load() - l.head.Load()) }

func (g *generation) batchPipeline() *pipeline { return g.pipelines[len(g.pipelines)-1] }

// newBatcher returns a batcher to close even with an error.
func newBatcher(e *Engine) (b *batcher, err error) {
	workers := len(e.workers)
	b = &batcher{
		responder: responder{engine: e, rings: e.server.Worker(workers)},
		lanes:     make([]lane, workers), batch: make([]batchEntry, 0, workers*laneFrames),
	}
	b.work, err = newDoorbell()
	for i := 0; i < workers && err == nil; i++ {
		b.lanes[i].room, err = newDoorbell()
	}
	return b, err
}

// awaitRoom reports whether a worker's lane has room for a frame, and sleeps a while if it has none.
func (b *batcher) awaitRoom(worker int) bool {
	l := &b.lanes[worker]
	if l.waiting() < laneFrames {
		return true
	}
	l.room.sleepUnless(func() bool { return l.waiting() < laneFrames || b.engine.stopping.Load() })
	return false
}

func (b *batcher) submit(worker int, f *frame) {
	l := &b.lanes[worker]
	l.frames[l.nextPlace()] = f
	l.tail.Add(1)
	b.work.ring()
}

func (b *batcher) run(seat *seat) {
	// It spins only on a core of its own.
	runtime := b.engine.config.Runtime
	spins := runtime.Wait == WaitSpin && len(runtime.CPUs) > runtime.Workers
	for ; !b.engine.stopping.Load(); seat.renewTurnIfDue() {
		if !spins {
			b.work.sleepUnless(b.needed)
			seat.renewTurn()
		}
		if p, rows := b.gather(); rows > 0 {
			b.answerBatch(p, rows)
		}
	}
}

func (b *batcher) needed() bool {
	for i := range b.lanes {
		if b.lanes[i].waiting() > 0 {
			return true
		}
	}
	return b.engine.stopping.Load()
}

// gather copies waiting frames' rows to the network's input, as far as they fit and are for the same model.
func (b *batcher) gather() (p *pipeline, rows int) {
	b.batch, b.first = b.batch[:0], (b.first+1)%len(b.lanes)
	for i := range b.lanes {
		worker := (b.first + i) % len(b.lanes)
		l := &b.lanes[worker]
		for at, tail := l.head.Load(), l.tail.Load(); at < tail; at++ {
			f := l.frames[at%laneFrames]
			if p == nil {
				p = f.generation.batchPipeline()
			}
			width := p.codec.InputWidth()
			room := p.runner.Input()[rows*width:]
			if f.generation.batchPipeline() != p || f.rows*width > len(room) {
				break
			}
			copy(room, f.input[:f.rows*width])
			b.batch, rows = append(b.batch, batchEntry{f, worker}), rows+f.rows
		}
	}
	return p, rows
}

func (b *batcher) answerBatch(p *pipeline, rows int) {
	output, err := p.infer(rows)
	b.counters.batches.Add(1)
	for _, entry := range b.batch {
		f, l := entry.frame, &b.lanes[entry.worker]
		values, owner := f.rows*p.codec.OutputWidth(), f.generation.pipelines[entry.worker]
		startCPUNs := cpuTimeNs(&f.job)
		f.fault = err
		p.conclude(f, output)
		f.job.Answer.CPUNs += cpuTimeNs(&f.job) - startCPUNs
		output = output[min(values, len(output)):]
		b.answer(f)
		l.head.Add(1)
		l.room.ring()
		owner.letGo()
	}
}

func (b *batcher) wakeAll() {
	b.work.ring()
	for i := range b.lanes {
		b.lanes[i].room.ring()
	}
}

func (b *batcher) close() {
	b.work.close()
	for i := range b.lanes {
		b.lanes[i].room.close()
	}
}
