#include "layout.h"

#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <string.h>
#include <time.h>

#include "error.h"

/* The limits of package shm. They keep every product below from overflowing. */
enum {
    MAX_CHANNELS = 64,
    MAX_SLOTS = 1 << 16,
    MAX_WORKERS = 512,
    MAX_PATHS = 1024,
    MAX_UE_PORTS = 8,
    MAX_AXIS = 1 << 14,
    MAX_BUFFER_BYTES = 1 << 27,
    MAX_DESCRIPTION_BYTES = 1 << 20,
    CF32_BYTES = 8,
};

#define MAX_SEGMENT_BYTES (UINT64_C(1) << 36)

static bool within(const char *what, uint64_t value, uint64_t low, uint64_t high) {
    if (value >= low && value <= high) return true;
    xp_failf(EXTRAP_E_SEGMENT, "the segment's %s is %ju, expected %ju to %ju", what, (uintmax_t)value, (uintmax_t)low,
             (uintmax_t)high);
    return false;
}

static bool band_fits(const extrap_band_t *band, uint64_t ports) {
    return within("tone count", band->tones, 1, MAX_AXIS) && within("frame length", band->bytes, 1, MAX_BUFFER_BYTES) &&
           within("frame length as cf32", ports * band->tones * CF32_BYTES, 1, MAX_BUFFER_BYTES);
}

static int check(const struct wire_header *h) {
    if (h->magic != SEGMENT_MAGIC) return xp_fail(EXTRAP_E_SEGMENT, "the file is not an extrap segment");
    int version = h->ue_ports > 1 || h->groups > NEAR_GROUPS ? SEGMENT_WIDE_VERSION : SEGMENT_VERSION;
    if (h->version != (uint32_t)version) {
        return xp_failf(EXTRAP_E_SEGMENT,
                        "the segment's layout is version %u, expected %d: use the sidecar and the library of one release",
                        h->version, version);
    }
    if (h->slots & (h->slots - 1)) {
        return xp_failf(EXTRAP_E_SEGMENT, "the segment's slot count is %u, expected a power of two", h->slots);
    }
    if (h->alignment != PAGE_BYTES && h->alignment != HUGE_PAGE_BYTES) {
        return xp_failf(EXTRAP_E_SEGMENT, "the segment's alignment is %u, expected %d or %d", h->alignment, PAGE_BYTES,
                        HUGE_PAGE_BYTES);
    }
    uint64_t ports = (uint64_t)h->columns * h->rows * h->polarizations;
    bool fits = within("channel count", h->channels, 1, MAX_CHANNELS) && within("slot count", h->slots, 1, MAX_SLOTS) &&
                within("worker count", h->workers, 1, MAX_WORKERS) && within("path limit", h->max_paths, 0, MAX_PATHS) &&
                within("description length", h->description_bytes, 0, MAX_DESCRIPTION_BYTES) &&
                within("column count", h->columns, 1, MAX_AXIS) && within("row count", h->rows, 1, MAX_AXIS) &&
                within("polarization count", h->polarizations, 1, 2) && band_fits(&h->uplink, ports) &&
                band_fits(&h->downlink, ports) && within("UE port count", h->ue_ports, 0, MAX_UE_PORTS) &&
                within("step between UE ports", h->uplink_ue_port_bytes, 0, MAX_BUFFER_BYTES) &&
                within("step between UE ports", h->downlink_ue_port_bytes, 0, MAX_BUFFER_BYTES) &&
                within("group count", h->groups, 0, MAX_AXIS);
    return fits ? EXTRAP_OK : EXTRAP_E_SEGMENT;
}

static size_t room(const extrap_band_t *band, size_t samples, size_t ue_ports, size_t ue_port_bytes) {
    size_t plain_bytes = ue_ports * samples * CF32_BYTES, bytes = band->bytes + (ue_ports - 1) * ue_port_bytes;
    return round_up(bytes > plain_bytes ? bytes : plain_bytes, LINE_BYTES);
}

