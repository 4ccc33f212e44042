// Package turn keeps Go from preempting a busy goroutine at a bad moment.
//
// Go preempts a goroutine that has run for 10 ms, and hands it to another thread. That takes 50 µs, and
// milliseconds if that thread finds its CPU busy. A goroutine that renews its turn in time is left alone.
package turn

import (
	"time"
	_ "unsafe" // for linkname
)

// Length is how often to call Renew.
const Length = 4 * time.Millisecond

// Renew is runtime.Gosched without waking another thread: the caller's own nearly always picks it up
// again at once. The caller must not be locked to its thread.
func Renew() { goyield() }

// runtime.Gosched goes through the global queue and wakes an idle thread, which may take the goroutine off its CPU.
// The runtime keeps goyield open to other packages (go.dev/issue/67401), and this package's test fails if it changes.
//
//go:linkname goyield runtime.goyield
func goyield()
