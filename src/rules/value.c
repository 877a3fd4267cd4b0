#include "rules/value.h"

#include "read/number.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

enum { LONGEST_NUMBER = 80 };

static st_value integer_value(int64_t integer) {
    return (st_value){.type = integer < 0 ? ST_VALUE_NEGATIVE : ST_VALUE_UNSIGNED, .negative = integer};
}

st_value st_value_of_json(const json_t *json) {
    if (json_is_string(json))
        return st_text_value((st_slice){(const uint8_t *)json_string_value(json), json_string_length(json)});
    if (json_is_number(json))
        return json_is_real(json) ? st_real_value(json_real_value(json))
                                  : integer_value(json_integer_value(json));
    return json_is_boolean(json) ? st_boolean_value(json_is_true(json)) : ST_NULL_VALUE;
}

static int compare_numbers(st_value a, st_value b) {
    if (a.type == ST_VALUE_REAL || b.type == ST_VALUE_REAL) {
        double x = st_number_as_real(a), y = st_number_as_real(b);
        return (x > y) - (x < y);
    }
    if (a.type != b.type)
        return a.type == ST_VALUE_NEGATIVE ? -1 : 1;
    return (a.whole > b.whole) - (a.whole < b.whole); /* two's complement keeps the order of negatives */
}

int st_value_compare(st_value a, st_value b) {
    st_value_class class = st_class_of(a);
    if (class != st_class_of(b) || class == ST_TYPE_NULL)
        return (int)class - (int)st_class_of(b);
    if (class != ST_TYPE_STRING)
        return class == ST_TYPE_NUMBER ? compare_numbers(a, b) : a.boolean - b.boolean;
    size_t common = ST_MIN(a.text.size, b.text.size);
    int order = common ? memcmp(a.text.at, b.text.at, common) : 0;
    return order ? order : (a.text.size > b.text.size) - (a.text.size < b.text.size);
}

st_slice st_value_text(st_value value, st_numeral *space) {
    if (value.type == ST_VALUE_TEXT)
        return value.text;
    if (st_class_of(value) != ST_TYPE_NUMBER)
        return st_text_of(value.type != ST_VALUE_BOOLEAN ? "" : value.boolean ? "true" : "false");
    if (value.type == ST_VALUE_REAL && !isfinite(value.real))
        return st_text_of(isnan(value.real) ? "NaN" : value.real > 0 ? "Infinity" : "-Infinity");
    if (value.type == ST_VALUE_REAL)
        *space = st_numeral_of(value.real + 0.0);
    else if (value.type == ST_VALUE_UNSIGNED)
        snprintf(space->text, sizeof space->text, "%" PRIu64, value.whole);
    else
        snprintf(space->text, sizeof space->text, "%" PRId64, value.negative);
    return st_text_of(space->text);
}

static st_cast_result read_number(st_slice text, st_value *number) {
    text = st_text_trim(text);
    size_t size = 0;
    while (size < ST_MIN(text.size, LONGEST_NUMBER) && text.at[size] &&
           strchr("0123456789+-.eE", text.at[size]))
        size++;
    while (size && !(st_number_of_text((st_slice){text.at, size}, '.', number) &&
                     isfinite(st_number_as_real(*number))))
        size--;
    if (size && size == text.size)
        return ST_READ_PLAIN;
    st_value start = size ? *number : integer_value(0);
    if (st_number_of_grouped_text(text, number))
        return ST_READ_GROUPED;
    *number = start;
    return ST_READ_START;
}

static bool is_true(st_value value) {
    if (value.type == ST_VALUE_TEXT)
        return value.text.size && !st_text_is_among(value.text, "0 false null");
    return value.type == ST_VALUE_BOOLEAN ? value.boolean : st_number_as_real(value) != 0;
}

st_cast_result st_value_cast(st_value *value, st_cast type, st_numeral *space) {
    if (type == ST_CAST_STRING || type == ST_CAST_BOOL)
        *value = type == ST_CAST_BOOL ? st_boolean_value(is_true(*value))
                                      : st_text_value(st_value_text(*value, space));
    if (type != ST_CAST_FLOAT && type != ST_CAST_INT)
        return ST_READ_PLAIN;
    st_cast_result result = value->type == ST_VALUE_TEXT ? read_number(value->text, value) : ST_READ_PLAIN;
    if (value->type == ST_VALUE_BOOLEAN)
        *value = integer_value(value->boolean);
    if (type == ST_CAST_FLOAT)
        *value = st_real_value(st_number_as_real(*value));
    else if (value->type == ST_VALUE_REAL && fabs(value->real) < 0x1p63)
        *value = integer_value(llround(value->real));
    return result;
}
