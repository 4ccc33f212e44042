package rt

import (
	"fmt"
	"runtime"

	"golang.org/x/sys/unix"

	"extrap/rt/turn"
	"extrap/shm"
)

// seat is a goroutine's hold on a thread with the configured CPU and priority.
type seat struct {
	threadID         int
	wanted, ordinary placement
	turnEndNs        int64
}

// placement is a thread's CPUs and scheduling. A nil one is left as it is.
type placement struct {
	cpus       *unix.CPUSet
	scheduling *unix.SchedAttr
}

// takeSeat places the calling goroutine's thread, to which it must be locked, as thread number index.
func takeSeat(config RuntimeConfig, index int) (s *seat, err error) {
	s = &seat{threadID: unix.Gettid()}
	if index < len(config.CPUs) {
		s.wanted.cpus, s.ordinary.cpus = new(unix.CPUSet), new(unix.CPUSet)
		s.wanted.cpus.Set(config.CPUs[index])
		if err = unix.SchedGetaffinity(0, s.ordinary.cpus); err == nil {
			err = unix.SchedSetaffinity(0, s.wanted.cpus)
		}
		if err != nil {
			return nil, fmt.Errorf("runtime.cpus holds %d, expected a CPU that is online and in this process's cpuset: %w", config.CPUs[index], err)
		}
	}
	if config.FIFOPriority != 0 {
		s.wanted.scheduling = &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: uint32(config.FIFOPriority), Flags: unix.SCHED_FLAG_RESET_ON_FORK}
		if s.ordinary.scheduling, err = unix.SchedGetAttr(0, 0); err == nil {
			s.ordinary.scheduling.Flags |= unix.SCHED_FLAG_RESET_ON_FORK // clearing it again would need a privilege
			err = unix.SchedSetAttr(0, s.wanted.scheduling, 0)
		}
		if err != nil {
			return nil, fmt.Errorf("runtime.fifo_priority needs CAP_SYS_NICE, or an rtprio limit (ulimit -r) of at least %d: %w", config.FIFOPriority, err)
		}
	}
	swapFloatControl(workerFloats)
	return s, nil
}

// applyTo repeats calls that have succeeded once. Should one fail now, frames are still answered.
func (p placement) applyTo(threadID int) {
	if p.cpus != nil {
		_ = unix.SchedSetaffinity(threadID, p.cpus)
	}
	if p.scheduling != nil {
		_ = unix.SchedSetAttr(threadID, p.scheduling, 0)
	}
}

// renewTurn restarts the clock by which Go would preempt the goroutine within a frame. A locked goroutine
// could yield only through a second thread, so it lets go for that moment. In the rare case that another
// thread then takes it, the seat moves there.
func (s *seat) renewTurn() {
	swapFloatControl(standardFloats)
	runtime.UnlockOSThread()
	turn.Renew()
	runtime.LockOSThread()
	swapFloatControl(workerFloats)
	if threadID := unix.Gettid(); threadID != s.threadID {
		s.ordinary.applyTo(s.threadID)
		s.wanted.applyTo(threadID)
		s.threadID = threadID
	}
	s.turnEndNs = shm.Now() + int64(turn.Length)
}

func (s *seat) renewTurnIfDue() {
	if shm.Now() > s.turnEndNs {
		s.renewTurn()
	}
}
