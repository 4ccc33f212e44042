package shm

import (
	"math"
	"time"
	_ "unsafe" // for linkname

	"golang.org/x/sys/unix"
)

// Now returns CLOCK_MONOTONIC in nanoseconds: the clock of every deadline and time stamp.
func Now() int64 { return nanotime() }

// Hosts state deadlines on CLOCK_MONOTONIC. Package time hides that clock's value, and unix.ClockGettime enters
// the kernel, where the runtime uses the vDSO. TestNowIsTheMonotonicClock fails if Go changes clocks.
//
//go:linkname nanotime runtime.nanotime
func nanotime() int64

const (
	// sameClockNs is the skew below which two processes count as sharing a clock: it is above the error of epochNs.
	sameClockNs = int64(20 * time.Microsecond)
	// maxSkewNs is beyond any offset that the kernel lets a time namespace have.
	maxSkewNs = 1 << 62
)

// epochNs returns CLOCK_REALTIME less CLOCK_MONOTONIC. Time namespaces shift only the second,
// so two processes' epochs differ by as much as their deadlines do.
func epochNs() (epoch int64) {
	const readings = 8 // the quickest was not preempted
	quickest := int64(math.MaxInt64)
	for range readings {
		var wall unix.Timespec
		before := Now()
		_ = unix.ClockGettime(unix.CLOCK_REALTIME, &wall)
		if took := Now() - before; took < quickest {
			quickest, epoch = took, wall.Nano()-before-took/2
		}
	}
	return epoch
}

// clockSkewNs returns what to add to a client's time to get the server's. A server that states no epoch gives 0.
func clockSkewNs(clientEpochNs, serverEpochNs int64) int64 {
	skew := clientEpochNs - serverEpochNs
	if size := max(skew, -skew); serverEpochNs == 0 || size < sameClockNs || size > maxSkewNs {
		return 0
	}
	return skew
}

// shiftDeadline moves a deadline to the server's clock. None stays none, and an impossible one stays impossible.
func shiftDeadline(deadlineNs, skewNs int64) int64 {
	if deadlineNs <= 0 {
		return deadlineNs
	}
	return max(min(deadlineNs, math.MaxInt64-max(skewNs, 0))+skewNs, 1)
}
