/* MapLibre's filters: its expressions, its older syntax, and tippecanoe's "$zoom". docs/configuration.md
 * lists the operators.
 *
 * A filter is compiled to a tree of nodes, and is known by the number of its root. Many filters share one
 * st_filters, and with it one numbering of the attributes that they name. */
#ifndef ST_RULES_FILTER_H
#define ST_RULES_FILTER_H

#include "model/features.h"
#include "rules/value.h"

enum { ST_FILTER_MAX_DEPTH = 64 };

typedef enum {
    ST_OP_LITERAL,
    ST_OP_LIST,
    ST_OP_GET,
    ST_OP_HAS,
    ST_OP_ID,
    ST_OP_GEOMETRY_TYPE,
    ST_OP_ZOOM,
    ST_OP_EQUAL,
    ST_OP_UNEQUAL,
    ST_OP_LESS,
    ST_OP_AT_MOST,
    ST_OP_GREATER,
    ST_OP_AT_LEAST,
    ST_OP_ALL,
    ST_OP_ANY,
    ST_OP_NONE,
    ST_OP_IN,
    ST_OP_MATCH,
    ST_OP_CASE,
    ST_OP_STEP,
    ST_OP_COALESCE,
    ST_OP_TYPEOF,
    ST_OP_TO_BOOLEAN,
    ST_OP_TO_NUMBER,
    ST_OP_BOOLEAN,
    ST_OP_NUMBER,
    ST_OP_STRING,
    ST_OP_CONCAT,
    ST_OP_LENGTH,
    ST_OP_SLICE,
    ST_OP_INDEX_OF,
    ST_OP_DOWNCASE,
    ST_OP_UPCASE,
    ST_OP_ADD,
    ST_OP_SUBTRACT,
    ST_OP_MULTIPLY,
    ST_OP_DIVIDE,
    ST_OP_REMAINDER,
    ST_OP_POWER,
    ST_OP_MIN,
    ST_OP_MAX,
    ST_OP_ABS,
    ST_OP_FLOOR,
    ST_OP_CEIL,
    ST_OP_ROUND,
    ST_OP_SQRT,
} st_filter_op;

typedef struct {
    st_filter_op op;
    bool old_syntax; /* an order between different types is then false, not a failure of the whole filter */
    uint32_t first, count; /* its operands, which are consecutive nodes */
    uint32_t key;          /* of ST_OP_GET and ST_OP_HAS */
    st_value literal;
    st_bytes text; /* the text that it last gave */
} st_filter_node;

/* A zeroed one is empty. It is for one thread at a time. */
typedef struct {
    ST_VEC(st_filter_node) nodes;
    st_dictionary keys;
    json_t *sources; /* keeps the literals' text alive */
} st_filters;

/* Errors are of usage, and quote the part at fault. */
bool st_filter_compile(st_filters *filters, json_t *json, uint32_t *root, st_error *error);

void st_filters_free(st_filters *filters);

/* What a filter is asked about. */
typedef struct {
    const st_value *values; /* one for each of the filters' keys */
    const st_feature *feature;
    unsigned zoom;

    /* Testing sets these, and never clears them. */
    bool read_zoom, read_id, read_feature;
    uint32_t mistyped; /* 1 + the key of an attribute that was compared with a value of another type */
} st_filter_subject;

/* Sets `passes`. As in MapLibre, a filter with an operand of the wrong type does not pass. */
bool st_filter_test(st_filters *filters, uint32_t root, st_filter_subject *subject, bool *passes);

#endif
