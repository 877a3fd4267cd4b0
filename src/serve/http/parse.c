/* Section numbers are those of RFC 9112. */
#include "serve/http/parse.h"

#include <event2/util.h>
#include <string.h>

#define NAME(text)                                                                                           \
    { text, sizeof(text) - 1 }

static const struct {
    const char *text;
    size_t size;
} header_names[ST_HEADER_COUNT] = {
    [ST_HEADER_HOST] = NAME("host"),
    [ST_HEADER_ACCEPT_ENCODING] = NAME("accept-encoding"),
    [ST_HEADER_CONNECTION] = NAME("connection"),
    [ST_HEADER_USER_AGENT] = NAME("user-agent"),
    [ST_HEADER_REFERER] = NAME("referer"),
    [ST_HEADER_ORIGIN] = NAME("origin"),
    [ST_HEADER_IF_NONE_MATCH] = NAME("if-none-match"),
    [ST_HEADER_IF_MATCH] = NAME("if-match"),
    [ST_HEADER_RANGE] = NAME("range"),
    [ST_HEADER_IF_RANGE] = NAME("if-range"),
    [ST_HEADER_CONTENT_LENGTH] = NAME("content-length"),
    [ST_HEADER_TRANSFER_ENCODING] = NAME("transfer-encoding"),
    [ST_HEADER_ACCESS_CONTROL_REQUEST_HEADERS] = NAME("access-control-request-headers"),
    [ST_HEADER_FORWARDED_FOR] = NAME("x-forwarded-for"),
    [ST_HEADER_FORWARDED_PROTO] = NAME("x-forwarded-proto"),
    [ST_HEADER_FORWARDED_HOST] = NAME("x-forwarded-host"),
    [ST_HEADER_FORWARDED_PREFIX] = NAME("x-forwarded-prefix"),
};

/* The length of the token, a method or a header's name, at the start of `text`. */
static size_t token_size(const char *text) {
    const char *c = text;
    while (((*c | 0x20) >= 'a' && (*c | 0x20) <= 'z') || (*c >= '0' && *c <= '9') ||
           (*c && strchr("-!#$%&'*+.^_`|~", *c)))
        c++;
    return (size_t)(c - text);
}

/* 3: "METHOD TARGET HTTP/1.x" */
static bool parse_request_line(char *line, st_request *request) {
    size_t method_size = token_size(line);
    ST_TRY(method_size && line[method_size] == ' ');
    char *target = line + method_size + 1, *end = target;
    while ((unsigned char)*end > ' ' && *end != 0x7f)
        end++;
    ST_TRY(end > target && !strncmp(end, " HTTP/1.", 8) && end[8] >= '0' && end[8] <= '9' && !end[9]);
    line[method_size] = *end = 0;
    request->method_name = line;
    request->method = !strcmp(line, "GET")       ? ST_METHOD_GET
                      : !strcmp(line, "HEAD")    ? ST_METHOD_HEAD
                      : !strcmp(line, "OPTIONS") ? ST_METHOD_OPTIONS
                                                 : ST_METHOD_OTHER;
    request->target = target;
    request->http_1_0 = end[8] == '0';
    return true;
}

/* RFC 9110, 5.3: lines with one name mean the same as one line with commas between their values. */
static st_http_status add_value(st_request_parser *parser, st_header header, const char *value,
                                st_request *request) {
    const char *earlier = request->headers[header];
    st_bytes *joined = &parser->joined[header];
    if (earlier && header == ST_HEADER_HOST) /* 3.2 */
        return ST_HTTP_BAD_REQUEST;
    bool is_second = earlier && earlier != (const char *)joined->at;
    if (is_second)
        joined->count = 0;
    if (earlier && !st_bytes_format(joined, "%s, %s", is_second ? earlier : "", value))
        return ST_HTTP_UNAVAILABLE;
    request->headers[header] = earlier ? (const char *)joined->at : value;
    return ST_HTTP_OK;
}

/* 5.1 and 5.2: a space before the colon, and a line that continues the one before, are refused. */
static st_http_status parse_header(st_request_parser *parser, char *line, char *end, st_request *request) {
    size_t size = token_size(line);
    if (!size || line[size] != ':')
        return ST_HTTP_BAD_REQUEST;
    while (end[-1] == ' ' || end[-1] == '\t')
        *--end = 0;
    for (st_header header = 0; header < ST_HEADER_COUNT; header++)
        if (size == header_names[header].size &&
            !evutil_ascii_strncasecmp(line, header_names[header].text, size))
            return add_value(parser, header, line + size + 1 + strspn(line + size + 1, " \t"), request);
    return ST_HTTP_OK;
}

/* 6.3: a request whose length cannot be told is refused. */
static st_http_status check_body(const st_request *request) {
    const char *length = request->headers[ST_HEADER_CONTENT_LENGTH];
    const char *codings = request->headers[ST_HEADER_TRANSFER_ENCODING];
    if (length && (codings || !*length || length[strspn(length, "0123456789")]))
        return ST_HTTP_BAD_REQUEST;
    const char *last = codings && strrchr(codings, ',') ? strrchr(codings, ',') + 1 : codings;
    if (last && evutil_ascii_strcasecmp(last + strspn(last, " \t"), "chunked"))
        return ST_HTTP_BAD_REQUEST;
    return length && strtoull(length, NULL, 10) > ST_SERVE_MAX_BODY ? ST_HTTP_BODY_TOO_LARGE : ST_HTTP_OK;
}

/* 2.2: a line may end with LF alone, holds no other CR, and empty lines before the request are skipped. */
st_http_status st_request_parse(st_request_parser *parser, st_slice input, st_request *request,
                                size_t *size) {
    *request = (st_request){.method = ST_METHOD_OTHER, .method_name = "-", .target = "-"};
    *size = 0;
    size_t limit = ST_MIN(input.size, sizeof parser->head);
    bool started = false;
    for (size_t at = 0; at < limit;) {
        const uint8_t *start = input.at + at, *feed = memchr(start, '\n', limit - at);
        if (!feed)
            break;
        size_t length = (size_t)(feed - start) - (feed > start && feed[-1] == '\r');
        char *line = memcpy(parser->head + at, start, length);
        line[length] = 0;
        at = (size_t)(feed - input.at) + 1;
        st_http_status status = ST_HTTP_OK;
        bool has_cr_or_nul = strcspn(line, "\r") < length;
        if (has_cr_or_nul || (length && !started && !parse_request_line(line, request)))
            return ST_HTTP_BAD_REQUEST;
        if (started && !length) {
            *size = at;
            return check_body(request);
        }
        if (started && (status = parse_header(parser, line, line + length, request)) != ST_HTTP_OK)
            return status;
        started |= length > 0;
    }
    if (limit < sizeof parser->head)
        return ST_HTTP_OK;
    return started ? ST_HTTP_HEAD_TOO_LARGE : ST_HTTP_TARGET_TOO_LONG; /* 3 */
}

void st_request_parser_free(st_request_parser *parser) {
    for (size_t i = 0; i < ST_HEADER_COUNT; i++)
        st_vec_free(&parser->joined[i]);
}
