package shm

import (
	"errors"
	"os"
	"sync/atomic"
	"time"
)

// probePeriod is how often a client that gets no answer asks the kernel whether the server lives.
const probePeriod = 10 * time.Millisecond

// Errors of Submit and Wait.
var (
	ErrGone       = errors.New("the sidecar has stopped")
	ErrOldSidecar = errors.New("the sidecar is too old for a sounding's time, range, comb offset or UE ports: upgrade it")
	ErrLost       = errors.New("the channel's rings were overwritten, and its frames are lost: close it and attach again")
	ErrTimeout    = errors.New("no answer came in time")
)

// Client owns one channel, and belongs to one goroutine at a time. Its frames spread over all workers,
// so answers may come out of order. Acquire, Submit, Poll, Wait and Release allocate nothing.
type Client struct {
	file   *os.File
	layout layout
	mapping
	unguard     func()
	description string
	state       *atomic.Uint32
	bells       []bell
	channel     channelView
	ticket      int64
	skewNs      int64 // the server's clock less ours: not 0 in another time namespace

	slots       []Slot
	free        []*Slot // a stack: the slot used last is still in cache
	requestTail uint64
	answerHeads []uint64
	nextRing    int
	inFlight    int
	nextProbeNs int64
	gone        bool
	// The keeper's count as last seen, and how often it has moved since the last Submit.
	idleRounds uint64
	idleMoves  int
}

type slotState int

const (
	slotFree slotState = iota
	slotHeld
	slotInFlight
)

// Slot holds one frame, from Acquire to Release.
type Slot struct {
	// Request is sent by Submit. Set its Flags and UEPorts before calling Uplink, whose length depends on them.
	Request Request
	// Answer is set when Poll or Wait returns the slot.
	Answer Answer

	view  slotView
	index uint32
	state slotState
}

// Uplink returns the frame to fill in before Submit.
func (s *Slot) Uplink() []byte { return s.view.uplink(&s.Request) }

// Downlink returns the predicted frame of an answered slot.
func (s *Slot) Downlink() []byte { return s.view.downlink(&s.Request) }

// GroupNMSEdB returns the predicted NMSE of each group of downlink tones of an answered slot: see Shape.
func (s *Slot) GroupNMSEdB() []float32 { return s.view.groups() }

// Paths returns the paths of an answered slot, strongest first, if WantPaths was set.
func (s *Slot) Paths() []Path {
	if s.Request.Flags&WantPaths == 0 {
		return nil
	}
	paths := s.view.paths()
	return paths[:min(int(s.Answer.PathCount), len(paths))]
}

// Shape returns what the frames are.
func (c *Client) Shape() Shape { return c.layout.Shape }

// Description returns the server's configuration, as TOML.
func (c *Client) Description() string { return c.description }

// Slots returns how many slots the channel has.
func (c *Client) Slots() int { return len(c.slots) }

// InFlight returns how many submitted frames have not come back yet.
func (c *Client) InFlight() int { return c.inFlight }

// Alive asks the kernel whether the server still runs. It costs a system call.
func (c *Client) Alive() bool {
	c.gone = c.gone || lockLength(c.file, aliveByte) == 0
	return !c.gone
}

func (c *Client) probe(nowNs int64) (alive bool) {
	if nowNs >= c.nextProbeNs {
		c.nextProbeNs = nowNs + int64(probePeriod)
		return c.Alive()
	}
	return !c.gone
}

// Acquire returns a free slot with a zero Request, or nil if the ring is full.
func (c *Client) Acquire() *Slot {
	if len(c.free) == 0 {
		return nil
	}
	slot := c.free[len(c.free)-1]
	c.free = c.free[:len(c.free)-1]
	slot.Request, slot.state = Request{}, slotHeld
	return slot
}

