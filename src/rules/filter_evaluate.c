#include "base/utf8.h"
#include "read/number.h"
#include "rules/filter.h"
#include "write/geojson.h"

#include <locale.h>
#include <math.h>
#include <wctype.h>

typedef struct {
    st_filter_node *nodes;
    st_filter_subject *subject;
    bool failed; /* an operand had the wrong type */
    bool out_of_memory;
} evaluator;

static st_value evaluate(evaluator *e, st_filter_node *node);

static st_value operand(evaluator *e, const st_filter_node *node, uint32_t i) {
    assert(i < node->count);
    return evaluate(e, &e->nodes[node->first + i]);
}

static void note_mistyped(const evaluator *e, const st_filter_node *node, st_value value) {
    if (node->op == ST_OP_GET && st_class_of(value) != ST_TYPE_NULL)
        e->subject->mistyped = node->key + 1;
}

/* The operand, which must be of this class; if it is not, the filter fails and a blank is returned. */
static st_value typed(evaluator *e, const st_filter_node *node, uint32_t i, st_value_class class) {
    st_value value = operand(e, node, i);
    if (st_class_of(value) == class)
        return value;
    note_mistyped(e, &e->nodes[node->first + i], value);
    e->failed = true;
    return class == ST_TYPE_STRING   ? st_text_value(st_text_of(""))
           : class == ST_TYPE_NUMBER ? st_real_value(0)
                                     : st_boolean_value(false);
}

static double number_at(evaluator *e, const st_filter_node *node, uint32_t i) {
    return st_number_as_real(typed(e, node, i, ST_TYPE_NUMBER));
}

static bool is_nan(st_value value) {
    return value.type == ST_VALUE_REAL && isnan(value.real);
}

static bool to_boolean(st_value value) {
    if (st_class_of(value) == ST_TYPE_NUMBER)
        return st_number_as_real(value) != 0 && !is_nan(value);
    return value.type == ST_VALUE_TEXT ? value.text.size > 0
                                       : value.type == ST_VALUE_BOOLEAN && value.boolean;
}

static bool compare(evaluator *e, const st_filter_node *node) {
    st_value a = operand(e, node, 0), b = operand(e, node, 1);
    st_value_class class = st_class_of(a);
    bool alike = class == st_class_of(b);
    if (!alike && class != ST_TYPE_NULL && st_class_of(b) != ST_TYPE_NULL) {
        note_mistyped(e, &e->nodes[node->first + 1], b);
        note_mistyped(e, &e->nodes[node->first], a);
    }
    if (node->op > ST_OP_UNEQUAL && !node->old_syntax && (!alike || class < ST_TYPE_NUMBER))
        e->failed = true;
    if (!alike || is_nan(a) || is_nan(b))
        return node->op == ST_OP_UNEQUAL;
    int order = st_value_compare(a, b);
    if (node->op <= ST_OP_UNEQUAL)
        return !order == (node->op == ST_OP_EQUAL);
    return node->op == ST_OP_LESS      ? order < 0
           : node->op == ST_OP_AT_MOST ? order <= 0
           : node->op == ST_OP_GREATER ? order > 0
                                       : order >= 0;
}

/* Whether `value`, which came from the node `from`, is the literal `labels` or in that list. */
static bool is_among(const evaluator *e, const st_filter_node *from, st_value value,
                     const st_filter_node *labels) {
    bool list = labels->op == ST_OP_LIST, alike = list && !labels->count;
    for (uint32_t i = 0; i < (list ? labels->count : 1); i++) {
        st_value label = list ? e->nodes[labels->first + i].literal : labels->literal;
        alike |= st_class_of(label) == st_class_of(value);
        if (!st_value_compare(label, value) && !is_nan(value))
            return true;
    }
    if (!alike)
        note_mistyped(e, from, value);
    return false;
}

static size_t count_characters(st_slice text) {
    size_t count = 0;
    for (size_t i = 0; i < text.size; i++)
        count += (text.at[i] & 0xc0) != 0x80;
    return count;
}

/* The index in `text` of operand 0, in characters, or -1. */
static double index_in(evaluator *e, const st_filter_node *node, st_slice text) {
    st_numeral space;
    st_value wanted = operand(e, node, 0);
    st_slice part = st_class_of(wanted) == ST_TYPE_NULL ? st_text_of("null") : st_value_text(wanted, &space);
    const uint8_t *found = part.size ? memmem(text.at, text.size, part.at, part.size) : text.at;
    return found ? (double)count_characters((st_slice){text.at, (size_t)(found - text.at)}) : -1;
}

static bool contains(evaluator *e, const st_filter_node *node) {
    const st_filter_node *operands = &e->nodes[node->first];
    if (operands[1].op == ST_OP_LIST)
        return is_among(e, operands, operand(e, node, 0), &operands[1]);
    st_value text = operand(e, node, 1);
    if (!to_boolean(text))
        return false;
    e->failed |= text.type != ST_VALUE_TEXT;
    return text.type == ST_VALUE_TEXT && index_in(e, node, text.text) >= 0;
}

