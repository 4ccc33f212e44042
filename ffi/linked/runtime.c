/* Starts the Go runtime, and keeps it apart from the host's threads.
 *
 * Go's threads inherit the signal mask, the CPUs, the priority and the floating-point state of the thread that starts
 * them, and do not survive fork. So Go's constructor does not run when the library is loaded: mk/ffi.mk moves it from
 * .init_array to the section extrap_go_init, and the first extrap_create calls it from a thread set up for the purpose. */
#include "runtime.h"

#include <errno.h>
#include <fenv.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>

#include "../client/client.h"
#include "engine.h" /* written by cgo from ../engine.go */
#include "room.h"
#include "signals.h"

/* What Go reserves as it starts, nearly all of it never touched, and the threads that it then has with GOMAXPROCS=2. */
#define RUNTIME_BYTES ((size_t)1300 << 20)
enum { RUNTIME_THREADS = 5 };
/* A later call has a thread of its own, and Go may start one beside it. */
enum { CALL_THREADS = 2 };

typedef void (*constructor_t)(int argc, char **argv, char **envp);
extern constructor_t __start_extrap_go_init[], __stop_extrap_go_init[];

static cpu_set_t cpus_at_load;
static _Atomic pid_t runtime_pid; /* of the process that started Go, or 0 */
static atomic_bool runtime_started;

__attribute__((constructor)) static void note_cpus(void) { sched_getaffinity(getpid(), sizeof cpus_at_load, &cpus_at_load); }

/* A set of one CPU is taken for a pinned PHY thread's, which Go must not share. Then the CPUs of
 * process 1 are next best, as they leave out isolated ones. The kernel cuts any set down to the cgroup's. */
static void leave_callers_cpu(void) {
    cpu_set_t cpus = cpus_at_load;
    if (CPU_COUNT(&cpus) > 1 && sched_setaffinity(0, sizeof cpus, &cpus) == 0) return;
    if (sched_getaffinity(1, sizeof cpus, &cpus) == 0 && CPU_COUNT(&cpus) > 1 &&
        sched_setaffinity(0, sizeof cpus, &cpus) == 0) {
        return;
    }
    memset(&cpus, 0xff, sizeof cpus);
    sched_setaffinity(0, sizeof cpus, &cpus);
}

/* Go expects arguments, environment and auxiliary vector one after another, as on a new process's stack.
 * The host may have changed its own since. The block is never freed: Go keeps pointers into it. */
static char **make_start_block(void) {
    static const unsigned long keys[] = {AT_PAGESZ, AT_SYSINFO_EHDR, AT_HWCAP, AT_HWCAP2, AT_SECURE};
    enum { KEY_COUNT = sizeof keys / sizeof *keys, OWN_VARIABLES = 2 };
    size_t variables = 0;
    while (environ && environ[variables]) variables++;
    char **block = calloc(2 + OWN_VARIABLES + variables + 1 + 2 * (KEY_COUNT + 1), sizeof *block);
    if (!block) return NULL;
    block[0] = "libextrap";
    /* Of two variables of one name Go takes the first, and the host's own environment is left as it is. */
    char **variable = block + 2;
    const char *debug = getenv("GODEBUG");
    if (asprintf(variable++, "GODEBUG=%s,asyncpreemptoff=1", debug ? debug : "") < 0) { /* SIGURG is the host's */
        free(block);
        return NULL;
    }
    *variable++ = "GOMAXPROCS=2"; /* or the collector would start a thread for each CPU; an engine adds its workers */
    for (size_t i = 0; i < variables; i++) *variable++ = environ[i];
    char **pair = variable + 1;
    for (size_t i = 0; i < KEY_COUNT; i++, pair += 2) {
        pair[0] = (char *)keys[i];
        pair[1] = (char *)getauxval(keys[i]);
    }
    return block;
}

/* Returns NULL, or why the runtime cannot start. */
static const char *start_runtime(void) {
    static char **block;
    if (!xp_hide_signals_from_go()) return "this library was built by a Go whose signal table it does not know";
    if (!(block = make_start_block())) return "no memory is left to start the engine's runtime";
    for (constructor_t *start = __start_extrap_go_init; start < __stop_extrap_go_init; start++) (*start)(1, block, block + 2);
    awaitRuntime();
    xp_block_signals_at_thread_exit();
    runtime_started = true;
    return NULL;
}

struct call {
    void (*function)(void *);
    void *argument;
    const char *failure;
};

static void *run_call(void *argument) {
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    struct call *call = argument;
    fesetenv(FE_DFL_ENV);
    leave_callers_cpu();
    pthread_setschedparam(pthread_self(), SCHED_OTHER, &(struct sched_param){0});
    pthread_mutex_lock(&mutex);
    if (!runtime_started) call->failure = start_runtime();
    pthread_mutex_unlock(&mutex);
    if (!call->failure) call->function(call->argument);
    return NULL;
}

/* Returns an errno. */
static int run_on_new_thread(struct call *call) {
    pthread_attr_t attributes;
    int error = xp_thread_attr_init(&attributes);
    if (error) return error;
    sigset_t blocked, callers;
    xp_asynchronous_signals(&blocked);
    pthread_t thread;
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    pthread_sigmask(SIG_BLOCK, &blocked, &callers);
    error = pthread_create(&thread, &attributes, run_call, call);
    pthread_sigmask(SIG_SETMASK, &callers, NULL);
    if (!error) pthread_join(thread, NULL);
    pthread_setcancelstate(cancel_state, NULL);
    pthread_attr_destroy(&attributes);
    return error;
}

int xp_check_room_for_go(void) {
    return runtime_started ? xp_check_room(0, CALL_THREADS) : xp_check_room(RUNTIME_BYTES, RUNTIME_THREADS);
}

int xp_run_in_go(void (*function)(void *), void *argument) {
    pid_t owner = 0;
    if (!atomic_compare_exchange_strong(&runtime_pid, &owner, getpid()) && owner != getpid()) {
        return xp_failf(EXTRAP_E_FORKED,
                        "the engine's runtime started in process %d and cannot run after fork: "
                        "fork before the first extrap_create, or attach to a sidecar", (int)owner);
    }
    struct call call = {function, argument, NULL};
    if ((errno = run_on_new_thread(&call))) return xp_fail_errno("starting the engine's thread");
    return call.failure ? xp_fail(EXTRAP_E_START, call.failure) : EXTRAP_OK;
}
