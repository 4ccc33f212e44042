package shm

import (
	"iter"
	"sync/atomic"
)

// queue holds a channel's waiting frames in the server's own memory, by slot, so that they can be taken in any
// order. Any worker moves requests there from the ring, and completes a move that a preempted one began.
type queue struct {
	places []place
	used   atomic.Uint32 // places from here on have never been used: clients reuse their low slots
}

// place is what scheduling knows of one slot.
type place struct {
	// stamp is twice the count of ring entries up to this request's, plus one while it waits.
	stamp                atomic.Uint64
	deadlineNs, submitNs atomic.Int64
	user                 atomic.Uint32 // 0 unless the order of that user's frames matters
	empty                atomic.Bool
}

// waiter is a look at a waiting frame. Another worker may take the frame at any moment.
type waiter struct {
	*place
	channel int
	slot    uint32
	seen    uint64 // the stamp
}

func (p *place) describe(r *Request) {
	var user uint32
	if r.TimeNs != 0 || r.Flags&ForgetUser != 0 {
		user = r.UserID
	}
	p.deadlineNs.Store(max(r.DeadlineNs, 0))
	p.submitNs.Store(r.SubmitNs)
	p.user.Store(user)
	p.empty.Store(r.Flags&EmptyJob != 0)
}

// olderThan orders frames as they were submitted.
func (w waiter) olderThan(other waiter) bool {
	if w.channel == other.channel {
		return w.seen < other.seen
	}
	return w.submitNs.Load() < other.submitNs.Load()
}

// waiters yields the waiting frames of all open channels, but not those still in a ring.
func (s *Server) waiters() iter.Seq[waiter] {
	return func(yield func(waiter) bool) {
		for index := range s.channels {
			c := &s.channels[index]
			if !c.open.Load() {
				continue
			}
			for slot := range c.queue.used.Load() {
				p := &c.queue.places[slot]
				if stamp := p.stamp.Load(); stamp&1 != 0 && !yield(waiter{p, index, slot, stamp}) {
					return
				}
			}
		}
	}
}

// admit moves every ring's requests to its queue.
func (s *Server) admit() {
	for index := range s.channels {
		if c := &s.channels[index]; c.inRing() > 0 {
			c.busy.Add(1)
			for n := c.inRing(); n > 0 && s.admitNext(c); n-- {
				continue
			}
			c.busy.Add(-1)
		}
	}
}

// admitNext makes sure that the ring's oldest entry is in the queue before the head passes it. It reports whether there was one.
func (s *Server) admitNext(c *serverChannel) bool {
	head := c.head.Load()
	if !c.open.Load() || c.requests.waiting(head) == 0 {
		return false
	}
	slot := c.requests.entry(head).Load()
	if slot >= s.layout.Slots {
		if c.head.CompareAndSwap(head, head+1) {
			s.malformed.Add(1)
		}
		return true
	}
	// Once the head has moved, the entry may be a later request's.
	p := &c.queue.places[slot]
	if old := p.stamp.Load(); old/2 <= head && c.head.Load() == head {
		p.describe(c.slot(slot).request())
		for used := c.queue.used.Load(); used <= slot && !c.queue.used.CompareAndSwap(used, slot+1); {
			used = c.queue.used.Load()
		}
		p.stamp.CompareAndSwap(old, 2*(head+1)+1)
	}
	c.head.CompareAndSwap(head, head+1)
	return true
}

// claim leaves the channel busy if it succeeds, which keeps it from a new owner until Finish.
func (s *Server) claim(frame waiter) bool {
	c := &s.channels[frame.channel]
	c.busy.Add(1)
	if c.open.Load() && frame.stamp.CompareAndSwap(frame.seen, frame.seen-1) {
		return true
	}
	c.busy.Add(-1)
	return false
}

// clear needs the channel closed and not busy.
func (q *queue) clear() {
	for slot := range q.used.Swap(0) {
		q.places[slot].stamp.Store(0)
	}
}

// Queued returns how many requests no worker has taken yet. It is cheap enough for the per-frame path.
func (s *Server) Queued() (queued int) {
	// The rings come first, so that a request that moves meanwhile is not missed.
	for i := range s.channels {
		queued += s.channels[i].inRing()
	}
	for range s.waiters() {
		queued++
	}
	return queued
}

func (c *serverChannel) inRing() int {
	for c.open.Load() {
		// A head that moved meanwhile could make a good tail look impossible.
		head := c.head.Load()
		if count := c.requests.waiting(head); count > 0 || c.head.Load() == head {
			return count
		}
	}
	return 0
}

// idle reports whether every request of the channel is answered. It looks in the order in which a request moves.
func (c *serverChannel) idle() bool {
	if c.inRing() > 0 {
		return false
	}
	for slot := range c.queue.used.Load() {
		if c.queue.places[slot].stamp.Load()&1 != 0 && c.open.Load() {
			return false
		}
	}
	return c.busy.Load() == 0
}
