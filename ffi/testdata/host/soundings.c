/* Scenarios for UE ports, ranges of tones, combs, tracking and faults. */
#include <math.h>
#include <stdbool.h>

#include "host.h"

enum { UE_PORTS = 2, GROUPS = 4 };

/* UE port u has the channel of the first, times u + 1. What the request does not sound is NaN. */
static float *new_sounding(const extrap_info_t *info, const extrap_band_t *band, const extrap_request_t *request) {
    size_t values = 2 * info->ports * band->tones;
    float *one = new_frame(info, band, 0), *all = malloc(UE_PORTS * values * sizeof *all);
    CHECK(all);
    for (size_t i = 0; i < UE_PORTS * values; i++) {
        size_t tone = i / 2 % band->tones;
        bool sounded = !request || (tone - request->first_tone < request->tones && tone % info->comb == request->comb_offset);
        all[i] = sounded ? one[i % values] * (float)(i / values + 1) : NAN;
    }
    free(one);
    return all;
}

static void check_answer(const extrap_info_t *info, const float *dl, const float *groups, const extrap_result_t *result) {
    float *truth = new_sounding(info, &info->downlink, NULL);
    for (size_t i = 0; i < 2 * UE_PORTS * info->downlink_samples; i++) CHECK(fabsf(dl[i] - truth[i]) < 0.1f);
    for (int group = 0; group < GROUPS; group++) CHECK(groups[group] < -15);
    CHECK(result->status == EXTRAP_STATUS_OK && result->ue_ports == UE_PORTS && result->cpu_ns > 0);
    free(truth);
}

static uint32_t flags_of(extrap_t *extrap, extrap_request_t *request) {
    extrap_info_t info = info_of(extrap);
    size_t n = UE_PORTS * info.uplink_samples;
    float *ul = new_sounding(&info, &info.uplink, request), *dl = new_sounding(&info, &info.uplink, request);
    float groups[GROUPS + 1] = {[GROUPS] = 7};
    extrap_result_t result = EXTRAP_RESULT_INIT;
    request->time_ns += 1000000;
    for (size_t i = 0; i < 2 * n; i++) ul[i] += (float)(0.03 * (drand48() - 0.5));
    OK(extrap_process_groups_cf32(extrap, request, ul, n, dl, n, NULL, 0, groups, GROUPS + 1, &result));
    check_answer(&info, dl, groups, &result);
    const double noise_power = 0.03 * 0.03 / 6;
    CHECK(groups[GROUPS] == 7 && fabs(result.interference_power / noise_power - 1) < 0.3);
    free(ul);
    free(dl);
    return result.flags;
}

static void try_a_slot(extrap_t *extrap, const extrap_request_t *request) {
    extrap_info_t info = info_of(extrap);
    extrap_channel_t *channel;
    const extrap_slot_t *slot;
    extrap_result_t result = EXTRAP_RESULT_INIT;
    float *ul = new_sounding(&info, &info.uplink, request);
    CHECK(info.uplink_ue_port_bytes == info.uplink.bytes && info.downlink_ue_port_bytes == info.downlink.bytes);
    OK(extrap_channel_open(extrap, &channel));
    OK(extrap_acquire(channel, &slot));
    memcpy(slot->uplink, ul, UE_PORTS * info.uplink_ue_port_bytes);
    OK(extrap_submit(channel, slot, request));
    OK(extrap_wait(channel, PATIENCE_NS, &slot, &result));
    check_answer(&info, slot->downlink, slot->group_nmse_db, &result);
    extrap_channel_close(channel);
    free(ul);
}

/* Needs 2 UE ports, comb 2 and groups of 8 tones, on the reference bands. */
void host_soundings(char **arguments UNUSED) {
    extrap_t *extrap = start();
    extrap_info_t info = info_of(extrap);
    CHECK(info.ue_ports == UE_PORTS && info.comb == 2 && info.comb_offset == 0 && info.groups == GROUPS && info.group_tones == 8);
    extrap_request_t request = {.size = sizeof request, .flags = EXTRAP_OWN_COMB_OFFSET | EXTRAP_WANT_CPU_TIME,
                                .ue_ports = UE_PORTS, .first_tone = 8, .tones = 20, .comb_offset = 1};
    try_a_slot(extrap, &request);
    request.user_id = 5;
    CHECK(flags_of(extrap, &request) == 0);
    request.first_tone = 4, request.comb_offset = 0;
    CHECK(flags_of(extrap, &request) == EXTRAP_TRACKED);
    OK(extrap_forget_user(extrap, 6));
    CHECK(flags_of(extrap, &request) == EXTRAP_TRACKED);
    OK(extrap_forget_user(extrap, 5));
    CHECK(flags_of(extrap, &request) == 0);
    request.flags |= EXTRAP_FORGET_USER;
    CHECK(flags_of(extrap, &request) == 0);
    extrap_destroy(extrap);
}

