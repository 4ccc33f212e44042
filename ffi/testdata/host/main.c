#include <math.h>
#include <stdbool.h>

#include "host.h"

extrap_t *start(void) {
    extrap_t *extrap;
    const char *name = getenv("HOST_ATTACH");
    OK(name ? extrap_attach(name, &extrap) : extrap_create(getenv("HOST_CONFIG"), &extrap));
    return extrap;
}

extrap_info_t info_of(extrap_t *extrap) {
    extrap_info_t info = EXTRAP_INFO_INIT;
    OK(extrap_get_info(extrap, &info));
    return info;
}

float *new_frame(const extrap_info_t *info, const extrap_band_t *band, int variant) {
    size_t tones = band->tones;
    float *frame = malloc(info->ports * tones * 2 * sizeof *frame);
    CHECK(frame);
    for (size_t tone = 0; tone < tones; tone++) {
        double phase = -2 * M_PI * (band->start_hz + (double)tone * band->spacing_hz) * (FIRST_DELAY_S + variant * 1e-9);
        frame[2 * tone] = (float)cos(phase);
        frame[2 * tone + 1] = (float)sin(phase);
    }
    for (size_t port = 1; port < info->ports; port++) memcpy(frame + port * tones * 2, frame, tones * 2 * sizeof *frame);
    return frame;
}

static bool matches(const extrap_info_t *info, const float *downlink, int variant) {
    float *truth = new_frame(info, &info->downlink, variant);
    double error = 0;
    for (size_t i = 0; i < 2 * info->downlink_samples; i++) error += (downlink[i] - truth[i]) * (downlink[i] - truth[i]);
    free(truth);
    return error < 0.01 * (double)info->downlink_samples;
}

void predict(extrap_t *extrap, int variant) {
    extrap_info_t info = info_of(extrap);
    float *uplink = new_frame(&info, &info.uplink, variant), *downlink = new_frame(&info, &info.downlink, 200);
    OK(extrap_process_cf32(extrap, uplink, info.uplink_samples, downlink, info.downlink_samples, NULL));
    CHECK(matches(&info, downlink, variant));
    free(uplink);
    free(downlink);
}

void exchange(extrap_t *extrap, int count) {
    enum { VARIANTS = 97 };
    extrap_info_t info = info_of(extrap);
    extrap_channel_t *channel;
    const extrap_slot_t *slot;
    bool *answered = calloc((size_t)count, sizeof *answered);
    OK(extrap_channel_open(extrap, &channel));
    for (int sent = 0, received = 0; received < count; received++) {
        for (; sent < count && extrap_acquire(channel, &slot) == EXTRAP_OK; sent++) {
            extrap_request_t request = {.size = sizeof request, .tag = (uint64_t)sent, .flags = EXTRAP_PLAIN_CF32};
            float *uplink = new_frame(&info, &info.uplink, sent % VARIANTS);
            memcpy(slot->uplink, uplink, info.uplink_samples * 2 * sizeof *uplink);
            free(uplink);
            OK(extrap_submit(channel, slot, &request));
        }
        extrap_result_t result = EXTRAP_RESULT_INIT;
        OK(extrap_wait(channel, PATIENCE_NS, &slot, &result));
        CHECK(result.status == EXTRAP_STATUS_OK && result.tag < (uint64_t)sent && !answered[result.tag]);
        CHECK(matches(&info, slot->downlink, (int)result.tag % VARIANTS));
        answered[result.tag] = true;
        OK(extrap_release(channel, slot));
    }
    CHECK(extrap_poll(channel, &slot, NULL) == EXTRAP_E_AGAIN);
    extrap_channel_close(channel);
    free(answered);
}

#define ENTRY(name) {#name, host_##name},

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        void (*run)(char **);
    } scenarios[] = {SCENARIOS(ENTRY)};
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (size_t i = 0; argc > 1 && i < sizeof scenarios / sizeof *scenarios; i++) {
        if (strcmp(argv[1], scenarios[i].name) == 0) {
            scenarios[i].run(argv + 2);
            return 0;
        }
    }
    fprintf(stderr, "no such scenario\n");
    return 2;
}
