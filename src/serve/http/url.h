/* The parts of URLs that the server writes. What passes these checks needs no escaping in JSON or a header.
 */
#ifndef ST_SERVE_URL_H
#define ST_SERVE_URL_H

#include "base/vec.h"

/* What goes before and after a path, in the URLs that a reply holds. */
typedef struct {
    const char *base;  /* the URL of the root as the client sees it, without a final slash */
    const char *query; /* the request's own, with its question mark, or empty */
} st_links;

/* A name or address, with or without a port. */
bool st_url_is_host(const char *text, size_t size);

/* Nothing, or a path that starts with a slash. */
bool st_url_is_prefix(const char *text, size_t size);

/* SCHEME://HOST, as browsers send it. */
bool st_url_is_origin(const char *text);

/* What follows http://HOST or https://HOST, or NULL if `url` starts with neither. */
const char *st_url_after_origin(const char *url);

/* The length of a prefix without its final slashes. */
size_t st_url_prefix_size(const char *prefix);

/* Appends a name, percent-encoded but for its slashes. As with st_bytes_format, a zero follows it. */
bool st_url_add_path(st_bytes *url, const char *name);

/* Appends part of a URL as a client sent it, and encodes only the bytes that are not safe. */
bool st_url_add_sent(st_bytes *url, const char *text, size_t size);

#endif
