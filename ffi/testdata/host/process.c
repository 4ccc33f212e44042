/* Scenarios in which the Go runtime could harm its host: pinning, fork and repeated starts. */
#include <dirent.h>
#include <malloc.h>
#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host.h"

int each_entry(const char *path, void (*visit)(int)) {
    int count = 0;
    DIR *folder = opendir(path);
    CHECK(folder);
    for (struct dirent *entry; (entry = readdir(folder));) {
        if (entry->d_name[0] == '.') continue;
        if (visit) visit(atoi(entry->d_name));
        count++;
    }
    closedir(folder);
    return count;
}

long long status_field(int thread, const char *format) {
    char line[256];
    long long value = -1;
    snprintf(line, sizeof line, "/proc/self/task/%d/status", thread);
    FILE *file = fopen(line, "r");
    if (!file) return -1;
    while (fgets(line, sizeof line, file) && sscanf(line, format, &value) != 1) continue;
    fclose(file);
    return value;
}

static void check_is_free(int thread) {
    cpu_set_t cpus;
    if (thread == getpid() || sched_getaffinity(thread, sizeof cpus, &cpus) != 0) return;
    CHECK(CPU_COUNT(&cpus) > 1 && sched_getscheduler(thread) != SCHED_FIFO);
}

/* The test starts this on one CPU, so that the library is loaded by a pinned thread too. */
void host_pinned(char **arguments UNUSED) {
    cpu_set_t before, after;
    CHECK(sched_getaffinity(0, sizeof before, &before) == 0 && CPU_COUNT(&before) == 1);
    bool real_time = sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = 1}) == 0;
    extrap_t *extrap = start();
    exchange(extrap, 50);
    CHECK(each_entry("/proc/self/task", check_is_free) > 1);
    CHECK(sched_getaffinity(0, sizeof after, &after) == 0 && CPU_EQUAL(&before, &after));
    CHECK(!real_time || sched_getscheduler(0) == SCHED_FIFO);
    extrap_destroy(extrap);
}

static void await_success(pid_t child) {
    int status;
    CHECK(child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == 0);
}

void host_fork(char **sidecar) {
    /* Until extrap_create there is no Go runtime, so a host may daemonize. */
    CHECK(each_entry("/proc/self/task", NULL) == 1);
    pid_t child = fork();
    if (child == 0) {
        predict(start(), 0);
        _exit(0);
    }
    await_success(child);

    extrap_t *extrap = start(), *other;
    extrap_channel_t *channel;
    const extrap_slot_t *slot;
    float sample[2];
    OK(extrap_channel_open(extrap, &channel));
    if ((child = fork()) == 0) {
        FAILS(extrap_process_cf32(extrap, sample, 1, sample, 1, NULL), EXTRAP_E_FORKED, "fork");
        FAILS(extrap_acquire(channel, &slot), EXTRAP_E_FORKED, "fork");
        FAILS(extrap_poll(channel, &slot, NULL), EXTRAP_E_FORKED, "fork");
        FAILS(extrap_create(NULL, &other), EXTRAP_E_FORKED, "fork");
        extrap_channel_close(channel);
        extrap_destroy(extrap);
        OK(extrap_attach(sidecar[0], &other));
        predict(other, 1);
        _exit(0);
    }
    await_success(child);
    OK(extrap_acquire(channel, &slot));
    OK(extrap_submit(channel, slot, NULL));
    OK(extrap_wait(channel, PATIENCE_NS, &slot, NULL));
    exchange(extrap, 20);
    extrap_destroy(extrap);
}

struct usage {
    int threads, descriptors;
    long long resident_kib, malloc_kib;
};

/* Returns the least that was in use after any of the cycles: the collector and idle threads come and go. */
static struct usage run_cycles(int count) {
    struct usage least = {1 << 30, 1 << 30, 1LL << 60, 1LL << 60};
    for (int cycle = 0; cycle < count; cycle++) {
        extrap_t *extrap = start();
        predict(extrap, cycle % 50);
        extrap_destroy(extrap);
        struct usage now = {each_entry("/proc/self/task", NULL), each_entry("/proc/self/fd", NULL),
                            status_field(getpid(), "VmRSS: %lld"), (long long)mallinfo2().uordblks / 1024};
        if (now.threads < least.threads) least.threads = now.threads;
        if (now.descriptors < least.descriptors) least.descriptors = now.descriptors;
        if (now.resident_kib < least.resident_kib) least.resident_kib = now.resident_kib;
        if (now.malloc_kib < least.malloc_kib) least.malloc_kib = now.malloc_kib;
    }
    printf("after %d more cycles: %d threads, %d descriptors, %lld KiB resident, %lld KiB from malloc\n", count,
           least.threads, least.descriptors, least.resident_kib, least.malloc_kib);
    return least;
}

void host_cycles(char **arguments UNUSED) {
    run_cycles(20);
    struct usage early = run_cycles(20);
    run_cycles(140);
    struct usage late = run_cycles(20);
    /* Go keeps a spare thread for each that was ever busy at once, and one or two more may turn up late. */
    CHECK(late.threads <= early.threads + 2 && late.descriptors <= early.descriptors);
    CHECK(late.malloc_kib <= early.malloc_kib + 256);
    CHECK(late.resident_kib <= early.resident_kib + 4096);
}
