/* Scenarios that try what each call promises. */
#include <math.h>
#include <pthread.h>

#include "host.h"

static void try_struct_sizes(extrap_t *extrap, float *ul, float *dl, size_t n) {
    struct {
        extrap_result_t result;
        uint64_t added_later;
    } newer = {.result.size = sizeof newer, .added_later = 42};
    OK(extrap_process_cf32(extrap, ul, n, dl, n, &newer.result));
    CHECK(newer.result.size == sizeof newer.result && newer.result.path_count > 0 && newer.added_later == 42);
    extrap_result_t zeroed = {0}, tiny = {.size = 8};
    OK(extrap_process_cf32(extrap, ul, n, dl, n, &zeroed));
    CHECK(zeroed.path_count > 0 && zeroed.scale == 1);
    FAILS(extrap_process_cf32(extrap, ul, n, dl, n, &tiny), EXTRAP_E_ARGUMENT, "result.size");
    FAILS(extrap_process_request_cf32(extrap, &(extrap_request_t){.size = 8}, ul, n, dl, n, NULL, 0, NULL),
          EXTRAP_E_ARGUMENT, "request.size");
    FAILS(extrap_get_info(extrap, &(extrap_info_t){.size = 8}), EXTRAP_E_ARGUMENT, "size");
}

static void try_bad_frames(extrap_t *extrap, float *ul, float *dl, size_t n) {
    extrap_result_t result = EXTRAP_RESULT_INIT;
    ul[5] = NAN;
    FAILS(extrap_process_cf32(extrap, ul, n, dl, n, &result), EXTRAP_E_FRAME, "non_finite");
    CHECK(result.status == EXTRAP_STATUS_NON_FINITE && result.path_count == 0);
    for (size_t i = 0; i < 2 * n; i++) CHECK(dl[i] == 0);
    FAILS(extrap_process_cf32(extrap, dl, n, dl, n, &result), EXTRAP_E_FRAME, "silent");
    CHECK(result.status == EXTRAP_STATUS_SILENT);
    predict(extrap, 3);
}

void host_arguments(char **arguments UNUSED) {
    CHECK(strcmp(extrap_last_error(), "") == 0);
    extrap_t *extrap = start(), *other = extrap;
    extrap_info_t info = info_of(extrap);
    size_t n = info.uplink_samples;
    float *ul = new_frame(&info, &info.uplink, 0), *dl = new_frame(&info, &info.downlink, 0);
    CHECK(n == 4096 && info.downlink_samples == n && info.columns == 16 && info.uplink.bytes == 8 * n);

    FAILS(extrap_create(NULL, NULL), EXTRAP_E_ARGUMENT, "NULL");
    FAILS(extrap_attach("../etc", &other), EXTRAP_E_ARGUMENT, "../etc");
    CHECK(other == NULL);
    FAILS(extrap_process_cf32(NULL, ul, n, dl, n, NULL), EXTRAP_E_ARGUMENT, "handle");
    FAILS(extrap_process_cf32(extrap, NULL, n, dl, n, NULL), EXTRAP_E_ARGUMENT, "ul is NULL");
    FAILS(extrap_process_cf32(extrap, ul, n, NULL, n, NULL), EXTRAP_E_ARGUMENT, "dl is NULL");
    FAILS(extrap_process_cf32(extrap, ul, 2 * n, dl, n, NULL), EXTRAP_E_LENGTH, "ul_samples is 8192, expected 4096");
    FAILS(extrap_process_cf32(extrap, ul, n, dl, n - 1, NULL), EXTRAP_E_LENGTH, "dl_samples is 4095, expected 4096");
    FAILS(extrap_process_request_cf32(extrap, NULL, ul, n, dl, n, NULL, 1, NULL), EXTRAP_E_ARGUMENT, "paths");
    try_struct_sizes(extrap, ul, dl, n);
    try_bad_frames(extrap, ul, dl, n);
    extrap_channel_close(NULL);
    extrap_destroy(NULL);
    extrap_destroy(extrap);
    free(ul);
    free(dl);
}

