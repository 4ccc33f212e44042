#ifndef EXTRAP_SIGNALS_H
#define EXTRAP_SIGNALS_H

#include <signal.h>
#include <stdbool.h>

/* Gives all signals but those that a thread's own faults raise. */
void xp_asynchronous_signals(sigset_t *set);

/* Keeps Go from handling or unblocking those. It must run before the runtime starts, and the runtime must not
 * preempt by signal. Returns false if this Go's signal table is of an unknown form. */
bool xp_hide_signals_from_go(void);

/* Keeps them blocked in a thread that is ending too. It must run once the runtime is initialised. */
void xp_block_signals_at_thread_exit(void);

#endif
