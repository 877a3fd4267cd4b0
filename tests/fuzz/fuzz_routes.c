/* The input is what a client sends. */
#include "fuzz.h"
#include "serve/http/access_log.h"
#include "serve/http/parse.h"
#include "serve/http/url.h"
#include "serve/routes/route.h"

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
    st_route route, again;
    st_route_parse(st_request_path(request), &route);
    if (route.kind == ST_ROUTE_TILE)
        fuzz_require(route.z < 30 && !((route.x | route.y) >> route.z));
    if (route.kind == ST_ROUTE_UNKNOWN || !route.name[0])
        return;
    fuzz_require(st_bytes_format(text, "/") && st_url_add_segment(text, route.name) &&
                 st_bytes_format(text, ".json"));
    st_route_parse((const char *)text->at, &again);
    fuzz_require(again.kind == ST_ROUTE_TILEJSON && !strcmp(again.name, route.name));
}

static void check_base_url(const st_request *request, const st_serve_options *options, st_bytes *url) {
    st_error error = {0};
    if (!st_request_base_url(request, options, "[::1]:80", url, &error)) {
        fuzz_require(error.kind == ST_ERROR_INPUT);
        return;
    }
    fuzz_require(st_serve_check_url((const char *)url->at, &error));
    for (size_t i = 0; i < url->count; i++)
        fuzz_require(url->at[i] > ' ' && url->at[i] <= '~' && !strchr("\"'<>\\{}?#&", url->at[i]));
}

static void check_head(const st_request *request, const st_serve_options *options, st_bytes *head) {
    st_reply reply = st_reply_text(ST_HTTP_OK, "0123456789");
    reply.gzip = st_request_accepts_gzip(request);
    reply.allowed_headers = st_request_wanted_headers(request);
    st_reply_set_etag(&reply, reply.body, reply.gzip);
    size_t first, count;
    if (st_request_range(request, reply.etag, reply.body.size, &first, &count) == ST_RANGE_PART)
        fuzz_require(count && first < reply.body.size && count <= reply.body.size - first);
    if (st_request_has_cached(request, reply.etag))
        reply.status = ST_HTTP_NOT_MODIFIED;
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
    check_base_url(&request, &options, &text);
    check_head(&request, &options, &text);
    text.count = 0;
    st_access_log_add(&text, &request, "::1", true, date, 200, size);
    fuzz_require(count_lines(&text) == 1 && st_vec_last(&text) == '\n');
    st_vec_free(&text);
    st_request_parser_free(&parser);
    return 0;
}