static void try_full_ring(extrap_channel_t *channel, extrap_channel_t *other, uint32_t slots) {
    const extrap_slot_t *slot, *last = NULL;
    extrap_result_t result = EXTRAP_RESULT_INIT;
    FAILS(extrap_poll(channel, &slot, &result), EXTRAP_E_AGAIN, "no answer");
    FAILS(extrap_wait(channel, 1000000, &slot, &result), EXTRAP_E_AGAIN, "no answer");
    for (uint32_t i = 0; i < slots; i++) {
        OK(extrap_acquire(channel, &last));
        CHECK(last->index < slots && (uintptr_t)last->uplink % 128 == 0 && (uintptr_t)last->downlink % 128 == 0);
        FAILS(extrap_submit(other, last, NULL), EXTRAP_E_ARGUMENT, "not of this channel");
        OK(extrap_submit(channel, last, &(extrap_request_t){.deadline_ns = 1}));
    }
    FAILS(extrap_acquire(channel, &slot), EXTRAP_E_FULL, "ring_slots");
    FAILS(extrap_submit(channel, last, NULL), EXTRAP_E_ARGUMENT, "in flight");
    FAILS(extrap_release(channel, last), EXTRAP_E_ARGUMENT, "in flight");
    FAILS(extrap_release(channel, NULL), EXTRAP_E_ARGUMENT, "slot");
    for (uint32_t i = 0; i < slots; i++) {
        OK(extrap_wait(channel, PATIENCE_NS, &slot, &result));
        CHECK(result.status == EXTRAP_STATUS_LATE);
        OK(extrap_release(channel, slot));
        FAILS(extrap_release(channel, slot), EXTRAP_E_ARGUMENT, "free");
    }
}

void host_ring(char **arguments UNUSED) {
    extrap_t *extrap = start();
    extrap_info_t info = info_of(extrap);
    extrap_channel_t *channels[64], *spare;
    predict(extrap, 0); /* leaves a channel in the pool, which must not be lost to the real-time calls */
    for (uint32_t i = 0; i < info.channels; i++) OK(extrap_channel_open(extrap, &channels[i]));
    FAILS(extrap_channel_open(extrap, &spare), EXTRAP_E_NO_CHANNEL, "runtime.channels");
    try_full_ring(channels[0], channels[1], info.slots);

    /* The channel's next owner must not get the answers that this one abandons. */
    const extrap_slot_t *slot;
    while (extrap_acquire(channels[0], &slot) == EXTRAP_OK) OK(extrap_submit(channels[0], slot, NULL));
    extrap_channel_close(channels[0]);
    exchange(extrap, 100);
    extrap_destroy(extrap);
}

static void *exchange_frames(void *extrap) {
    exchange(extrap, 200);
    return NULL;
}

void *predict_frames(void *extrap) {
    for (int variant = 0; variant < 25; variant++) predict(extrap, variant);
    return NULL;
}

void host_threads(char **arguments UNUSED) {
    extrap_t *extrap = start();
    pthread_t threads[8];
    CHECK(info_of(extrap).channels == 4);
    for (int i = 0; i < 4; i++) CHECK(pthread_create(&threads[i], NULL, exchange_frames, extrap) == 0);
    for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
    /* More blocking callers than channels: they take turns. */
    for (int i = 0; i < 8; i++) CHECK(pthread_create(&threads[i], NULL, predict_frames, extrap) == 0);
    for (int i = 0; i < 8; i++) pthread_join(threads[i], NULL);
    extrap_destroy(extrap);
}

void host_hints(char **arguments UNUSED) {
    extrap_t *extrap = start();
    extrap_info_t info = info_of(extrap);
    size_t n = info.uplink_samples;
    float *ul = new_frame(&info, &info.uplink, 0), *dl = new_frame(&info, &info.downlink, 0);
    float *echo = new_frame(&info, &info.uplink, 100);
    const float first_gain[2] = {ul[0], ul[1]};
    srand48(1);
    /* The noise has a power of 0.01. The hint is a little less, so that the answer shows whether it arrived. */
    for (size_t i = 0; i < 2 * n; i++) ul[i] += 0.5f * echo[i] + (float)(sqrt(0.06) * (drand48() - 0.5));
    extrap_path_t paths[3] = {[2].power = -1};
    extrap_request_t request = {.size = sizeof request, .tag = UINT64_MAX, .noise_power = 0.008, .user_id = 7};
    extrap_result_t result = EXTRAP_RESULT_INIT;

    int64_t before_ns = extrap_now_ns();
    OK(extrap_process_request_cf32(extrap, &request, ul, n, dl, n, paths, 3, &result));
    CHECK(result.tag == UINT64_MAX && result.flags == 0 && result.path_count == 2 && paths[2].power == -1);
    CHECK(fabs(result.noise_power - 0.008) < 1e-6 && fabs(result.snr_db - 22) < 1);
    CHECK(result.predicted_nmse_db < -15 && result.predicted_nmse_db > -80);
    CHECK(fabs(paths[0].delay_s - FIRST_DELAY_S) < 1e-10 && fabs(paths[1].delay_s - FIRST_DELAY_S - 100e-9) < 1e-10);
    CHECK(fabs(paths[0].power - 1) < 0.01 && fabs(paths[1].power - 0.25) < 0.01);
    CHECK(fabs(paths[0].azimuth_rad) < 0.01 && fabs(paths[0].zenith_rad - M_PI / 2) < 0.01);
    CHECK(hypot(paths[0].gain[0][0] - first_gain[0], paths[0].gain[0][1] - first_gain[1]) < 0.03);
    CHECK(before_ns <= result.submit_ns && result.submit_ns <= result.start_ns && result.extract_ns > 0);
    CHECK(result.start_ns + result.extract_ns <= result.finish_ns && result.finish_ns <= extrap_now_ns());

    request = (extrap_request_t){.size = sizeof request, .budget_ns = 1};
    OK(extrap_process_request_cf32(extrap, &request, ul, n, dl, n, NULL, 0, &result));
    CHECK(result.flags & EXTRAP_CUT_SHORT);
    request.noise_power = -1;
    FAILS(extrap_process_request_cf32(extrap, &request, ul, n, dl, n, NULL, 0, &result), EXTRAP_E_FRAME, "bad_request");
    extrap_destroy(extrap);
    free(echo);
    free(ul);
    free(dl);
}

