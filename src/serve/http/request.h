/* A parsed request, and what its headers mean. Section numbers are those of RFC 9110. */
#ifndef ST_SERVE_REQUEST_H
#define ST_SERVE_REQUEST_H

#include "serve/http/url.h"
#include "serve/options.h"

typedef enum {
    ST_HEADER_HOST,
    ST_HEADER_ACCEPT_ENCODING,
    ST_HEADER_CONNECTION,
    ST_HEADER_USER_AGENT,
    ST_HEADER_REFERER,
    ST_HEADER_ORIGIN,
    ST_HEADER_IF_NONE_MATCH,
    ST_HEADER_IF_MATCH,
    ST_HEADER_RANGE,
    ST_HEADER_IF_RANGE,
    ST_HEADER_CONTENT_LENGTH,
    ST_HEADER_TRANSFER_ENCODING,
    ST_HEADER_ACCESS_CONTROL_REQUEST_HEADERS,
    ST_HEADER_FORWARDED_FOR,
    ST_HEADER_FORWARDED_PROTO,
    ST_HEADER_FORWARDED_HOST,
    ST_HEADER_FORWARDED_PREFIX,
    ST_HEADER_COUNT
} st_header;

typedef enum { ST_METHOD_GET, ST_METHOD_HEAD, ST_METHOD_OPTIONS, ST_METHOD_OTHER } st_http_method;

/* Borrows every text. */
typedef struct {
    st_http_method method;
    const char *method_name;
    const char *target;                   /* as it was sent */
    const char *headers[ST_HEADER_COUNT]; /* or NULL; repeated lines are joined with commas */
    bool http_1_0;
} st_request;

/* NULL, or a sentence on why the target or the Host header is not valid. */
const char *st_request_target_fault(const st_request *request);

/* The target, less the scheme and host of the absolute form. */
const char *st_request_path(const st_request *request);

/* Whether the connection may carry another request. */
bool st_request_keeps_alive(const st_request *request);

bool st_request_accepts_gzip(const st_request *request);

/* Whether the list in If-Match or If-None-Match names `etag`, which has its quotes, or is empty if the
 * content has none. */
bool st_request_matches(const st_request *request, st_header header, const char *etag);

typedef enum { ST_RANGE_WHOLE, ST_RANGE_PART, ST_RANGE_OUTSIDE } st_range;

/* What the request wants of a body of `size` bytes. A part is `count` bytes from `first`. */
st_range st_request_range(const st_request *request, const char *etag, size_t size, size_t *first,
                          size_t *count);

/* The value for Access-Control-Allow-Origin, or NULL. It comes from `options`, never from the client. */
const char *st_request_allowed_origin(const st_request *request, const st_serve_options *options);

/* The headers that a preflight asks to send, or NULL if there are none or they are not a list of names. */
const char *st_request_wanted_headers(const st_request *request);

/* Replaces `text` with the strings of `links`. `own_host` serves if the request names none. Fails with
 * ST_ERROR_INPUT on a header that is unsafe in a URL. */
bool st_request_links(const st_request *request, const st_serve_options *options, const char *own_host,
                      st_bytes *text, st_links *links, st_error *error);

#endif
