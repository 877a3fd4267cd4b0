/* Reads the head of a request: its request line and header lines (RFC 9112). No route takes a body, so none
 * is read; a request that has one is the last on its connection. The reply never waits for a body, which is
 * all that `Expect: 100-continue` needs (RFC 9110, 10.1.1).
 *
 * evhttp is not used because, through its documented interface, a server learns of a connection only once it
 * has sent a whole request. It could neither limit connections nor time out one that sends slowly. */
#ifndef ST_SERVE_PARSE_H
#define ST_SERVE_PARSE_H

#include "serve/http/reply.h"

enum {
    ST_SERVE_MAX_HEAD = 16 << 10, /* the request line and headers */
    ST_SERVE_MAX_BODY = 4 << 10,  /* a longer Content-Length gets 413 */
};

/* Holds the texts of the request that was parsed last. A zeroed one is ready. */
typedef struct {
    char head[ST_SERVE_MAX_HEAD];
    st_bytes joined[ST_HEADER_COUNT]; /* the values of a header that came on several lines */
} st_request_parser;

/* Parses the request at the start of `input`, which is left as it is. On ST_HTTP_OK, `*size` is the length of
 * the head, or 0 if more input is needed. Any other status is that of the refusal to send. */
st_http_status st_request_parse(st_request_parser *parser, st_slice input, st_request *request, size_t *size);

void st_request_parser_free(st_request_parser *parser);

#endif
