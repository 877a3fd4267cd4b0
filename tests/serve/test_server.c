/* The server inside this process, where its sockets and allocations can be seen. */
#include "serve/server.h"
#include "support/starve.h"
#include "support/support.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { MAX_DESCRIPTORS = 256 };

static void ignore_report(void *user, const char *message) {
    (void)user, (void)message;
}

static void ignore_log(void *user, st_slice lines) {
    (void)user, (void)lines;
}

static const st_server_hooks hooks = {ignore_report, ignore_log, NULL};

/* A tileset with no list of layers, so that its tiles are read to infer them; one with no index; and a style.
 */
static int make_tileset(void **state) {
    return scratch_enter(state) ||
           run_shell("echo '{\"type\":\"Feature\",\"properties\":{\"a\":1},\"geometry\":{\"type\":\"Point\","
                     "\"coordinates\":[1,2]}}' | seamtile build -q -z0 -l a -o a.mbtiles - && "
                     "sqlite3 a.mbtiles \"DELETE FROM metadata WHERE name = 'json'\" && "
                     "sqlite3 slow.mbtiles \"ATTACH 'a.mbtiles' AS a; CREATE TABLE tiles AS SELECT * FROM "
                     "a.tiles\" && "
                     "echo '{\"sources\": {\"a\": {\"url\": \"a\"}}, \"layers\": [], \"sprite\": \"s\"}' > "
                     "own.json && "
                     "echo '{tilesets: ., static: ., port: 0, threads: 2, cache_megabytes: 1, "
                     "cors_origins: \"http://a\"}' > serve.yaml");
}

static uint16_t port_of(const st_server *server) {
    return htons((uint16_t)strtol(strchr(st_server_host(server), ':') + 1, NULL, 10));
}

static int connect_to(const st_server *server) {
    struct sockaddr_in address = {AF_INET, port_of(server), {htonl(INADDR_LOOPBACK)}, {0}};
    int client = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(connect(client, (struct sockaddr *)&address, sizeof address), 0);
    return client;
}

/* The reply's status, or 0 if the connection closed without one. */
static int ask(int client, const char *path) {
    char reply[4096] = "";
    int size = snprintf(reply, sizeof reply, "GET %s HTTP/1.1\r\nHost: a\r\n\r\n", path);
    assert_int_equal(send(client, reply, (size_t)size, MSG_NOSIGNAL), size);
    return recv(client, reply, sizeof reply - 1, 0) > 0 ? (int)strtol(reply + 9, NULL, 10) : 0;
}

static int option_of(int fd, int level, int name) {
    int value = 0;
    assert_int_equal(getsockopt(fd, level, name, &value, &(socklen_t){sizeof value}), 0);
    return value;
}

static void each_thread_listens_and_nothing_waits_for_nagle(void **state) {
    (void)state;
    st_error error = {0};
    st_serve_options options = st_serve_defaults();
    assert_ok(st_serve_options_load("serve.yaml", &options, &error), &error);
    st_server *server = st_server_start(&options, hooks, &error);
    assert_ok(server, &error);
    int client = connect_to(server), listening = 0, accepted = 0;
    assert_int_equal(ask(client, "/health"), 200);
    for (int fd = 0; fd < MAX_DESCRIPTORS; fd++) {
        struct sockaddr_in own = {0};
        if (getsockname(fd, (struct sockaddr *)&own, &(socklen_t){sizeof own}) ||
            own.sin_port != port_of(server))
            continue;
        assert_true(option_of(fd, IPPROTO_TCP, TCP_NODELAY) && option_of(fd, SOL_SOCKET, SO_REUSEPORT));
        ++*(option_of(fd, SOL_SOCKET, SO_ACCEPTCONN) ? &listening : &accepted);
    }
    assert_true(listening == 2 && accepted == 1);
    close(client);
    st_server_stop(server);
    st_serve_options_free(&options);
}

static bool serve_for_a_while(void *context, st_error *error) {
    static const char *const paths[] = {
        "/a/0/0/0", "/a/0/0/0",        "/a.json",     "/a/style.json",        "/catalog",
        "/a/",      "/own.json?key=1", "/serve.yaml", "/_viewer/styles.json", "/slow/0/0/0"};
    int *refused = context;
    st_serve_options options = st_serve_defaults();
    st_server *server =
        st_serve_options_load("serve.yaml", &options, error) ? st_server_start(&options, hooks, error) : NULL;
    for (size_t i = 0; server && i < ST_COUNT(paths); i++) {
        int client = connect_to(server), status = ask(client, paths[i]);
        close(client);
        assert_true(status == 200 || status == 503 || status == 0);
        *refused += status != 200;
    }
    if (server) {
        assert_int_equal(link("a.mbtiles", "b.mbtiles"), 0);
        st_server_refresh(server, true);
        assert_int_equal(unlink("b.mbtiles"), 0);
        st_server_stop(server);
    }
    st_serve_options_free(&options);
    return server != NULL;
}

static int count_descriptors(void) {
    int count = 0;
    for (int fd = 0; fd < MAX_DESCRIPTORS; fd++)
        count += fcntl(fd, F_GETFD) >= 0;
    return count;
}

static void every_failed_allocation_is_clean(void **state) {
    (void)state;
    int refused = 0, descriptors = count_descriptors();
    json_set_alloc_funcs(malloc, free);
    assert_true(starve_each_allocation(serve_for_a_while, &refused) > 100);
    assert_true(refused > 10);
    assert_int_equal(count_descriptors(), descriptors);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_thread_listens_and_nothing_waits_for_nagle),
        cmocka_unit_test(every_failed_allocation_is_clean),
    };
    return cmocka_run_group_tests(tests, make_tileset, scratch_leave);
}
