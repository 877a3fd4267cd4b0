/* Making rules, and reporting on them. apply.c applies them. */
#include "rules/rules.h"

#include <inttypes.h>

/* Adds a rule for each key that has none yet. */
static bool cover_keys(st_rules *rules) {
    while (rules->keys.count < st_dictionary_count(&rules->filters.keys))
        ST_TRY(st_vec_push(&rules->keys, (st_key_rule){0}));
    return true;
}

st_key_rule *st_rules_key(st_rules *rules, st_slice name) {
    uint32_t key;
    return st_dictionary_add(&rules->filters.keys, name.at, name.size, &key) && cover_keys(rules)
               ? &rules->keys.at[key]
               : NULL;
}

bool st_rules_need(st_rules *rules, st_slice name, uint32_t *key) {
    st_key_rule *rule = st_rules_key(rules, name);
    ST_TRY(rule);
    rule->needed = true;
    *key = (uint32_t)(rule - rules->keys.at);
    return true;
}

uint32_t st_find_attribute(const st_dictionary *keys, st_slice name) {
    uint32_t found = st_dictionary_find(keys, name.at, name.size);
    for (uint32_t key = 0; found == ST_NONE && key < st_dictionary_count(keys); key++)
        found = st_text_is_same_name(st_dictionary_get(keys, key), name) ? key : ST_NONE;
    return found;
}

static bool compile(st_rules *rules, json_t *filter, uint32_t *root, st_error *error) {
    ST_TRY(st_filter_compile(&rules->filters, filter, root, error) && cover_keys(rules));
    for (size_t i = *root; i < rules->filters.nodes.count; i++) {
        const st_filter_node *node = &rules->filters.nodes.at[i];
        if (node->op == ST_OP_GET || node->op == ST_OP_HAS)
            rules->keys.at[node->key].needed = true;
    }
    return true;
}

/* If the filter only says "from this zoom on", gives that zoom; otherwise one above ST_MAX_ZOOM. */
static bool find_start(st_rules *rules, uint32_t filter, unsigned *start) {
    st_value *values = calloc(rules->keys.count + 1, sizeof *values);
    st_filter_subject subject = {.values = values, .feature = &(st_feature){.kind = ST_POINT}};
    bool ok = values, passes = false, stops = false;
    for (size_t i = 0; ok && i < rules->keys.count; i++)
        values[i] = ST_NULL_VALUE;
    for (*start = ST_MAX_ZOOM + 1; ok && subject.zoom <= ST_MAX_ZOOM; subject.zoom++) {
        ok = st_filter_test(&rules->filters, filter, &subject, &passes);
        stops |= !passes && *start <= ST_MAX_ZOOM;
        *start = passes ? ST_MIN(*start, subject.zoom) : *start;
    }
    *start = stops || subject.read_feature ? ST_MAX_ZOOM + 1 : *start;
    free(values);
    return ok;
}

static bool add_attribute_filter(st_rules *rules, json_t *json, st_error *error) {
    st_value name = st_value_of_json(json_array_get(json, 1));
    if (json_array_size(json) != 3 || name.type != ST_VALUE_TEXT)
        return st_fail(error, ST_ERROR_USAGE,
                       "\"attribute-filter\" takes an attribute's name and a condition");
    st_attribute_filter rule;
    unsigned start;
    ST_TRY(st_rules_need(rules, name.text, &rule.key) &&
           compile(rules, json_array_get(json, 2), &rule.filter, error) &&
           find_start(rules, rule.filter, &start));
    if (start <= ST_MAX_ZOOM) {
        rules->keys.at[rule.key].minzoom = (uint8_t)ST_MAX(rules->keys.at[rule.key].minzoom, start);
        return true;
    }
    if (rules->attribute_filters.count == ST_MAX_ATTRIBUTE_FILTERS)
        return st_fail(error, ST_ERROR_USAGE, "a layer takes at most %d of \"attribute-filter\"",
                       ST_MAX_ATTRIBUTE_FILTERS);
    return st_vec_push(&rules->attribute_filters, rule);
}