int xp_layout_derive(struct layout *l) {
    const struct wire_header *h = &l->header;
    int error = check(h);
    if (error) return error;
    size_t ports = (size_t)h->columns * h->rows * h->polarizations;
    l->ue_ports = h->ue_ports ? h->ue_ports : 1;
    l->uplink_samples = ports * h->uplink.tones;
    l->downlink_samples = ports * h->downlink.tones;
    l->uplink_offset = round_up(PATHS_OFFSET + h->max_paths * sizeof(extrap_path_t), LINE_BYTES);
    l->downlink_offset = l->uplink_offset + room(&h->uplink, l->uplink_samples, l->ue_ports, h->uplink_ue_port_bytes);
    l->slot_bytes = l->downlink_offset + room(&h->downlink, l->downlink_samples, l->ue_ports, h->downlink_ue_port_bytes);
    l->groups_offset = NEAR_GROUPS_OFFSET;
    if (h->groups > NEAR_GROUPS) {
        l->groups_offset = l->slot_bytes;
        l->slot_bytes += round_up(h->groups * sizeof(float), LINE_BYTES);
    }
    l->ring_bytes = ENTRIES_OFFSET + round_up(h->slots * sizeof(uint32_t), LINE_BYTES);
    l->first_slot = REQUEST_RING_OFFSET + (1 + h->workers) * l->ring_bytes;
    l->channel_bytes = round_up(l->first_slot + h->slots * l->slot_bytes, h->alignment);
    l->first_channel = round_up(DESCRIPTION_OFFSET + h->description_bytes, h->alignment);
    l->segment_bytes = l->first_channel + h->channels * l->channel_bytes;
    return within("length", l->segment_bytes, 1, MAX_SEGMENT_BYTES) ? EXTRAP_OK : EXTRAP_E_SEGMENT;
}

int xp_check_request(const struct layout *l, const struct wire_request *r) {
    if (l->header.revision > 0 || !(r->time_ns || r->ue_ports > 1 || r->first_tone || r->tones || r->comb_offset)) {
        return EXTRAP_OK;
    }
    return xp_fail(EXTRAP_E_SEGMENT, "the sidecar is too old for a sounding's time, range, comb offset or UE ports: upgrade it");
}

const char *xp_cause_text(uint32_t cause) {
    static const char *const texts[] = {
        "no cause was given",
        "a flag is unknown",
        "the deadline, the budget or the sounding's time is negative",
        "the noise power is negative or not finite",
        "the UE port count is above uplink.ue_ports",
        "the range of tones does not lie within uplink.tones",
        "the range holds fewer than 4 usable tones",
        "the comb offset is not below uplink.comb",
        "a comb offset is given without its flag",
        "calibration.receive covers only the tones of uplink.comb_offset",
    };
    return cause < sizeof texts / sizeof *texts ? texts[cause] : "the cause is unknown to this release";
}

void xp_read_faults(const char *segment, struct wire_faults *faults) {
    enum { ATTEMPTS = 100 }; /* a damaged sequence must not hold the caller */
    const _Atomic uint64_t *sequence = (const _Atomic uint64_t *)(segment + FAULTS_OFFSET);
    for (int attempt = 0; attempt < ATTEMPTS; attempt++, sched_yield()) {
        uint64_t before = atomic_load(sequence);
        memcpy(faults, segment + FAULTS_OFFSET, sizeof *faults);
        atomic_thread_fence(memory_order_acquire);
        if (before % 2 == 0 && atomic_load(sequence) == before) break;
    }
    faults->first[FAULT_TEXT_BYTES - 1] = faults->latest[FAULT_TEXT_BYTES - 1] = '\0';
}

static int64_t read_clock_ns(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

/* CLOCK_REALTIME less CLOCK_MONOTONIC. Time namespaces shift only the second. */
static int64_t epoch_ns(void) {
    enum { READINGS = 8 }; /* the quickest was not preempted */
    int64_t epoch = 0, quickest = INT64_MAX;
    for (int i = 0; i < READINGS; i++) {
        int64_t before = read_clock_ns(CLOCK_MONOTONIC), wall = read_clock_ns(CLOCK_REALTIME);
        int64_t took = read_clock_ns(CLOCK_MONOTONIC) - before;
        if (took < quickest) quickest = took, epoch = wall - before - took / 2;
    }
    return epoch;
}

int64_t xp_clock_skew_ns(const char *channel) {
    /* Above the error of epoch_ns, and beyond any offset that the kernel lets a time namespace have. */
    const int64_t same_clock_ns = 20000, max_skew_ns = INT64_C(1) << 62;
    int64_t server_epoch_ns = atomic_load((const _Atomic int64_t *)(channel + EPOCH_OFFSET)), skew_ns;
    if (server_epoch_ns == 0 || __builtin_sub_overflow(epoch_ns(), server_epoch_ns, &skew_ns)) return 0;
    if (skew_ns > max_skew_ns || skew_ns < -max_skew_ns) return 0;
    return skew_ns > -same_clock_ns && skew_ns < same_clock_ns ? 0 : skew_ns;
}
