#include "serve/http/reply.h"

#include "base/hash.h"

#include <event2/util.h>
#include <string.h>

/* Room for every header of a reply but those whose length the request or the settings decide. */
enum { FIXED_ROOM = 1024 };

#define STATUS(code, reason)                                                                                 \
    { code, "HTTP/1.1 " #code " " reason "\r\n" }

static const struct {
    int code;
    const char *line;
} statuses[ST_HTTP_COUNT] = {
    [ST_HTTP_OK] = STATUS(200, "OK"),
    [ST_HTTP_NO_CONTENT] = STATUS(204, "No Content"),
    [ST_HTTP_PARTIAL] = STATUS(206, "Partial Content"),
    [ST_HTTP_MOVED] = STATUS(301, "Moved Permanently"),
    [ST_HTTP_NOT_MODIFIED] = STATUS(304, "Not Modified"),
    [ST_HTTP_BAD_REQUEST] = STATUS(400, "Bad Request"),
    [ST_HTTP_NOT_FOUND] = STATUS(404, "Not Found"),
    [ST_HTTP_BAD_METHOD] = STATUS(405, "Method Not Allowed"),
    [ST_HTTP_PRECONDITION_FAILED] = STATUS(412, "Precondition Failed"),
    [ST_HTTP_BODY_TOO_LARGE] = STATUS(413, "Content Too Large"),
    [ST_HTTP_TARGET_TOO_LONG] = STATUS(414, "URI Too Long"),
    [ST_HTTP_BAD_RANGE] = STATUS(416, "Range Not Satisfiable"),
    [ST_HTTP_HEAD_TOO_LARGE] = STATUS(431, "Request Header Fields Too Large"),
    [ST_HTTP_FAILED] = STATUS(500, "Internal Server Error"),
    [ST_HTTP_UNAVAILABLE] = STATUS(503, "Service Unavailable"),
};

const char *st_http_date_now(st_http_date *date) {
    time_t now = time(NULL);
    struct tm parts;
    if (now != date->second && gmtime_r(&now, &parts)) {
        date->second = now;
        evutil_date_rfc1123(date->text, sizeof date->text, &parts);
    }
    return date->text;
}

int st_http_code(st_http_status status) {
    return statuses[status].code;
}

st_reply st_reply_text(st_http_status status, const char *text) {
    return (st_reply){
        .status = status, .type = "text/plain; charset=utf-8", .body = {(const uint8_t *)text, strlen(text)}};
}

/* The ETag is a hash of the content, so a tile that a rebuild leaves alone stays valid in every cache. */
void st_reply_set_etag(st_reply *reply, st_slice content, bool encoded) {
    uint64_t hash = st_hash_bytes(content.at, content.size) ^ encoded;
    char *at = reply->etag;
    *at++ = '"';
    for (int shift = 60; shift >= 0; shift -= 4)
        *at++ = "0123456789abcdef"[hash >> shift & 15];
    *at++ = '"';
    *at = 0;
}

/* RFC 9110, 13.2. Errors ignore conditions, and a 204 has no content for them to match. */
bool st_reply_check_conditions(st_reply *reply, const st_request *request) {
    bool exists = reply->status == ST_HTTP_OK;
    if (!exists && reply->status != ST_HTTP_NO_CONTENT)
        return true;
    if (request->headers[ST_HEADER_IF_MATCH] &&
        !(exists && st_request_matches(request, ST_HEADER_IF_MATCH, reply->etag))) {
        *reply =
            st_reply_text(ST_HTTP_PRECONDITION_FAILED, "The content is not that which If-Match names.\n");
        return false;
    }
    if (!exists || !st_request_matches(request, ST_HEADER_IF_NONE_MATCH, reply->etag))
        return true;
    reply->status = ST_HTTP_NOT_MODIFIED;
    reply->type = NULL;
    reply->body.size = 0;
    return false;
}

void st_reply_cut_to_range(st_reply *reply, const st_request *request) {
    size_t whole = reply->body.size, first = 0, count = 0;
    st_range range = st_request_range(request, reply->etag, whole, &first, &count);
    if (range == ST_RANGE_OUTSIDE) {
        *reply = st_reply_text(ST_HTTP_BAD_RANGE, "The range lies outside the content.\n");
    } else if (range == ST_RANGE_PART) {
        reply->status = ST_HTTP_PARTIAL;
        reply->first = first;
        reply->body = (st_slice){reply->from_file ? NULL : reply->body.at + first, count};
    }
    reply->whole = whole;
}

static char *put_number(char *at, uint64_t number) {
    char digits[20];
    size_t count = 0;
    do
        digits[count++] = (char)('0' + number % 10);
    while (number /= 10);
    while (count)
        *at++ = digits[--count];
    return at;
}

static inline char *put_header(char *at, const char *name, const char *value) {
    return value ? stpcpy(stpcpy(stpcpy(at, name), value), "\r\n") : at;
}

static char *put_range(char *at, const st_reply *reply) {
    at = stpcpy(at, "Content-Range: bytes ");
    if (reply->status == ST_HTTP_PARTIAL)
        at = put_number(stpcpy(put_number(at, reply->first), "-"), reply->first + reply->body.size - 1);
    else
        at = stpcpy(at, "*");
    return stpcpy(put_number(stpcpy(at, "/"), reply->whole), "\r\n");
}

static char *put_content(char *at, const st_reply *reply) {
    at = put_header(at, "Content-Type: ", reply->type);
    at = stpcpy(put_number(stpcpy(at, "Content-Length: "), reply->body.size), "\r\n");
    at = put_header(at, "Content-Encoding: ", reply->encoding);
    if (reply->from_file) /* a PMTiles client on another site needs to read these */
        at = stpcpy(at, "Accept-Ranges: bytes\r\nAccess-Control-Expose-Headers: ETag, Content-Range\r\n");
    if (reply->status == ST_HTTP_PARTIAL || reply->status == ST_HTTP_BAD_RANGE)
        at = put_range(at, reply);
    if (reply->caching != ST_CACHE_FOR_MAX_AGE)
        at = stpcpy(at, "X-Content-Type-Options: nosniff\r\n");
    return at;
}

static char *put_caching(char *at, const st_reply *reply, const st_serve_options *options) {
    at = put_header(at, "ETag: ", reply->etag[0] ? reply->etag : NULL);
    if (reply->caching == ST_CACHE_FOR_MAX_AGE)
        at = put_number(stpcpy(at, "Cache-Control: max-age="), options->max_age);
    else
        at = stpcpy(at, reply->caching == ST_CACHE_REVALIDATE ? "Cache-Control: no-cache"
                                                              : "Cache-Control: no-store");
    at = stpcpy(at, "\r\nVary: Accept-Encoding");
    if (options->cors_origins.count)
        at = stpcpy(at, ", Origin");
    if (reply->names_host && options->trust_proxy && !options->public_url)
        at = stpcpy(at, ", X-Forwarded-Proto, X-Forwarded-Host, X-Forwarded-Prefix");
    return stpcpy(at, "\r\n");
}

static char *put_methods(char *at, const st_reply *reply, const st_request *request) {
    const char *methods = "GET, HEAD, OPTIONS";
    if (request->method == ST_METHOD_OPTIONS || reply->status == ST_HTTP_BAD_METHOD)
        at = put_header(at, "Allow: ", methods);
    if (request->method != ST_METHOD_OPTIONS)
        return at;
    at = put_header(at, "Access-Control-Allow-Methods: ", methods);
    at = put_header(at, "Access-Control-Allow-Headers: ", reply->allowed_headers);
    return stpcpy(at, "Access-Control-Max-Age: 86400\r\n");
}

static size_t length_of(const char *text) {
    return text ? strlen(text) : 0;
}

bool st_reply_head(const st_reply *reply, const st_request *request, const st_serve_options *options,
                   const char *date, bool keep_alive, st_bytes *head) {
    const char *origin = st_request_allowed_origin(request, options);
    size_t room =
        FIXED_ROOM + length_of(origin) + length_of(reply->location) + length_of(reply->allowed_headers);
    ST_TRY(st_vec_reserve(head, room));
    char *at = put_header(stpcpy((char *)head->at, statuses[reply->status].line), "Date: ", date);
    if (reply->type)
        at = put_content(at, reply);
    at = put_caching(at, reply, options);
    at = put_header(at, "Access-Control-Allow-Origin: ", origin);
    at = put_header(at, "Location: ", reply->location);
    at = put_methods(at, reply, request);
    at = put_header(at, "Connection: ", !keep_alive ? "close" : request->http_1_0 ? "keep-alive" : NULL);
    head->count = (size_t)(stpcpy(at, "\r\n") - (char *)head->at);
    return true;
}
