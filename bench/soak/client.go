package main

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"extrap/bench"
	"extrap/dsp"
	"extrap/internal/learn/accuracy"
	"extrap/internal/sim/raytrace"
	"extrap/internal/sim/render"
)

const (
	distinctFrames = 64
	// Each cycle starts with a burst at twice the capacity, and goes on at half of it. Frames have a deadline in every other cycle.
	cycle, burstTime = 2 * time.Second, 500 * time.Millisecond
	frameDeadline    = 3 * time.Millisecond
	pollPeriod       = 200 * time.Microsecond
	drainTimeout     = 10 * time.Second
	// sameAnswer is the NMSE between two answers to one frame that rounding in a batched network could explain.
	sameAnswer = 1e-8
)

// ledger accounts for every frame of the client that is never killed.
type ledger struct {
	offered, refused, accepted, answered int
	late, cutShort                       int
	// compared answers had no deadline, and were checked against the idle sidecar's.
	compared, wrong int
	lost, twice     int
}

// client sends frames on a schedule, and checks each answer off.
type client struct {
	ledger
	link    bench.Link
	uplinks [][]complex64
	// expected holds each frame's answer from each model.
	expected   [distinctFrames][][]complex64
	capacityHz float64
	// pending tells of each frame in flight, by tag, whether it has a deadline.
	pending map[uint64]bool
}

func simulate(g dsp.Geometry) ([][]complex64, error) {
	users, simErr := raytrace.New(raytrace.Options{Seed: 1, UsersPerSite: 1})
	renderer, renderErr := render.New(g, render.Options{MinSNRdB: 5, MaxSNRdB: 25, TimingAdvance: true})
	if err := cmp.Or(simErr, renderErr); err != nil {
		return nil, err
	}
	uplinks := make([][]complex64, distinctFrames)
	for i := range uplinks {
		var frame render.Frame
		renderer.Render(&frame, users.Next())
		uplinks[i] = frame.Uplink
	}
	return uplinks, nil
}

// newClient measures the undisturbed sidecar's capacity.
func newClient(ctx context.Context, link bench.Link) (*client, error) {
	uplinks, err := simulate(link.Engine().Geometry)
	if err != nil {
		return nil, err
	}
	c := &client{link: link, uplinks: uplinks, pending: map[uint64]bool{}}
	result, err := bench.Replay(ctx, link, bench.Cycle(uplinks, 8*len(uplinks)), bench.Options{Burst: len(uplinks)})
	if err != nil {
		return nil, err
	}
	c.capacityHz = result.ThroughputHz
	return c, nil
}

// learnAnswers keeps the idle sidecar's answers, with the model that it serves now.
func (c *client) learnAnswers(ctx context.Context) error {
	for i, uplink := range c.uplinks {
		_, err := c.link.Submit(&bench.Request{Uplink: uplink})
		var answer *bench.Answer
		for end := time.Now().Add(drainTimeout); answer == nil && err == nil && time.Now().Before(end); err = cmp.Or(err, context.Cause(ctx)) {
			time.Sleep(pollPeriod)
			answer, err = c.link.Poll()
		}
		if answer == nil {
			return cmp.Or(err, errors.New("the sidecar does not answer even when it is idle"))
		}
		c.expected[i] = append(c.expected[i], slices.Clone(answer.Downlink))
	}
	return nil
}

// due returns how many frames have arrived after some time.
func (c *client) due(elapsed time.Duration) int {
	inBurstsS := float64(elapsed/cycle)*burstTime.Seconds() + min(elapsed%cycle, burstTime).Seconds()
	return int(c.capacityHz * (2*inBurstsS + 0.5*(elapsed.Seconds()-inBurstsS)))
}

func (c *client) run(ctx context.Context, duration time.Duration) error {
	for start, elapsed := time.Now(), time.Duration(0); elapsed < duration && ctx.Err() == nil; elapsed = time.Since(start) {
		if err := c.collect(); err != nil {
			return err
		}
		for c.offered < c.due(elapsed) {
			var deadline time.Duration
			if elapsed/cycle%2 == 1 {
				deadline = bench.Now() + frameDeadline
			}
			if err := c.offer(deadline); err != nil {
				return err
			}
		}
		time.Sleep(pollPeriod)
	}
	return c.drain(ctx, drainTimeout)
}

// offer submits the next frame once, as a PHY would: a full ring drops it.
func (c *client) offer(deadline time.Duration) error {
	tag := uint64(c.offered)
	c.offered++
	if accepted, err := c.link.Submit(&bench.Request{Tag: tag, Deadline: deadline, Uplink: c.uplinks[tag%distinctFrames]}); !accepted {
		c.refused++
		return err
	}
	c.accepted++
	c.pending[tag] = deadline != 0
	return nil
}

func (c *client) collect() error {
	for {
		answer, err := c.link.Poll()
		if answer == nil {
			return err
		}
		c.checkOff(answer)
	}
}

func (c *client) checkOff(answer *bench.Answer) {
	hadDeadline, known := c.pending[answer.Tag]
	if !known {
		c.twice++
		return
	}
	delete(c.pending, answer.Tag)
	c.answered++
	switch {
	case answer.Unusable, !hadDeadline && (answer.Late || answer.CutShort):
		c.wrong++
	case answer.Late:
		c.late++
	case answer.CutShort:
		c.cutShort++
	case hadDeadline: // the work may have been planned differently
	default:
		c.compared++
		if !slices.ContainsFunc(c.expected[answer.Tag%distinctFrames], func(expected []complex64) bool {
			score, _ := accuracy.Compare(answer.Downlink, expected, 1)
			return score.NMSE <= sameAnswer
		}) {
			c.wrong++
		}
	}
}

// drain waits for the frames in flight, and counts those that never come as lost.
func (c *client) drain(ctx context.Context, timeout time.Duration) error {
	for end := time.Now().Add(timeout); len(c.pending) > 0 && time.Now().Before(end) && ctx.Err() == nil; {
		time.Sleep(pollPeriod)
		if err := c.collect(); err != nil {
			return err
		}
	}
	c.lost += len(c.pending)
	clear(c.pending)
	return context.Cause(ctx)
}
