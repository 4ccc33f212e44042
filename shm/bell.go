package shm

import (
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	futexWait = 0
	futexWake = 1
)

// bell is a futex on which one thread sleeps. The sleeper arms it, looks for work once more, then sleeps;
// a waker publishes work, then rings. One of the two sees the other's store, so no wake-up is lost.
type bell struct{ armed atomic.Uint32 }

func (b *bell) arm()    { b.armed.Store(1) }
func (b *bell) disarm() { b.armed.Store(0) }

// sleep may return early, for a signal: callers look at their rings again in any case.
func (b *bell) sleep(timeout time.Duration) {
	limit := unix.NsecToTimespec(int64(max(timeout, 0)))
	_, _, _ = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(b)), futexWait, 1, uintptr(unsafe.Pointer(&limit)), 0, 0)
}

// rest is sleep for a thread that expects to sleep long. It gives its processor back to Go first: otherwise
// Go's monitor thread polls for 10 ms before it takes it, which costs an idle sidecar 2% of a core.
//
//go:nosplit
//go:norace
func (b *bell) rest(timeout time.Duration) {
	limit := unix.NsecToTimespec(int64(timeout))
	enterBlockingCall()
	_, _, _ = syscall.RawSyscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(b)), futexWait, 1, uintptr(unsafe.Pointer(&limit)), 0, 0)
	exitBlockingCall()
}

// Package syscall has no call that hands over the processor at once. The runtime keeps these two open to other packages
// (go.dev/issue/67401), and TestARestingThreadHoldsUpNothing fails if they change. No stack may grow between them.
//
//go:linkname enterBlockingCall runtime.entersyscallblock
func enterBlockingCall()

// exitBlockingCall takes a processor again: enterBlockingCall has no other counterpart.
//
//go:linkname exitBlockingCall runtime.exitsyscall
func exitBlockingCall()

// ring wakes the sleeper, and reports whether there was one.
func (b *bell) ring() bool {
	if b.armed.Load() == 0 || b.armed.Swap(0) == 0 {
		return false
	}
	b.wake()
	return true
}

func (b *bell) wake() {
	_, _, _ = unix.RawSyscall(unix.SYS_FUTEX, uintptr(unsafe.Pointer(b)), futexWake, 1)
}

func ringOne(bells []bell) {
	for i := range bells {
		if bells[i].ring() {
			return
		}
	}
}
