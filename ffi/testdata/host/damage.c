/* Scenarios in which a sidecar's segment is overwritten. They look into the library's structs to know where. */
#include <sys/mman.h>

#include "../../client/client.h"
#include "host.h"

/* Needs one worker. Overwrites one word between an answer and its poll. */
static void spoil_answer(extrap_t *extrap, bool in_slot, size_t offset, uint32_t value, const char *complaint) {
    extrap_channel_t *channel;
    const extrap_slot_t *slot, *spare;
    OK(extrap_channel_open(extrap, &channel));
    OK(extrap_acquire(channel, &spare));
    OK(extrap_acquire(channel, &slot));
    OK(extrap_submit(channel, slot, &(extrap_request_t){.flags = EXTRAP_EMPTY_JOB}));
    char *ring = channel->memory + REQUEST_RING_OFFSET + extrap->layout.ring_bytes;
    while (atomic_load((_Atomic uint64_t *)ring) == 0) usleep(100);
    memcpy((in_slot ? channel->slots[slot->index].memory + ANSWER_OFFSET : ring) + offset, &value, sizeof value);
    FAILS(extrap_wait(channel, -1, &slot, NULL), EXTRAP_E_SEGMENT, complaint);
    FAILS(extrap_poll(channel, &slot, NULL), EXTRAP_E_SEGMENT, complaint);
    FAILS(extrap_submit(channel, spare, NULL), EXTRAP_E_SEGMENT, complaint);
    extrap_channel_close(channel);
}

void host_spoiled(char **arguments UNUSED) {
    extrap_t *extrap = start();
    spoil_answer(extrap, false, 0, UINT32_MAX, "tail is impossible");
    spoil_answer(extrap, false, 0, 0, "was lost");
    spoil_answer(extrap, false, ENTRIES_OFFSET, UINT32_MAX, "names no slot");
    spoil_answer(extrap, false, ENTRIES_OFFSET, 2, "was lost"); /* a slot that is not in flight */
    spoil_answer(extrap, true, offsetof(struct wire_answer, tag), 1, "does not fit");
    spoil_answer(extrap, true, offsetof(struct wire_answer, path_count), UINT32_MAX, "does not fit");
    spoil_answer(extrap, true, offsetof(struct wire_answer, worker), 1, "does not fit");
    predict(extrap, 0);
    extrap_destroy(extrap);
}

static atomic_bool scribbling = true;

/* Overwrites the words that steer a client with values near to right, at the limits, or random. */
static void *scribble(void *handle) {
    const extrap_t *extrap = handle;
    const struct layout *l = &extrap->layout;
    char *segment = mmap(NULL, l->segment_bytes, PROT_READ | PROT_WRITE, MAP_SHARED, extrap->fd, 0);
    CHECK(segment != MAP_FAILED);
    for (; scribbling; usleep(20)) {
        size_t channel = l->first_channel + (size_t)lrand48() % l->header.channels * l->channel_bytes;
        const size_t starts[] = {0, FAULTS_OFFSET, channel + REQUEST_RING_OFFSET + (size_t)lrand48() % (2 + 2 * l->header.workers) * LINE_BYTES,
                                 channel + EPOCH_OFFSET, channel + l->first_slot + (size_t)lrand48() % 2 * l->slot_bytes};
        const size_t lengths[] = {sizeof(struct wire_header), sizeof(struct wire_faults), 16, LINE_BYTES, PATHS_OFFSET};
        size_t place = (size_t)lrand48() % (sizeof starts / sizeof *starts);
        _Atomic uint32_t *word = (_Atomic uint32_t *)(segment + starts[place]) + (size_t)lrand48() % (lengths[place] / 4);
        const uint32_t values[] = {0, *word + 1, *word - 1, INT32_MAX, UINT32_MAX, (uint32_t)mrand48()};
        *word = values[(size_t)lrand48() % (sizeof values / sizeof *values)];
    }
    munmap(segment, l->segment_bytes);
    return NULL;
}

/* Whatever a call lets through, a host can use without looking twice. Returns whether the call failed. */
static bool check_outcome(int error, const extrap_result_t *result, const extrap_info_t *info, uint64_t tag) {
    CHECK(error == EXTRAP_OK || error == EXTRAP_E_SEGMENT || error == EXTRAP_E_FRAME);
    CHECK(error == EXTRAP_E_SEGMENT || (result->tag == tag && result->status <= EXTRAP_STATUS_FAILED &&
                                        result->path_count <= info->max_paths && result->ue_ports <= info->ue_ports));
    return error != EXTRAP_OK;
}

static bool try_a_slot(extrap_t *extrap, const extrap_info_t *info, const float *ul, const extrap_request_t *request) {
    extrap_channel_t *channel;
    const extrap_slot_t *slot;
    extrap_result_t result = EXTRAP_RESULT_INIT;
    OK(extrap_channel_open(extrap, &channel));
    OK(extrap_acquire(channel, &slot));
    memcpy(slot->uplink, ul, info->uplink.bytes);
    OK(extrap_submit(channel, slot, request));
    bool failed = check_outcome(extrap_wait(channel, -1, &slot, &result), &result, info, request->tag);
    extrap_channel_close(channel);
    return failed;
}

static void try_the_header(void) {
    extrap_t *other;
    if (extrap_attach(getenv("HOST_ATTACH"), &other) != EXTRAP_OK) return;
    extrap_info_t info = info_of(other);
    CHECK((info.ports - 1) * (size_t)info.uplink.port_stride + (info.uplink.tones - 1) * (size_t)info.uplink.tone_stride < info.uplink.bytes);
    extrap_destroy(other);
}

/* scribble SEED: uses every call while another thread overwrites the segment, until some have failed. */
void host_scribble(char **seed) {
    enum { LEAST_ROUNDS = 50, LEAST_FAILURES = 10 };
    extrap_t *extrap = start();
    extrap_info_t info = info_of(extrap);
    size_t n = info.uplink_samples;
    float *ul = new_frame(&info, &info.uplink, 0), *dl = new_frame(&info, &info.downlink, 0), groups[3];
    pthread_t scribbler;
    srand48(atol(seed[0]));
    CHECK(pthread_create(&scribbler, NULL, scribble, extrap) == 0);
    for (int round = 0, failures = 0; round < LEAST_ROUNDS || failures < LEAST_FAILURES; round++) {
        extrap_request_t request = {.size = sizeof request, .tag = (uint64_t)round, .flags = EXTRAP_WANT_PATHS};
        extrap_result_t result = EXTRAP_RESULT_INIT;
        extrap_faults_t faults = EXTRAP_FAULTS_INIT;
        extrap_path_t paths[2];
        int error = extrap_process_groups_cf32(extrap, &request, ul, n, dl, n, paths, 2, groups, 3, &result);
        failures += check_outcome(error, &result, &info, request.tag) + try_a_slot(extrap, &info, ul, &request);
        OK(extrap_get_faults(extrap, &faults));
        CHECK(strlen(faults.first) < sizeof faults.first && strlen(faults.latest) < sizeof faults.latest);
        try_the_header();
    }
    scribbling = false;
    pthread_join(scribbler, NULL);
    extrap_destroy(extrap);
    free(ul);
    free(dl);
}