// Submit hands over a slot from Acquire, Poll or Wait. With ErrGone or ErrOldSidecar the frame was not accepted,
// and the caller keeps the slot.
func (c *Client) Submit(slot *Slot) error {
	slot.mustBeHeld()
	slot.Request.SubmitNs = Now()
	if c.state.Load() == stateDraining || !c.probe(slot.Request.SubmitNs) {
		return ErrGone
	}
	if c.layout.Revision == 0 && slot.Request.needsRevision() {
		return ErrOldSidecar
	}
	sent := slot.Request
	sent.DeadlineNs, sent.SubmitNs = shiftDeadline(sent.DeadlineNs, c.skewNs), sent.SubmitNs+c.skewNs
	*slot.view.request() = sent
	c.channel.requests.publish(c.requestTail, slot.index)
	c.requestTail++
	// If the server is not draining yet, its drain will see this frame. If it is, it may not: so refuse.
	if c.state.Load() == stateDraining {
		return ErrGone
	}
	slot.state = slotInFlight
	c.inFlight++
	c.idleRounds, c.idleMoves = c.channel.idleRounds.Load(), 0
	ringOne(c.bells)
	return nil
}

// Poll returns an answered slot, or nil at once.
func (c *Client) Poll() *Slot {
	for range c.answerHeads {
		if c.nextRing++; c.nextRing == len(c.answerHeads) {
			c.nextRing = 0
		}
		answers, head := &c.channel.answers[c.nextRing], &c.answerHeads[c.nextRing]
		for range answers.waiting(*head) {
			index := answers.entry(*head).Load()
			*head++
			if int(index) < len(c.slots) && c.slots[index].state == slotInFlight {
				slot := &c.slots[index]
				slot.Answer, slot.state = c.readAnswer(slot), slotHeld
				c.inFlight--
				return slot
			}
		}
	}
	return nil
}

// readAnswer bounds every field that a caller may use as an index, and moves the times to this process's clock.
func (c *Client) readAnswer(slot *Slot) Answer {
	a, shape := *slot.view.answer(), &c.layout.Shape
	if int(a.Status) >= StatusCount {
		a.Status = Failed
	}
	a.PathCount, a.Worker = min(a.PathCount, shape.MaxPaths), min(a.Worker, c.layout.Workers-1)
	a.UEPorts = min(a.UEPorts, max(min(slot.Request.UEPorts, shape.UEPorts), 1))
	a.SubmitNs, a.StartNs, a.FinishNs = a.SubmitNs-c.skewNs, a.StartNs-c.skewNs, a.FinishNs-c.skewNs
	return a
}

// serverIsDone reports whether the server has found no frame of this channel unanswered since the last Submit.
// The first move of its count may be from a look before that; the second cannot be.
func (c *Client) serverIsDone() bool {
	if rounds := c.channel.idleRounds.Load(); rounds != c.idleRounds {
		c.idleRounds, c.idleMoves = rounds, c.idleMoves+1
	}
	return c.idleMoves >= 2
}

// Wait sleeps until a slot is answered. It returns ErrTimeout, ErrLost, or ErrGone once the server has stopped
// and all its answers have been returned.
func (c *Client) Wait(timeout time.Duration) (*Slot, error) {
	if slot := c.Poll(); slot != nil {
		return slot, nil
	}
	defer c.channel.bell.disarm()
	for start := Now(); ; {
		now := Now()
		alive, done := c.probe(now), c.serverIsDone()
		c.channel.bell.arm()
		left := timeout - time.Duration(now-start)
		switch slot := c.Poll(); {
		case slot != nil:
			return slot, nil
		case !alive:
			return nil, ErrGone
		case done && c.inFlight > 0:
			return nil, ErrLost
		case left <= 0:
			return nil, ErrTimeout
		}
		c.channel.bell.sleep(min(left, probePeriod))
	}
}

// Release frees a slot that is not in flight.
func (c *Client) Release(slot *Slot) {
	slot.mustBeHeld()
	slot.state = slotFree
	c.free = append(c.free, slot)
}

func (s *Slot) mustBeHeld() {
	if s.state != slotHeld {
		panic("shm: the slot is free or in flight")
	}
}
