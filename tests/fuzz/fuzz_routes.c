/* The input is what a client sends. */
#include "archive/json.h"
#include "fuzz.h"
#include "serve/http/access_log.h"
#include "serve/http/parse.h"
#include "serve/http/url.h"
#include "serve/routes/route.h"
#include "serve/routes/user_style.h"

#include <string.h>

static const char date[] = "Sun, 06 Nov 1994 08:49:37 GMT";

static size_t count_lines(const st_bytes *text) {
    size_t count = 0;
    for (size_t i = 0; i < text->count; i++)
        count += text->at[i] == '\n';
    return count;
}

/* The URL that the server writes for a name leads back to that name. */
static void check_route(const st_request *request, st_bytes *text) {
    st_route route = {0}, again;
    st_route_parse(st_request_path(request), request->http_1_0 ? "/tiles/" : NULL, &route);
    st_address a = route.address;
    fuzz_require(route.kind != ST_ROUTE_TILE || st_address_valid(a));
    fuzz_require(route.path[0] != '/' && strstr(route.path, route.name));
    if (!route.name[0] || strlen(route.name) + sizeof "/0/0/0" > sizeof route.path)
        return;
    fuzz_require(st_bytes_format(text, "/") && st_url_add_path(text, route.name) &&
                 st_bytes_format(text, "/0/0/0"));
    st_route_parse((const char *)text->at, NULL, &again);
    fuzz_require(again.kind == ST_ROUTE_TILE && !strcmp(again.name, route.name));
}

static void check_safe(const char *text, const char *unsafe) {
    for (; *text; text++)
        fuzz_require(*text > ' ' && *text <= '~' && !strchr(unsafe, *text));
}

/* What follows the head is taken for a style in the static folder. */
static void check_links(const st_request *request, const st_serve_options *options, st_slice rest,
                        st_bytes *text) {
    st_error error = {0};
    st_links links;
    if (!st_request_links(request, options, "[::1]:80", text, &links, &error)) {
        fuzz_require(error.kind == ST_ERROR_INPUT);
        return;
    }
    check_safe(links.base, "\"'<>\\{}?#&");
    check_safe(links.query, "\"'<>\\{}#");
    fuzz_require(!strncmp(links.base, "http", 4) && (!links.query[0] || links.query[0] == '?'));
    st_tileset tileset = {.name = "a"}, *tilesets = &tileset;
    st_snapshot snapshot = {.tilesets = {&tilesets, 1, 1}};
    json_t *style = NULL;
    fuzz_require(st_json_parse(rest, &style) &&
                 st_user_style_resolve(style, "a/b c/d.json", &snapshot, &links));
    json_decref(style);
}

static void check_head(const st_request *request, const st_serve_options *options, st_bytes *head) {
    st_reply reply = st_reply_text(ST_HTTP_OK, "0123456789");
    reply.encoding = st_request_accepts_gzip(request) ? "gzip" : NULL;
    reply.allowed_headers = st_request_wanted_headers(request);
    st_reply_set_etag(&reply, reply.body, reply.encoding != NULL);
    st_slice whole = reply.body;
    if (!st_request_target_fault(request) && st_reply_check_conditions(&reply, request))
        st_reply_cut_to_range(&reply, request);
    if (reply.status == ST_HTTP_PARTIAL)
        fuzz_require(reply.body.size && reply.body.at >= whole.at &&
                     reply.body.at + reply.body.size <= whole.at + whole.size);
    fuzz_require(st_reply_head(&reply, request, options, date, st_request_keeps_alive(request), head));
    fuzz_require(memmem(head->at, head->count, "\r\n\r\n", 4) == head->at + head->count - 4);
    for (size_t i = 0; i + 1 < head->count; i++)
        fuzz_require((head->at[i] == '\r') == (head->at[i + 1] == '\n'));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    st_request_parser parser = {0};
    st_request request;
    size_t head_size;
    st_http_status status = st_request_parse(&parser, (st_slice){data, size}, &request, &head_size);
    fuzz_require(head_size <= size && (status != ST_HTTP_OK || head_size || size < ST_SERVE_MAX_HEAD));
    const char *origin = "https://a.example";
    st_serve_options options = {.trust_proxy = true, .cors_origins = {&origin, 1, 1}};
    st_bytes text = {0};
    check_route(&request, &text);
    check_links(&request, &options, (st_slice){data + head_size, size - head_size}, &text);
    check_head(&request, &options, &text);
    text.count = 0;
    st_access_log_add(&text, &request, "::1", true, date, 200, size);
    fuzz_require(count_lines(&text) == 1 && st_vec_last(&text) == '\n');
    st_vec_free(&text);
    st_request_parser_free(&parser);
    return 0;
}
