#include "serve/http/request.h"

#include <event2/util.h>
#include <string.h>

/* A member of a comma-separated list (5.6.1). */
typedef struct {
    const char *at;
    size_t size;      /* up to its parameters */
    const char *rest; /* the parameters, then the other members */
} member;

/* Moves to the next member; start with only `rest` set, which may be NULL. */
static bool next_member(member *m) {
    if (!m->rest)
        return false;
    const char *at = m->at ? m->rest + strcspn(m->rest, ",") : m->rest;
    m->at = at + strspn(at, ", \t");
    m->size = strcspn(m->at, ",; \t");
    m->rest = m->at + m->size;
    return *m->at != 0;
}

static bool member_is(member m, const char *word) {
    return m.size == strlen(word) && !evutil_ascii_strncasecmp(m.at, word, m.size);
}

static bool lists(const char *list, const char *word) {
    for (member m = {.rest = list}; next_member(&m);)
        if (member_is(m, word))
            return true;
    return false;
}

/* Where the path starts if the target has the absolute form, http://HOST/PATH; otherwise NULL. */
static const char *after_origin(const st_request *request) {
    return request->target[0] == '/' ? NULL : st_url_after_origin(request->target);
}

/* RFC 9112, 3.2. The characters are those that RFC 3986 allows in a host and port. */
const char *st_request_target_fault(const st_request *request) {
    const char *host = request->headers[ST_HEADER_HOST];
    if (!host && !request->http_1_0)
        return "HTTP/1.1 requires a Host header.\n";
    if (host &&
        host[strspn(host,
                    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._~%!$&'()*+,;=:[]")])
        return "The Host header is not a name or an address.\n";
    bool valid = request->target[0] == '/' || after_origin(request) ||
                 (request->method == ST_METHOD_OPTIONS && !strcmp(request->target, "*"));
    return valid ? NULL : "The target is neither a path nor an HTTP URL.\n";
}

const char *st_request_path(const st_request *request) {
    const char *path = after_origin(request);
    return !path ? request->target : *path == '/' ? path : "/";
}

/* No route takes a body. Closing after one leaves no doubt about where the next request starts. */
bool st_request_keeps_alive(const st_request *request) {
    const char *connection = request->headers[ST_HEADER_CONNECTION];
    const char *length = request->headers[ST_HEADER_CONTENT_LENGTH];
    if (request->method == ST_METHOD_OTHER)
        return false;
    if (request->headers[ST_HEADER_TRANSFER_ENCODING] || (length && strcmp(length, "0")))
        return false;
    return !lists(connection, "close") && (!request->http_1_0 || lists(connection, "keep-alive"));
}

/* 12.4.2: "q=0" means "not acceptable". */
static bool has_zero_weight(member m) {
    const char *q = m.rest + strspn(m.rest, "; \t");
    if (evutil_ascii_strncasecmp(q, "q=0", 3))
        return false;
    q += 3 + strspn(q + 3, ".0");
    return *q < '1' || *q > '9';
}

bool st_request_accepts_gzip(const st_request *request) {
    bool any = false;
    for (member m = {.rest = request->headers[ST_HEADER_ACCEPT_ENCODING]}; next_member(&m);) {
        if (member_is(m, "gzip") || member_is(m, "x-gzip"))
            return !has_zero_weight(m);
        any |= member_is(m, "*") && !has_zero_weight(m);
    }
    return any;
}

/* 13.1.1 and 13.1.2. A weak tag, W/"...", counts in If-None-Match but not in If-Match. */
bool st_request_matches(const st_request *request, st_header header, const char *etag) {
    const char *list = request->headers[header];
    if (list && !strcmp(list, "*"))
        return true;
    for (const char *found = list; found && *etag && (found = strstr(found, etag)); found++)
        if (header == ST_HEADER_IF_NONE_MATCH || found == list || found[-1] != '/')
            return true;
    return false;
}

/* Reads digits. A number that is too large becomes SIZE_MAX. */
static bool take_offset(const char **text, size_t *value) {
    const char *start = *text;
    for (*value = 0; **text >= '0' && **text <= '9'; ++*text)
        *value = *value >= SIZE_MAX / 10 ? SIZE_MAX : *value * 10 + (size_t)(**text - '0');
    return *text > start;
}

/* 14.2 lets a server ignore Range, which is done for anything but one valid range. */
st_range st_request_range(const st_request *request, const char *etag, size_t size, size_t *first,
                          size_t *count) {
    const char *text = request->headers[ST_HEADER_RANGE], *condition = request->headers[ST_HEADER_IF_RANGE];
    if (!text || request->method != ST_METHOD_GET || evutil_ascii_strncasecmp(text, "bytes=", 6) ||
        (condition && strcmp(condition, etag)))
        return ST_RANGE_WHOLE;
    text += 6;
    size_t last = 0;
    bool has_first = take_offset(&text, first);
    if (*text++ != '-')
        return ST_RANGE_WHOLE;
    bool has_last = take_offset(&text, &last);
    if (*text || (has_last ? has_first && last < *first : !has_first))
        return ST_RANGE_WHOLE;
    if (!has_first)
        *first = size - ST_MIN(last, size);
    if (*first >= size)
        return ST_RANGE_OUTSIDE;
    *count = (has_first && has_last && last < size ? last + 1 : size) - *first;
    return ST_RANGE_PART;
}

const char *st_request_allowed_origin(const st_request *request, const st_serve_options *options) {
    const char *origin = request->headers[ST_HEADER_ORIGIN];
    for (size_t i = 0; origin && i < options->cors_origins.count; i++)
        if (!evutil_ascii_strcasecmp(origin, options->cors_origins.at[i]))
            return options->cors_origins.at[i];
    return options->cors_origins.count ? NULL : "*";
}

const char *st_request_wanted_headers(const st_request *request) {
    const char *list = request->headers[ST_HEADER_ACCESS_CONTROL_REQUEST_HEADERS];
    const char *allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_., ";
    return list && *list && !list[strspn(list, allowed)] ? list : NULL;
}

/* The first value of an X-Forwarded header: in a chain of proxies, it is from the one nearest the client. */
static member forwarded(const st_request *request, const st_serve_options *options, st_header header,
                        member otherwise) {
    const char *value = options->trust_proxy ? request->headers[header] : NULL;
    if (!value || !*value)
        return otherwise;
    size_t size = strcspn(value, ",");
    while (size && value[size - 1] == ' ')
        size--;
    return (member){value, size, NULL};
}

static bool add_requested_url(const st_request *request, const st_serve_options *options,
                              const char *own_host, st_bytes *url, st_error *error) {
    const char *named = request->headers[ST_HEADER_HOST], *path = after_origin(request);
    named = named && *named ? named : own_host;
    member scheme = {"http", strlen("http"), NULL}, host = {named, strlen(named), NULL};
    if (path) { /* RFC 9112, 3.2.2: the host in the target overrides the header */
        scheme = (member){request->target, strcspn(request->target, ":"), NULL};
        host.at = scheme.at + scheme.size + strlen("://");
        host.size = (size_t)(path - host.at);
    }
    scheme = forwarded(request, options, ST_HEADER_FORWARDED_PROTO, scheme);
    host = forwarded(request, options, ST_HEADER_FORWARDED_HOST, host);
    member prefix = forwarded(request, options, ST_HEADER_FORWARDED_PREFIX, (member){"", 0, NULL});
    if (!member_is(scheme, "http") && !member_is(scheme, "https"))
        return st_fail(error, ST_ERROR_INPUT, "X-Forwarded-Proto must be http or https");
    if (!st_url_is_host(host.at, host.size))
        return st_fail(error, ST_ERROR_INPUT, "the host in the request is not a name or an address");
    if (!st_url_is_prefix(prefix.at, prefix.size))
        return st_fail(error, ST_ERROR_INPUT, "X-Forwarded-Prefix must be a plain path, such as /tiles");
    while (prefix.size && prefix.at[prefix.size - 1] == '/')
        prefix.size--;
    return st_bytes_format(url, "%s://%.*s%.*s%s", member_is(scheme, "http") ? "http" : "https",
                           (int)host.size, host.at, (int)prefix.size, prefix.at,
                           options->route_prefix ? options->route_prefix : "");
}

bool st_request_links(const st_request *request, const st_serve_options *options, const char *own_host,
                      st_bytes *text, st_links *links, st_error *error) {
    text->count = 0;
    ST_TRY(options->public_url ? st_bytes_format(text, "%s", options->public_url)
                               : add_requested_url(request, options, own_host, text, error));
    size_t base_size = st_url_prefix_size((const char *)text->at);
    text->at[base_size] = 0;
    text->count = base_size + 1;
    const char *query = request->target + strcspn(request->target, "?#");
    size_t query_size = strcspn(query, "#");
    ST_TRY(st_url_add_sent(text, query, query_size > 1 ? query_size : 0));
    *links = (st_links){(const char *)text->at, (const char *)text->at + base_size + 1};
    return true;
}
