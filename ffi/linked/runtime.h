#ifndef EXTRAP_RUNTIME_H
#define EXTRAP_RUNTIME_H

/* Checks that the process's limits leave room for a call of xp_run_in_go. Errors: EXTRAP_E_SYSTEM. */
int xp_check_room_for_go(void);

/* Runs a function that calls Go, on a thread made for it, and waits. It starts the Go runtime first if need be.
 * Errors: EXTRAP_E_FORKED, EXTRAP_E_START, EXTRAP_E_SYSTEM. */
int xp_run_in_go(void (*function)(void *), void *argument);

#endif
