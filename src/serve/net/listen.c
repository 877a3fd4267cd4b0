#include "serve/net/listen.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

typedef struct {
    union {
        struct sockaddr any;
        struct sockaddr_storage storage;
    };
    socklen_t size;
} address;

/* Of a name's addresses, IPv4 is preferred: clients of "localhost" try it, and not all try ::1. */
static bool resolve(const char *host, uint16_t port, address *to, st_error *error) {
    char name[NI_MAXHOST], service[8];
    size_t length = strlen(host);
    bool bracketed = length > 2 && host[0] == '[' && host[length - 1] == ']';
    snprintf(name, sizeof name, "%.*s", (int)length - 2 * bracketed, host + bracketed);
    snprintf(service, sizeof service, "%u", port);
    struct addrinfo hints = {.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM}, *found;
    int failure = getaddrinfo(name, service, &hints, &found);
    if (failure)
        return st_fail(error, ST_ERROR_IO,
                       "cannot listen on \"%s\": %s; give an address such as 127.0.0.1 or ::", host,
                       gai_strerror(failure));
    const struct addrinfo *best = found;
    while (best->ai_family != AF_INET && best->ai_next)
        best = best->ai_next;
    memcpy(&to->storage, best->ai_addr, best->ai_addrlen);
    to->size = best->ai_addrlen;
    freeaddrinfo(found);
    return true;
}

static bool set_option(int socket, int level, int option, int value) {
    return !setsockopt(socket, level, option, &value, sizeof value);
}

/* Gives -1 and leaves errno on failure. Accepted sockets inherit TCP_NODELAY. */
static int bound_socket(const address *at, bool shared) {
    int fd = socket(at->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    if (set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1) && set_option(fd, SOL_SOCKET, SO_REUSEPORT, shared) &&
        set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1) &&
        (at->any.sa_family != AF_INET6 || set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0)) &&
        !bind(fd, &at->any, at->size) && (!shared || !listen(fd, SOMAXCONN)))
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

static void describe(const address *at, st_host *local_host) {
    char host[64] = "", service[8] = "";
    getnameinfo(&at->any, at->size, host, sizeof host, service, sizeof service,
                NI_NUMERICHOST | NI_NUMERICSERV);
    if (at->any.sa_family == AF_INET6)
        snprintf(local_host->text, sizeof local_host->text, "[%s]:%s", strcmp(host, "::") ? host : "::1",
                 service);
    else
        snprintf(local_host->text, sizeof local_host->text, "%s:%s",
                 strcmp(host, "0.0.0.0") ? host : "127.0.0.1", service);
}

/* Gives 0 or an errno value. With SO_REUSEPORT, binding would succeed even on a port that another such server
 * uses, so a socket without it is bound first, to find out. */
static int open_sockets(address *at, size_t count, int *sockets) {
    int claim = bound_socket(at, false);
    if (claim < 0)
        return errno;
    int cause = getsockname(claim, &at->any, &at->size) ? errno : 0;
    size_t opened = 0;
    while (!cause && opened < count) {
        sockets[opened] = bound_socket(at, true);
        if (sockets[opened] < 0)
            cause = errno;
        else
            opened++;
    }
    while (cause && opened)
        close(sockets[--opened]);
    close(claim);
    return cause;
}

bool st_listen(const char *host, uint16_t port, size_t count, int *sockets, st_host *local_host,
               st_error *error) {
    address at = {0};
    ST_TRY(resolve(host, port, &at, error));
    int cause = open_sockets(&at, count, sockets);
    if (cause == EADDRINUSE)
        return st_fail(error, ST_ERROR_IO, "port %u of %s is in use; choose another with --port", port, host);
    if (cause)
        return st_fail_errno(error, cause, "cannot listen on port %u of %s", port, host);
    describe(&at, local_host);
    return true;
}
