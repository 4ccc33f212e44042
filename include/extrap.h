/* extrap: predicts downlink CSI from uplink CSI, in real time.
 *
 * Two libraries give these calls:
 *   -lextrap         holds the engine: extrap_create runs it in this process. It can attach as well.
 *   -lextrap-client  is plain C: extrap_attach reaches a sidecar (extrap serve). It lacks extrap_create.
 *
 * Errors. A call that returns int gives 0 for success, or a negative extrap_error_t, and then
 * extrap_last_error has the cause. Besides the errors listed for it, any such call may return
 * EXTRAP_E_ARGUMENT and EXTRAP_E_FORKED.
 *
 * Threads. An extrap_t may be used by any number of threads at once, until extrap_destroy.
 * A channel and its slots belong to one thread at a time. No call may be made from a signal handler.
 *
 * Structs. Set `size` to sizeof the struct and zero the rest, as the EXTRAP_*_INIT macros do. Fields are
 * only ever added at the end, and the library touches no byte past `size`. A size of 0 means the first version.
 *
 * Frames are [UE port][port][tone], tone fastest, with port = (polarization * columns + column) * rows + row.
 * They span all of the band's tones, whatever range was sounded. Times are the caller's CLOCK_MONOTONIC nanoseconds.
 *
 * SPDX-License-Identifier: Apache-2.0
 */
#ifndef EXTRAP_H
#define EXTRAP_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#define EXTRAP_SIZED_(type) ([] { type value{}; value.size = sizeof value; return value; }())
#else
#define EXTRAP_SIZED_(type) {.size = sizeof(type)}
#endif

typedef enum extrap_error {
    EXTRAP_OK = 0,
    EXTRAP_E_ARGUMENT = -1,   /* a null pointer, a struct's size, or a slot that the caller does not hold */
    EXTRAP_E_LENGTH = -2,     /* a frame's length is not the configured one */
    EXTRAP_E_START = -3,      /* the engine could not start: configuration, model, ONNX Runtime or a privilege */
    EXTRAP_E_SYSTEM = -4,     /* out of memory or descriptors, over a limit, or no permission to open the segment */
    EXTRAP_E_SEGMENT = -5,    /* the file is no segment, is of another version, or has been overwritten */
    EXTRAP_E_GONE = -6,       /* the sidecar is not running, is shutting down or has died */
    EXTRAP_E_NO_CHANNEL = -7, /* all runtime.channels are taken */
    EXTRAP_E_FULL = -8,       /* all runtime.ring_slots of this channel are in use */
    EXTRAP_E_AGAIN = -9,      /* no answer yet */
    EXTRAP_E_FRAME = -10,     /* the frame was answered, with a status other than EXTRAP_STATUS_OK */
    EXTRAP_E_FORKED = -11     /* the handle, or the engine's runtime, belongs to the parent of this process */
} extrap_error_t;

/* What became of a frame. With any status but OK, the downlink is zero. */
typedef enum extrap_status {
    EXTRAP_STATUS_OK = 0,
    EXTRAP_STATUS_NON_FINITE = 1,  /* a sounded sample is NaN or infinite */
    EXTRAP_STATUS_SILENT = 2,      /* every sample is zero */
    EXTRAP_STATUS_LATE = 3,        /* the deadline passed while the frame was queued */
    EXTRAP_STATUS_BAD_REQUEST = 4, /* the request is impossible: the result's cause says why */
    EXTRAP_STATUS_FAILED = 5       /* the engine could not process the frame: see extrap_get_faults */
} extrap_status_t;

/* The number type of a sample's real and imaginary halves. */
typedef enum extrap_format {
    EXTRAP_FORMAT_FLOAT32 = 0,
    EXTRAP_FORMAT_FP16 = 1,
    EXTRAP_FORMAT_BFLOAT16 = 2,
    EXTRAP_FORMAT_INT16 = 3,
    EXTRAP_FORMAT_INT8 = 4
} extrap_format_t;

