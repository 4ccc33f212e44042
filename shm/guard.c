#define _GNU_SOURCE
#include "guard.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MAX_GUARDS = 1024 };

static struct guard {
    atomic_bool taken;
    _Atomic uintptr_t start; /* 0 until the other fields are set */
    size_t bytes;
    int fd;
} guards[MAX_GUARDS];

static struct sigaction previous;
static uintptr_t page_bytes;

static bool mend(const struct guard *guard, uintptr_t address) {
    if (fallocate(guard->fd, 0, 0, (off_t)guard->bytes) == 0 || errno == EINTR) return true;
    /* No space is left: a private page loses that client's frames, but keeps this process alive. */
    return mmap((void *)(address & -page_bytes), page_bytes, PROT_READ | PROT_WRITE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED;
}

static void on_bus_error(int number, siginfo_t *info, void *context) {
    int saved_errno = errno;
    uintptr_t address = (uintptr_t)info->si_addr;
    bool mended = false;
    for (int i = 0; i < MAX_GUARDS && !mended && info->si_code == BUS_ADRERR; i++) {
        uintptr_t start = guards[i].start;
        mended = start != 0 && address - start < guards[i].bytes && mend(&guards[i], address);
    }
    errno = saved_errno;
    if (mended) return;
    if (previous.sa_flags & SA_SIGINFO) {
        previous.sa_sigaction(number, info, context);
    } else {
        sigaction(SIGBUS, &previous, NULL); /* the fault repeats, and goes there */
    }
}

static void install(void) {
    struct sigaction action = {.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
    sigfillset(&action.sa_mask);
    page_bytes = (uintptr_t)sysconf(_SC_PAGESIZE);
    sigaction(SIGBUS, &action, &previous);
}

int shm_guard_add(int fd, uintptr_t start, size_t bytes) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, install);
    for (int i = 0; i < MAX_GUARDS; i++) {
        if (!atomic_exchange(&guards[i].taken, true)) {
            guards[i].fd = fd;
            guards[i].bytes = bytes;
            guards[i].start = start;
            return i;
        }
    }
    return -1;
}

void shm_guard_remove(int index) {
    guards[index].start = 0;
    guards[index].taken = false;
}
