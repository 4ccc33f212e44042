/* Scenarios in which the host has its own use for signals. */
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "host.h"

static atomic_int handled, handled_elsewhere;

/* Takes more stack than a goroutine has, as a handler that logs does. */
static void on_signal(int number) {
    volatile char scratch[16384];
    for (size_t i = 0; i < sizeof scratch; i += 64) scratch[i] = (char)number;
    handled++;
    if (gettid() != getpid()) handled_elsewhere++;
}

static void install_without_onstack(int number) {
    CHECK(sigaction(number, &(struct sigaction){.sa_handler = on_signal}, NULL) == 0);
}

/* All that a host can block, but for faults and for SIGCONT, which cancels the stop signals. */
static sigset_t asynchronous_signals(void) {
    static const int others[] = {SIGKILL, SIGSTOP, SIGCONT, SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP};
    sigset_t set;
    sigfillset(&set);
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) sigdelset(&set, others[i]);
    return set;
}

static void check_blocks_signals(int thread) {
    sigset_t wanted = asynchronous_signals();
    unsigned long long blocked = (unsigned long long)status_field(thread, "SigBlk: %llx");
    for (int number = 1; number < NSIG && thread != getpid(); number++) {
        CHECK(sigismember(&wanted, number) != 1 || (blocked >> (number - 1) & 1));
    }
}

void host_storm(char **arguments UNUSED) {
    const int numbers[] = {SIGCHLD, SIGINT, SIGALRM, SIGPROF};
    install_without_onstack(numbers[0]);
    extrap_t *extrap = start();
    sigset_t all, none;
    sigfillset(&all);
    sigemptyset(&none);
    for (int i = 0; i < 4; i++) {
        timer_t timer;
        struct timespec period = {.tv_nsec = 230000 + 30000 * i};
        if (i > 0) install_without_onstack(numbers[i]);
        CHECK(timer_create(CLOCK_MONOTONIC, &(struct sigevent){.sigev_notify = SIGEV_SIGNAL, .sigev_signo = numbers[i]}, &timer) == 0);
        CHECK(timer_settime(timer, 0, &(struct itimerspec){period, period}, NULL) == 0);
    }
    for (int round = 0; round < 6 || handled < 100; round++) {
        /* While this thread blocks them, the kernel offers the signals to Go's threads. */
        pthread_sigmask(SIG_SETMASK, round % 2 ? &none : &all, NULL);
        exchange(extrap, 100);
    }
    pthread_sigmask(SIG_SETMASK, &none, NULL);
    extrap_destroy(start()); /* starting and stopping in the storm */
    each_entry("/proc/self/task", check_blocks_signals);
    CHECK(handled_elsewhere == 0);
    extrap_destroy(extrap);
}

static void send_each(const sigset_t *set) {
    for (int number = 1; number < NSIG; number++) CHECK(sigismember(set, number) != 1 || kill(getpid(), number) == 0);
}

static void take_each(sigset_t set) {
    for (int number; (number = sigtimedwait(&set, NULL, &(struct timespec){0})) > 0;) sigdelset(&set, number);
    for (int number = 1; number < NSIG; number++) CHECK(sigismember(&set, number) != 1);
}

/* Every blocked signal stays pending for the host, whether it comes before Go's threads start or after. */
void host_waits(char **arguments UNUSED) {
    sigset_t set = asynchronous_signals(), child_only;
    CHECK(sigprocmask(SIG_BLOCK, &set, NULL) == 0);
    send_each(&set);
    extrap_t *extrap = start();
    exchange(extrap, 20);
    take_each(set);
    send_each(&set);
    exchange(extrap, 20);
    extrap_destroy(start());
    take_each(set);

    sigemptyset(&child_only);
    sigaddset(&child_only, SIGCHLD);
    struct pollfd ended = {.fd = signalfd(-1, &child_only, 0), .events = POLLIN};
    struct signalfd_siginfo news;
    pid_t child = fork();
    if (child == 0) _exit(0);
    CHECK(waitpid(child, NULL, 0) == child);
    exchange(extrap, 20);
    CHECK(poll(&ended, 1, 0) == 1 && read(ended.fd, &news, sizeof news) == sizeof news && (pid_t)news.ssi_pid == child);
    extrap_destroy(extrap);
}

/* Handlers from before extrap_create stay as they are, and get the host's signals and no others. */
void host_handlers(char **arguments UNUSED) {
    sigset_t set = asynchronous_signals();
    int count = 0;
    for (int number = 1; number < NSIG; number++) {
        if (sigismember(&set, number) == 1) install_without_onstack(number), count++;
    }
    extrap_t *extrap = start();
    exchange(extrap, 100);
    extrap_destroy(start()); /* its collection would preempt the first engine's workers by SIGURG */
    CHECK(handled == 0);
    send_each(&set);
    CHECK(handled == count && handled_elsewhere == 0);
    extrap_destroy(extrap);
}

/* Starts an engine that has a warning to write, while nobody reads standard error. */
void host_deaf(char **arguments UNUSED) {
    int ends[2];
    CHECK(pipe(ends) == 0 && close(ends[0]) == 0 && dup2(ends[1], STDERR_FILENO) >= 0);
    extrap_destroy(start());
}
