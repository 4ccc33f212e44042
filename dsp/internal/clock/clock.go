// Package clock tells extraction whether another piece of work fits its budget.
package clock

import "time"

const (
	// memory is the number of pieces of work over which the pace is averaged.
	memory = 16
	// A piece counts as at most stall times slower than expected, so that one preemption does not make later frames give up early.
	stall = 2
)

// Clock keeps one frame's time. Work is stated in nanoseconds of a nominal machine, and the clock
// learns from the pieces done so far, in this frame and earlier ones, how long such a nanosecond takes.
type Clock struct {
	now      func() time.Duration
	deadline time.Duration
	bounded  bool
	expired  bool
	pace     float64 // 0 until a piece has been timed
	// The piece in hand.
	began time.Duration
	work  float64
}

var origin = time.Now()

// Monotonic is the time source for real frames.
func Monotonic() time.Duration { return time.Since(origin) }

// New returns a clock that reads the time from now.
func New(now func() time.Duration) *Clock { return &Clock{now: now} }

// Begin starts a frame. A budget of 0 is no bound, and the time is then never read.
func (c *Clock) Begin(budget time.Duration) {
	if c.bounded, c.expired, c.work = budget != 0, false, 0; c.bounded {
		c.deadline = c.now() + budget
	}
}

// Expired reports whether some work has been refused in this frame.
func (c *Clock) Expired() bool { return c.expired }

// Allows reports whether work, and the reserve that must follow it, fit the time left.
// If so, the caller does that work before it asks again. A refusal is no bar to smaller work.
func (c *Clock) Allows(work, reserve float64) bool {
	if !c.bounded {
		return true
	}
	now := c.endPiece()
	if float64(c.deadline-now) < (work+reserve)*c.pace || now >= c.deadline {
		c.expired = true
		return false
	}
	c.began, c.work = now, work
	return true
}

// Insist announces work that is done whatever the budget. Timing it keeps the pace current when all else is refused.
func (c *Clock) Insist(work float64) {
	if c.bounded {
		c.began, c.work = c.endPiece(), work
	}
}

// endPiece learns from the piece in hand, and returns the time.
func (c *Clock) endPiece() time.Duration {
	now := c.now()
	if c.work > 0 {
		measured := float64(now-c.began) / c.work
		if c.pace == 0 {
			c.pace = measured
		}
		c.pace += (min(measured, stall*c.pace) - c.pace) / memory
	}
	c.work = 0
	return now
}

// Fits reports whether work that the frame can do without would fit the time left. A no does not cut the frame short.
func (c *Clock) Fits(work float64) bool {
	return !c.bounded || float64(c.deadline-c.now()) > work*c.pace
}
