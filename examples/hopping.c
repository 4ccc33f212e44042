/* A user with four ports sounds a quarter of the carrier at a time, and each answer covers all of it.
 *
 *     cc hopping.c $(pkg-config --cflags --libs extrap) -lm && ./a.out ../configs/n78-hopping.toml
 */
#include <complex.h>
#include <extrap.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { RNTI = 0x4601, UE_PORTS = 4, HOPS = 4, SOUNDINGS = 8, PERIOD_NS = 5000000 };
static const uint32_t hop_order[HOPS] = {0, 2, 1, 3};
static const double pi = 3.14159265358979323846;

/* Stands in for the radio: three paths to a walking user, whose ports differ in each path's phase. */
static double complex channel_at(const extrap_info_t *info, uint32_t ue_port, uint32_t port, double hz, double time_s) {
    static const struct {
        double gain, delay_s, cycles_per_column, doppler_hz;
    } paths[] = {{1, 80e-9, 0.1, 9}, {0.5, 210e-9, -0.3, -4}, {0.3, 430e-9, 0.25, 12}};
    const double reference_hz = 3.5e9; /* the configuration's array.reference_hz */
    uint32_t column = port / info->rows % info->columns;
    double complex sum = 0;
    for (uint32_t p = 0; p < sizeof paths / sizeof *paths; p++) {
        double cycles = column * paths[p].cycles_per_column * hz / reference_hz - (hz - reference_hz) * paths[p].delay_s +
                        time_s * paths[p].doppler_hz + 0.3 * ue_port * (p + 1);
        sum += paths[p].gain * cexp(2 * pi * I * cycles);
    }
    return sum;
}

static double noise(void) { return rand() / (double)RAND_MAX - 0.5; }

/* Where a sample lies in a slot, counted in complex samples. */
static size_t position(const extrap_band_t *band, uint32_t ue_port_bytes, uint32_t ue_port, uint32_t port, uint32_t tone) {
    return ue_port * (ue_port_bytes / sizeof(float complex)) + port * band->port_stride + tone * band->tone_stride;
}

/* Writes only the sounded tones, each at its place in the whole carrier. The others may hold anything. */
static void sound(float complex *frame, const extrap_info_t *info, const extrap_request_t *request) {
    for (uint32_t ue_port = 0; ue_port < request->ue_ports; ue_port++) {
        for (uint32_t port = 0; port < info->ports; port++) {
            for (uint32_t tone = request->first_tone; tone < request->first_tone + request->tones; tone++) {
                double hz = info->uplink.start_hz + tone * info->uplink.spacing_hz;
                frame[position(&info->uplink, info->uplink_ue_port_bytes, ue_port, port, tone)] =
                    (float complex)(channel_at(info, ue_port, port, hz, (double)request->time_ns * 1e-9) + noise() + I * noise());
            }
        }
    }
}

static double nmse_db(const float complex *frame, const extrap_info_t *info, const extrap_request_t *request) {
    double error = 0, power = 0;
    for (uint32_t ue_port = 0; ue_port < request->ue_ports; ue_port++) {
        for (uint32_t port = 0; port < info->ports; port++) {
            for (uint32_t tone = 0; tone < info->downlink.tones; tone++) {
                double hz = info->downlink.start_hz + tone * info->downlink.spacing_hz;
                double complex truth = channel_at(info, ue_port, port, hz, (double)request->time_ns * 1e-9);
                error += pow(cabs(frame[position(&info->downlink, info->downlink_ue_port_bytes, ue_port, port, tone)] - truth), 2);
                power += pow(cabs(truth), 2);
            }
        }
    }
    return 10 * log10(error / power);
}

static void fail(const char *cause) {
    fprintf(stderr, "extrap: %s\n", cause);
    exit(1);
}

static void check(int error) {
    if (error) fail(extrap_last_error());
}

static void serve(extrap_channel_t *channel, const extrap_info_t *info, int sounding) {
    extrap_request_t request = EXTRAP_REQUEST_INIT;
    request.user_id = RNTI;
    request.time_ns = (int64_t)(sounding + 1) * PERIOD_NS; /* any clock will do, but 0 means no time */
    request.ue_ports = UE_PORTS;
    request.tones = info->uplink.tones / HOPS;
    request.first_tone = hop_order[sounding % HOPS] * request.tones;

    const extrap_slot_t *slot;
    extrap_result_t result = EXTRAP_RESULT_INIT;
    check(extrap_acquire(channel, &slot));
    sound(slot->uplink, info, &request);
    check(extrap_submit(channel, slot, &request));
    check(extrap_wait(channel, -1, &slot, &result)); /* a PHY would poll, as realtime.cpp does */
    if (result.status != EXTRAP_STATUS_OK) fail(result.cause ? extrap_cause_text(result.cause) : extrap_status_name(result.status));

    /* A scheduler would prefer the groups of tones whose predicted NMSE is lowest. */
    float best_db = INFINITY, worst_db = -INFINITY;
    for (uint32_t group = 0; group < info->groups; group++) {
        best_db = fminf(best_db, slot->group_nmse_db[group]);
        worst_db = fmaxf(worst_db, slot->group_nmse_db[group]);
    }
    printf("first tone: %3u, tracked: %d, NMSE: %.1f dB, predicted: %.1f dB, best group: %.1f dB, worst group: %.1f dB\n",
           request.first_tone, (result.flags & EXTRAP_TRACKED) != 0, nmse_db(slot->downlink, info, &request),
           result.predicted_nmse_db, best_db, worst_db);
    check(extrap_release(channel, slot));
}

int main(int argc, char **argv) {
    extrap_t *extrap;
    extrap_channel_t *channel;
    extrap_info_t info = EXTRAP_INFO_INIT;
    if (argc != 2) fail("give a configuration, such as n78-hopping.toml");
    check(extrap_create(argv[1], &extrap));
    check(extrap_get_info(extrap, &info));
    if (info.ue_ports < UE_PORTS || info.uplink.format != EXTRAP_FORMAT_FLOAT32 || info.downlink.format != EXTRAP_FORMAT_FLOAT32) {
        fail("this host needs uplink.ue_ports = 4, and float32 samples");
    }
    check(extrap_channel_open(extrap, &channel));
    for (int sounding = 0; sounding < SOUNDINGS; sounding++) serve(channel, &info, sounding);
    extrap_channel_close(channel);
    check(extrap_forget_user(extrap, RNTI)); /* the user leaves, and the RNTI may go to another */
    extrap_destroy(extrap);
    return 0;
}
