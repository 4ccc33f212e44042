package shm

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

func send(t testing.TB, client *Client, requests ...Request) {
	t.Helper()
	for _, request := range requests {
		slot := client.Acquire()
		slot.Request = request
		must(t, client.Submit(slot))
	}
}

// takeAt is Take on a clock of the test's own. It returns nil if no frame can go.
func takeAt(w *Worker, nowNs int64) *Job {
	frame, ok := w.scheduler.take(nowNs)
	if !ok {
		return nil
	}
	job := new(Job)
	job.load(&w.server.channels[frame.channel], frame.channel, frame.slot)
	return job
}

// serveAt answers all that can go, and returns the tags in that order.
func serveAt(w *Worker, nowNs int64) (tags []uint64) {
	for job := takeAt(w, nowNs); job != nil; job = takeAt(w, nowNs) {
		tags = append(tags, job.Request.Tag)
		w.Finish(job)
	}
	return tags
}

func wantTags(t *testing.T, got []uint64, want ...uint64) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("the frames went as %v, expected %v", got, want)
	}
}

func TestTheEarliestDeadlineGoesFirstOnAnyChannel(t *testing.T) {
	server := mustCreate(t, testOptions(""))
	send(t, mustConnect(t, server), Request{Tag: 5}, Request{Tag: 4, DeadlineNs: 900}, Request{Tag: 7}, Request{Tag: 1, DeadlineNs: 200})
	send(t, mustConnect(t, server), Request{Tag: 6}, Request{Tag: 2, DeadlineNs: 300}, Request{Tag: 3, DeadlineNs: 300, Flags: EmptyJob})
	deadlines := server.Worker(0).AppendDeadlines(make([]int64, 0, 8))
	if slices.Sort(deadlines); !slices.Equal(deadlines, []int64{200, 300, 900}) || server.Queued() != 7 {
		t.Errorf("%d frames wait, with the deadlines %v", server.Queued(), deadlines)
	}
	wantTags(t, serveAt(server.Worker(0), 100), 1, 2, 3, 4, 5, 6, 7)
}

func TestFramesWithNoDeadlineDoNotStarve(t *testing.T) {
	const stepNs = longestPassOver / 10
	server := mustCreate(t, testOptions(""))
	urgent, worker := mustConnect(t, server), server.Worker(0)
	send(t, urgent, Request{Tag: 1}, Request{Tag: 2}, Request{Tag: 3})
	var servedAt []uint64
	for step := int64(1); step <= 40; step++ {
		if urgent.InFlight() < urgent.Slots() {
			send(t, urgent, Request{DeadlineNs: (step + 5) * stepNs})
		}
		job := takeAt(worker, step*stepNs)
		if job.Request.Tag != 0 {
			servedAt = append(servedAt, uint64(step))
		}
		worker.Finish(job)
		urgent.Release(urgent.Poll())
	}
	// They come one at a time, however long all have waited.
	wantTags(t, servedAt, 11, 22, 33)
}

func TestPassingOverEndsWhenTheQueueEmpties(t *testing.T) {
	server := mustCreate(t, testOptions(""))
	client, worker := mustConnect(t, server), server.Worker(0)
	send(t, client, Request{}, Request{DeadlineNs: 200})
	worker.Finish(takeAt(worker, 100))
	serveAt(server.Worker(1), 100)
	serveAt(worker, 100)
	send(t, client, Request{Tag: 2}, Request{Tag: 1, DeadlineNs: 3 * longestPassOver})
	wantTags(t, serveAt(worker, 2*longestPassOver), 1, 2)
}

func TestAUsersTimedFramesGoOneAtATime(t *testing.T) {
	server := mustCreate(t, testOptions(""))
	one, other := mustConnect(t, server), mustConnect(t, server)
	send(t, one, Request{Tag: 1, UserID: 7, TimeNs: 1}, Request{Tag: 2, UserID: 7, TimeNs: 2}, Request{Tag: 10, UserID: 8, TimeNs: 1}, Request{Tag: 11, UserID: 7})
	send(t, other, Request{Tag: 3, UserID: 7, Flags: ForgetUser | EmptyJob})
	first := takeAt(server.Worker(0), 100)
	wantTags(t, serveAt(server.Worker(1), 100), 10, 11)
	server.Worker(0).Finish(first)
	wantTags(t, serveAt(server.Worker(1), 100), 2, 3)

	send(t, other, Request{Tag: 4, UserID: 7, Flags: ForgetUser | EmptyJob})
	send(t, one, Request{Tag: 5, UserID: 7, TimeNs: 3, DeadlineNs: 200})
	wantTags(t, serveAt(server.Worker(1), 100), 4, 5)
}

func TestOrderNeverEndangersADeadline(t *testing.T) {
	const nowNs = 1000
	for name, c := range map[string]struct {
		firstNs, secondNs int64
		waits             bool
	}{
		"the next slot's":        {1500, 3000, true},
		"due together":           {3000, 3000, false},
		"the first has none":     {0, 3000, false},
		"the first is overdue":   {900, 3000, false},
		"the second has no need": {900, 0, true},
	} {
		server := mustCreate(t, testOptions(""))
		client := mustConnect(t, server)
		send(t, client, Request{UserID: 7, TimeNs: 1, DeadlineNs: c.firstNs})
		takeAt(server.Worker(0), nowNs)
		send(t, client, Request{UserID: 7, TimeNs: 2, DeadlineNs: c.secondNs})
		if waits := takeAt(server.Worker(1), nowNs) == nil; waits != c.waits {
			t.Errorf("%s: the second frame waits: %v", name, waits)
		}
	}
}

func TestRacingWorkersKeepEachUsersOrder(t *testing.T) {
	const users, frames = 3, 20000
	options := testOptions("")
	options.Workers = 4
	server := mustCreate(t, options)
	var latestNs [users + 1]atomic.Int64
	var stopping atomic.Bool
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stopping.Store(true)
	for i := range options.Workers {
		workers.Go(func() {
			for worker, job := server.Worker(i), new(Job); !stopping.Load(); {
				if !worker.Take(job) {
					worker.Sleep()
					continue
				}
				if r := job.Request; latestNs[r.UserID].Swap(r.TimeNs) != r.TimeNs-1 {
					t.Errorf("sounding %d of user %d came out of order, or twice", r.TimeNs, r.UserID)
				}
				worker.Finish(job)
			}
		})
	}
	client, rng := mustConnect(t, server), rand.New(rand.NewPCG(1, 2))
	var sentNs [users + 1]int64
	for sent := 0; sent < frames || client.InFlight() > 0; {
		for ; sent < frames && client.InFlight() < client.Slots(); sent++ {
			user := 1 + rng.Uint32N(users)
			sentNs[user]++
			send(t, client, Request{UserID: user, TimeNs: sentNs[user]})
		}
		slot, err := client.Wait(patience)
		must(t, err)
		client.Release(slot)
	}
}
