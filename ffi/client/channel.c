/* Opening and closing channels, and the pool of those that the blocking calls borrow. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "client.h"

/* Allows for a worker that is still on a slow frame of the channel's last owner. */
#define GRANT_TIMEOUT_NS INT64_C(5000000000)
/* How long, and how often, to look for a gap between the blocking calls of others. */
#define LOAN_TIMEOUT_NS INT64_C(2000000000)
#define LOAN_RETRY_NS INT64_C(500000)

/* Whole cache lines, so that two threads' channels never share one. */
static void *allocate_lines(size_t bytes) {
    bytes = round_up(bytes, LINE_BYTES);
    void *memory = aligned_alloc(LINE_BYTES, bytes);
    return memory ? memset(memory, 0, bytes) : NULL;
}

/* Only this channel is mapped, so a stray write cannot reach another client's. The mapping keeps the claim's file
 * open, and so holds its lock. */
static int map_channel(extrap_channel_t *channel) {
    const struct layout *layout = &channel->extrap->layout;
    return xp_map(channel->claim.fd, layout->first_channel + channel->claim.index * layout->channel_bytes,
                  layout->channel_bytes, layout->header.alignment, &channel->memory);
}

static int await_grant(extrap_channel_t *channel) {
    bell_t *bell = client_bell(channel);
    for (int64_t end_ns = extrap_now_ns() + GRANT_TIMEOUT_NS; extrap_now_ns() < end_ns;) {
        atomic_store(bell, 1);
        int error = extrap_check_alive(channel->extrap);
        if (error || atomic_load(channel_word(channel, GRANTED_OFFSET)) == channel->claim.ticket) {
            atomic_store(bell, 0);
            return error;
        }
        bell_ring(channel->extrap->keeper_bell);
        bell_sleep(bell, PROBE_PERIOD_NS);
    }
    return xp_fail(EXTRAP_E_GONE, "the sidecar did not open the channel within 5 s");
}

static int make_slots(extrap_channel_t *channel) {
    const struct layout *layout = &channel->extrap->layout;
    channel->slots = allocate_lines(layout->header.slots * sizeof *channel->slots);
    channel->answer_heads = allocate_lines(layout->header.workers * sizeof *channel->answer_heads);
    if (!channel->slots || !channel->answer_heads) return xp_fail_errno("allocating a channel");
    for (uint32_t index = layout->header.slots; index-- > 0;) {
        char *memory = channel->memory + layout->first_slot + index * layout->slot_bytes;
        channel->slots[index] = (struct slot){
            .public = {.size = sizeof(extrap_slot_t),
                       .index = index,
                       .uplink = memory + layout->uplink_offset,
                       .downlink = memory + layout->downlink_offset,
                       .paths = (const extrap_path_t *)(memory + PATHS_OFFSET),
                       .group_nmse_db = (const float *)(memory + layout->groups_offset)},
            .memory = memory,
            .next_free = channel->free_slots,
        };
        channel->free_slots = &channel->slots[index];
    }
    return EXTRAP_OK;
}

static void mark_closed(extrap_channel_t *channel) { atomic_store(channel_word(channel, CLOSED_OFFSET), channel->claim.ticket); }

static void discard(extrap_channel_t *channel) {
    xp_claim_close_file(&channel->claim);
    if (channel->memory && !is_forked(channel->extrap)) {
        if (!xp_claim_is_loan(&channel->claim)) mark_closed(channel);
        munmap(channel->memory, channel->extrap->layout.channel_bytes);
        bell_ring(channel->extrap->keeper_bell);
    }
    free(channel->answer_heads);
    free(channel->slots);
    free(channel);
}