/* The byte at which character `index` starts. A negative one counts from the end. */
static size_t offset_of(st_slice text, double index) {
    index = trunc(index) + (index <= -1 ? (double)count_characters(text) : 0);
    size_t at = 0;
    for (size_t passed = 0; at < text.size && (double)passed < index; passed++)
        at += ST_MAX(st_utf8_length(text.at + at, text.size - at), 1);
    return at;
}

static st_value slice(evaluator *e, const st_filter_node *node) {
    st_slice text = typed(e, node, 0, ST_TYPE_STRING).text;
    size_t first = offset_of(text, number_at(e, node, 1));
    size_t end = node->count > 2 ? offset_of(text, number_at(e, node, 2)) : text.size;
    return st_text_value((st_slice){text.at + first, end > first ? end - first : 0});
}

static st_value own_text(const st_filter_node *node) {
    return st_text_value(node->text.count ? (st_slice){node->text.at, node->text.count} : st_text_of(""));
}

static st_value concatenate(evaluator *e, st_filter_node *node) {
    node->text.count = 0;
    for (uint32_t i = 0; i < node->count; i++) {
        st_numeral space;
        st_slice text = st_value_text(operand(e, node, i), &space);
        e->out_of_memory |= !st_vec_append(&node->text, text.at, text.size);
    }
    return own_text(node);
}

/* Letters beyond ASCII need the C library's tables, which come with a locale. */
static st_value change_case(evaluator *e, st_filter_node *node) {
    st_slice text = typed(e, node, 0, ST_TYPE_STRING).text;
    locale_t locale = st_text_is_ascii(text) ? (locale_t)0 : newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    bool up = node->op == ST_OP_UPCASE;
    node->text.count = 0;
    for (size_t at = 0, length; at < text.size; at += length) {
        length = ST_MAX(st_utf8_length(text.at + at, text.size - at), 1);
        uint32_t letter = length == 1 ? text.at[at] : text.at[at] & 0x7fU >> length;
        for (size_t i = 1; i < length; i++)
            letter = letter << 6 | (text.at[at + i] & 0x3fU);
        if (locale)
            letter = up ? towupper_l(letter, locale) : towlower_l(letter, locale);
        else if (letter - (up ? 'a' : 'A') < 26)
            letter ^= 'a' - 'A';
        e->out_of_memory |= !st_text_add_character(&node->text, letter);
    }
    if (locale)
        freelocale(locale);
    return own_text(node);
}

static double combine(st_filter_op op, double a, double b) {
    switch (op) {
    case ST_OP_ADD:
        return a + b;
    case ST_OP_SUBTRACT:
        return a - b;
    case ST_OP_MULTIPLY:
        return a * b;
    case ST_OP_DIVIDE:
        return a / b;
    case ST_OP_REMAINDER:
        return fmod(a, b);
    case ST_OP_POWER:
        return pow(a, b);
    default:
        return isnan(a) || isnan(b) ? NAN : op == ST_OP_MIN ? fmin(a, b) : fmax(a, b);
    }
}

static double calculate(evaluator *e, const st_filter_node *node) {
    static double (*const functions[])(double) = {fabs, floor, ceil, round, sqrt};
    double result = number_at(e, node, 0);
    if (node->op >= ST_OP_ABS)
        return functions[node->op - ST_OP_ABS](result);
    for (uint32_t i = 1; i < node->count; i++)
        result = combine(node->op, result, number_at(e, node, i));
    return node->op == ST_OP_SUBTRACT && node->count == 1 ? -result : result;
}

/* The operand that a "match", "case" or "step" picks. */
static uint32_t pick(evaluator *e, const st_filter_node *node) {
    const st_filter_node *operands = &e->nodes[node->first];
    if (node->op == ST_OP_STEP) {
        uint32_t i = 1;
        for (double input = number_at(e, node, 0); i + 1 < node->count && input >= number_at(e, node, i + 1);)
            i += 2;
        return i;
    }
    st_value input = node->op == ST_OP_MATCH ? operand(e, node, 0) : ST_NULL_VALUE;
    for (uint32_t i = node->op == ST_OP_MATCH; i + 1 < node->count; i += 2)
        if (node->op == ST_OP_MATCH ? is_among(e, operands, input, &operands[i])
                                    : typed(e, node, i, ST_TYPE_BOOLEAN).boolean)
            return i + 1;
    return node->count - 1;
}

/* As JavaScript's Number(), but for hexadecimal and the like. */
static bool to_number(st_value *value) {
    if (value->type == ST_VALUE_TEXT && st_text_trim(value->text).size)
        return st_number_of_text(st_text_trim(value->text), '.', value);
    if (st_class_of(*value) != ST_TYPE_NUMBER)
        *value = st_real_value(value->type == ST_VALUE_BOOLEAN && value->boolean);
    return !is_nan(*value);
}

