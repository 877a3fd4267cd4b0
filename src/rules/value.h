/* Attribute values as filters see them: they may be absent, and can be compared and converted. */
#ifndef ST_RULES_VALUE_H
#define ST_RULES_VALUE_H

#include "write/printer.h"

#include <jansson.h>

/* JSON's null, and the value of an attribute that a feature lacks. It is never stored in a layer. */
#define ST_NULL_VALUE ((st_value){.type = (st_value_type)(ST_VALUE_BOOLEAN + 1)})

/* JSON's types, in the order in which they sort. */
typedef enum { ST_TYPE_NULL, ST_TYPE_BOOLEAN, ST_TYPE_NUMBER, ST_TYPE_STRING } st_value_class;

static inline st_value_class st_class_of(st_value value) {
    if (value.type == ST_VALUE_TEXT || value.type == ST_VALUE_BOOLEAN)
        return value.type == ST_VALUE_TEXT ? ST_TYPE_STRING : ST_TYPE_BOOLEAN;
    return value.type > ST_VALUE_BOOLEAN ? ST_TYPE_NULL : ST_TYPE_NUMBER;
}

static inline st_value st_boolean_value(bool boolean) {
    return (st_value){.type = ST_VALUE_BOOLEAN, .boolean = boolean};
}

/* Borrows the text. An array or an object is null. */
st_value st_value_of_json(const json_t *json);

/* Negative, 0 or positive: by class, and then by size or by code points. Integers compare exactly. */
int st_value_compare(st_value a, st_value b);

/* The value as text, which may lie in `space`. Null is empty. */
st_slice st_value_text(st_value value, st_numeral *space);

/* The types of tippecanoe's -T. */
typedef enum { ST_CAST_NONE, ST_CAST_STRING, ST_CAST_FLOAT, ST_CAST_INT, ST_CAST_BOOL } st_cast;

/* How text was read as a number. */
typedef enum {
    ST_READ_PLAIN,   /* as it is; also any cast that reads no number */
    ST_READ_GROUPED, /* without the separators of its thousands, as in "2,250.25", "2.250,25" or "2 250" */
    ST_READ_START,   /* it is no number, and gave the one that it starts with, or 0 */
} st_cast_result;

/* Converts a value that is not null. */
st_cast_result st_value_cast(st_value *value, st_cast type, st_numeral *space);

#endif
