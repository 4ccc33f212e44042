/* The real-time calls. The client keeps its own ring positions and slot states, and checks what it reads,
 * so that a damaged segment can neither lead it or its host out of bounds, nor keep it waiting. */
#include <string.h>

#include "client.h"

/* After this long extrap_wait sleeps even in spin mode, so that it cannot starve a worker on its own core. */
#define MAX_SPIN_NS INT64_C(1000000)

/* The server's first count of an idle round may rest on a look from before the submit. Its second cannot. */
enum { LOST_AFTER_IDLE_ROUNDS = 2 };

#define DAMAGE(what) "the channel's shared memory was overwritten (" what "): close the channel and open another"

/* Ring 0 holds the requests, and ring 1 + w the answers of worker w. */
static _Atomic uint64_t *ring_tail(const extrap_channel_t *channel, uint32_t ring) {
    return (_Atomic uint64_t *)(channel->memory + REQUEST_RING_OFFSET + ring * channel->extrap->layout.ring_bytes);
}

static _Atomic uint32_t *ring_entry(const extrap_channel_t *channel, uint32_t ring, uint64_t position) {
    _Atomic uint32_t *entries = (_Atomic uint32_t *)((char *)ring_tail(channel, ring) + ENTRIES_OFFSET);
    return &entries[position & (channel->extrap->layout.header.slots - 1)];
}

static int check_channel(const extrap_channel_t *channel) {
    return channel ? check_handle(channel->extrap) : xp_fail(EXTRAP_E_ARGUMENT, "the channel is NULL");
}

static int find_held(extrap_channel_t *channel, const extrap_slot_t *given, struct slot **slot) {
    int error = check_channel(channel);
    if (error) return error;
    size_t index = ((uintptr_t)given - (uintptr_t)channel->slots) / sizeof(struct slot);
    if (index >= channel->extrap->layout.header.slots || channel->slots[index].state != SLOT_HELD) {
        xp_fail(EXTRAP_E_ARGUMENT, "the slot is free, in flight, or not of this channel");
        return EXTRAP_E_ARGUMENT;
    }
    *slot = &channel->slots[index];
    return EXTRAP_OK;
}

/* An engine in this process cannot die alone, so only a sidecar is probed. */
static bool server_is_gone(extrap_channel_t *channel, int64_t now_ns) {
    if (!channel->extrap->stop_engine && !channel->gone && now_ns >= channel->next_probe_ns) {
        channel->next_probe_ns = now_ns + PROBE_PERIOD_NS;
        channel->gone = !xp_server_lives(channel->extrap);
    }
    return channel->gone;
}

/* Wraps around, since a time from the segment may be anything. */
static int64_t shift_time(int64_t time_ns, int64_t shift_ns) { return (int64_t)((uint64_t)time_ns + (uint64_t)shift_ns); }

int xp_read_request(const extrap_request_t *given, extrap_request_t *request) {
    *request = (extrap_request_t){0};
    if (given && !size_is_valid(given->size, FIRST_REQUEST_BYTES)) {
        return xp_fail(EXTRAP_E_ARGUMENT, "request.size is too small: start from EXTRAP_REQUEST_INIT");
    }
    if (given) memcpy(request, given, common_bytes(given->size, FIRST_REQUEST_BYTES, sizeof *request));
    request->size = sizeof *request;
    return EXTRAP_OK;
}

int xp_check_result(const extrap_result_t *result) {
    if (!result || size_is_valid(result->size, FIRST_RESULT_BYTES)) return EXTRAP_OK;
    return xp_fail(EXTRAP_E_ARGUMENT, "result.size is too small: start from EXTRAP_RESULT_INIT");
}

void xp_write_result(extrap_result_t *result, extrap_result_t *ours) {
    if (!result) return;
    ours->size = common_bytes(result->size, FIRST_RESULT_BYTES, sizeof *ours);
    memcpy(result, ours, ours->size);
}

int extrap_acquire(extrap_channel_t *channel, const extrap_slot_t **out) {
    if (!out) return xp_fail(EXTRAP_E_ARGUMENT, "slot is NULL");
    *out = NULL;
    int error = check_channel(channel);
    if (error) return error;
    struct slot *slot = channel->free_slots;
    if (!slot) return xp_fail(EXTRAP_E_FULL, "every slot is in use: poll and release, or raise runtime.ring_slots");
    channel->free_slots = slot->next_free;
    slot->state = SLOT_HELD;
    *out = &slot->public;
    return EXTRAP_OK;
}