static void check_refused(extrap_t *extrap, extrap_request_t request, size_t ue_ports, const char *cause) {
    size_t n = ue_ports * info_of(extrap).uplink_samples;
    float *frame = malloc(2 * n * sizeof *frame), group = 1;
    extrap_result_t result = EXTRAP_RESULT_INIT;
    for (size_t i = 0; i < 2 * n; i++) frame[i] = 1;
    request.size = sizeof request;
    FAILS(extrap_process_groups_cf32(extrap, &request, frame, n, frame, n, NULL, 0, &group, 1, &result), EXTRAP_E_FRAME, cause);
    CHECK(result.status == EXTRAP_STATUS_BAD_REQUEST && strstr(extrap_cause_text(result.cause), cause) && group == 0);
    for (size_t i = 0; i < 2 * n; i++) CHECK(frame[i] == 0);
    free(frame);
}

/* Needs what host_soundings does. */
void host_refusals(char **arguments UNUSED) {
    extrap_t *extrap = start();
    check_refused(extrap, (extrap_request_t){.ue_ports = 3}, 3, "uplink.ue_ports");
    check_refused(extrap, (extrap_request_t){.ue_ports = UINT32_MAX}, 1, "uplink.ue_ports");
    check_refused(extrap, (extrap_request_t){.first_tone = 30, .tones = 8}, 1, "uplink.tones");
    check_refused(extrap, (extrap_request_t){.first_tone = UINT32_MAX, .tones = 9}, 1, "uplink.tones");
    check_refused(extrap, (extrap_request_t){.ue_ports = 2, .tones = 6}, 2, "fewer than 4");
    check_refused(extrap, (extrap_request_t){.flags = EXTRAP_OWN_COMB_OFFSET, .comb_offset = 2}, 1, "uplink.comb");
    check_refused(extrap, (extrap_request_t){.comb_offset = 1}, 1, "flag");
    check_refused(extrap, (extrap_request_t){.time_ns = -1}, 1, "negative");

    extrap_info_t info = info_of(extrap);
    size_t n = info.uplink_samples;
    float *frame = new_frame(&info, &info.uplink, 0);
    extrap_request_t request = {.size = sizeof request, .ue_ports = 2};
    FAILS(extrap_process_request_cf32(extrap, &request, frame, n, frame, n, NULL, 0, NULL), EXTRAP_E_LENGTH, "ue_ports = 2");
    FAILS(extrap_process_groups_cf32(extrap, NULL, frame, n, frame, n, NULL, 0, NULL, 1, NULL), EXTRAP_E_ARGUMENT, "max_groups");
    /* A host that was built with the first header has other things where the new fields now lie. */
    extrap_result_t result = {.size = offsetof(extrap_result_t, interference_power), .interference_power = -1};
    request.size = offsetof(extrap_request_t, time_ns);
    OK(extrap_process_request_cf32(extrap, &request, frame, n, frame, n, NULL, 0, &result));
    CHECK(result.interference_power == -1);
    extrap_destroy(extrap);
    free(frame);
}

/* Needs a sidecar whose network fails on every frame. Prints the first and the latest fault of three. */
void host_faults(char **arguments UNUSED) {
    extrap_t *extrap = start();
    extrap_info_t info = info_of(extrap);
    size_t n = info.uplink_samples;
    float *frame = new_frame(&info, &info.uplink, 0);
    extrap_faults_t faults = EXTRAP_FAULTS_INIT;
    extrap_result_t result = EXTRAP_RESULT_INIT;
    FAILS(extrap_get_faults(extrap, &(extrap_faults_t){.size = 8}), EXTRAP_E_ARGUMENT, "size");
    OK(extrap_get_faults(extrap, &faults));
    CHECK(faults.count == 0 && !*faults.first && !*faults.latest);
    for (uint64_t count = 1; count <= 3; count++) {
        OK(extrap_process_cf32(extrap, frame, n, frame, n, &result));
        OK(extrap_get_faults(extrap, &faults));
        CHECK(result.flags == EXTRAP_NETWORK_FAILED && faults.count == count);
    }
    printf("%s\n%s\n", faults.first, faults.latest);
    extrap_destroy(extrap);
    free(frame);
}
