package shm

import (
	"bytes"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// keeperPeriod is how soon a dead client or a damaged header is noticed.
	keeperPeriod = 100 * time.Millisecond
	// keeperPause is the least time between rounds, however often clients ring.
	keeperPause = 200 * time.Microsecond
)

func (s *Server) keeperBell() *bell { return at[bell](s.memory, keeperBellOffset) }

// keep admits clients, reclaims channels and repairs the header, away from the workers. It allocates nothing.
func (s *Server) keep() {
	defer close(s.keeperDone)
	bell := s.keeperBell()
	for bell.arm(); !s.stopping.Load(); bell.arm() {
		if s.restoreLength() || s.describe() {
			s.repairs.Add(1)
		}
		s.publishFaults()
		settled := true
		for i := range s.channels {
			settled = s.followOwner(i) && settled
			if c := &s.channels[i]; c.open.Load() && c.idle() {
				c.rounds++
				c.idleRounds.Store(c.rounds)
			}
		}
		pause := unix.NsecToTimespec(int64(keeperPause))
		_ = unix.Nanosleep(&pause, nil)
		if settled {
			bell.rest(keeperPeriod)
		}
	}
}

func (s *Server) restoreLength() (changed bool) {
	var stat unix.Stat_t
	if unix.Fstat(int(s.file.Fd()), &stat) != nil || stat.Size >= int64(s.layout.segmentBytes) {
		return false
	}
	_ = allocate(s.file, s.layout.segmentBytes) // if this fails, the guard deals with the faults
	s.describe()
	return true
}

// describe writes what clients read when they attach, the state last, and reports whether any of it was wrong.
func (s *Server) describe() (changed bool) {
	if want := bytesOf(&s.layout.header); !bytes.Equal(s.memory[:len(want)], want) {
		copy(s.memory, want)
		changed = true
	}
	if text := s.memory[descriptionOffset:][:len(s.options.Description)]; string(text) != s.options.Description {
		copy(text, s.options.Description)
		changed = true
	}
	s.stateMutex.Lock()
	defer s.stateMutex.Unlock()
	if state := at[atomic.Uint32](s.memory, stateOffset); state.Load() != s.state {
		state.Store(s.state)
		changed = true
	}
	return changed
}

// followOwner opens a channel for whoever holds its lock now. It reports false while
// a worker still holds a frame of the last owner, whose answer the next one must not get.
func (s *Server) followOwner(index int) (settled bool) {
	c := &s.channels[index]
	ticket := lockLength(s.file, channelLockStart(index))
	if resting := ticket == 0 && c.ticket > lastOwnedTicket && lockLength(s.file, bookmarkByte(index)) != 0; resting || ticket == c.ticket {
		return true
	}
	// A client that comes back to a loan locks, then reads the serial: so either it sees this, or it is seen here.
	c.grantSerial.Store(0)
	if c.ticket != 0 && lockLength(s.file, channelLockStart(index)) == c.ticket {
		return true
	}
	if c.open.Swap(false) && c.closed.Load() != uint64(c.ticket) {
		s.reclaimed.Add(1)
	}
	c.ticket = 0
	if ticket == 0 {
		return true
	}
	if c.busy.Load() > 0 {
		return false
	}
	c.head.Store(0)
	c.queue.clear()
	c.requests.tail.Store(0)
	for worker := range c.answers {
		c.answerTails[worker] = 0
		c.answers[worker].tail.Store(0)
	}
	// A client of revision 0 writes only the start of a request, and must not inherit the rest.
	for slot := range s.layout.Slots {
		*c.slot(slot).request() = Request{}
	}
	c.epoch.Store(epochNs())
	c.ticket = ticket
	c.open.Store(true)
	c.grants++
	c.grantSerial.Store(c.grants)
	c.granted.Store(uint64(ticket))
	c.bell.ring()
	return true
}