int extrap_submit(extrap_channel_t *channel, const extrap_slot_t *held, const extrap_request_t *given) {
    struct slot *slot;
    extrap_request_t request;
    int error = find_held(channel, held, &slot);
    if (error || (error = xp_read_request(given, &request))) return error;
    if (channel->damage) return xp_fail(EXTRAP_E_SEGMENT, channel->damage);
    const extrap_t *extrap = channel->extrap;
    int64_t now_ns = extrap_now_ns();
    if (atomic_load(extrap->state) == STATE_DRAINING || server_is_gone(channel, now_ns)) return fail_gone();

    struct wire_request wire = {
        .tag = request.tag,
        .deadline_ns = xp_shift_deadline(request.deadline_ns, channel->clock_skew_ns),
        .budget_ns = request.budget_ns,
        .noise_power = request.noise_power,
        .user_id = request.user_id,
        .flags = request.flags,
        .submit_ns = shift_time(now_ns, channel->clock_skew_ns),
        .time_ns = request.time_ns,
        .ue_ports = request.ue_ports,
        .first_tone = request.first_tone,
        .tones = request.tones,
        .comb_offset = request.comb_offset,
    };
    /* A server of revision 0 has no mends, and would refuse the flag. */
    if (extrap->layout.header.revision == 0) wire.flags &= ~EXTRAP_APPLY_MENDS;
    if ((error = xp_check_request(&extrap->layout, &wire))) return error;
    *(struct wire_request *)slot->memory = wire;
    atomic_store_explicit(ring_entry(channel, 0, channel->request_tail), slot->public.index, memory_order_relaxed);
    /* More than a release: the loads of the state and of the bells must not pass this store. */
    atomic_store(ring_tail(channel, 0), ++channel->request_tail);
    /* If the server is not draining yet, its drain will see this frame. If it is, it may not: so refuse. */
    if (atomic_load(extrap->state) == STATE_DRAINING) return fail_gone();
    slot->state = SLOT_IN_FLIGHT;
    slot->tag = request.tag;
    slot->ue_ports = ue_ports_of(&request);
    channel->in_flight++;
    channel->idle_rounds = atomic_load(channel_word(channel, IDLE_ROUNDS_OFFSET));
    for (uint32_t worker = 0; worker < extrap->layout.header.workers; worker++) {
        if (bell_ring(&extrap->worker_bells[worker])) break;
    }
    return EXTRAP_OK;
}

static struct slot *note_damage(extrap_channel_t *channel, const char *message) {
    channel->damage = message;
    return NULL;
}

static struct slot *take_answered(extrap_channel_t *channel) {
    const struct wire_header *header = &channel->extrap->layout.header;
    if (channel->damage) return NULL;
    uint64_t idle_rounds = atomic_load(channel_word(channel, IDLE_ROUNDS_OFFSET)) - channel->idle_rounds;
    for (uint32_t turn = 0; turn < header->workers; turn++) {
        if (++channel->next_worker == header->workers) channel->next_worker = 0;
        uint32_t ring = 1 + channel->next_worker;
        uint64_t *head = &channel->answer_heads[channel->next_worker];
        uint64_t waiting = atomic_load(ring_tail(channel, ring)) - *head;
        if (waiting > header->slots) return note_damage(channel, DAMAGE("a ring's tail is impossible"));
        for (; waiting > 0; waiting--) {
            uint32_t index = atomic_load_explicit(ring_entry(channel, ring, (*head)++), memory_order_relaxed);
            if (index >= header->slots) return note_damage(channel, DAMAGE("an answer names no slot"));
            /* A frame that was refused as the server began to drain may be answered all the same. */
            if (channel->slots[index].state == SLOT_IN_FLIGHT) return &channel->slots[index];
        }
    }
    return channel->in_flight && idle_rounds >= LOST_AFTER_IDLE_ROUNDS ? note_damage(channel, DAMAGE("a frame was lost")) : NULL;
}

