#ifndef ST_BASE_UTF8_H
#define ST_BASE_UTF8_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The length of the character that starts `size` bytes, one or more; 0 if RFC 3629 allows no such one. */
static inline size_t st_utf8_length(const uint8_t *text, size_t size) {
    uint8_t lead = text[0];
    if (lead < 0x80)
        return 1;
    size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    uint8_t least = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
    uint8_t most = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
    if (lead < 0xc2 || lead > 0xf4 || size < length || text[1] < least || text[1] > most)
        return 0;
    for (size_t i = 2; i < length; i++)
        if ((text[i] & 0xc0) != 0x80)
            return 0;
    return length;
}

static inline bool st_utf8_valid(const uint8_t *text, size_t size) {
    for (size_t at = 0, length; at < size; at += length) {
        length = st_utf8_length(text + at, size - at);
        if (!length)
            return false;
    }
    return true;
}

#endif