/* extrap_request_t.flags */
#define EXTRAP_WANT_PATHS 0x1u      /* fill in the slot's paths */
#define EXTRAP_EMPTY_JOB 0x2u       /* answer at once and touch no sample, to time the rings */
#define EXTRAP_PLAIN_CF32 0x4u      /* both frames are packed float pairs, whatever [input] and [output] say */
#define EXTRAP_OWN_COMB_OFFSET 0x8u /* comb_offset holds, in place of uplink.comb_offset */
#define EXTRAP_FORGET_USER 0x10u    /* drop what is known of user_id first; with EXTRAP_EMPTY_JOB, do only that */
#define EXTRAP_WANT_CPU_TIME 0x20u  /* fill in the result's cpu_ns, which costs the worker system calls */
#define EXTRAP_APPLY_MENDS 0x40u    /* fft_order, reverse_tones and conjugate apply to plain frames too */

/* extrap_result_t.flags */
#define EXTRAP_CUT_SHORT 0x1u      /* the deadline or the budget ended extraction early: this is the best so far */
#define EXTRAP_FALLBACK 0x2u       /* the downlink was mostly predicted without geometry, not from the paths */
#define EXTRAP_TRACKED 0x4u        /* the user's earlier soundings informed this answer */
#define EXTRAP_NETWORK_FAILED 0x8u /* inference failed, so the answer is model-based: see extrap_get_faults */

typedef struct extrap extrap_t;
typedef struct extrap_channel extrap_channel_t;

/* One UE port's frame of one band, as it lies in a slot: the configuration's [input] or [output]. Its size is fixed. */
typedef struct extrap_band {
    uint32_t tones;
    uint32_t format;      /* an extrap_format_t */
    uint32_t port_stride; /* complex samples from one port to the next */
    uint32_t tone_stride; /* complex samples from one tone to the next */
    uint32_t bytes;       /* from the first sample to the end of the last */
    uint32_t reserved;
    double start_hz;
    double spacing_hz;
} extrap_band_t;

/* What the engine was configured with. */
typedef struct extrap_info {
    uint32_t size;
    uint32_t ports, columns, rows, polarizations;
    uint32_t max_paths;
    uint32_t channels;
    uint32_t slots;                          /* of each channel */
    size_t uplink_samples, downlink_samples; /* of one UE port: ports * tones */
    extrap_band_t uplink, downlink;
    uint32_t ue_ports;                                     /* the most that a request may hold */
    uint32_t uplink_ue_port_bytes, downlink_ue_port_bytes; /* in a slot, from one UE port to the next */
    uint32_t comb, comb_offset;                            /* tones with tone % comb == comb_offset are sounded */
    uint32_t groups, group_tones; /* group g is group_tones downlink tones from g * group_tones; the last may be fewer */
    uint32_t reserved;
} extrap_info_t;
#define EXTRAP_INFO_INIT EXTRAP_SIZED_(extrap_info_t)

/* What the host knows about a frame. Zero says nothing. */
typedef struct extrap_request {
    uint32_t size;
    uint32_t flags;
    uint64_t tag;        /* comes back in the result */
    int64_t deadline_ns; /* when the answer is due, such as extrap_now_ns() + 500000 */
    int64_t budget_ns;   /* the most compute time, from when a worker takes the frame */
    double noise_power;  /* of one sample, in the frame's units; 0 has it estimated */
    uint32_t user_id;    /* keys tracking and the warm start; a wrong or reused one is detected */
    uint32_t reserved;
    int64_t time_ns;   /* of the sounding, on any clock that the user's requests share; with user_id it turns on tracking */
    uint32_t ue_ports; /* in both frames, up to extrap_info_t.ue_ports; 0 is 1 */
    /* The sounded range, counted in rising frequency. With tones 0 it runs to the band's end.
     * Samples outside it, or off the comb, are ignored and may be NaN. */
    uint32_t first_tone, tones;
    uint32_t comb_offset; /* needs EXTRAP_OWN_COMB_OFFSET; it counts from the band's tone 0, not from first_tone */
} extrap_request_t;
#define EXTRAP_REQUEST_INIT EXTRAP_SIZED_(extrap_request_t)

/* What the engine says about a frame. */
typedef struct extrap_result {
    uint32_t size;
    uint32_t status; /* an extrap_status_t */
    uint64_t tag;
    uint32_t flags;
    uint32_t path_count;
    float snr_db;
    float predicted_nmse_db; /* of this downlink: how far to trust it */
    float scale;             /* a downlink sample, in the uplink's units, is the stored value times this */
    uint32_t worker;
    double noise_power;
    int64_t submit_ns, start_ns, finish_ns;                  /* submitted, taken by a worker, answered */
    int64_t convert_ns, extract_ns, infer_ns, synthesize_ns; /* time by stage */
    double interference_power; /* interference plus noise, of one sample, in the frame's units */
    int64_t cpu_ns;            /* with EXTRAP_WANT_CPU_TIME, the worker's CPU time */
    uint32_t ue_ports;         /* in the downlink: the request's, or 0 if that is impossible */
    uint32_t cause;            /* of EXTRAP_STATUS_BAD_REQUEST, for extrap_cause_text */
} extrap_result_t;
#define EXTRAP_RESULT_INIT EXTRAP_SIZED_(extrap_result_t)

