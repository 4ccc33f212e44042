/* A handle: making one, ending it, and what it says of its engine. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "client.h"

int xp_handle_open(const char *path, extrap_t **out) {
    extrap_t *extrap = calloc(1, sizeof *extrap);
    if (!extrap) return xp_fail_errno("allocating a handle");
    extrap->fork_count = xp_fork_count;
    pthread_mutex_init(&extrap->mutex, NULL);
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&extrap->channel_returned, &monotonic);
    pthread_condattr_destroy(&monotonic);
    int error = xp_segment_open(extrap, path);
    if (error) {
        extrap_destroy(extrap);
        return error;
    }
    *out = extrap;
    return EXTRAP_OK;
}

int extrap_attach(const char *name, extrap_t **out) {
    enum { MAX_NAME = 64 };
    static const char allowed[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.-";
    if (!out) return xp_fail(EXTRAP_E_ARGUMENT, "out is NULL");
    *out = NULL;
    if (!name) name = "extrap";
    size_t length = strspn(name, allowed);
    if (length == 0 || length > MAX_NAME || name[length] != '\0') {
        return xp_failf(EXTRAP_E_ARGUMENT, "the name is \"%s\", expected 1 to %d letters, digits, '_', '.' or '-'", name, MAX_NAME);
    }
    char path[sizeof "/dev/shm/" + MAX_NAME];
    snprintf(path, sizeof path, "/dev/shm/%s", name);
    return xp_handle_open(path, out);
}

void extrap_destroy(extrap_t *extrap) {
    if (!extrap) return;
    while (extrap->channels) xp_channel_close(extrap->channels);
    xp_segment_close(extrap);
    /* A child has none of the parent's threads, and its copy of the mutex may be locked. */
    if (!is_forked(extrap)) {
        if (extrap->stop_engine) extrap->stop_engine(extrap->engine);
        pthread_cond_destroy(&extrap->channel_returned);
        pthread_mutex_destroy(&extrap->mutex);
    }
    free(extrap);
}

int extrap_get_info(const extrap_t *extrap, extrap_info_t *info) {
    int error = check_handle(extrap);
    if (error) return error;
    if (!info || !size_is_valid(info->size, FIRST_INFO_BYTES)) {
        return xp_fail(EXTRAP_E_ARGUMENT, "info is NULL or its size is too small: start from EXTRAP_INFO_INIT");
    }
    const struct wire_header *h = &extrap->layout.header;
    extrap_info_t ours = {
        .size = common_bytes(info->size, FIRST_INFO_BYTES, sizeof ours),
        .ports = port_count(h),
        .columns = h->columns,
        .rows = h->rows,
        .polarizations = h->polarizations,
        .max_paths = h->max_paths,
        .channels = h->channels,
        .slots = h->slots,
        .uplink_samples = extrap->layout.uplink_samples,
        .downlink_samples = extrap->layout.downlink_samples,
        .uplink = h->uplink,
        .downlink = h->downlink,
        .ue_ports = extrap->layout.ue_ports,
        .uplink_ue_port_bytes = h->uplink_ue_port_bytes,
        .downlink_ue_port_bytes = h->downlink_ue_port_bytes,
        .comb = h->comb ? h->comb : 1,
        .comb_offset = h->comb_offset,
        .groups = h->groups,
        .group_tones = h->group_tones,
    };
    memcpy(info, &ours, ours.size);
    return EXTRAP_OK;
}

int extrap_get_faults(const extrap_t *extrap, extrap_faults_t *faults) {
    int error = check_handle(extrap);
    if (error) return error;
    if (!faults || !size_is_valid(faults->size, FIRST_FAULTS_BYTES)) {
        return xp_fail(EXTRAP_E_ARGUMENT, "faults is NULL or its size is too small: start from EXTRAP_FAULTS_INIT");
    }
    struct wire_faults read;
    _Static_assert(sizeof read.first <= sizeof faults->first, "a fault's text does not fit");
    xp_read_faults(extrap->control, &read);
    faults->size = FIRST_FAULTS_BYTES;
    faults->count = read.count;
    strcpy(faults->first, read.first);
    strcpy(faults->latest, read.latest);
    return EXTRAP_OK;
}

const char *extrap_cause_text(uint32_t cause) { return xp_cause_text(cause); }