static bool add_filter(st_rules *rules, json_t *filter, unsigned depth, st_error *error) {
    const char *name = json_string_value(json_array_get(filter, 0));
    if (name && !strcmp(name, "attribute-filter"))
        return add_attribute_filter(rules, filter, error);
    if (name && !strcmp(name, "all") && depth < ST_FILTER_MAX_DEPTH) {
        for (size_t i = 1; i < json_array_size(filter); i++)
            ST_TRY(add_filter(rules, json_array_get(filter, i), depth + 1, error));
        return true;
    }
    uint32_t root;
    return compile(rules, filter, &root, error) && st_vec_push(&rules->conditions, root);
}

bool st_rules_add_filter(st_rules *rules, json_t *filter, st_error *error) {
    return add_filter(rules, filter, 0, error);
}

bool st_rules_add_zoom_rule(st_rules *rules, json_t *filter, uint8_t minzoom, st_error *error) {
    st_zoom_rule rule = {.minzoom = minzoom};
    return compile(rules, filter, &rule.filter, error) && st_vec_push(&rules->zoom_rules, rule);
}

bool st_rules_want(const st_rules *rules, st_slice name) {
    uint32_t key = st_dictionary_find(&rules->filters.keys, name.at, name.size);
    st_key_rule rule = key == ST_NONE ? (st_key_rule){0} : rules->keys.at[key];
    return rule.needed || (!rule.dropped && (rule.listed || !rules->only_listed));
}

static bool warn_of_key(const st_key_rule *rule, st_slice name, const char *layer, st_bytes *text) {
    ST_TRY(!rule->mistyped || st_bytes_format(text,
                                              "warning: layer %s: a filter compares \"%.*s\" with a value of "
                                              "another type, which never matches; "
                                              "mind the quotes, or convert it with attribute-type (-T)\n",
                                              layer, ST_QUOTE(name)));
    ST_TRY(!rule->replaced ||
           st_bytes_format(text, "layer %s: the joined column \"%.*s\" replaced an attribute of that name\n",
                           layer, ST_QUOTE(name)));
    ST_TRY(!rule->grouped ||
           st_bytes_format(
               text, "layer %s: read \"%.*s\" as numbers with thousands separators, so that 1,234 is 1234\n",
               layer, ST_QUOTE(name)));
    return !rule->not_numbers ||
           st_bytes_format(text,
                           "warning: layer %s: \"%.*s\" is not a number in %" PRIu64
                           " feature%s, and became the number that it starts with, or 0\n",
                           layer, ST_QUOTE(name), rule->not_numbers, rule->not_numbers == 1 ? "" : "s");
}

/* A style that shades by such a column would draw nothing. */
static bool warn_of_text_columns(const st_rules *rules, const st_join *join, st_bytes *text) {
    for (uint32_t column = 0; column < st_dictionary_count(&join->table.columns); column++) {
        st_slice name = st_dictionary_get(&join->table.columns, column);
        uint32_t key = st_find_attribute(&rules->filters.keys, name);
        if (column == join->table.key_column || !st_rules_want(rules, name) ||
            (key != ST_NONE && rules->keys.at[key].cast))
            continue;
        st_slice odd = st_join_odd_cell(join, column);
        ST_TRY(!odd.size || st_bytes_format(text,
                                            "warning: %s: the column \"%.*s\" is text, for cells such as "
                                            "\"%.*s\"; for numbers, give -T '%.*s:float'\n",
                                            join->path, ST_QUOTE(name), ST_QUOTE(odd), ST_QUOTE(name)));
    }
    return true;
}

bool st_rules_warn(const st_rules *rules, const char *layer, st_bytes *text) {
    for (size_t i = 0; i < rules->joins.count; i++)
        ST_TRY(warn_of_text_columns(rules, rules->joins.at[i].join, text));
    for (uint32_t key = 0; key < rules->keys.count; key++)
        ST_TRY(warn_of_key(&rules->keys.at[key], st_dictionary_get(&rules->filters.keys, key), layer, text));
    return !rules->bad_ids ||
           st_bytes_format(text,
                           "warning: layer %s: left out %" PRIu64
                           " id%s that a tile cannot hold; ids are whole numbers from 0 up\n",
                           layer, rules->bad_ids, rules->bad_ids == 1 ? "" : "s");
}

void st_rules_free(st_rules *rules) {
    st_filters_free(&rules->filters);
    st_vec_free(&rules->keys);
    st_vec_free(&rules->conditions);
    st_vec_free(&rules->zoom_rules);
    st_vec_free(&rules->attribute_filters);
    st_vec_free(&rules->constants);
    st_vec_free(&rules->joins);
    *rules = (st_rules){0};
}
