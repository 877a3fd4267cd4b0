/* A reply, and its head as bytes. */
#ifndef ST_SERVE_REPLY_H
#define ST_SERVE_REPLY_H

#include "serve/http/request.h"

#include <time.h>

typedef enum {
    ST_HTTP_OK,
    ST_HTTP_NO_CONTENT,
    ST_HTTP_PARTIAL,
    ST_HTTP_MOVED,
    ST_HTTP_NOT_MODIFIED,
    ST_HTTP_BAD_REQUEST,
    ST_HTTP_NOT_FOUND,
    ST_HTTP_BAD_METHOD,
    ST_HTTP_PRECONDITION_FAILED,
    ST_HTTP_BODY_TOO_LARGE,
    ST_HTTP_TARGET_TOO_LONG,
    ST_HTTP_BAD_RANGE,
    ST_HTTP_HEAD_TOO_LARGE,
    ST_HTTP_FAILED,
    ST_HTTP_UNAVAILABLE,
    ST_HTTP_COUNT
} st_http_status;

typedef enum { ST_CACHE_NEVER, ST_CACHE_REVALIDATE, ST_CACHE_FOR_MAX_AGE } st_caching;

typedef struct {
    st_http_status status;
    st_caching caching;
    const char *type;     /* NULL where the status allows no content */
    st_slice body;        /* borrowed until the next request; for HEAD too */
    const char *encoding; /* for Content-Encoding, or NULL */
    bool names_host;      /* the body holds URLs made from the request */
    char etag[20];        /* with its quotes, or empty */
    const char *location, *allowed_headers;
    size_t first, whole; /* of a range */
    bool from_file;      /* `body.at` is NULL until the body has been read */
    bool streamed;       /* the body is still in `fd`, from `first`; whoever sends the reply closes that */
    int fd;
    struct st_background_read *pending; /* if not NULL, there is no reply yet, and the caller owns this */
} st_reply;

/* The current second as HTTP writes it. A zeroed one is ready. */
typedef struct {
    time_t second;
    char text[40];
} st_http_date;

const char *st_http_date_now(st_http_date *date);

int st_http_code(st_http_status status);

/* `text` must outlive the reply. */
st_reply st_reply_text(st_http_status status, const char *text);

void st_reply_set_etag(st_reply *reply, st_slice content, bool encoded);

/* Applies If-Match and If-None-Match. Returns whether the content is still to be sent. */
bool st_reply_check_conditions(st_reply *reply, const st_request *request);

/* Applies Range. */
void st_reply_cut_to_range(st_reply *reply, const st_request *request);

/* Replaces `head` with the status line, the headers and the empty line. */
bool st_reply_head(const st_reply *reply, const st_request *request, const st_serve_options *options,
                   const char *date, bool keep_alive, st_bytes *head);

#endif
