#include "archive/json.h"

#include "base/utf8.h"

#include <errno.h>
#include <string.h>

json_t *st_json_text(st_slice text) {
    st_bytes clean = {0};
    bool ok = st_vec_reserve(&clean, text.size + 1);
    for (size_t i = 0; ok && i < text.size;) {
        size_t length = st_utf8_length(text.at + i, text.size - i);
        ok = length ? st_vec_append(&clean, text.at + i, length) : st_vec_append(&clean, "\xef\xbf\xbd", 3);
        i += length ? length : 1;
    }
    json_t *string = ok ? json_stringn_nocheck((const char *)clean.at, clean.count) : NULL;
    st_vec_free(&clean);
    return string;
}

/* Jansson may report a lack of memory as bad syntax, but errno tells them apart. */
static bool load(st_slice text, size_t flags, json_t **value) {
    json_error_t fault = {0};
    errno = 0;
    *value = json_loadb((const char *)text.at, text.size, flags, &fault);
    return *value ||
           (errno != ENOMEM && fault.text[0] && json_error_code(&fault) != json_error_out_of_memory);
}

bool st_json_parse(st_slice text, json_t **value) {
    if (text.size >= 3 && !memcmp(text.at, "\xef\xbb\xbf", 3)) /* a byte-order mark */
        text = (st_slice){text.at + 3, text.size - 3};
    json_t *clean = st_json_text(text);
    *value = NULL;
    ST_TRY(clean);
    text = (st_slice){(const uint8_t *)json_string_value(clean), json_string_length(clean)};
    /* The second try is for integers beyond 63 bits. */
    bool ok = load(text, JSON_ALLOW_NUL, value) &&
              (*value || load(text, JSON_ALLOW_NUL | JSON_DECODE_INT_AS_REAL, value));
    json_decref(clean);
    return ok;
}

typedef struct {
    st_bytes *out;
    bool in_string, escaped;
    bool failed; /* Jansson ignores a callback that fails while it writes a key */
} sink;

/* Jansson writes every real with 17 digits, so that 0.1 is 0.10000000000000001. */
static bool append_real(st_bytes *out, const char *text, size_t size) {
    json_t *real = json_loadb(text, size, JSON_DECODE_ANY, NULL);
    bool ok = real != NULL, same = false;
    char shorter[40];
    for (size_t digits = 15; ok && !same && digits < 17; digits++) {
        size_t length =
            json_dumpb(real, shorter, sizeof shorter, JSON_ENCODE_ANY | JSON_REAL_PRECISION(digits));
        json_t *again = NULL;
        ok = length && load((st_slice){(const uint8_t *)shorter, length}, JSON_DECODE_ANY, &again);
        same = json_equal(again, real);
        size = same ? length : size;
        json_decref(again);
    }
    json_decref(real);
    return ok && st_vec_append(out, same ? shorter : text, size);
}

/* Jansson's output callback. It gets each number in a call of its own, and shortens the reals. */
static int append(const char *text, size_t size, void *context) {
    sink *to = context;
    bool real = !to->in_string && memchr(text, '.', size);
    for (size_t i = 0; i < size; i++) {
        to->in_string ^= text[i] == '"' && !to->escaped;
        to->escaped = text[i] == '\\' && !to->escaped;
    }
    to->failed =
        to->failed || !(real ? append_real(to->out, text, size) : st_vec_append(to->out, text, size));
    return to->failed ? -1 : 0;
}

bool st_json_dump(const json_t *value, size_t flags, st_bytes *out) {
    sink to = {.out = out};
    return !json_dump_callback(value, append, &to, flags | JSON_ENCODE_ANY) && !to.failed;
}
