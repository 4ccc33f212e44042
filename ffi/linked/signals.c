/* Leaves every asynchronous signal to the host.
 *
 * Go unblocks SIGCHLD, SIGPROF, SIGRTMIN, SIGSTKFLT and SIGURG on each thread that it starts, whatever mask the thread
 * inherits, and replaces the handlers of SIGPIPE and SIGURG. It has no setting for this, and a mask that is mended
 * afterwards leaves a moment in which the host can be killed. But it does all of it by one table, and ignores a signal
 * whose flags there are 0. mk/ffi.mk makes that table visible. TestSignalsStayWithTheHost fails if Go changes it. */
#include "signals.h"

#include <stdint.h>
#include <string.h>

/* runtime.sigtable, by signal number. */
extern struct {
    int32_t flags;
    const char *name; /* not terminated */
    intptr_t name_bytes;
} xp_go_signal_table[NSIG];

/* runtime.sigsetAllExiting: what a thread blocks as it ends. Bit n - 1 is signal n. */
extern uint32_t xp_go_exit_mask[2];

/* glibc cancels threads and changes their user by these, and no thread may block them. */
enum { SIGCANCEL = 32, SIGSETXID = 33 };

static bool is_fault(int number) {
    return number == SIGSEGV || number == SIGBUS || number == SIGFPE || number == SIGILL || number == SIGTRAP;
}

void xp_asynchronous_signals(sigset_t *set) {
    sigfillset(set);
    for (int number = 1; number < NSIG; number++) {
        if (is_fault(number)) sigdelset(set, number);
    }
}

bool xp_hide_signals_from_go(void) {
    static const char known[] = "SIGCHLD";
    if (xp_go_signal_table[SIGCHLD].name_bytes < (intptr_t)strlen(known) ||
        memcmp(xp_go_signal_table[SIGCHLD].name, known, strlen(known)) != 0) {
        return false;
    }
    for (int number = 1; number < NSIG; number++) {
        if (!is_fault(number) && number != SIGCANCEL && number != SIGSETXID) xp_go_signal_table[number].flags = 0;
    }
    return true;
}

/* Go lets signal 34 through there because musl needs it. With glibc it is the host's SIGRTMIN. */
void xp_block_signals_at_thread_exit(void) {
    for (int number = SIGRTMIN; number <= SIGRTMAX; number++) xp_go_exit_mask[(number - 1) / 32] |= UINT32_C(1) << (number - 1) % 32;
}
