package dataset

import (
	"context"
	"math"
	"sync"

	"extrap/internal/sim/render"
)

// chunkFrames frames go to a worker together, and share its renderers' random streams.
const chunkFrames = 16

type chunk[R any] struct {
	pairs   []*Pair
	results []R
	err     error
	done    chan struct{}
}

// Map gives each frame of the source to one of the workers, which run in parallel, and hands their
// results to consume in the frames' order. What a worker is given does not depend on how many
// there are, and only a few frames a worker are in memory at a time.
func Map[R any](ctx context.Context, s *Source, workers []func(*Pair) (R, error), consume func(R) error) error {
	inFlight := 2 * len(workers)
	todo := make(chan *chunk[R], inFlight)
	var running sync.WaitGroup
	for _, work := range workers {
		running.Go(func() {
			for c := range todo {
				c.err = c.process(s, work)
				close(c.done)
			}
		})
	}
	defer running.Wait()
	defer close(todo)

	var queue []*chunk[R]
	for s.read < s.total || len(queue) > 0 {
		if err := ctx.Err(); err != nil {
			return err
		}
		if s.read < s.total && len(queue) < inFlight {
			c := &chunk[R]{done: make(chan struct{})}
			for range min(chunkFrames, s.total-s.read) {
				pair, err := s.next()
				if err != nil {
					return err
				}
				c.pairs = append(c.pairs, pair)
			}
			todo <- c
			queue = append(queue, c)
			continue
		}
		if err := queue[0].deliver(consume); err != nil {
			return err
		}
		queue[0], queue = nil, queue[1:]
	}
	return nil
}

func (c *chunk[R]) process(s *Source, work func(*Pair) (R, error)) error {
	renderers := map[bool]*render.Renderer{} // by timing advance
	for _, pair := range c.pairs {
		if pair.Uplink == nil {
			advanced := pair.Random.Float64() < s.selection.TimingAdvanceShare
			if renderers[advanced] == nil {
				var err error
				if renderers[advanced], err = s.newRenderer(pair.Random.Uint64(), advanced); err != nil {
					return err
				}
			}
			pair.render(renderers[advanced], s.selection.NoisyDownlink)
		}
		result, err := work(pair)
		if err != nil {
			return err
		}
		c.results = append(c.results, result)
	}
	return nil
}

func (c *chunk[R]) deliver(consume func(R) error) error {
	<-c.done
	if c.err != nil {
		return c.err
	}
	for _, result := range c.results {
		if err := consume(result); err != nil {
			return err
		}
	}
	return nil
}

func (s *Source) newRenderer(seed uint64, timingAdvance bool) (*render.Renderer, error) {
	return render.New(s.geometry, render.Options{
		Seed: seed, MinSNRdB: s.selection.MinSNRdB, MaxSNRdB: s.selection.MaxSNRdB,
		TimingAdvance: timingAdvance, TimingJitterS: render.DefaultTimingJitterS,
	})
}

func (p *Pair) render(renderer *render.Renderer, noisyDownlink bool) {
	var frame render.Frame
	renderer.Render(&frame, p.user)
	p.Uplink, p.Downlink, p.TruePaths = frame.Uplink, frame.Downlink, frame.Paths
	if !noisyDownlink {
		p.downlinkFloor = frame.NoisePower
		return
	}
	deviation := math.Sqrt(frame.NoisePower / 2)
	for i := range p.Downlink {
		p.Downlink[i] += complex64(complex(deviation*p.Random.NormFloat64(), deviation*p.Random.NormFloat64()))
	}
}
