package shm

/*
#cgo CFLAGS: -Wall -Wextra
#include "guard.h"
*/
import "C"

import (
	"errors"
	"os"
	"unsafe"
)

// guard keeps the process alive when another truncates a named segment, which tmpfs offers no way to forbid.
// It must be C: only a signal handler can restore the file and retry the very instruction that faulted.
func guard(file *os.File, memory []byte) (release func(), err error) {
	index := C.shm_guard_add(C.int(file.Fd()), C.uintptr_t(uintptr(unsafe.Pointer(&memory[0]))), C.size_t(len(memory)))
	if index < 0 {
		return nil, errors.New("this process maps too many named segments")
	}
	return func() { C.shm_guard_remove(index) }, nil
}
