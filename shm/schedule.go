package shm

import (
	"sync/atomic"
	"time"
)

// longestPassOver is how long a worker lets deadlines keep it from frames that have none, before it takes one of those.
// It is many slots, so that no burst is interrupted: only overload brings it about.
const longestPassOver = int64(20 * time.Millisecond)

// scheduler is one worker's policy for which waiting frame to take:
//   - the earliest deadline, on any channel;
//   - failing that, or after longestPassOver, the oldest frame with none of the next channel in turn;
//   - a user's timed frames one at a time and in order, unless that would endanger a deadline.
type scheduler struct {
	server       *Server
	nextChannel  int   // whose turn it is
	passedOverNs int64 // since when frames with no deadline have been passed over; 0 if they have not

	// The frame in hand, for other workers to see.
	user           atomic.Uint32
	userDeadlineNs atomic.Int64
}

// take claims the frame that should go next.
func (k *scheduler) take(nowNs int64) (frame waiter, ok bool) {
	for {
		k.letGo()
		frame, passesOver := k.choose(nowNs)
		if !passesOver {
			k.passedOverNs = 0
		}
		if frame.place == nil {
			return frame, false
		}
		first := k.firstOfUser(frame)
		if k.heldBack(frame, nowNs) {
			continue // its predecessor was taken since choose looked
		}
		frame = first
		// The user is shown before the frame leaves the queue, so that others always see it in one of the two.
		deadlineNs := frame.deadlineNs.Load()
		k.userDeadlineNs.Store(deadlineNs)
		k.user.Store(frame.user.Load())
		if !k.server.claim(frame) {
			continue
		}
		if deadlineNs == 0 {
			k.nextChannel = (frame.channel + 1) % len(k.server.channels)
		}
		if passesOver && k.passedOverNs == 0 {
			k.passedOverNs = nowNs
		}
		return frame, true
	}
}

// letGo frees the user of the last frame for other workers.
func (k *scheduler) letGo() {
	if k.user.Load() != 0 {
		k.user.Store(0)
	}
}

// ready reports whether take would find a frame.
func (k *scheduler) ready(nowNs int64) bool {
	frame, _ := k.choose(nowNs)
	return frame.place != nil
}

// choose returns the zero waiter if no frame can go now. It also reports whether it passes over a frame with no deadline.
func (k *scheduler) choose(nowNs int64) (frame waiter, passesOver bool) {
	var urgent, patient waiter
	k.server.admit()
	for w := range k.server.waiters() {
		if w.deadlineNs.Load() != 0 {
			if (urgent.place == nil || dueBefore(w, urgent)) && !k.heldBack(w, nowNs) {
				urgent = w
			}
		} else if (patient.place == nil || k.turnBefore(w, patient)) && !k.heldBack(w, nowNs) {
			patient = w
		}
	}
	starved := patient.place != nil && k.passedOverNs != 0 && nowNs-k.passedOverNs >= longestPassOver
	if urgent.place == nil || starved {
		return patient, false
	}
	return urgent, patient.place != nil
}

func dueBefore(a, b waiter) bool {
	aNs, bNs := a.deadlineNs.Load(), b.deadlineNs.Load()
	return aNs < bNs || aNs == bNs && a.olderThan(b)
}

func (k *scheduler) turnBefore(a, b waiter) bool {
	if a.channel == b.channel {
		return a.olderThan(b)
	}
	channels := len(k.server.channels)
	return (a.channel+channels-k.nextChannel)%channels < (b.channel+channels-k.nextChannel)%channels
}

// firstOfUser returns the user's oldest waiting frame that may go ahead of this one: any, if this one has no deadline,
// and otherwise an empty job, which takes no time.
func (k *scheduler) firstOfUser(frame waiter) waiter {
	user, patient := frame.user.Load(), frame.deadlineNs.Load() == 0
	if user == 0 {
		return frame
	}
	for w := range k.server.waiters() {
		if w.user.Load() == user && (patient || w.empty.Load()) && w.olderThan(frame) {
			frame = w
		}
	}
	return frame
}

// heldBack reports whether a frame should wait for a worker that has another of its user's. With a deadline
// it waits only if that other is due within the first half of its own time.
func (k *scheduler) heldBack(frame waiter, nowNs int64) bool {
	user, ownNs := frame.user.Load(), frame.deadlineNs.Load()
	if user == 0 {
		return false
	}
	for i := range k.server.workers {
		if other := &k.server.workers[i].scheduler; other.user.Load() == user {
			if otherNs := other.userDeadlineNs.Load(); ownNs == 0 || otherNs > nowNs && otherNs-nowNs <= (ownNs-nowNs)/2 {
				return true
			}
		}
	}
	return false
}
