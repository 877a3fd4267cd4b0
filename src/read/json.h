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

bool st_json_take_word(st_json *json, const char *word);

void st_json_set_expected(st_json *json, const char *what);

/* Fails with "expected WHAT but found ...". */
static inline bool st_json_expected(st_json *json, const char *what) {
    st_json_set_expected(json, what);
    return false;
}

/* Gives a string's bytes, unchecked for UTF-8: in place, or in `spare` if it has escapes. */
bool st_json_string(st_json *json, st_bytes *spare, st_slice *text);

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
