#include "serve/http/access_log.h"

#include <string.h>

/* Nothing that a client sends can end a field or a line, or steer a terminal. */
static bool add_escaped(st_bytes *log, const char *text) {
    ST_TRY(st_vec_room(log, strlen(text) * 4));
    for (const uint8_t *c = (const uint8_t *)text; *c; c++) {
        if (*c < ' ' || *c > '~' || *c == '"' || *c == '\\')
            ST_TRY(st_bytes_format(log, "\\x%02X", *c));
        else
            log->at[log->count++] = *c;
    }
    return true;
}

static bool add_quoted(st_bytes *log, const char *text) {
    return st_vec_append(log, " \"", 2) && add_escaped(log, text ? text : "-") && st_vec_push(log, '"');
}

/* The last address in X-Forwarded-For is the one that the trusted proxy saw. */
static const char *client_address(const char *forwarded, const char *peer) {
    if (!forwarded)
        return peer;
    const char *comma = strrchr(forwarded, ','), *last = comma ? comma + 1 : forwarded;
    last += strspn(last, " ");
    return *last && !last[strspn(last, "0123456789abcdefABCDEF.:")] ? last : peer;
}

void st_access_log_add(st_bytes *log, const st_request *request, const char *peer, bool trust_proxy,
                       const char *date, int code, size_t bytes) {
    enum { DAY = 5, MONTH = 8, YEAR = 12, TIME = 17 }; /* in "Sun, 06 Nov 1994 08:49:37 GMT" */
    const char *client = client_address(trust_proxy ? request->headers[ST_HEADER_FORWARDED_FOR] : NULL, peer);
    size_t start = log->count;
    bool ok = st_bytes_format(log, "%s - - [%.2s/%.3s/%.4s:%.8s +0000] \"%s ", client, date + DAY,
                              date + MONTH, date + YEAR, date + TIME, request->method_name) &&
              add_escaped(log, request->target) &&
              st_bytes_format(log, " HTTP/1.%d\" %d %zu", !request->http_1_0, code, bytes) &&
              add_quoted(log, request->headers[ST_HEADER_REFERER]) &&
              add_quoted(log, request->headers[ST_HEADER_USER_AGENT]) && st_vec_push(log, '\n');
    if (!ok)
        log->count = start;
}
