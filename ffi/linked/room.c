/* The memory that Go needs of its host. Go ends the process if it is refused any, so the limits are tried first. */
#include "room.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "../client/client.h"

#define MIB ((size_t)1 << 20)
/* glibc's default where the stack limit gives none. ONNX Runtime recurses while it loads a model. */
#define LEAST_STACK_BYTES (2 * MIB)
/* glibc reserves this for each thread that calls malloc or free, as all of Go's do. */
#define MALLOC_ARENA_BYTES (64 * MIB)

int xp_thread_attr_init(pthread_attr_t *attributes) {
    size_t bytes;
    int error = pthread_attr_init(attributes);
    if (error || (error = pthread_attr_getstacksize(attributes, &bytes))) return error;
    return bytes < LEAST_STACK_BYTES ? pthread_attr_setstacksize(attributes, LEAST_STACK_BYTES) : 0;
}

static size_t thread_bytes(void) {
    pthread_attr_t attributes;
    size_t stack_bytes = LEAST_STACK_BYTES;
    if (xp_thread_attr_init(&attributes) == 0) {
        pthread_attr_getstacksize(&attributes, &stack_bytes);
        pthread_attr_destroy(&attributes);
    }
    return stack_bytes + MALLOC_ARENA_BYTES;
}

int xp_check_room(size_t bytes, unsigned threads) {
    bytes += threads * thread_bytes();
    /* The kernel counts even an inaccessible mapping against both limits, though it takes no memory. */
    void *trial = mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (trial != MAP_FAILED) {
        munmap(trial, bytes);
        return EXTRAP_OK;
    }
    int cause = errno;
    struct rlimit limit;
    if (cause == EAGAIN && getrlimit(RLIMIT_MEMLOCK, &limit) == 0) {
        return xp_failf(EXTRAP_E_SYSTEM,
                        "after mlockall(MCL_FUTURE) the engine counts as up to %zu MiB more of locked memory, and the memlock "
                        "limit (RLIMIT_MEMLOCK, ulimit -l) is %ju KiB: raise it, grant CAP_IPC_LOCK, or attach to a sidecar",
                        bytes / MIB, (uintmax_t)limit.rlim_cur >> 10);
    }
    if (cause == ENOMEM && getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
        return xp_failf(EXTRAP_E_SYSTEM,
                        "the engine reserves up to %zu MiB more of address space, and the limit (RLIMIT_AS, ulimit -v) "
                        "is %ju KiB: raise it, or attach to a sidecar", bytes / MIB, (uintmax_t)limit.rlim_cur >> 10);
    }
    errno = cause;
    return xp_fail_errno("reserving the engine's address space");
}
