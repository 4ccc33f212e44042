/* What the library's files share. Names that start with xp_ are not exported.
 * Calls go one way: process.c and handle.c, then channel.c and ring.c, then claim.c, segment.c, layout.c and error.c. */
#ifndef EXTRAP_CLIENT_H
#define EXTRAP_CLIENT_H

#include <linux/futex.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "error.h"
#include "layout.h"

/* How often a client asks the kernel whether the sidecar lives. */
#define PROBE_PERIOD_NS INT64_C(10000000)

/* The sizes of the public structs as first released: the least that a caller's may have. */
enum { FIRST_INFO_BYTES = 128, FIRST_REQUEST_BYTES = 48, FIRST_RESULT_BYTES = 104, FIRST_FAULTS_BYTES = 2064 };

/* A futex that one thread arms and sleeps on. Every access is sequentially consistent, as in package shm:
 * a sleeper arms and then looks for work, a waker publishes work and then rings, and one sees the other. */
typedef _Atomic uint32_t bell_t;

struct extrap {
    int fd;
    char path[128];
    struct layout layout;
    char *control; /* the segment up to its first channel */
    _Atomic uint32_t *state;
    bell_t *keeper_bell, *worker_bells;
    unsigned fork_count; /* xp_fork_count when the handle was made */

    /* Set by extrap_create alone. */
    void (*stop_engine)(uintptr_t engine);
    uintptr_t engine;

    pthread_mutex_t mutex; /* guards the list, and each channel's pool_state */
    pthread_cond_t channel_returned;
    extrap_channel_t *channels;
};

enum slot_state { SLOT_FREE, SLOT_HELD, SLOT_IN_FLIGHT };

struct slot {
    extrap_slot_t public; /* first, so that the caller's pointer is the slot's */
    char *memory;
    struct slot *next_free;
    enum slot_state state;
    /* Of the frame in flight: its answer must agree. */
    uint32_t ue_ports;
    uint64_t tag;
};

/* A lock on one channel, held through an open file of its own. */
struct claim {
    int fd; /* -1 once it is closed; a mapping made through it still holds the lock */
    uint32_t index;
    uint64_t ticket;
    struct claim *next;
};

/* The blocking calls keep a pool of channels. */
enum pool_state { NOT_POOLED, POOL_RESTING, POOL_BORROWED };

struct extrap_channel {
    extrap_t *extrap;
    char *memory;
    struct slot *slots;
    struct slot *free_slots; /* a stack: the slot used last is still in cache */
    uint64_t request_tail;
    uint64_t *answer_heads; /* by worker */
    uint32_t next_worker;
    int64_t next_probe_ns;
    int64_t clock_skew_ns; /* the server's clock less ours */
    uint32_t in_flight;
    uint64_t idle_rounds; /* the server's count, just after the last submit */
    bool gone;
    const char *damage; /* once set, the message of every submit and poll */

    struct claim claim;
    uint64_t grant_serial; /* 0 if the server keeps no grant for a resting channel */
    extrap_channel_t *next;
    enum pool_state pool_state;
};

/* Grows by one in a forked child. */
extern unsigned xp_fork_count;

static inline bool is_forked(const extrap_t *extrap) { return extrap->fork_count != xp_fork_count; }

static inline int check_handle(const extrap_t *extrap) {
    if (!extrap) return xp_fail(EXTRAP_E_ARGUMENT, "the handle is NULL");
    if (is_forked(extrap)) return xp_fail(EXTRAP_E_FORKED, "the handle was made before fork: attach again in the child");
    return EXTRAP_OK;
}

static inline bool size_is_valid(uint32_t size, uint32_t first_bytes) { return size == 0 || size >= first_bytes; }

/* How many bytes of a caller's struct both sides know. */
static inline uint32_t common_bytes(uint32_t size, uint32_t first_bytes, uint32_t our_bytes) {
    return size == 0 ? first_bytes : size < our_bytes ? size : our_bytes;
}

static inline int fail_gone(void) { return xp_fail(EXTRAP_E_GONE, "the sidecar has stopped"); }

static inline bool bell_ring(bell_t *bell) {
    if (atomic_load(bell) == 0 || atomic_exchange(bell, 0) == 0) return false;
    syscall(SYS_futex, bell, FUTEX_WAKE, 1, NULL, NULL, 0);
    return true;
}

/* May return early. timeout_ns is under a second. */
static inline void bell_sleep(bell_t *bell, int64_t timeout_ns) {
    struct timespec timeout = {.tv_nsec = timeout_ns};
    syscall(SYS_futex, bell, FUTEX_WAIT, 1, &timeout, NULL, 0);
}

static inline bell_t *client_bell(const extrap_channel_t *channel) {
    return (bell_t *)(channel->memory + CLIENT_BELL_OFFSET);
}

static inline _Atomic uint64_t *channel_word(const extrap_channel_t *channel, size_t offset) {
    return (_Atomic uint64_t *)(channel->memory + offset);
}

static inline uint32_t port_count(const struct wire_header *h) { return h->columns * h->rows * h->polarizations; }

static inline uint32_t ue_ports_of(const extrap_request_t *request) { return request->ue_ports ? request->ue_ports : 1; }

/* handle.c */
int xp_handle_open(const char *path, extrap_t **out);

/* segment.c. A segment that failed to open must be closed too. */
int xp_segment_open(extrap_t *extrap, const char *path);
void xp_segment_close(extrap_t *extrap);
/* Opens the file once more, for locks of its own. On failure *fd is -1. */
int xp_segment_reopen(const extrap_t *extrap, int *fd);
bool xp_server_lives(const extrap_t *extrap);
/* Maps part of the segment so that a forked child does not inherit it. */
int xp_map(int fd, size_t offset, size_t bytes, size_t alignment, char **out);

/* claim.c. xp_claim locks a free channel, and leaves the file open even if it fails. With none free it sets no
 * message, and returns EXTRAP_E_AGAIN if one is only on loan, or else EXTRAP_E_NO_CHANNEL. */
int xp_claim(const extrap_t *extrap, bool loan, struct claim *claim);
bool xp_claim_is_loan(const struct claim *claim);
bool xp_claim_lock(const struct claim *claim);
void xp_claim_unlock(const struct claim *claim);
void xp_claim_close_file(struct claim *claim);

/* channel.c. A loan lasts for one blocking call. */
int xp_channel_open(extrap_t *extrap, bool loan, extrap_channel_t **out);
void xp_channel_give_back(extrap_channel_t *channel, bool reusable);
/* The caller holds extrap->mutex, or is the handle's only user. */
void xp_channel_close(extrap_channel_t *channel);

/* ring.c */
int xp_read_request(const extrap_request_t *given, extrap_request_t *request);
int xp_check_result(const extrap_result_t *result);
void xp_write_result(extrap_result_t *result, extrap_result_t *ours);

#endif
