/* The parts of URLs that the server writes. What passes these checks needs no escaping in JSON, HTML or a
 * header. */
#ifndef ST_SERVE_URL_H
#define ST_SERVE_URL_H

#include "base/vec.h"

/* A name or address, with or without a port. */
bool st_url_is_host(const char *text, size_t size);

/* Nothing, or a path that starts with a slash. */
bool st_url_is_prefix(const char *text, size_t size);

/* SCHEME://HOST, as browsers send it. */
bool st_url_is_origin(const char *text);

/* What follows http://HOST or https://HOST, or NULL if `url` starts with neither. */
const char *st_url_after_origin(const char *url);

/* Appends `text` as one segment of a path. As with st_bytes_format, a zero follows it. */
bool st_url_add_segment(st_bytes *url, const char *text);

#endif
