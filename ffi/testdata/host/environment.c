/* Scenarios in which the host has set something that the engine must not inherit or trip over. */
#include <fenv.h>
#include <linux/capability.h>
#include <math.h>
#include <pthread.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "host.h"

/* floats MODE UPLINK DOWNLINK: predicts a file's frames, a flat one and a bad one in a floating-point mode.
 * It does no arithmetic itself, so every exception may trap. */
void host_floats(char **arguments) {
    enum { SAMPLES = 4096, SIGNALLING_NAN = 0x7fa00000 };
    static float ul[2 * SAMPLES], dl[2 * SAMPLES];
    if (strcmp(arguments[0], "trap") == 0) feenableexcept(FE_ALL_EXCEPT); /* most arm64 cores cannot */
    if (strcmp(arguments[0], "upward") == 0) CHECK(fesetround(FE_UPWARD) == 0);
    if (strcmp(arguments[0], "toward-zero") == 0) CHECK(fesetround(FE_TOWARDZERO) == 0);
    int traps = fegetexcept(), rounding = fegetround();

    extrap_t *extrap = start();
    extrap_result_t result = EXTRAP_RESULT_INIT;
    FILE *in = fopen(arguments[1], "rb"), *out = fopen(arguments[2], "wb");
    CHECK(in && out);
    for (bool more = true; more;) {
        if (!(more = fread(ul, sizeof ul, 1, in) == 1)) {
            for (int i = 0; i < 2 * SAMPLES; i++) ul[i] = i % 2 ? 0 : 1;
        }
        OK(extrap_process_cf32(extrap, ul, SAMPLES, dl, SAMPLES, &result));
        CHECK(fwrite(dl, sizeof dl, 1, out) == 1 && fwrite(&result.predicted_nmse_db, sizeof(float), 1, out) == 1);
    }
    memcpy(ul, &(uint32_t){SIGNALLING_NAN}, sizeof *ul);
    FAILS(extrap_process_cf32(extrap, ul, SAMPLES, dl, SAMPLES, &result), EXTRAP_E_FRAME, "non_finite");
    extrap_destroy(extrap);
    CHECK(fclose(out) == 0 && fegetexcept() == traps && fegetround() == rounding && !fetestexcept(FE_ALL_EXCEPT));
}

static void *use_an_engine(void *unused) {
    extrap_t *extrap;
    FAILS(extrap_create("/nonexistent.toml", &extrap), EXTRAP_E_START, "nonexistent");
    extrap = start();
    predict(extrap, 0);
    exchange(extrap, 20);
    extrap_destroy(extrap);
    return unused;
}

/* Makes the smallest stack the default, and calls from a thread that has one. */
void host_stack(char **arguments UNUSED) {
    pthread_attr_t small;
    pthread_t thread;
    CHECK(pthread_attr_init(&small) == 0 && pthread_attr_setstacksize(&small, (size_t)PTHREAD_STACK_MIN) == 0);
    CHECK(pthread_setattr_default_np(&small) == 0);
    CHECK(pthread_create(&thread, NULL, use_an_engine, NULL) == 0 && pthread_join(thread, NULL) == 0);
}

static void set_limit(int resource, rlim_t bytes) {
    struct rlimit limit;
    CHECK(getrlimit(resource, &limit) == 0);
    limit.rlim_cur = bytes < limit.rlim_max ? bytes : limit.rlim_max;
    CHECK(setrlimit(resource, &limit) == 0);
}

static void lock_future_under(rlim_t bytes) {
    struct __user_cap_data_struct none[2] = {0}; /* CAP_IPC_LOCK would lift the limit */
    CHECK(syscall(SYS_capset, &(struct __user_cap_header_struct){.version = _LINUX_CAPABILITY_VERSION_3}, none) == 0);
    set_limit(RLIMIT_MEMLOCK, bytes);
    CHECK(mlockall(MCL_FUTURE) == 0);
}

/* memlock SIDECAR: needs a sidecar whose channels take over 1 MiB each. */
void host_memlock(char **sidecar) {
    extrap_t *extrap, *second;
    extrap_channel_t *channel;
    lock_future_under(1 << 20);
    FAILS(extrap_create(NULL, &extrap), EXTRAP_E_SYSTEM, "(RLIMIT_MEMLOCK, ulimit -l) is 1024 KiB");
    OK(extrap_attach(sidecar[0], &extrap));
    FAILS(extrap_channel_open(extrap, &channel), EXTRAP_E_SYSTEM, "RLIMIT_MEMLOCK");
    extrap_destroy(extrap);

    CHECK(munlockall() == 0);
    predict(extrap = start(), 0);
    lock_future_under(8 << 20); /* now that Go runs */
    FAILS(extrap_create(NULL, &second), EXTRAP_E_SYSTEM, "RLIMIT_MEMLOCK");
    predict(extrap, 1);
    extrap_destroy(extrap);
}

/* Raises the limit on address space until an engine is allowed, and uses that one. The kernel counts as it does for
 * locked memory, whose limit a test is seldom allowed to raise. */
void host_tightest(char **arguments UNUSED) {
    extrap_t *extrap;
    rlim_t mib = 256;
    for (int error = EXTRAP_E_SYSTEM; error; mib += 16) {
        set_limit(RLIMIT_AS, mib << 20);
        error = extrap_create(getenv("HOST_CONFIG"), &extrap);
        CHECK(!error || (error == EXTRAP_E_SYSTEM && strstr(extrap_last_error(), "RLIMIT_AS") && mib < 1 << 15));
    }
    predict(extrap, 0);
    exchange(extrap, 8);
    extrap_destroy(extrap);
    printf("started under %ju MiB\n", (uintmax_t)mib - 16);
}

/* Checks that deadlines and times are on this process's clock. */
void host_clock(char **arguments UNUSED) {
    const int64_t error_ns = 20000; /* of the measured difference between two clocks */
    extrap_t *extrap = start();
    extrap_info_t info = info_of(extrap);
    size_t n = info.uplink_samples;
    float *ul = new_frame(&info, &info.uplink, 0), *dl = new_frame(&info, &info.downlink, 0);
    extrap_result_t result = EXTRAP_RESULT_INIT;
    int64_t before_ns = extrap_now_ns();
    extrap_request_t request = {.size = sizeof request, .deadline_ns = before_ns + PATIENCE_NS};
    OK(extrap_process_request_cf32(extrap, &request, ul, n, dl, n, NULL, 0, &result));
    CHECK(before_ns <= result.submit_ns && result.submit_ns <= result.start_ns + error_ns);
    CHECK(result.start_ns < result.finish_ns && result.finish_ns <= extrap_now_ns() + error_ns);
    request.deadline_ns = extrap_now_ns() - 1000000;
    FAILS(extrap_process_request_cf32(extrap, &request, ul, n, dl, n, NULL, 0, &result), EXTRAP_E_FRAME, "late");
    extrap_destroy(extrap);
    free(ul);
    free(dl);
}
