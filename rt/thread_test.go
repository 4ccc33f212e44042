package rt

import (
	"runtime"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"

	"extrap/shm"
)

func TestAThreadIsPinnedAndKeepsItsSettingsToItself(t *testing.T) {
	var allowed, pinned, after unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		t.Fatal(err)
	}
	cpu := 1023 // the last that the configuration accepts
	for !allowed.IsSet(cpu) {
		cpu--
	}
	var threads threadGroup
	err := threads.start(RuntimeConfig{CPUs: []int{cpu}}, 0, func(*seat) { _ = unix.SchedGetaffinity(0, &pinned) })
	if threads.wait(); err != nil || pinned.Count() != 1 || !pinned.IsSet(cpu) {
		t.Errorf("%v; the thread may run on %d CPUs", err, pinned.Count())
	}
	tiny := []float32{1e-30}
	for range 100 {
		runtime.Gosched()
		if _ = unix.SchedGetaffinity(0, &after); after != allowed || tiny[0]*1e-10 == 0 {
			t.Fatal("another goroutine got the thread's settings")
		}
	}
}

func TestSpinningWorkersLeaveRoomForTheCollector(t *testing.T) {
	config := withNet(t, smallConfig(), 1)
	config.Runtime.Wait, config.Runtime.Workers, config.Model.Batch = WaitSpin, 2, true
	engine := startEngine(t, config)
	runtime.GC()
	uplinks, _ := drawFrames(config.Geometry(), 4)
	if o := predictAll(t, engine, uplinks, shm.Request{})[3]; o.Status != shm.OK || runtime.GOMAXPROCS(0) <= 3 {
		t.Errorf("the status is %v, with GOMAXPROCS %d", o.Status, runtime.GOMAXPROCS(0))
	}
}

// Busy goroutines make other threads take the yielding one now and then.
func TestASeatFollowsItsGoroutine(t *testing.T) {
	var allowed, wanted unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		t.Fatal(err)
	}
	cpu := 0
	for !allowed.IsSet(cpu) {
		cpu++
	}
	wanted.Set(cpu)
	var done atomic.Bool
	defer done.Store(true)
	go func() {
		for !done.Load() {
			runtime.Gosched()
		}
	}()
	var threads threadGroup
	moves := 0
	err := threads.start(RuntimeConfig{CPUs: []int{cpu}}, 0, func(s *seat) {
		for i := 0; i < 1_000_000 && moves < 10; i++ {
			before := s.threadID
			if s.renewTurn(); s.threadID == before {
				continue
			}
			moves++
			var now, left unix.CPUSet
			if unix.SchedGetaffinity(0, &now) != nil || now != wanted || unix.SchedGetaffinity(before, &left) == nil && left != allowed {
				t.Errorf("after a move the thread has %d CPUs and the one left %d, expected 1 and %d", now.Count(), left.Count(), allowed.Count())
			}
		}
	})
	if threads.wait(); err != nil {
		t.Fatal(err)
	}
	if moves == 0 {
		t.Skip("no other thread took the goroutine")
	}
}
