/* Scenarios in which several clients share a sidecar's channels. Each handle stands for a process. */
#include <fcntl.h>

#include "../../client/client.h"
#include "host.h"

void host_pool(char **arguments UNUSED) {
    enum { CLIENTS = 6 };
    extrap_t *clients[CLIENTS];
    pthread_t threads[CLIENTS];
    extrap_channel_t *channels[2], *spare;
    for (int i = 0; i < CLIENTS; i++) clients[i] = start();
    CHECK(info_of(clients[0]).channels == 2);

    /* Two borrowers each keep to a channel, and need no new grant after a pause. */
    predict(clients[0], 0);
    predict(clients[1], 0);
    uint64_t ticket = clients[0]->channels->claim.ticket;
    usleep(250000);
    predict(clients[1], 1);
    predict(clients[0], 1);
    CHECK(clients[0]->channels->claim.ticket == ticket);

    /* After a burst, another client can have every channel. */
    for (int i = 0; i < CLIENTS; i++) CHECK(pthread_create(&threads[i], NULL, predict_frames, clients[0]) == 0);
    for (int i = 0; i < CLIENTS; i++) pthread_join(threads[i], NULL);
    for (int i = 0; i < 2; i++) OK(extrap_channel_open(clients[2], &channels[i]));
    FAILS(extrap_channel_open(clients[0], &spare), EXTRAP_E_NO_CHANNEL, "runtime.channels");
    FAILS(extrap_forget_user(clients[0], 1), EXTRAP_E_NO_CHANNEL, "runtime.channels");
    for (int i = 0; i < 2; i++) extrap_channel_close(channels[i]);

    /* More clients than channels, in turn and then all at once. */
    for (int i = 0; i < 2 * CLIENTS; i++) predict(clients[i % CLIENTS], i);
    for (int i = 0; i < CLIENTS; i++) CHECK(pthread_create(&threads[i], NULL, predict_frames, clients[i]) == 0);
    for (int i = 0; i < CLIENTS; i++) pthread_join(threads[i], NULL);
    for (int i = 0; i < CLIENTS; i++) extrap_destroy(clients[i]);
}

/* Borrows a channel, forks a child that outlives this process, and waits as if in a blocking call to be killed. */
void host_borrow(char **arguments UNUSED) {
    extrap_t *extrap = start();
    predict(extrap, 0);
    const struct claim *claim = &extrap->channels->claim;
    struct flock lock = {.l_type = F_WRLCK, .l_start = (off_t)(claim->index + 1) << CHANNEL_LOCK_SHIFT, .l_len = (off_t)claim->ticket};
    CHECK(fcntl(claim->fd, F_OFD_SETLK, &lock) == 0);
    if (fork() == 0) puts("ready");
    getchar();
    _exit(0);
}
