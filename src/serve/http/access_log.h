#ifndef ST_SERVE_ACCESS_LOG_H
#define ST_SERVE_ACCESS_LOG_H

#include "serve/http/request.h"

/* Appends one line in the Combined Log Format, or nothing if memory runs out. `date` is as HTTP writes it. */
void st_access_log_add(st_bytes *log, const st_request *request, const char *peer, bool trust_proxy,
                       const char *date, int code, size_t bytes);

#endif
