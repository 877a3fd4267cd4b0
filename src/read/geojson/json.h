/* A cursor over JSON text (RFC 8259) that builds no tree.
 *
 * ST_TEXT_PADDING zero bytes follow the text. No token holds a zero, so nothing else tests for the end.
 * After a failure `at` is the place to report. */
#ifndef ST_READ_JSON_H
#define ST_READ_JSON_H

#include "base/error.h"
#include "read/number.h"

typedef struct {
    const uint8_t *at, *end;
    st_error *error;
    uint64_t lone_surrogates; /* each became U+FFFD */
} st_json;

/* Skips white space, and gives the byte after it. */
static inline uint8_t st_json_peek(st_json *json) {
    const uint8_t *at = json->at;
    while (*at <= ' ' && (*at == ' ' || *at == '\n' || *at == '\r' || *at == '\t'))
        at++;
    json->at = at;
    return *at;
}

static inline bool st_json_take(st_json *json, uint8_t byte) {
    if (st_json_peek(json) != byte)
        return false;
    json->at++;
    return true;
}

static inline bool st_json_take_word(st_json *json, const char *word) {
    size_t size = strlen(word);
    if (st_json_peek(json) != (uint8_t)*word || memcmp(json->at, word, size) != 0)
        return false;
    json->at += size;
    return true;
}

void st_json_set_expected(st_json *json, const char *what);

/* Fails with "expected WHAT but found ...". */
static inline bool st_json_expected(st_json *json, const char *what) {
    st_json_set_expected(json, what);
    return false;
}

/* The first quote, backslash or control character. */
static inline const uint8_t *st_json_plain_end(const uint8_t *at) {
    const uint64_t ones = 0x0101010101010101U;
    for (uint64_t word;; at += sizeof word) {
        memcpy(&word, at, sizeof word);
        uint64_t borrows = ((word ^ ones * '"') - ones) | ((word ^ ones * '\\') - ones) | (word - ones * ' ');
        uint64_t found = borrows & ~word & ones * 0x80;
        if (found)
            return at + __builtin_ctzll(found) / 8;
    }
}

/* The slow path of st_json_string, from after the opening quote. */
bool st_json_escaped_string(st_json *json, st_bytes *spare, st_slice *text);

/* Gives a string's bytes, unchecked for UTF-8: in place, or in `spare` if it has escapes. */
static inline bool st_json_string(st_json *json, st_bytes *spare, st_slice *text) {
    if (!st_json_take(json, '"'))
        return st_json_expected(json, "a string");
    const uint8_t *start = json->at, *stop = st_json_plain_end(start);
    if (*stop != '"')
        return st_json_escaped_string(json, spare, text);
    *text = (st_slice){start, (size_t)(stop - start)};
    json->at = stop + 1;
    return true;
}

/* Reads a member's name and its colon. */
static inline bool st_json_key(st_json *json, st_bytes *spare, st_slice *key) {
    if (st_json_peek(json) != '"')
        return st_json_expected(json, "a name in double quotes");
    ST_TRY(st_json_string(json, spare, key));
    return st_json_take(json, ':') || st_json_expected(json, "':'");
}

/* Takes the `}` or `]` that must come where no comma did. */
static inline bool st_json_close(st_json *json, uint8_t bracket) {
    return st_json_take(json, bracket) ||
           st_json_expected(json, bracket == '}' ? "',' or '}'" : "',' or ']'");
}

/* Reads any value. An object or array becomes its text without white space, in `spare`. NaN and Infinity,
 * which some programs write, pass as numbers. */
bool st_json_value(st_json *json, st_bytes *spare, st_value *value, bool *null);

/* Checks a value and passes over it. */
bool st_json_skip(st_json *json, st_bytes *spare);

#endif
