/* Comparing, trimming and converting slices of text. */
#ifndef ST_READ_TEXT_H
#define ST_READ_TEXT_H

#include "base/vec.h"

#include <string.h>

static inline st_slice st_text_of(const char *string) {
    return (st_slice){(const uint8_t *)string, strlen(string)};
}

static inline bool st_text_is(st_slice text, const char *string) {
    return text.size == strlen(string) && (!text.size || !memcmp(text.at, string, text.size));
}

static inline bool st_text_is_listed(st_slice text, const char *const *strings, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (st_text_is(text, strings[i]))
            return true;
    return false;
}

/* As st_text_is, ignoring ASCII case in `text`. */
bool st_text_is_like(st_slice text, const char *lower_case);

/* Whether `text` is one of the space-separated lower-case words, ignoring ASCII case. */
bool st_text_is_among(st_slice text, const char *words);

/* Writes as many bytes as `text` has, with the Latin, Greek and Cyrillic capitals of its UTF-8 in lower case.
 */
void st_text_lower(st_slice text, uint8_t *lower);

/* Whether two names differ at most in letter case. */
bool st_text_is_same_name(st_slice a, st_slice b);

/* The arguments of "%.*s" that quote the start of a text in a message. */
#define ST_QUOTE(text) (int)ST_MIN((text).size, 60), (const char *)(text).at

/* Without the spaces, tabs and no-break spaces at its ends. */
st_slice st_text_trim(st_slice text);

static inline bool st_text_is_ascii(st_slice text) {
    uint64_t bits = 0, word;
    size_t i = 0;
    for (; i + sizeof word <= text.size; i += sizeof word) {
        memcpy(&word, text.at + i, sizeof word);
        bits |= word;
    }
    for (; i < text.size; i++)
        bits |= text.at[i];
    return !(bits & 0x8080808080808080U);
}

bool st_text_add_character(st_bytes *bytes, uint32_t code_point);

/* Appends `text`, reading each byte that is no part of a UTF-8 character as Windows-1252. */
bool st_text_add_utf8(st_bytes *bytes, st_slice text);

/* A precision for "%.*s" that takes at most `limit` bytes of UTF-8, and splits no character. */
static inline int st_text_fit(const char *text, int limit) {
    int size = (int)strnlen(text, (size_t)limit);
    while (size && ((uint8_t)text[size] & 0xc0) == 0x80)
        size--;
    return size;
}

#endif
