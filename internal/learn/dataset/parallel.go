package dataset

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"

	"extrap/internal/sim/render"
)

// chunkFrames frames go to a worker together, and share its renderers' random streams. A chunk
// grows up to longChunkFrames to finish a track or a batch, for which the next would have to wait or build a plan.
const chunkFrames, longChunkFrames = 16, 64

type chunk[R any] struct {
	pairs []*Pair
	// after holds the done channels of the earlier chunks that have soundings of the same tracked users.
	after   []chan struct{}
	tracked map[uint32]bool
	results []R
	err     error
	done    chan struct{}
}

// Map gives each frame of the source to one of the workers, which run in parallel, and hands their
// results to consume in the frames' order. A tracked user's frames are worked on one after the other. What a
// worker is given does not depend on how many there are, and only a few frames a worker are in memory at a time.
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
	var ahead []*Pair
	for s.read < s.total || len(ahead) > 0 || len(queue) > 0 {
		if err := ctx.Err(); err != nil {
			return err
		}
		if (s.read < s.total || len(ahead) > 0) && len(queue) < inFlight {
			pairs, next, err := s.readChunk(ahead)
			if err != nil {
				return err
			}
			c := newChunk(pairs, queue)
			todo <- c
			queue, ahead = append(queue, c), next
			continue
		}
		if err := queue[0].deliver(consume); err != nil {
			return err
		}
		queue[0], queue = nil, queue[1:]
	}
	return nil
}

// readChunk completes a chunk. It also returns the start of the next, if it had to read that to find the end.
func (s *Source) readChunk(pairs []*Pair) (whole, next []*Pair, err error) {
	for s.read < s.total && len(pairs) < longChunkFrames {
		pair, err := s.next()
		if err != nil {
			return nil, nil, err
		}
		if len(pairs) >= chunkFrames {
			last := pairs[len(pairs)-1]
			sameUser, sameBatch := pair.UserID != 0 && pair.UserID == last.UserID, pair.Setup != s.setup && pair.Setup == last.Setup
			if !sameUser && !sameBatch {
				return pairs, []*Pair{pair}, nil
			}
		}
		pairs = append(pairs, pair)
	}
	return pairs, nil, nil
}

func newChunk[R any](pairs []*Pair, earlier []*chunk[R]) *chunk[R] {
	c := &chunk[R]{pairs: pairs, tracked: map[uint32]bool{}, done: make(chan struct{})}
	for _, pair := range pairs {
		if pair.Hints.UserID != 0 {
			c.tracked[pair.Hints.UserID] = true
		}
	}
	for _, other := range earlier {
		if slices.ContainsFunc(pairs, func(pair *Pair) bool { return other.tracked[pair.Hints.UserID] }) {
			c.after = append(c.after, other.done)
		}
	}
	return c
}

// process cannot wait for ever: workers take chunks in their order, so the earlier ones are under way.
func (c *chunk[R]) process(s *Source, work func(*Pair) (R, error)) error {
	for _, done := range c.after {
		<-done
	}
	type radio struct {
		setup            *Setup
		advanced, moving bool
	}
	renderers := map[radio]*render.Renderer{}
	for _, pair := range c.pairs {
		if pair.Uplink == nil {
			// What a moving user draws must be the same in every chunk.
			key, userRandom := radio{setup: pair.Setup, moving: pair.UserID != 0}, pair.Random
			if key.moving {
				userRandom = rand.New(rand.NewPCG(^s.selection.Seed, uint64(s.selection.Skip)<<32+uint64(pair.UserID)))
			}
			if key.advanced = userRandom.Float64() < s.selection.TimingAdvanceShare; renderers[key] == nil {
				seed := pair.Random.Uint64()
				userSeed := seed
				if key.moving {
					userSeed = pair.Setup.Conditions.Seed + uint64(s.selection.Skip)<<32
				}
				renderers[key] = pair.Setup.renderer.Fork(userSeed, seed, key.advanced)
			}
			pair.render(renderers[key], s.selection.NoisyDownlink)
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

// BySetup returns a worker that has one made for each setup that it meets.
func BySetup[R any](newWorker func(*Setup) (func(*Pair) (R, error), error)) func(*Pair) (R, error) {
	var setup *Setup
	var work func(*Pair) (R, error)
	return func(pair *Pair) (result R, err error) {
		if pair.Setup != setup {
			if work, err = newWorker(pair.Setup); err != nil {
				setup = nil
				return result, err
			}
			setup = pair.Setup
		}
		return work(pair)
	}
}