/* The engine's inference errors and panics since it started, for all of its clients. */
typedef struct extrap_faults {
    uint32_t size;
    uint32_t reserved;
    uint64_t count;
    char first[1024], latest[1024]; /* one line each, which starts "inference: " or "panic: "; or "" */
} extrap_faults_t;
#define EXTRAP_FAULTS_INIT EXTRAP_SIZED_(extrap_faults_t)

/* One plane wave. It comes in arrays, so its size is fixed. */
typedef struct extrap_path {
    double delay_s;
    double azimuth_rad; /* from broadside */
    double zenith_rad;  /* from straight up */
    double power;       /* per sample, summed over the polarizations */
    float gain[2][2];   /* [polarization][real, imaginary], of the first UE port, at port 0 and array.reference_hz */
} extrap_path_t;

/* One frame's memory. The library owns it; the caller may use it while it holds the slot, that is from
 * extrap_acquire to extrap_submit, and from extrap_poll or extrap_wait to extrap_release.
 * Both frames are 128-byte aligned. The uplink keeps its contents; the downlink's gaps are unspecified. */
typedef struct extrap_slot {
    uint32_t size;
    uint32_t index;             /* below extrap_info_t.slots: a key for the host's own per-frame state */
    void *uplink;               /* as extrap_info_t.uplink says, or plain with EXTRAP_PLAIN_CF32 */
    const void *downlink;       /* as extrap_info_t.downlink says, or plain with EXTRAP_PLAIN_CF32 */
    const extrap_path_t *paths; /* with EXTRAP_WANT_PATHS, result.path_count of them, strongest first */
    const float *group_nmse_db; /* the predicted NMSE of each of extrap_info_t.groups */
} extrap_slot_t;

/* ---- Starting and stopping. These calls allocate and block. ---- */

/* Starts an engine in this process, from a TOML file or, with NULL, the defaults. On failure *out is NULL.
 * The first call starts the Go runtime, whose few idle threads stay until the process ends. They and the
 * workers block every asynchronous signal, and take neither the caller's CPU, its priority nor its floating-point
 * state. Install handlers for faults such as SIGSEGV before that call, and call mlockall before it too.
 * A child forked after it can only attach.
 * Errors: EXTRAP_E_START, EXTRAP_E_SYSTEM. */
int extrap_create(const char *config_path, extrap_t **out);

/* Attaches to the sidecar whose sidecar.name is given; NULL means "extrap". On failure *out is NULL.
 * Once a call has returned EXTRAP_E_GONE, destroy the handle and attach again.
 * Errors: EXTRAP_E_GONE, EXTRAP_E_SEGMENT, EXTRAP_E_SYSTEM. */
int extrap_attach(const char *name, extrap_t **out);

/* Closes the handle's channels, stops its workers if it was created, and frees it. No other thread may be
 * using it. NULL is ignored. In a forked child it frees the child's copy, and leaves the parent's alone. */
void extrap_destroy(extrap_t *extrap);

/* Fills in info. Check it against the host's own sizes and formats before using slots. */
int extrap_get_info(const extrap_t *extrap, extrap_info_t *info);

/* Fills in faults. A frame's fault is there by the time of its answer. It is not for the real-time path. */
int extrap_get_faults(const extrap_t *extrap, extrap_faults_t *faults);

/* Returns 0 while the engine accepts frames. It makes one system call. Errors: EXTRAP_E_GONE. */
int extrap_check_alive(const extrap_t *extrap);

/* ---- The simple way: copy a frame in, block, copy the answer out. ---- */

/* Predicts dl from ul. Both are packed float pairs, whatever [input] and [output] say, and may be one buffer.
 * Lengths count complex samples. result may be NULL. Each call borrows a channel, or waits for one that is on loan,
 * and any client may take that channel once the call returns.
 * Errors: EXTRAP_E_FRAME (dl is zeroed and result is filled in), EXTRAP_E_LENGTH, EXTRAP_E_GONE,
 * EXTRAP_E_NO_CHANNEL, EXTRAP_E_SEGMENT, EXTRAP_E_SYSTEM. */
