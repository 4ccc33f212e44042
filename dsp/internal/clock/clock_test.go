package clock

import (
	"testing"
	"time"
)

// taught returns a clock that has seen a nominal nanosecond take two, and the time that it reads.
func taught() (*Clock, *time.Duration) {
	now := new(time.Duration)
	c := New(func() time.Duration { return *now })
	c.Begin(time.Hour)
	for range 10 {
		c.Allows(100, 0)
		*now += 200
	}
	return c, now
}

func TestWorkIsAllowedOnlyIfItAndTheReserveFit(t *testing.T) {
	for _, test := range []struct {
		work, reserve float64
		allowed       bool
	}{{499, 0, true}, {501, 0, false}, {200, 299, true}, {200, 301, false}} {
		c, _ := taught()
		c.Begin(1000)
		if fits := c.Fits(test.work + test.reserve); fits != test.allowed || c.Expired() {
			t.Errorf("%+v: Fits is %t, and Expired %t", test, fits, c.Expired())
		}
		if allowed := c.Allows(test.work, test.reserve); allowed != test.allowed || c.Expired() == allowed {
			t.Errorf("%+v: Allows is %t, and Expired %t", test, allowed, c.Expired())
		}
	}
}

func TestARefusalIsNoBarToSmallerWork(t *testing.T) {
	c, _ := taught()
	c.Begin(1000)
	if c.Allows(600, 0) || !c.Allows(100, 0) || !c.Expired() {
		t.Error("expected the large piece refused, the small one allowed, and the frame marked")
	}
	if c.Begin(1000); c.Expired() {
		t.Error("the mark outlasted its frame")
	}
}

func TestThePaceFollowsTheMachineButNotAStall(t *testing.T) {
	c, now := taught()
	*now += time.Second
	c.Allows(100, 0)
	if c.Begin(1000); !c.Allows(460, 0) {
		t.Error("one stall made the next frame give up early")
	}
	c.Begin(time.Hour)
	for range 100 {
		c.Allows(100, 0)
		*now += 400
	}
	if c.Begin(1000); c.Allows(260, 0) || !c.Allows(240, 0) {
		t.Error("the clock has not learnt that the machine is half as fast")
	}
}

func TestNoBudgetNeverReadsTheTime(t *testing.T) {
	c := New(func() time.Duration { t.Fatal("the time was read"); return 0 })
	if c.Begin(0); !c.Allows(1e18, 1e18) || !c.Fits(1e18) || c.Expired() {
		t.Error("work was refused with no budget")
	}
}

func TestASpentBudgetRefusesEvenUntimedWork(t *testing.T) {
	var now time.Duration
	c := New(func() time.Duration { return now })
	c.Begin(10)
	if now = 10; c.Allows(1, 0) {
		t.Error("work was allowed at the deadline")
	}
}

func TestThePaceRecoversWhileAllOptionalWorkIsRefused(t *testing.T) {
	c, now := taught()
	for range 100 {
		c.Begin(100)
		c.Insist(50)
		*now += 25
		if c.Allows(1000, 0) {
			t.Fatal("work was allowed that cannot fit")
		}
	}
	if c.Begin(100); !c.Allows(190, 0) {
		t.Error("the clock has not learnt that the machine is four times as fast")
	}
}
