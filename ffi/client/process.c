/* The blocking calls, built on the real-time ones and a borrowed channel. */
#include <string.h>

#include "client.h"

enum { CF32_BYTES = 2 * sizeof(float) };

/* The caller's memory for one frame. Whatever has a count of 0 is left alone. */
struct buffers {
    const float *ul;
    float *dl;
    extrap_path_t *paths;
    float *group_nmse_db;
    size_t ul_samples, dl_samples, max_paths, groups;
};

static void copy_in(const extrap_t *extrap, const extrap_slot_t *slot, const struct buffers *b) {
    /* Too many UE ports do not fit in a slot. The engine refuses the request without a look at them. */
    if (b->ul_samples && b->ul_samples <= extrap->layout.ue_ports * extrap->layout.uplink_samples) {
        memcpy(slot->uplink, b->ul, b->ul_samples * CF32_BYTES);
    }
}

static void copy_or_zero(void *to, const void *from, size_t bytes, bool answered) {
    if (bytes && answered) memcpy(to, from, bytes);
    if (bytes && !answered) memset(to, 0, bytes);
}

static void copy_out(const extrap_slot_t *slot, const extrap_result_t *answer, const struct buffers *b) {
    bool ok = answer->status == EXTRAP_STATUS_OK;
    size_t paths = b->max_paths < answer->path_count ? b->max_paths : answer->path_count;
    copy_or_zero(b->dl, slot->downlink, b->dl_samples * CF32_BYTES, ok);
    copy_or_zero(b->group_nmse_db, slot->group_nmse_db, b->groups * sizeof *b->group_nmse_db, ok);
    copy_or_zero(b->paths, slot->paths, paths * sizeof *b->paths, ok);
}

static int fail_frame(const extrap_result_t *answer) {
    const char *status = extrap_status_name(answer->status);
    if (!answer->cause) return xp_failf(EXTRAP_E_FRAME, "the frame's status is %s, and its downlink is zero", status);
    return xp_failf(EXTRAP_E_FRAME, "the frame's status is %s, and its downlink is zero: %s", status, extrap_cause_text(answer->cause));
}

static int exchange(extrap_t *extrap, const extrap_request_t *request, const struct buffers *b, extrap_result_t *result) {
    extrap_channel_t *channel;
    const extrap_slot_t *slot;
    extrap_result_t answer = EXTRAP_RESULT_INIT;
    int error = xp_channel_open(extrap, true, &channel);
    if (error) return error;
    if (!(error = extrap_acquire(channel, &slot))) {
        copy_in(extrap, slot, b);
        error = extrap_submit(channel, slot, request);
    }
    if (!error && !(error = extrap_wait(channel, -1, &slot, &answer))) {
        copy_out(slot, &answer, b);
        xp_write_result(result, &answer);
        error = extrap_release(channel, slot);
    }
    xp_channel_give_back(channel, !error);
    return error || answer.status == EXTRAP_STATUS_OK ? error : fail_frame(&answer);
}

static int check_frame(const struct layout *layout, const char *name, const float *frame, size_t samples, uint32_t ue_ports,
                       uint32_t tones) {
    if (!frame) return xp_failf(EXTRAP_E_ARGUMENT, "%s is NULL", name);
    uint32_t ports = port_count(&layout->header);
    size_t one_ue_port = (size_t)ports * tones, expected = ue_ports * one_ue_port;
    /* With an impossible UE port count, the engine's refusal names the cause better. */
    if (samples == expected || (ue_ports > layout->ue_ports && samples < expected && samples % one_ue_port == 0)) return EXTRAP_OK;
    return xp_failf(EXTRAP_E_LENGTH, "%s_samples is %zu, expected %zu complex samples (%u ports x %u tones, for request.ue_ports = %u)",
                    name, samples, expected, ports, tones, ue_ports);
}

int extrap_process_groups_cf32(extrap_t *extrap, const extrap_request_t *given, const float *ul, size_t ul_samples, float *dl,
                               size_t dl_samples, extrap_path_t *paths, size_t max_paths, float *group_nmse_db,
                               size_t max_groups, extrap_result_t *result) {
    extrap_request_t request;
    int error = check_handle(extrap);
    if (error || (error = xp_read_request(given, &request)) || (error = xp_check_result(result))) return error;
    if (!paths && max_paths) return xp_fail(EXTRAP_E_ARGUMENT, "paths is NULL, but max_paths is not 0");
    if (!group_nmse_db && max_groups) return xp_fail(EXTRAP_E_ARGUMENT, "group_nmse_db is NULL, but max_groups is not 0");
    const struct layout *layout = &extrap->layout;
    if ((error = check_frame(layout, "ul", ul, ul_samples, ue_ports_of(&request), layout->header.uplink.tones)) ||
        (error = check_frame(layout, "dl", dl, dl_samples, ue_ports_of(&request), layout->header.downlink.tones))) {
        return error;
    }
    request.flags |= EXTRAP_PLAIN_CF32 | (max_paths ? EXTRAP_WANT_PATHS : 0);
    struct buffers buffers = {ul, dl, paths, group_nmse_db, ul_samples, dl_samples, max_paths,
                              max_groups < layout->header.groups ? max_groups : layout->header.groups};
    return exchange(extrap, &request, request.flags & EXTRAP_EMPTY_JOB ? &(struct buffers){0} : &buffers, result);
}

int extrap_process_request_cf32(extrap_t *extrap, const extrap_request_t *request, const float *ul, size_t ul_samples,
                                float *dl, size_t dl_samples, extrap_path_t *paths, size_t max_paths,
                                extrap_result_t *result) {
    return extrap_process_groups_cf32(extrap, request, ul, ul_samples, dl, dl_samples, paths, max_paths, NULL, 0, result);
}

int extrap_process_cf32(extrap_t *extrap, const float *ul, size_t ul_samples, float *dl, size_t dl_samples,
                        extrap_result_t *result) {
    return extrap_process_request_cf32(extrap, NULL, ul, ul_samples, dl, dl_samples, NULL, 0, result);
}

int extrap_forget_user(extrap_t *extrap, uint32_t user_id) {
    extrap_request_t request = {.size = sizeof request, .flags = EXTRAP_EMPTY_JOB | EXTRAP_FORGET_USER, .user_id = user_id};
    int error = check_handle(extrap);
    return error ? error : exchange(extrap, &request, &(struct buffers){0}, NULL);
}