static size_t position(const extrap_band_t *band, size_t sample) {
    return sample / band->tones * band->port_stride + sample % band->tones * band->tone_stride;
}

/* Needs int16 both ways, with gaps between the input's tones. */
void host_int16(char **arguments UNUSED) {
    const float amplitude = 9000;
    extrap_t *extrap = start();
    extrap_info_t info = info_of(extrap);
    CHECK(info.uplink.format == EXTRAP_FORMAT_INT16 && info.downlink.format == EXTRAP_FORMAT_INT16);
    CHECK(info.uplink.tone_stride == 2);
    float *uplink = new_frame(&info, &info.uplink, 0), *truth = new_frame(&info, &info.downlink, 0);
    extrap_channel_t *channel;
    const extrap_slot_t *slot;
    extrap_result_t result = EXTRAP_RESULT_INIT;
    OK(extrap_channel_open(extrap, &channel));
    OK(extrap_acquire(channel, &slot));
    int16_t *in = memset(slot->uplink, 0x7f, info.uplink.bytes);
    for (size_t i = 0; i < 2 * info.uplink_samples; i++) {
        in[2 * position(&info.uplink, i / 2) + i % 2] = (int16_t)lrintf(amplitude * uplink[i]);
    }
    OK(extrap_submit(channel, slot, NULL));
    OK(extrap_wait(channel, PATIENCE_NS, &slot, &result));
    CHECK(result.status == EXTRAP_STATUS_OK && result.scale > 0 && result.scale < 1);
    const int16_t *out = slot->downlink;
    for (size_t i = 0; i < 2 * info.downlink_samples; i++) {
        CHECK(fabsf(out[2 * position(&info.downlink, i / 2) + i % 2] * result.scale / amplitude - truth[i]) < 0.1f);
    }
    predict(extrap, 1); /* the blocking call still takes plain floats */
    extrap_destroy(extrap);
    free(uplink);
    free(truth);
}

/* Predicts raw frames from one file into another. */
void host_file(char **paths) {
    extrap_t *extrap = start();
    extrap_info_t info = info_of(extrap);
    float *ul = new_frame(&info, &info.uplink, 0), *dl = new_frame(&info, &info.downlink, 0);
    FILE *in = fopen(paths[0], "rb"), *out = fopen(paths[1], "wb");
    CHECK(in && out);
    while (fread(ul, 2 * sizeof *ul, info.uplink_samples, in) == info.uplink_samples) {
        OK(extrap_process_cf32(extrap, ul, info.uplink_samples, dl, info.downlink_samples, NULL));
        CHECK(fwrite(dl, 2 * sizeof *dl, info.downlink_samples, out) == info.downlink_samples);
    }
    CHECK(fclose(out) == 0 && fclose(in) == 0);
    extrap_destroy(extrap);
    free(ul);
    free(dl);
}

/* Prints the code and the message of each configuration's extrap_create. */
void host_create(char **paths) {
    for (extrap_t *extrap; *paths; paths++) {
        int error = extrap_create(*paths, &extrap);
        printf("%d %s\n", error, error ? extrap_last_error() : "");
        CHECK(!error == !!extrap);
        extrap_destroy(extrap);
    }
}
