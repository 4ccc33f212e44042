/* The segment as docs/shared-memory.md gives it. A test holds these numbers equal to those of package shm. */
#ifndef EXTRAP_LAYOUT_H
#define EXTRAP_LAYOUT_H

#include <stddef.h>
#include <stdint.h>

#include "extrap.h"

#define SEGMENT_MAGIC UINT64_C(0x4d53504152545845) /* "EXTRAPSM" */

enum {
    SEGMENT_VERSION = 1,
    SEGMENT_WIDE_VERSION = 2, /* with several UE ports, or more than NEAR_GROUPS groups of tones */
    NEAR_GROUPS = 32,
    FAULT_TEXT_BYTES = 760,
    LINE_BYTES = 128,
    PAGE_BYTES = 1 << 16,
    HUGE_PAGE_BYTES = 1 << 21,

    /* From the start of the segment. */
    STATE_OFFSET = 256,
    KEEPER_BELL_OFFSET = 384,
    WORKER_BELLS_OFFSET = 512,
    FAULTS_OFFSET = 2560,
    DESCRIPTION_OFFSET = 4096,
    /* From the start of a channel. */
    GRANTED_OFFSET = 0,
    CLOSED_OFFSET = 8,
    EPOCH_OFFSET = 16,
    GRANT_SERIAL_OFFSET = 24,
    IDLE_ROUNDS_OFFSET = 32,
    CLIENT_BELL_OFFSET = 128,
    REQUEST_RING_OFFSET = 256,
    /* From the start of a ring. */
    ENTRIES_OFFSET = LINE_BYTES,
    /* From the start of a slot. */
    ANSWER_OFFSET = 128,
    NEAR_GROUPS_OFFSET = 256,
    PATHS_OFFSET = 384,

    STATE_DRAINING = 2,
    ALIVE_BYTE = 0,
    CHANNEL_LOCK_SHIFT = 48,
};

struct wire_header {
    uint64_t magic;
    uint32_t version, pid;
    uint32_t channels, slots, workers;
    uint32_t spin, alignment, description_bytes;
    uint32_t columns, rows, polarizations, max_paths;
    extrap_band_t uplink, downlink; /* of one UE port */
    /* The rest is zero from a server of revision 0. */
    uint32_t ue_ports, uplink_ue_port_bytes, downlink_ue_port_bytes;
    uint32_t comb, comb_offset;
    uint32_t group_tones, groups, reserved;
    uint32_t revision, padding;
};

struct wire_request {
    uint64_t tag;
    int64_t deadline_ns, budget_ns;
    double noise_power;
    uint32_t user_id, flags;
    int64_t submit_ns;
    int64_t time_ns;
    uint32_t ue_ports, first_tone, tones, comb_offset;
};

struct wire_answer {
    uint64_t tag;
    uint32_t status, flags, path_count, worker;
    float snr_db, predicted_nmse_db, scale;
    uint32_t ue_ports;
    double noise_power;
    int64_t submit_ns, start_ns, finish_ns;
    int64_t convert_ns, extract_ns, infer_ns, synthesize_ns;
    double interference_power;
    int64_t cpu_ns;
    uint32_t cause, reserved;
};

struct wire_faults {
    uint64_t sequence; /* odd while the server writes the texts */
    uint64_t count;
    char first[FAULT_TEXT_BYTES], latest[FAULT_TEXT_BYTES];
};

/* A checked copy of the header, with the offsets that follow from it. */
struct layout {
    struct wire_header header;
    uint32_t ue_ports;                       /* the most; at least 1 */
    size_t uplink_samples, downlink_samples; /* of one UE port */
    size_t first_channel, channel_bytes, segment_bytes;
    size_t ring_bytes, first_slot, slot_bytes;
    size_t uplink_offset, downlink_offset, groups_offset;
};

/* Checks layout->header and works out the rest. Errors: EXTRAP_E_SEGMENT. */
int xp_layout_derive(struct layout *layout);

/* Refuses a request of which the server would overlook a part. Errors: EXTRAP_E_SEGMENT. */
int xp_check_request(const struct layout *layout, const struct wire_request *request);

/* Why a request was answered bad_request. The text is static. */
const char *xp_cause_text(uint32_t cause);

/* Copies the server's faults from the start of a segment. Both texts end in a zero, whatever the segment holds. */
void xp_read_faults(const char *segment, struct wire_faults *faults);

/* What to add to this process's CLOCK_MONOTONIC to get the server's: 0 unless they are in different time
 * namespaces. Call it once, as soon as the channel is granted. */
int64_t xp_clock_skew_ns(const char *channel);

/* Moves a deadline to the server's clock. None stays none, and an impossible one stays impossible. */
static inline int64_t xp_shift_deadline(int64_t deadline_ns, int64_t skew_ns) {
    if (deadline_ns <= 0) return deadline_ns;
    if (skew_ns > 0 && deadline_ns > INT64_MAX - skew_ns) return INT64_MAX;
    return deadline_ns + skew_ns > 0 ? deadline_ns + skew_ns : 1;
}

static inline size_t round_up(size_t n, size_t multiple) { return (n + multiple - 1) / multiple * multiple; }

#endif
