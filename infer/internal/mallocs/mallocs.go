//go:build !race && !asan && !msan

// Package mallocs counts calls to the C allocator, which Go's own count of allocations does not see.
// It replaces malloc in whatever links it, so only tests import it.
package mallocs

/*
#include <errno.h>
#include <stddef.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void *__libc_memalign(size_t alignment, size_t size);

struct tally { size_t calls, largest; };
static __thread struct tally tally;

static size_t note(size_t size) {
	tally.calls++;
	if (size > tally.largest) tally.largest = size;
	return size;
}

void *malloc(size_t size) { return __libc_malloc(note(size)); }
void *calloc(size_t count, size_t size) { note(count * size); return __libc_calloc(count, size); }
void *realloc(void *block, size_t size) { return __libc_realloc(block, note(size)); }
void *aligned_alloc(size_t alignment, size_t size) { return __libc_memalign(alignment, note(size)); }
int posix_memalign(void **block, size_t alignment, size_t size) {
	*block = __libc_memalign(alignment, note(size));
	return *block ? 0 : ENOMEM;
}

static struct tally take_tally(void) {
	struct tally taken = tally;
	tally = (struct tally){0, 0};
	return taken;
}
*/
import "C"

import "runtime"

// Count returns how many blocks f asks the C allocator for on its own thread, and the size of the largest.
func Count(f func()) (calls, largestBytes int) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	C.take_tally()
	f()
	tally := C.take_tally()
	return int(tally.calls), int(tally.largest)
}
