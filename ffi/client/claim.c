/* The file locks by which a client owns a channel.
 *
 * A blocking call only borrows one: between calls the channel rests unlocked, so that any client may take it. If none
 * has, the next call locks it again and goes on without the server. A bookmark asks others to take it last. */
#include <errno.h>
#include <fcntl.h>

#include "client.h"

/* A lock's length is its ticket, and those of loans lie above all others. */
#define MAX_OWN_TICKET (UINT64_C(1) << (CHANNEL_LOCK_SHIFT - 1))

/* A forked child must close these descriptors, or it would keep the locks of a parent that dies. */
static struct claim *open_claims;
static pthread_mutex_t open_claims_mutex = PTHREAD_MUTEX_INITIALIZER;

static void lock_open_claims(void) { pthread_mutex_lock(&open_claims_mutex); }
static void unlock_open_claims(void) { pthread_mutex_unlock(&open_claims_mutex); }

static void close_open_claims(void) {
    for (; open_claims; open_claims = open_claims->next) {
        close(open_claims->fd);
        open_claims->fd = -1;
    }
    unlock_open_claims();
}

__attribute__((constructor)) static void watch_forks(void) {
    pthread_atfork(lock_open_claims, unlock_open_claims, close_open_claims);
}

static int open_file(const extrap_t *extrap, struct claim *claim) {
    lock_open_claims();
    int error = xp_segment_reopen(extrap, &claim->fd);
    if (!error) {
        claim->next = open_claims;
        open_claims = claim;
    }
    unlock_open_claims();
    return error;
}

void xp_claim_close_file(struct claim *claim) {
    if (claim->fd < 0) return;
    lock_open_claims();
    struct claim **link = &open_claims;
    while (*link != claim) link = &(*link)->next;
    *link = claim->next;
    close(claim->fd);
    claim->fd = -1;
    unlock_open_claims();
}

static off_t lock_start(uint32_t index) { return (off_t)(index + 1) << CHANNEL_LOCK_SHIFT; }
static off_t bookmark(uint32_t index) { return lock_start(index + 1) - 1; }

static bool set_lock(int fd, short type, off_t start, uint64_t length) {
    return fcntl(fd, F_OFD_SETLK, &(struct flock){.l_type = type, .l_whence = SEEK_SET, .l_start = start, .l_len = (off_t)length}) == 0;
}

/* The length of another's lock on a byte, or 0. */
static uint64_t lock_length(int fd, off_t position) {
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = position, .l_len = 1};
    return fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK ? (uint64_t)lock.l_len : 0;
}

bool xp_claim_is_loan(const struct claim *claim) { return claim->ticket > MAX_OWN_TICKET; }

bool xp_claim_lock(const struct claim *claim) { return set_lock(claim->fd, F_WRLCK, lock_start(claim->index), claim->ticket); }

void xp_claim_unlock(const struct claim *claim) { set_lock(claim->fd, F_UNLCK, lock_start(claim->index), claim->ticket); }

int xp_claim(const extrap_t *extrap, bool loan, struct claim *claim) {
    int error = open_file(extrap, claim);
    if (error) return error;
    uint64_t now_ns = (uint64_t)extrap_now_ns();
    claim->ticket = loan ? MAX_OWN_TICKET + now_ns % (MAX_OWN_TICKET / 2) + 1 : now_ns % MAX_OWN_TICKET + 1;
    uint32_t channels = extrap->layout.header.channels;
    error = EXTRAP_E_NO_CHANNEL;
    /* The second pass starts anywhere, so that two borrowers do not take one channel from each other for ever. */
    for (uint32_t turn = 0; turn < 2 * channels; turn++) {
        bool first_pass = turn < channels;
        claim->index = first_pass ? turn : (uint32_t)((turn + now_ns / 1000) % channels);
        if (first_pass && lock_length(claim->fd, bookmark(claim->index))) continue;
        if (xp_claim_lock(claim)) {
            return !loan || set_lock(claim->fd, F_RDLCK, bookmark(claim->index), 1) ? EXTRAP_OK : xp_fail_errno("locking a channel");
        }
        if (errno != EAGAIN && errno != EACCES) return xp_fail_errno("locking a channel");
        uint64_t holder = lock_length(claim->fd, lock_start(claim->index));
        if (holder == 0 || holder > MAX_OWN_TICKET) error = EXTRAP_E_AGAIN;
    }
    return error;
}
