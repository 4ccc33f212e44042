/* A C host that tries the library as a PHY would: host SCENARIO [ARGUMENT...]. It exits with 0 if all holds.
 * HOST_CONFIG names the configuration to create an engine from, or HOST_ATTACH the sidecar to attach to. */
#include <extrap.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                                                                                         \
    do {                                                                                                         \
        if (!(condition)) {                                                                                      \
            fprintf(stderr, "%s:%d: not %s (last error: %s)\n", __FILE__, __LINE__, #condition, extrap_last_error()); \
            exit(1);                                                                                             \
        }                                                                                                        \
    } while (0)
#define OK(call) CHECK((call) == EXTRAP_OK)
#define FAILS(call, code, text) CHECK((call) == (code) && strstr(extrap_last_error(), text))

#define UNUSED __attribute__((unused))
#define PATIENCE_NS INT64_C(30000000000)
#define FIRST_DELAY_S 40e-9

extrap_t *start(void);
extrap_info_t info_of(extrap_t *extrap);
/* Returns a packed frame of one path from broadside, whose delay grows by 1 ns with each variant. */
float *new_frame(const extrap_info_t *info, const extrap_band_t *band, int variant);
/* Checks that the frame of a variant is predicted well by the blocking call. */
void predict(extrap_t *extrap, int variant);
/* Keeps a new channel's ring full until count frames have each come back once, well predicted. */
void exchange(extrap_t *extrap, int count);
/* A thread's function that predicts several frames. */
void *predict_frames(void *extrap);
/* Returns the number of a folder's entries, and hands each one's number to visit. */
int each_entry(const char *path, void (*visit)(int));
/* Reads a field of a thread's status in /proc. Returns -1 if the thread has ended. */
long long status_field(int thread, const char *format);

#define SCENARIOS(X) \
    X(arguments) X(ring) X(threads) X(hints) X(int16) X(file) X(create) X(pinned) X(fork) X(cycles) \
    X(storm) X(waits) X(handlers) X(deaf) X(watch) X(hold) X(attach) X(quiet) X(floats) X(stack) \
    X(memlock) X(tightest) X(clock) X(spoiled) X(scribble) X(pool) X(borrow) X(soundings) X(refusals) X(faults)
#define DECLARE(name) void host_##name(char **arguments);
SCENARIOS(DECLARE)
