#include "archive/json.h"

#include "base/utf8.h"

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

bool st_json_parse(st_slice text, json_t **value) {
    json_t *clean = st_json_text(text);
    *value = NULL;
    ST_TRY(clean);
    json_error_t fault;
    *value = json_loadb(json_string_value(clean), json_string_length(clean), JSON_ALLOW_NUL, &fault);
    if (!*value && fault.text[0] && json_error_code(&fault) == json_error_numeric_overflow)
        *value = json_loadb(json_string_value(clean), json_string_length(clean),
                            JSON_ALLOW_NUL | JSON_DECODE_INT_AS_REAL, &fault);
    json_decref(clean);
    return *value || (fault.text[0] && json_error_code(&fault) != json_error_out_of_memory);
}

typedef struct {
    st_bytes *out;
    bool failed; /* Jansson overlooks a failure within a key */
} sink;

static int append(const char *text, size_t size, void *context) {
    sink *to = context;
    to->failed = to->failed || !st_vec_append(to->out, text, size);
    return to->failed ? -1 : 0;
}

bool st_json_dump(const json_t *value, size_t flags, st_bytes *out) {
    size_t start = out->count;
    for (size_t digits = 15;; digits++) {
        sink to = {out, false};
        out->count = start;
        ST_TRY(
            !json_dump_callback(value, append, &to, flags | JSON_ENCODE_ANY | JSON_REAL_PRECISION(digits)) &&
            !to.failed);
        json_t *again = json_loadb((const char *)out->at + start, out->count - start,
                                   JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
        bool same = json_equal(again, value);
        json_decref(again);
        if (same || digits == 17)
            return true;
    }
}
