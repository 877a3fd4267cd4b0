#ifndef ST_SERVE_LISTEN_H
#define ST_SERVE_LISTEN_H

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

typedef struct {
    char text[96]; /* "127.0.0.1:8080" or "[::1]:8080" */
} st_host;

/* Opens `count` listening sockets on one address, among which the kernel shares out connections. Port 0
 * picks a free one. Gives in `local_host` how a client on this machine gets there. */
bool st_listen(const char *host, uint16_t port, size_t count, int *sockets, st_host *local_host,
               st_error *error);

#endif
