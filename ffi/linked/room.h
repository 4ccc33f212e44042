#ifndef EXTRAP_ROOM_H
#define EXTRAP_ROOM_H

#include <pthread.h>
#include <stddef.h>

/* pthread_attr_init, with a stack that Go and ONNX Runtime fit in. mk/ffi.mk makes Go call it too. */
int xp_thread_attr_init(pthread_attr_t *attributes);

/* Checks that the process's limits allow it to map so many more bytes, and to start so many more threads.
 * Errors: EXTRAP_E_SYSTEM, naming the limit. */
int xp_check_room(size_t bytes, unsigned threads);

#endif