int extrap_process_cf32(extrap_t *extrap, const float *ul, size_t ul_samples, float *dl, size_t dl_samples,
                        extrap_result_t *result);

/* The same, with a request (may be NULL), and room for the strongest max_paths paths (may be NULL and 0).
 * It writes the lesser of max_paths and result.path_count. Both lengths cover the request's UE ports. */
int extrap_process_request_cf32(extrap_t *extrap, const extrap_request_t *request, const float *ul,
                                size_t ul_samples, float *dl, size_t dl_samples, extrap_path_t *paths,
                                size_t max_paths, extrap_result_t *result);

/* The same, with room for the predicted NMSE of each group of tones (may be NULL and 0).
 * It writes the lesser of max_groups and extrap_info_t.groups. */
int extrap_process_groups_cf32(extrap_t *extrap, const extrap_request_t *request, const float *ul,
                               size_t ul_samples, float *dl, size_t dl_samples, extrap_path_t *paths,
                               size_t max_paths, float *group_nmse_db, size_t max_groups, extrap_result_t *result);

/* Drops what is known of a user, such as one who has left the cell. An unknown id is no error. It borrows a channel
 * and fails as the calls above do; a real-time thread submits EXTRAP_FORGET_USER instead. */
int extrap_forget_user(extrap_t *extrap, uint32_t user_id);

/* ---- The real-time way: acquire, submit, poll, release. ----
 * These four are plain C over the rings. They copy no samples, allocate nothing, take no lock and never block.
 * Their only system calls wake a sleeping worker and, once in 10 ms, ask whether a sidecar lives.
 * EXTRAP_E_SEGMENT from a poll means that another process has overwritten the channel: close it and open another. */

/* Opens a ring pair for one thread, outside the real-time path. On failure *out is NULL.
 * Errors: EXTRAP_E_NO_CHANNEL, EXTRAP_E_GONE, EXTRAP_E_SYSTEM. */
int extrap_channel_open(extrap_t *extrap, extrap_channel_t **out);

/* Closes a channel, and abandons its frames in flight. NULL is ignored. */
void extrap_channel_close(extrap_channel_t *channel);

/* Takes a free slot. A frame is never overwritten: with none free, the call fails. Errors: EXTRAP_E_FULL. */
int extrap_acquire(extrap_channel_t *channel, const extrap_slot_t **slot);

/* Hands a held slot to the engine; request may be NULL. An accepted frame gets exactly one answer, unless the
 * sidecar is killed. On failure the caller still holds the slot.
 * Errors: EXTRAP_E_GONE; EXTRAP_E_SEGMENT, also if the sidecar is too old for a field of the request. */
int extrap_submit(extrap_channel_t *channel, const extrap_slot_t *slot, const extrap_request_t *request);

/* Takes an answered slot; result may be NULL. It returns 0 whatever the frame's status. With several workers,
 * answers may come out of order.
 * Errors: EXTRAP_E_AGAIN; EXTRAP_E_SEGMENT; EXTRAP_E_GONE, after the last answer that was given. */
int extrap_poll(extrap_channel_t *channel, const extrap_slot_t **slot, extrap_result_t *result);

/* Frees a held slot, whether or not it was submitted. */
int extrap_release(extrap_channel_t *channel, const extrap_slot_t *slot);

/* extrap_poll that sleeps for up to timeout_ns, or with a negative one for ever. With runtime.wait = "spin"
 * it spins for the first millisecond. Signals do not end it. Errors: those of extrap_poll. */
int extrap_wait(extrap_channel_t *channel, int64_t timeout_ns, const extrap_slot_t **slot, extrap_result_t *result);

/* ---- Helpers. ---- */

/* The cause of this thread's last error, on one line, or "". It is valid until this thread's next failing call. */
const char *extrap_last_error(void);

/* A status's name, such as "late". The text is static. */
const char *extrap_status_name(uint32_t status);

/* A result's cause in words, such as "the comb offset is not below uplink.comb". The text is static. */
const char *extrap_cause_text(uint32_t cause);

/* CLOCK_MONOTONIC, the clock of deadlines. */
int64_t extrap_now_ns(void);

#ifdef __cplusplus
}
#endif

#endif /* EXTRAP_H */
