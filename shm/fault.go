package shm

import (
	"bytes"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// faultTextBytes is the room for a cause and its final zero: two of them end where the description starts.
const faultTextBytes = 760

// Faults tells of what went wrong inside the server: inference errors and panics. Each cause is one line.
type Faults struct {
	Count  uint64 `json:"count"`
	First  string `json:"first"`
	Latest string `json:"latest"`
}

// wireFaults is Faults in the segment.
type wireFaults struct {
	Sequence      atomic.Uint64 // odd while the server writes the texts
	Count         atomic.Uint64
	First, Latest [faultTextBytes]byte
}

// faultLog is the server's own record, from which the segment's is written.
type faultLog struct {
	count         atomic.Uint64
	first, latest atomic.Pointer[string]
	publishing    sync.Mutex // only ever tried
	sequence      uint64
}

// ReportFault makes a cause readable by clients. Call it before finishing the job that it spoilt. It never waits.
func (s *Server) ReportFault(cause string) {
	latest := s.faults.latest.Load()
	if latest == nil || *latest != cause { // a fault that repeats allocates nothing
		latest = new(strings.Join(strings.Fields(cause), " "))
		s.faults.latest.Store(latest)
	}
	s.faults.first.CompareAndSwap(nil, latest)
	s.faults.count.Add(1)
	s.publishFaults()
}

// Faults returns what was reported. It may be called after Close.
func (s *Server) Faults() Faults {
	count := s.faults.count.Load()
	if count == 0 {
		return Faults{}
	}
	return Faults{Count: count, First: *s.faults.first.Load(), Latest: *s.faults.latest.Load()}
}

// publishFaults gives way to a thread that is at it already. The keeper's next round makes up for that, and for damage.
func (s *Server) publishFaults() {
	if !s.faults.publishing.TryLock() {
		return
	}
	defer s.faults.publishing.Unlock()
	faults, wire := s.Faults(), at[wireFaults](s.memory, faultsOffset)
	var first, latest [faultTextBytes]byte
	copy(first[:faultTextBytes-1], faults.First)
	copy(latest[:faultTextBytes-1], faults.Latest)
	if wire.Sequence.Load() != s.faults.sequence || wire.First != first || wire.Latest != latest {
		wire.Sequence.Store(s.faults.sequence + 1)
		wire.First, wire.Latest = first, latest
		s.faults.sequence += 2
		wire.Sequence.Store(s.faults.sequence)
	}
	wire.Count.Store(faults.Count)
}

// Faults returns the server's inference errors and panics, with each cause cut to 759 bytes.
func (c *Client) Faults() (faults Faults) {
	const attempts = 100 // a damaged sequence must not hold the caller
	if c.file == nil {
		return faults
	}
	wire := at[wireFaults](c.memory, faultsOffset)
	for range attempts {
		sequence := wire.Sequence.Load()
		faults = Faults{Count: wire.Count.Load(), First: cString(wire.First), Latest: cString(wire.Latest)}
		if sequence%2 == 0 && wire.Sequence.Load() == sequence {
			break
		}
		time.Sleep(10 * time.Microsecond)
	}
	return faults
}

func cString(text [faultTextBytes]byte) string {
	line, _, _ := bytes.Cut(text[:], []byte{0})
	return string(line)
}
