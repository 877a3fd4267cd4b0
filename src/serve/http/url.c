#include "serve/http/url.h"

#include "base/error.h"

#include <string.h>

#define DIGITS "0123456789"
#define UNRESERVED "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" DIGITS "-._~"

enum { MAX_HOST = 261, MAX_PREFIX = 1024 };

static size_t span(const char *text, size_t size, const char *allowed) {
    size_t count = 0;
    while (count < size && text[count] && strchr(allowed, text[count]))
        count++;
    return count;
}

static size_t span_address(const char *text, size_t size) {
    if (text[0] != '[')
        return span(text, size, UNRESERVED);
    size_t end = 1 + span(text + 1, size - 1, DIGITS "abcdefABCDEF:.");
    return end > 1 && end < size && text[end] == ']' ? end + 1 : 0;
}

bool st_url_is_host(const char *text, size_t size) {
    size_t end = size && size <= MAX_HOST ? span_address(text, size) : 0;
    if (!end || end == size)
        return end != 0;
    size_t port = size - end - 1;
    return text[end] == ':' && port <= 5 && span(text + end + 1, port, DIGITS) == port;
}

bool st_url_is_prefix(const char *text, size_t size) {
    return !size || (size <= MAX_PREFIX && text[0] == '/' && span(text, size, UNRESERVED "/%@:+=") == size);
}

bool st_url_is_origin(const char *text) {
    const char *rest = text + strspn(text, UNRESERVED "+");
    return rest > text && !strncmp(rest, "://", 3) && st_url_is_host(rest + 3, strlen(rest + 3));
}

const char *st_url_after_origin(const char *url) {
    size_t scheme = !strncasecmp(url, "http://", 7) ? 7 : !strncasecmp(url, "https://", 8) ? 8 : 0;
    size_t host = strcspn(url + scheme, "/?");
    return scheme && st_url_is_host(url + scheme, host) ? url + scheme + host : NULL;
}

size_t st_url_prefix_size(const char *prefix) {
    size_t size = strlen(prefix);
    while (size && prefix[size - 1] == '/')
        size--;
    return size;
}

static bool add_encoded(st_bytes *url, const char *text, size_t size, const char *safe) {
    ST_TRY(st_bytes_format(url, "%s", ""));
    for (size_t at = 0; at < size;) {
        size_t plain = span(text + at, size - at, safe);
        ST_TRY(plain ? st_bytes_format(url, "%.*s", (int)plain, text + at)
                     : st_bytes_format(url, "%%%02X", (unsigned char)text[at]));
        at += plain ? plain : 1;
    }
    return true;
}

bool st_url_add_path(st_bytes *url, const char *name) {
    return add_encoded(url, name, strlen(name), UNRESERVED "/");
}

bool st_url_add_sent(st_bytes *url, const char *text, size_t size) {
    return add_encoded(url, text, size, UNRESERVED "%/?&=+,;:@!$*()");
}