/* Reads a slot's answer once, and checks all that a host might count or index by. */
static bool read_answer(const extrap_channel_t *channel, const struct slot *slot, extrap_result_t *result) {
    const struct layout *layout = &channel->extrap->layout;
    struct wire_answer answer = *(const volatile struct wire_answer *)(slot->memory + ANSWER_OFFSET);
    bool fits = slot->ue_ports <= layout->ue_ports;
    *result = (extrap_result_t){
        .status = answer.status < EXTRAP_STATUS_FAILED ? answer.status : EXTRAP_STATUS_FAILED,
        .tag = answer.tag,
        .flags = answer.flags,
        .path_count = answer.path_count,
        .snr_db = answer.snr_db,
        .predicted_nmse_db = answer.predicted_nmse_db,
        .scale = answer.scale,
        .worker = answer.worker,
        .noise_power = answer.noise_power,
        .submit_ns = shift_time(answer.submit_ns, -channel->clock_skew_ns),
        .start_ns = shift_time(answer.start_ns, -channel->clock_skew_ns),
        .finish_ns = shift_time(answer.finish_ns, -channel->clock_skew_ns),
        .convert_ns = answer.convert_ns,
        .extract_ns = answer.extract_ns,
        .infer_ns = answer.infer_ns,
        .synthesize_ns = answer.synthesize_ns,
        .interference_power = answer.interference_power,
        .cpu_ns = answer.cpu_ns,
        .ue_ports = fits ? slot->ue_ports : 0,
        .cause = answer.cause,
    };
    return answer.tag == slot->tag && answer.path_count <= layout->header.max_paths && answer.worker < layout->header.workers &&
           (fits || answer.status != EXTRAP_STATUS_OK);
}

int extrap_poll(extrap_channel_t *channel, const extrap_slot_t **out, extrap_result_t *result) {
    if (!out) return xp_fail(EXTRAP_E_ARGUMENT, "slot is NULL");
    *out = NULL;
    int error = check_channel(channel);
    if (error || (error = xp_check_result(result))) return error;
    struct slot *slot = take_answered(channel);
    bool gone = !slot && server_is_gone(channel, extrap_now_ns());
    if (gone) slot = take_answered(channel); /* it may have answered just before it went */
    extrap_result_t answer;
    if (slot && !read_answer(channel, slot, &answer)) slot = note_damage(channel, DAMAGE("an answer does not fit its request"));
    if (!slot) {
        if (gone) return fail_gone();
        return channel->damage ? xp_fail(EXTRAP_E_SEGMENT, channel->damage) : xp_fail(EXTRAP_E_AGAIN, "no answer yet");
    }
    slot->state = SLOT_HELD;
    channel->in_flight--;
    xp_write_result(result, &answer);
    *out = &slot->public;
    return EXTRAP_OK;
}

int extrap_wait(extrap_channel_t *channel, int64_t timeout_ns, const extrap_slot_t **out, extrap_result_t *result) {
    int error = extrap_poll(channel, out, result);
    if (error != EXTRAP_E_AGAIN) return error;
    if (timeout_ns < 0) timeout_ns = INT64_MAX;
    bell_t *bell = client_bell(channel);
    int64_t start_ns = extrap_now_ns(), spin_ns = channel->extrap->layout.header.spin ? MAX_SPIN_NS : 0;
    for (int64_t waited_ns = 0; error == EXTRAP_E_AGAIN && waited_ns < timeout_ns; waited_ns = extrap_now_ns() - start_ns) {
        bool sleeps = waited_ns >= spin_ns;
        if (sleeps) atomic_store(bell, 1);
        error = extrap_poll(channel, out, result);
        if (sleeps && error == EXTRAP_E_AGAIN) {
            int64_t left_ns = timeout_ns - waited_ns;
            bell_sleep(bell, left_ns < PROBE_PERIOD_NS ? left_ns : PROBE_PERIOD_NS);
        }
    }
    if (atomic_load(bell)) atomic_store(bell, 0);
    return error == EXTRAP_E_AGAIN ? extrap_poll(channel, out, result) : error;
}

int extrap_release(extrap_channel_t *channel, const extrap_slot_t *held) {
    struct slot *slot;
    int error = find_held(channel, held, &slot);
    if (error) return error;
    slot->state = SLOT_FREE;
    slot->next_free = channel->free_slots;
    channel->free_slots = slot;
    return EXTRAP_OK;
}
