package shm

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// Locks are open-file-description locks on ranges of the segment's file, most of them far past its end.
// The kernel drops them when their holder dies.
const (
	// The server holds both bytes. Clients test the first; one who replaces a stale segment takes the second.
	aliveByte   = 0
	replaceByte = 1
	// Channel i's lock starts at (i+1)<<channelLockShift. Its length is the owner's ticket,
	// by which the server tells one owner from the next.
	channelLockShift = 48
	// A ticket above this is a loan: its client unlocks the channel between calls, so that another may take it,
	// and meanwhile keeps a shared lock on the channel's bookmark.
	lastOwnedTicket = 1 << (channelLockShift - 1)
)

func channelLockStart(index int) int64 { return int64(index+1) << channelLockShift }

func bookmarkByte(index int) int64 { return channelLockStart(index+1) - 1 }

func newTicket() int64 { return Now()%lastOwnedTicket + 1 }

// tryLock reports false if another holds part of the range.
func tryLock(file *os.File, start, length int64) (bool, error) {
	err := unix.FcntlFlock(file.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK, Start: start, Len: length})
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return false, nil
	}
	return err == nil, err
}

// unlockAndClose does not leave the locks to close: a child between fork and exec would keep them.
func unlockAndClose(file *os.File) error {
	return errors.Join(unlock(file), file.Close())
}

func unlock(file *os.File) error {
	return unix.FcntlFlock(file.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_UNLCK})
}

// lockLength returns the length of another's lock on a byte, or 0 if there is none.
func lockLength(file *os.File, position int64) int64 {
	lock := unix.Flock_t{Type: unix.F_WRLCK, Start: position, Len: 1}
	if unix.FcntlFlock(file.Fd(), unix.F_OFD_GETLK, &lock) != nil || lock.Type == unix.F_UNLCK {
		return 0
	}
	return lock.Len
}
