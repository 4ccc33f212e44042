package turn_test

import (
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"extrap/rt/turn"
)

// A busy loop renews its turn between pieces of work, so that Go never preempts it within one.
func ExampleRenew() {
	sum, due := 0, time.Now().Add(turn.Length)
	for piece := range 1000 {
		sum += piece
		if time.Now().After(due) {
			turn.Renew()
			due = time.Now().Add(turn.Length)
		}
	}
	fmt.Println(sum)
	// Output: 499500
}

// Going through the scheduler is what restarts the turn. With one processor, it shows as another goroutine's running.
func TestRenewGoesThroughTheScheduler(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	const rounds = 1000
	var ran atomic.Int32
	prompt := 0
	for round := range int32(rounds) {
		go ran.Add(1)
		if turn.Renew(); ran.Load() == round+1 {
			prompt++
		}
	}
	if prompt < rounds/2 {
		t.Errorf("a waiting goroutine ran at %d of %d renewals", prompt, rounds)
	}
}
