/* extrap_create: starts the Go engine on an anonymous segment, and attaches to that as to a sidecar's. */
#include <dlfcn.h>
#include <limits.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>

#include "../client/client.h"
#include "engine.h" /* written by cgo from ../engine.go */
#include "room.h"
#include "runtime.h"

static char library_path[PATH_MAX];

/* Resolved at load: the loader's name for the library may be relative, and the host may change directory. */
__attribute__((constructor)) static void find_library(void) {
    Dl_info info;
    if (!dladdr(library_path, &info) || !realpath(info.dli_fname, library_path)) library_path[0] = '\0';
}

struct start {
    const char *config_path;
    uintptr_t engine;         /* 0 on failure */
    int error;                /* then, its code */
    char text[MESSAGE_BYTES]; /* the segment's path, or the error */
};

static void call_start(void *argument) {
    struct start *start = argument;
    struct engine_needs needs;
    uintptr_t config = loadConfig((char *)start->config_path, &needs, start->text, sizeof start->text);
    if (!config) return;
    int error = xp_check_room(needs.bytes, needs.threads);
    if (error) {
        start->error = error;
        snprintf(start->text, sizeof start->text, "%s", extrap_last_error()); /* which ends with this thread */
        dropConfig(config);
    } else {
        start->engine = startEngine(config, library_path, start->text, sizeof start->text);
    }
}

static void call_stop(void *engine) { stopEngine((uintptr_t)engine); }

static void stop_engine(uintptr_t engine) {
    xp_run_in_go(call_stop, (void *)engine);
#ifdef __GLIBC__
    /* ONNX Runtime's freed pages would stay in the arena of each thread that ever made a session. */
    malloc_trim(0);
#endif
}

int extrap_create(const char *config_path, extrap_t **out) {
    if (!out) return xp_fail(EXTRAP_E_ARGUMENT, "out is NULL");
    *out = NULL;
    struct start start = {.config_path = config_path ? config_path : "", .error = EXTRAP_E_START};
    int error = xp_check_room_for_go();
    if (error || (error = xp_run_in_go(call_start, &start))) return error;
    if (!start.engine) return xp_failf(start.error, "%s", start.text);
    if ((error = xp_handle_open(start.text, out))) {
        stop_engine(start.engine);
        return error;
    }
    (*out)->engine = start.engine;
    (*out)->stop_engine = stop_engine;
    return EXTRAP_OK;
}
