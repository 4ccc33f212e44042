/* The open segment: its checked header, its mapping and whether its server lives. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "client.h"

unsigned xp_fork_count;

static void count_fork(void) { xp_fork_count++; }

/* Counting forks tells a child from its parent without the system call that getpid makes. */
__attribute__((constructor)) static void watch_forks(void) { pthread_atfork(NULL, NULL, count_fork); }

int64_t extrap_now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

bool xp_server_lives(const extrap_t *extrap) {
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = ALIVE_BYTE, .l_len = 1};
    return fcntl(extrap->fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

int extrap_check_alive(const extrap_t *extrap) {
    int error = check_handle(extrap);
    if (error) return error;
    return atomic_load(extrap->state) != STATE_DRAINING && xp_server_lives(extrap) ? EXTRAP_OK : fail_gone();
}

static int fail_mapping(size_t bytes) {
    if (errno != EAGAIN) return xp_fail_errno("mapping the segment");
    return xp_failf(EXTRAP_E_SYSTEM, "after mlockall(MCL_FUTURE), mapping %zu KiB of the segment passes the memlock limit "
                    "(RLIMIT_MEMLOCK, ulimit -l): raise it, or lower runtime.ring_slots", bytes >> 10);
}

int xp_map(int fd, size_t offset, size_t bytes, size_t alignment, char **out) {
    /* Huge pages are used only at an aligned address: reserve more, and trim both ends. */
    char *reserved = mmap(NULL, bytes + alignment, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (reserved == MAP_FAILED) return fail_mapping(bytes);
    size_t slack = -(uintptr_t)reserved & (alignment - 1);
    char *memory = reserved + slack;
    if (slack) munmap(reserved, slack);
    munmap(memory + bytes, alignment - slack);
    munlock(memory, bytes); /* after mlockall, it would count twice against the limit */
    if (mmap(memory, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED | MAP_POPULATE, fd, (off_t)offset) == MAP_FAILED ||
        madvise(memory, bytes, MADV_DONTFORK) != 0) {
        int error = fail_mapping(bytes);
        munmap(memory, bytes);
        return error;
    }
    *out = memory;
    return EXTRAP_OK;
}

static int fail_not_running(const char *path) {
    return xp_failf(EXTRAP_E_GONE, "no sidecar is running on %s: start extrap serve", path);
}

/* The host addresses a slot by these numbers, so they must not lead it outside. */
static int check_strides(const extrap_band_t *band, uint64_t ports) {
    static const uint8_t sample_bytes[] = {
        [EXTRAP_FORMAT_FLOAT32] = 8, [EXTRAP_FORMAT_FP16] = 4, [EXTRAP_FORMAT_BFLOAT16] = 4,
        [EXTRAP_FORMAT_INT16] = 4,   [EXTRAP_FORMAT_INT8] = 2,
    };
    if (band->format >= sizeof sample_bytes) {
        return xp_failf(EXTRAP_E_SEGMENT, "the segment's sample format is %u, expected 0 to %zu", band->format, sizeof sample_bytes - 1);
    }
    uint64_t last = (ports - 1) * band->port_stride + (uint64_t)(band->tones - 1) * band->tone_stride;
    if (last < band->bytes / sample_bytes[band->format]) return EXTRAP_OK;
    return xp_failf(EXTRAP_E_SEGMENT, "the segment's strides, %u and %u, lead past a frame's %u bytes", band->port_stride,
                    band->tone_stride, band->bytes);
}

static int read_layout(extrap_t *extrap) {
    struct layout *layout = &extrap->layout;
    const struct wire_header *h = &layout->header;
    uint32_t state = 0;
    struct stat file;
    /* The server writes the state last, so a state that is set vouches for the header read after it. */
    if (pread(extrap->fd, &state, sizeof state, STATE_OFFSET) < 0 ||
        pread(extrap->fd, &layout->header, sizeof layout->header, 0) < 0 || fstat(extrap->fd, &file) != 0) {
        return xp_fail_errno(extrap->path);
    }
    if (h->magic == SEGMENT_MAGIC && (state == 0 || state == STATE_DRAINING || !xp_server_lives(extrap))) {
        return fail_not_running(extrap->path);
    }
    int error = xp_layout_derive(layout);
    if (error || (error = check_strides(&h->uplink, port_count(h))) || (error = check_strides(&h->downlink, port_count(h)))) {
        return error;
    }
    if ((size_t)file.st_size >= layout->segment_bytes) return EXTRAP_OK;
    return xp_failf(EXTRAP_E_SEGMENT, "%s has %jd bytes, expected %zu", extrap->path, (intmax_t)file.st_size, layout->segment_bytes);
}

int xp_segment_open(extrap_t *extrap, const char *path) {
    snprintf(extrap->path, sizeof extrap->path, "%s", path);
    extrap->fd = open(path, O_RDWR | O_CLOEXEC);
    if (extrap->fd < 0 && errno == ENOENT) return fail_not_running(path);
    if (extrap->fd < 0 && errno == EACCES) {
        return xp_failf(EXTRAP_E_SYSTEM, "%s: permission denied: run as the sidecar's user, or in its sidecar.group", path);
    }
    if (extrap->fd < 0) return xp_fail_errno(path);
    int error = read_layout(extrap);
    if (error || (error = xp_map(extrap->fd, 0, extrap->layout.first_channel, extrap->layout.header.alignment, &extrap->control))) {
        return error;
    }
    extrap->state = (_Atomic uint32_t *)(extrap->control + STATE_OFFSET);
    extrap->keeper_bell = (bell_t *)(extrap->control + KEEPER_BELL_OFFSET);
    extrap->worker_bells = (bell_t *)(extrap->control + WORKER_BELLS_OFFSET);
    return EXTRAP_OK;
}

static bool same_file(int a, int b) {
    struct stat first, second;
    return fstat(a, &first) == 0 && fstat(b, &second) == 0 && first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

int xp_segment_reopen(const extrap_t *extrap, int *fd) {
    /* The first way outlasts the file's name, and the second needs no /proc. */
    char link[32];
    snprintf(link, sizeof link, "/proc/self/fd/%d", extrap->fd);
    if ((*fd = open(link, O_RDWR | O_CLOEXEC)) >= 0) return EXTRAP_OK;
    if ((*fd = open(extrap->path, O_RDWR | O_CLOEXEC)) < 0 && errno != ENOENT) return xp_fail_errno(extrap->path);
    if (*fd >= 0 && same_file(*fd, extrap->fd)) return EXTRAP_OK;
    if (*fd >= 0) close(*fd);
    *fd = -1;
    if (!xp_server_lives(extrap)) return fail_gone();
    return xp_failf(EXTRAP_E_SYSTEM, "opening a channel needs %s, which is gone, or a mounted /proc", extrap->path);
}

void xp_segment_close(extrap_t *extrap) {
    if (extrap->fd >= 0) close(extrap->fd);
    if (extrap->control && !is_forked(extrap)) munmap(extrap->control, extrap->layout.first_channel);
}