/* The first operand that is not null, is of the type asked for, or converts to a number. */
static st_value first_suitable(evaluator *e, const st_filter_node *node) {
    for (uint32_t i = 0; i < node->count; i++) {
        st_value value = operand(e, node, i);
        st_value_class class = st_class_of(value);
        if (node->op == ST_OP_COALESCE    ? class != ST_TYPE_NULL
            : node->op == ST_OP_TO_NUMBER ? to_number(&value)
                                          : class - ST_TYPE_BOOLEAN == node->op - ST_OP_BOOLEAN)
            return value;
    }
    e->failed |= node->op != ST_OP_COALESCE;
    return ST_NULL_VALUE;
}

static bool test_operands(evaluator *e, const st_filter_node *node) {
    bool deciding = node->op != ST_OP_ALL;
    for (uint32_t i = 0; i < node->count; i++)
        if (typed(e, node, i, ST_TYPE_BOOLEAN).boolean == deciding)
            return node->op == ST_OP_ANY;
    return node->op != ST_OP_ANY;
}

static st_value read_subject(st_filter_subject *subject, const st_filter_node *node) {
    const st_feature *feature = subject->feature;
    subject->read_zoom |= node->op == ST_OP_ZOOM;
    subject->read_id |= node->op == ST_OP_ID;
    subject->read_feature |= node->op != ST_OP_ZOOM;
    switch (node->op) {
    case ST_OP_GET:
        return subject->values[node->key];
    case ST_OP_HAS:
        return st_boolean_value(st_class_of(subject->values[node->key]) != ST_TYPE_NULL);
    case ST_OP_ID:
        return feature->flags & ST_FEATURE_HAS_ID
                   ? (st_value){.type = ST_VALUE_UNSIGNED, .whole = feature->id}
                   : ST_NULL_VALUE;
    case ST_OP_GEOMETRY_TYPE:
        return st_text_value(st_text_of(st_geojson_type(feature->kind)));
    default:
        return st_real_value(subject->zoom);
    }
}

/* Evaluates each operand at most once, so the work is linear in the size of the filter. */
static st_value evaluate(evaluator *e, st_filter_node *node) {
    static const char *const classes[] = {"null", "boolean", "number", "string"};
    switch (node->op) {
    case ST_OP_LITERAL:
        return node->literal;
    case ST_OP_GET:
    case ST_OP_HAS:
    case ST_OP_ID:
    case ST_OP_GEOMETRY_TYPE:
    case ST_OP_ZOOM:
        return read_subject(e->subject, node);
    case ST_OP_EQUAL:
    case ST_OP_UNEQUAL:
    case ST_OP_LESS:
    case ST_OP_AT_MOST:
    case ST_OP_GREATER:
    case ST_OP_AT_LEAST:
        return st_boolean_value(compare(e, node));
    case ST_OP_ALL:
    case ST_OP_ANY:
    case ST_OP_NONE:
        return st_boolean_value(test_operands(e, node));
    case ST_OP_IN:
        return st_boolean_value(contains(e, node));
    case ST_OP_MATCH:
    case ST_OP_CASE:
    case ST_OP_STEP:
        return operand(e, node, pick(e, node));
    case ST_OP_COALESCE:
    case ST_OP_TO_NUMBER:
    case ST_OP_BOOLEAN:
    case ST_OP_NUMBER:
    case ST_OP_STRING:
        return first_suitable(e, node);
    case ST_OP_TYPEOF:
        return st_text_value(st_text_of(classes[st_class_of(operand(e, node, 0))]));
    case ST_OP_TO_BOOLEAN:
        return st_boolean_value(to_boolean(operand(e, node, 0)));
    case ST_OP_CONCAT:
        return concatenate(e, node);
    case ST_OP_LENGTH:
        return st_real_value((double)count_characters(typed(e, node, 0, ST_TYPE_STRING).text));
    case ST_OP_SLICE:
        return slice(e, node);
    case ST_OP_INDEX_OF:
        return st_real_value(index_in(e, node, typed(e, node, 1, ST_TYPE_STRING).text));
    case ST_OP_DOWNCASE:
    case ST_OP_UPCASE:
        return change_case(e, node);
    default:
        return st_real_value(calculate(e, node));
    }
}

bool st_filter_test(st_filters *filters, uint32_t root, st_filter_subject *subject, bool *passes) {
    evaluator e = {.nodes = filters->nodes.at, .subject = subject};
    st_value result = evaluate(&e, &e.nodes[root]);
    *passes = !e.failed && result.type == ST_VALUE_BOOLEAN && result.boolean;
    return !e.out_of_memory;
}