static int open_new(extrap_t *extrap, bool loan, extrap_channel_t **out) {
    extrap_channel_t *channel = allocate_lines(sizeof *channel);
    if (!channel) return xp_fail_errno("allocating a channel");
    channel->extrap = extrap;
    int error = xp_claim(extrap, loan, &channel->claim);
    if (error || (error = map_channel(channel)) || (error = await_grant(channel)) || (error = make_slots(channel))) {
        discard(channel);
        return error;
    }
    channel->clock_skew_ns = xp_clock_skew_ns(channel->memory);
    channel->grant_serial = atomic_load(channel_word(channel, GRANT_SERIAL_OFFSET));
    if (loan) {
        mark_closed(channel); /* now, because by its end the memory may be another's */
    } else {
        xp_claim_close_file(&channel->claim);
    }
    channel->pool_state = loan ? POOL_BORROWED : NOT_POOLED;
    channel->next = extrap->channels;
    *out = extrap->channels = channel;
    return EXTRAP_OK;
}

void xp_channel_close(extrap_channel_t *channel) {
    extrap_channel_t **link = &channel->extrap->channels;
    while (*link != channel) link = &(*link)->next;
    *link = channel->next;
    discard(channel);
}

static extrap_channel_t *find(const extrap_t *extrap, enum pool_state state) {
    extrap_channel_t *channel = extrap->channels;
    while (channel && channel->pool_state != state) channel = channel->next;
    return channel;
}

/* The server clears the serial before it looks at the lock for the last time, so one of the two sees the other. */
static bool resume(extrap_channel_t *channel) {
    return channel->grant_serial != 0 && xp_claim_lock(&channel->claim) &&
           atomic_load(channel_word(channel, GRANT_SERIAL_OFFSET)) == channel->grant_serial;
}

static int try_open(extrap_t *extrap, bool loan, extrap_channel_t **out) {
    for (extrap_channel_t *resting; loan && (resting = find(extrap, POOL_RESTING));) {
        if (resume(resting)) {
            resting->pool_state = POOL_BORROWED;
            *out = resting;
            return EXTRAP_OK;
        }
        xp_channel_close(resting);
    }
    return open_new(extrap, loan, out);
}

int xp_channel_open(extrap_t *extrap, bool loan, extrap_channel_t **out) {
    int error;
    pthread_mutex_lock(&extrap->mutex);
    for (int64_t end_ns = extrap_now_ns() + LOAN_TIMEOUT_NS; (error = try_open(extrap, loan, out)) == EXTRAP_E_AGAIN;) {
        int64_t now_ns = extrap_now_ns();
        /* A handle's own callers take turns for as long as it takes. */
        if (loan && find(extrap, POOL_BORROWED)) end_ns = now_ns + LOAN_TIMEOUT_NS;
        if (now_ns > end_ns) break;
        struct timespec until = {(now_ns + LOAN_RETRY_NS) / 1000000000, (now_ns + LOAN_RETRY_NS) % 1000000000};
        pthread_cond_timedwait(&extrap->channel_returned, &extrap->mutex, &until);
    }
    pthread_mutex_unlock(&extrap->mutex);
    if (error != EXTRAP_E_AGAIN && error != EXTRAP_E_NO_CHANNEL) return error;
    return xp_failf(EXTRAP_E_NO_CHANNEL, "all %u channels are taken: raise runtime.channels", extrap->layout.header.channels);
}

void xp_channel_give_back(extrap_channel_t *channel, bool reusable) {
    extrap_t *extrap = channel->extrap;
    pthread_mutex_lock(&extrap->mutex);
    if (reusable) {
        xp_claim_unlock(&channel->claim);
        channel->pool_state = POOL_RESTING;
    } else {
        xp_channel_close(channel);
    }
    pthread_cond_broadcast(&extrap->channel_returned);
    pthread_mutex_unlock(&extrap->mutex);
}

int extrap_channel_open(extrap_t *extrap, extrap_channel_t **out) {
    if (!out) return xp_fail(EXTRAP_E_ARGUMENT, "out is NULL");
    *out = NULL;
    int error = extrap_check_alive(extrap);
    return error ? error : xp_channel_open(extrap, false, out);
}

void extrap_channel_close(extrap_channel_t *channel) {
    /* In a child the mutex may be locked for good; extrap_destroy frees its copy. */
    if (channel && !is_forked(channel->extrap)) xp_channel_give_back(channel, false);
}
