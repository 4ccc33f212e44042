package rt

import (
	"context"
	"errors"
	"io"
	"time"

	"extrap/shm"
)

// Process is Stream for callers that need only the answer, the downlink and the paths.
func (e *Engine) Process(ctx context.Context,
	next func(request *shm.Request, uplink []complex64) error,
	done func(answer *shm.Answer, downlink []complex64, paths []shm.Path) error,
) error {
	return e.Stream(ctx, next, func(slot *shm.Slot) error { return done(&slot.Answer, shm.Complex64s(slot.Downlink()), slot.Paths()) })
}

// Stream sends complex64 frames through the rings, as many at once as a channel holds, and sleeps while it waits.
// next fills in a request and its frame, for which there is room for uplink.ue_ports, and returns io.EOF when there
// are no more. done gets the answered slots in the order of the requests. Neither may keep what it is given.
func (e *Engine) Stream(ctx context.Context, next func(request *shm.Request, uplink []complex64) error, done func(slot *shm.Slot) error) error {
	client, err := e.server.Connect()
	if err != nil {
		return err
	}
	defer func() { _ = client.Close() }()
	s := stream{client: client, order: make([]*shm.Slot, client.Slots()), answered: make(map[*shm.Slot]bool, client.Slots())}
	for {
		if err := context.Cause(ctx); err != nil {
			return err
		}
		if err := s.fill(next); err != nil || s.delivered == s.submitted {
			return err
		}
		if err := s.deliver(done); err != nil {
			return err
		}
	}
}

// stream puts a channel's answers back in order.
type stream struct {
	client               *shm.Client
	order                []*shm.Slot // a ring of the frames not yet delivered
	answered             map[*shm.Slot]bool
	submitted, delivered int
	ended                bool
}

func (s *stream) fill(next func(*shm.Request, []complex64) error) error {
	for !s.ended && s.submitted-s.delivered < len(s.order) {
		slot := s.client.Acquire()
		slot.Request.Flags, slot.Request.UEPorts = shm.PlainCF32, s.client.Shape().UEPorts
		room := shm.Complex64s(slot.Uplink())
		slot.Request.UEPorts = 0
		err := next(&slot.Request, room)
		if s.ended = errors.Is(err, io.EOF); s.ended {
			break
		}
		if err != nil {
			return err
		}
		slot.Request.Flags |= shm.PlainCF32
		if err := s.client.Submit(slot); err != nil {
			return err
		}
		s.order[s.submitted%len(s.order)] = slot
		s.submitted++
	}
	return nil
}

// deliver waits a while for one answer, and hands over all that are then in order.
func (s *stream) deliver(done func(*shm.Slot) error) error {
	const patience = 50 * time.Millisecond // between looks at the context
	slot, err := s.client.Wait(patience)
	if errors.Is(err, shm.ErrTimeout) {
		return nil
	} else if err != nil {
		return err
	}
	for s.answered[slot] = true; s.delivered < s.submitted; s.delivered++ {
		if slot = s.order[s.delivered%len(s.order)]; !s.answered[slot] {
			break
		}
		if err := done(slot); err != nil {
			return err
		}
		s.answered[slot] = false
		s.client.Release(slot)
	}
	return nil
}
