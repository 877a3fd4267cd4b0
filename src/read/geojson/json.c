#include "read/geojson/json.h"

#include "read/caps.h"
#include "read/files/text.h"

#include <math.h>

void st_json_set_expected(st_json *json, const char *what) {
    int size = 0;
    while (size < 16 && json->at[size] >= ' ' && json->at[size] < 0x7f &&
           (!size || json->at[size - 1] != '}'))
        size++;
    if (json->at >= json->end)
        st_error_set(json->error, ST_ERROR_INPUT, "the file ends where %s should be; was it cut short?",
                     what);
    else if (size)
        st_error_set(json->error, ST_ERROR_INPUT, "expected %s but found `%.*s`", what, size, json->at);
    else if (*json->at == '\n' || *json->at == '\r')
        st_error_set(json->error, ST_ERROR_INPUT, "expected %s but the line ends", what);
    else
        st_error_set(json->error, ST_ERROR_INPUT, "expected %s but found the byte 0x%02x", what, *json->at);
}

/* The value of "\uXXXX", or ST_NONE. */
static uint32_t code_unit(const uint8_t *at) {
    uint32_t unit = 0;
    if (at[0] != '\\' || at[1] != 'u')
        return ST_NONE;
    for (int i = 2; i < 6; i++) {
        uint32_t letter = (at[i] | 0x20U) - 'a';
        if (!st_is_digit(at[i]) && letter >= 6)
            return ST_NONE;
        unit = unit * 16 + (st_is_digit(at[i]) ? at[i] - (unsigned)'0' : letter + 10);
    }
    return unit;
}

static bool read_escape(st_json *json, st_bytes *out) {
    static const char letters[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
    const char *letter = memchr(letters, json->at[1], sizeof letters - 1);
    if (letter) {
        json->at += 2;
        return st_vec_push(out, (uint8_t)meanings[letter - letters]);
    }
    uint32_t unit = code_unit(json->at);
    if (unit == ST_NONE && json->at[-1] >= 0x80)
        return st_fail(json->error, ST_ERROR_INPUT,
                       "a backslash begins no escape; if the file is not UTF-8, use --encoding");
    if (unit == ST_NONE)
        return st_json_expected(json, "an escape such as \\\\, \\n or \\u00e9");
    json->at += 6;
    if (unit >> 10 == 0xd800 >> 10 && code_unit(json->at) >> 10 == 0xdc00 >> 10) {
        unit = 0x10000 + ((unit & 0x3ff) << 10 | (code_unit(json->at) & 0x3ff));
        json->at += 6;
    } else if (unit >> 11 == 0xd800 >> 11) {
        unit = 0xfffd;
        json->lone_surrogates++;
    }
    return st_text_add_character(out, unit);
}

bool st_json_escaped_string(st_json *json, st_bytes *spare, st_slice *text) {
    spare->count = 0;
    for (;;) {
        const uint8_t *start = json->at;
        json->at = st_json_plain_end(start);
        if (*json->at != '"' && *json->at != '\\')
            return st_json_expected(json, "the string's closing quote");
        ST_TRY(st_vec_append(spare, start, (size_t)(json->at - start)));
        if (*json->at == '"')
            break;
        ST_TRY(read_escape(json, spare));
    }
    json->at++;
    *text = (st_slice){spare->at, spare->count};
    return true;
}

static bool read_word(st_json *json, st_value *value, bool *null) {
    bool truth = st_json_take_word(json, "true");
    if (truth || st_json_take_word(json, "false"))
        *value = (st_value){.type = ST_VALUE_BOOLEAN, .boolean = truth};
    else if (st_json_take_word(json, "null"))
        *null = true;
    else if (st_json_take_word(json, "NaN") || st_json_take_word(json, "Infinity") ||
             st_json_take_word(json, "-Infinity"))
        *value = (st_value){.type = ST_VALUE_REAL, .real = NAN};
    else
        return st_json_expected(json, "a value");
    return true;
}

static bool read_scalar(st_json *json, st_bytes *spare, st_value *value, bool *null) {
    value->type = ST_VALUE_TEXT;
    if (*json->at == '"')
        return st_json_string(json, spare, &value->text);
    const uint8_t *digits = json->at + (*json->at == '-');
    if (digits[0] == '0' && st_is_digit(digits[1]))
        return st_json_expected(json, "a number without leading zeros, or a string,");
    const uint8_t *end = st_number_value(json->at, value);
    if (!end)
        return read_word(json, value, null);
    json->at = end;
    return true;
}

static bool skip_value(st_json *json, st_bytes *spare, unsigned depth) {
    uint8_t first = st_json_peek(json), closing = first == '{' ? '}' : ']';
    st_value value;
    bool null;
    if (first != '{' && first != '[')
        return read_scalar(json, spare, &value, &null);
    if (depth == ST_MAX_NESTING)
        return st_fail(json->error, ST_ERROR_INPUT, "values nest deeper than the limit of %d",
                       ST_MAX_NESTING);
    json->at++;
    if (st_json_take(json, closing))
        return true;
    do {
        ST_TRY(first == '[' || st_json_key(json, spare, &value.text));
        ST_TRY(skip_value(json, spare, depth + 1));
    } while (st_json_take(json, ','));
    return st_json_close(json, closing);
}

bool st_json_skip(st_json *json, st_bytes *spare) {
    uint64_t before = json->lone_surrogates;
    ST_TRY(skip_value(json, spare, 0));
    json->lone_surrogates = before;
    return true;
}

/* Copies valid JSON but for the white space between its tokens. */
static bool compact(const uint8_t *at, const uint8_t *end, st_bytes *out) {
    out->count = 0;
    ST_TRY(st_vec_room(out, (size_t)(end - at)));
    for (bool quoted = false; at < end; at++) {
        if (*at == '\\')
            out->at[out->count++] = *at++;
        else if (*at == '"')
            quoted = !quoted;
        if (quoted || *at > ' ')
            out->at[out->count++] = *at;
    }
    return true;
}

bool st_json_value(st_json *json, st_bytes *spare, st_value *value, bool *null) {
    uint8_t first = st_json_peek(json);
    const uint8_t *start = json->at;
    *null = false;
    if (first != '{' && first != '[')
        return read_scalar(json, spare, value, null);
    ST_TRY(st_json_skip(json, spare) && compact(start, json->at, spare));
    *value = (st_value){.type = ST_VALUE_TEXT, .text = {spare->at, spare->count}};
    return true;
}
