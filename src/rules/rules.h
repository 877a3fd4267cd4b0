/* The rules of a layer: which features it takes, at which zooms, and with which attributes.
 *
 *   a feature as read - geometry type - joins - constants - types - filters - zooms - id - keep, drop, rename
 *
 * So every rule names attributes as the files and tables do, and may use those that are not kept. Features
 * with equal attributes are decided once. A feature whose filters pass at separate ranges of zooms, or whose
 * attributes differ between them, becomes one feature for each range. */
#ifndef ST_RULES_RULES_H
#define ST_RULES_RULES_H

#include "base/job.h"
#include "rules/filter.h"
#include "rules/join.h"

enum { ST_MAX_JOINS = 16, ST_MAX_ATTRIBUTE_FILTERS = 64 };

/* What the rules say of one attribute. */
typedef struct {
    bool listed, dropped; /* by `include` and `exclude` */
    bool needed;          /* some rule reads it */
    bool exact;           /* it stands for no attribute in another letter case */
    st_cast cast;
    uint8_t minzoom;
    const char *rename; /* or NULL */

    /* Found while the rules are applied. */
    bool seen;     /* some feature or table has it */
    bool mistyped; /* a filter compared it with a value of another type */
    bool replaced; /* a joined column took its place */
    bool grouped;  /* its cast took out thousands separators */
    uint64_t not_numbers;
} st_key_rule;

typedef struct {
    uint32_t filter;
    uint8_t minzoom;
    bool matched;
    const void *origin; /* for the caller's messages */
} st_zoom_rule;

typedef struct {
    uint32_t key, filter;
} st_attribute_filter;

typedef struct {
    uint32_t key;
    st_value value;
} st_constant;

typedef struct {
    uint32_t key;
    st_join *join;
} st_join_rule;

/* A zeroed one takes every feature as it is. Texts and joins are borrowed. */
typedef struct {
    st_filters filters;       /* its `keys` number all attributes, not only those in filters */
    ST_VEC(st_key_rule) keys; /* by those numbers */
    size_t named;             /* how many of them the rules name; applying adds those of the features */
    unsigned kinds;           /* bit 1 << st_kind for each kind that is taken; 0 takes all */
    bool only_listed;
    uint32_t id_key; /* 1 + the attribute that gives ids */
    st_u32s conditions;
    ST_VEC(st_zoom_rule) zoom_rules; /* the first that matches counts */
    ST_VEC(st_attribute_filter) attribute_filters;
    ST_VEC(st_constant) constants;
    ST_VEC(st_join_rule) joins;

    /* Counts of features, added up as the rules are applied. */
    uint64_t offered, taken, bad_ids;
} st_rules;

/* The rule for an attribute, which is added if it is new. Valid until the next is added; NULL for lack of
 * memory. */
st_key_rule *st_rules_key(st_rules *rules, st_slice name);

/* The same for an attribute that a rule reads; gives its number. */
bool st_rules_need(st_rules *rules, st_slice name, uint32_t *key);

/* The number of the key that has this name, or else has it in another case; or ST_NONE. */
uint32_t st_find_attribute(const st_dictionary *keys, st_slice name);

/* Adds a filter that features must pass. It may have tippecanoe's "attribute-filter" at its top. */
bool st_rules_add_filter(st_rules *rules, json_t *filter, st_error *error);

bool st_rules_add_zoom_rule(st_rules *rules, json_t *filter, uint8_t minzoom, st_error *error);

/* Whether the rules keep or read the attribute. */
bool st_rules_want(const st_rules *rules, st_slice name);

/* Appends to `layer` the features of `source` that the rules take. `taken` has a byte for each feature of the
 * source, and those that are taken are set. With `consume`, the source is left fit only to be freed. */
bool st_rules_apply(st_rules *rules, st_features *source, bool consume, uint8_t *taken, st_features *layer,
                    const st_job *job, st_error *error);

/* Appends a warning for each likely mistake that applying the rules showed, other than unmatched zoom rules.
 */
bool st_rules_warn(const st_rules *rules, const char *layer, st_bytes *text);

void st_rules_free(st_rules *rules);

#endif
