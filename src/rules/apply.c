/* Applies rules to features. Each feature's attributes are spread out into a *row*, with a place for every
 * key, where the rules read and change them. What is kept of the row becomes a set of the new layer. */
#include "read/layers/batch.h"
#include "rules/gather.h"
#include "rules/join_matches.h"
#include "rules/rules.h"

enum { PROGRESS_STEP = 1 << 14 };

/* What becomes of a feature at a range of zooms. */
typedef struct {
    uint32_t set; /* in the new layer */
    uint8_t minzoom, maxzoom;
} outcome;

/* What became of the last feature with a certain set of attributes. */
typedef struct {
    outcome outcome; /* its zooms are empty if the feature was not taken */
    uint8_t kind;    /* 0 if nothing is known */
} decision;

typedef struct {
    st_rules *rules;
    const st_features *source;
    st_features *layer;
    st_u32s source_keys;               /* the rules' number for each key of the source */
    st_u32s column_keys[ST_MAX_JOINS]; /* and for each column of each table */
    uint32_t *layer_keys;              /* by the rules' number: 1 + that in the new layer, once it is there */
    ST_VEC(st_slice) spellings;        /* likewise: the name in the source or table, if it is there */
    decision *decisions;               /* by the source's set */
    st_join_matches matches[ST_MAX_JOINS]; /* their items are the source's sets */
    size_t matched;                        /* how many of them are filled */

    st_value *row;
    st_numeral *numerals; /* for each key, space for a number that is cast to text */
    st_u32s present;      /* the keys that the row has */
    st_u32s not_numbers;  /* those of them that could not be cast to a number */
    uint32_t unmatched;   /* a bit for each join that has no row for it */
    st_value join_values[ST_MAX_JOINS];
    ST_VEC(st_attribute) pairs;
    outcome outcomes[ST_MAX_ZOOM + 1];
    size_t outcome_count;
} applier;

static bool has_value(const applier *a, uint32_t key) {
    return st_class_of(a->row[key]) != ST_TYPE_NULL;
}

static void put(applier *a, uint32_t key, st_value value) {
    if (!has_value(a, key))
        a->present.at[a->present.count++] = key;
    a->row[key] = value;
}

static void join_row(applier *a, size_t number, uint32_t set) {
    st_join_rule rule = a->rules->joins.at[number];
    const st_value *cells = st_join_matches_cells(&a->matches[number], set);
    a->join_values[number] = a->row[rule.key];
    a->unmatched |= (uint32_t)!cells << number;
    if (!cells)
        return;
    rule.join->index.states.at[a->matches[number].rows.at[set]] = ST_ROW_USED;
    for (uint32_t column = 0; column < a->column_keys[number].count; column++) {
        uint32_t key = a->column_keys[number].at[column];
        st_value value = cells[column];
        if (key == ST_NONE || st_class_of(value) == ST_TYPE_NULL)
            continue;
        a->rules->keys.at[key].replaced |= has_value(a, key) && st_value_compare(a->row[key], value);
        put(a, key, value);
    }
}

static void fill_row(applier *a, uint32_t number) {
    const st_rules *rules = a->rules;
    while (a->present.count)
        a->row[a->present.at[--a->present.count]] = ST_NULL_VALUE;
    a->not_numbers.count = a->unmatched = 0;
    st_attribute_set set = st_attributes_set(&a->source->attributes, number);
    for (size_t i = 0; i < set.count; i++)
        put(a, a->source_keys.at[set.at[i].key],
            st_attributes_value(&a->source->attributes, set.at[i].value));
    for (size_t i = 0; i < rules->joins.count; i++)
        join_row(a, i, number);
    for (size_t i = 0; i < rules->constants.count; i++)
        put(a, rules->constants.at[i].key, rules->constants.at[i].value);
    for (size_t i = 0; i < a->present.count; i++) {
        uint32_t key = a->present.at[i];
        st_key_rule *rule = &rules->keys.at[key];
        st_cast_result result =
            rule->cast ? st_value_cast(&a->row[key], rule->cast, &a->numerals[key]) : ST_READ_PLAIN;
        rule->grouped |= result == ST_READ_GROUPED;
        if (result == ST_READ_START)
            a->not_numbers.at[a->not_numbers.count++] = key;
    }
}

/* `hidden` has a bit for each attribute filter that fails. */
static bool is_kept(const st_rules *rules, uint32_t key, uint64_t hidden) {
    const st_key_rule *rule = &rules->keys.at[key];
    for (size_t i = 0; hidden; i++, hidden >>= 1)
        if (hidden & 1 && rules->attribute_filters.at[i].key == key)
            return false;
    return !rule->dropped && (rule->listed || (!rules->only_listed && key + 1 != rules->id_key));
}

static bool add_pair(applier *a, uint32_t key) {
    st_attributes *attributes = &a->layer->attributes;
    const char *rename = a->rules->keys.at[key].rename;
    st_attribute pair = {.key = a->layer_keys[key] - 1};
    if (!a->layer_keys[key]) {
        bool as_read = key < a->spellings.count && a->spellings.at[key].at && !a->rules->keys.at[key].listed;
        st_slice name = rename    ? st_text_of(rename)
                        : as_read ? a->spellings.at[key]
                                  : st_dictionary_get(&a->rules->filters.keys, key);
        ST_TRY(st_dictionary_add(&attributes->keys, name.at, name.size, &pair.key));
        a->layer_keys[key] = pair.key + 1;
    }
    return st_attributes_offer_value(attributes, a->row[key], &pair.value) && st_vec_push(&a->pairs, pair);
}

/* Renamed attributes go last, so that each replaces one that had its name already. */
static bool make_set(applier *a, uint64_t hidden, uint32_t *set) {
    a->pairs.count = 0;
    for (int renamed = 0; renamed < 2; renamed++)
        for (size_t i = 0; i < a->present.count; i++) {
            uint32_t key = a->present.at[i];
            ST_TRY(!!a->rules->keys.at[key].rename != renamed || !is_kept(a->rules, key, hidden) ||
                   add_pair(a, key));
        }
    size_t count = st_attributes_sort(a->pairs.at, a->pairs.count);
    return st_attributes_offer_set(&a->layer->attributes, a->pairs.at, count, set);
}

static bool test_at_zoom(st_rules *rules, st_filter_subject *subject, bool *passes, uint64_t *hidden) {
    *passes = true;
    *hidden = 0;
    for (size_t i = 0; *passes && i < rules->conditions.count; i++)
        ST_TRY(st_filter_test(&rules->filters, rules->conditions.at[i], subject, passes));
    for (size_t i = 0; *passes && i < rules->attribute_filters.count; i++) {
        bool shows;
        ST_TRY(st_filter_test(&rules->filters, rules->attribute_filters.at[i].filter, subject, &shows));
        *hidden |= (uint64_t)!shows << i;
    }
    return true;
}

static bool find_outcomes(applier *a, st_filter_subject *subject) {
    uint64_t hidden, was_hidden = 0;
    a->outcome_count = 0;
    for (bool passed = false, passes; subject->zoom <= ST_MAX_ZOOM;
         subject->zoom++, passed = passes, was_hidden = hidden) {
        ST_TRY(test_at_zoom(a->rules, subject, &passes, &hidden));
        if (passes && (!passed || hidden != was_hidden)) {
            outcome *next = &a->outcomes[a->outcome_count++];
            next->minzoom = (uint8_t)subject->zoom;
            ST_TRY(make_set(a, hidden, &next->set));
        }
        if (!subject->read_zoom) /* then every zoom gives this answer */
            subject->zoom = ST_MAX_ZOOM;
        if (passes)
            a->outcomes[a->outcome_count - 1].maxzoom = (uint8_t)subject->zoom;
    }
    return true;
}

/* Tests the rules after the first match too, until each has matched once, for the warning of those that never
 * do. */
static bool apply_zoom_rules(applier *a, st_filter_subject *subject) {
    bool decided = false, matches;
    subject->zoom = ST_MAX_ZOOM;
    for (st_zoom_rule *rule = a->rules->zoom_rules.at;
         rule && rule < a->rules->zoom_rules.at + a->rules->zoom_rules.count; rule++) {
        if (decided && rule->matched)
            continue;
        ST_TRY(st_filter_test(&a->rules->filters, rule->filter, subject, &matches));
        rule->matched |= matches;
        for (size_t i = 0; matches && !decided && i < a->outcome_count; i++)
            a->outcomes[i].minzoom = ST_MAX(a->outcomes[i].minzoom, rule->minzoom);
        decided |= matches;
    }
    return true;
}

static bool count_faults(applier *a, uint32_t set) {
    for (size_t i = 0; i < a->not_numbers.count; i++)
        a->rules->keys.at[a->not_numbers.at[i]].not_numbers++;
    for (size_t i = 0; i < a->rules->joins.count; i++)
        ST_TRY(!(a->unmatched >> i & 1) ||
               st_join_note_miss(a->rules->joins.at[i].join, a->join_values[i],
                                 a->matches[i].rows.at[set] == ST_JOIN_AMBIGUOUS));
    return true;
}

/* Fills `outcomes`, and gives the feature its id. */
static bool decide(applier *a, st_feature *feature) {
    decision *known = &a->decisions[feature->attributes];
    a->outcome_count = 1;
    a->outcomes[0] = known->outcome;
    if (known->kind == feature->kind)
        return true;
    st_rules *rules = a->rules;
    st_filter_subject subject = {.values = a->row, .feature = feature};
    fill_row(a, feature->attributes);
    bool bad_id = rules->id_key && has_value(a, rules->id_key - 1) &&
                  !st_id_from_attribute(feature, a->row[rules->id_key - 1]);
    ST_TRY(find_outcomes(a, &subject));
    bool taken = a->outcome_count > 0;
    ST_TRY(!taken || (apply_zoom_rules(a, &subject) && count_faults(a, feature->attributes)));
    if (subject.mistyped)
        rules->keys.at[subject.mistyped - 1].mistyped = true;
    rules->bad_ids += taken && bad_id;
    /* It holds for the next feature with these attributes too, unless an id or a count is involved. */
    if (!subject.read_id &&
        !(taken && (rules->id_key || a->outcome_count > 1 || a->unmatched || a->not_numbers.count)))
        *known = (decision){taken ? a->outcomes[0] : (outcome){.minzoom = 1}, feature->kind};
    return true;
}

static bool offer(applier *a, st_feature feature, uint8_t *taken) {
    st_rules *rules = a->rules;
    size_t before = a->layer->features.count;
    rules->offered++;
    if (rules->kinds && !(rules->kinds >> feature.kind & 1))
        return true;
    ST_TRY(decide(a, &feature));
    for (size_t i = 0; i < a->outcome_count; i++) {
        st_feature copy = feature;
        copy.attributes = a->outcomes[i].set;
        copy.minzoom = ST_MAX(feature.minzoom, a->outcomes[i].minzoom);
        copy.maxzoom = ST_MIN(feature.maxzoom, a->outcomes[i].maxzoom);
        ST_TRY(copy.minzoom > copy.maxzoom || st_vec_push(&a->layer->features, copy));
    }
    if (a->layer->features.count == before)
        return true;
    *taken = 1;
    rules->taken++;
    for (size_t i = 0; i < rules->joins.count; i++)
        rules->joins.at[i].join->features++;
    return true;
}

/* Whether the source or a joined table gives an attribute of just this spelling. */
static bool is_given(const applier *a, st_slice name) {
    for (size_t i = 0; i < a->rules->joins.count; i++) {
        const st_table *table = &a->rules->joins.at[i].join->table;
        uint32_t column = st_dictionary_find(&table->columns, name.at, name.size);
        if (column != ST_NONE && column != table->key_column)
            return true;
    }
    return st_dictionary_find(&a->source->attributes.keys, name.at, name.size) != ST_NONE;
}

/* The rules' number for an attribute. The sheets of a layer may spell a name in different cases, and the
 * readers keep one spelling, so a rule that matches no attribute exactly matches one in another case. */
static bool number_key(const applier *a, st_slice name, uint32_t *key) {
    st_rules *rules = a->rules;
    const st_dictionary *keys = &rules->filters.keys;
    bool is_new = st_dictionary_find(keys, name.at, name.size) == ST_NONE;
    for (*key = 0; is_new && *key < rules->named; ++*key) {
        st_slice other = st_dictionary_get(keys, *key);
        if (st_text_is_same_name(name, other) && !rules->keys.at[*key].exact && !is_given(a, other))
            return true;
    }
    st_key_rule *rule = st_rules_key(rules, name);
    *key = rule ? (uint32_t)(rule - rules->keys.at) : ST_NONE;
    return rule;
}

/* Lists the rules' number for each of `names`, but ST_NONE for the one to `skip`. */
static bool number_keys(applier *a, const st_dictionary *names, uint32_t skip, st_u32s *keys) {
    for (uint32_t i = 0; i < st_dictionary_count(names); i++) {
        uint32_t key = ST_NONE;
        ST_TRY((i == skip || number_key(a, st_dictionary_get(names, i), &key)) && st_vec_push(keys, key));
        if (i == skip)
            continue;
        while (a->spellings.count <= key)
            ST_TRY(st_vec_push(&a->spellings, (st_slice){0}));
        a->spellings.at[key] = st_dictionary_get(names, i);
        a->rules->keys.at[key].seen = true;
    }
    return true;
}

/* The value that a set gives the next join to search for: its own, unless an earlier join replaces that. */
static st_value join_key(void *context, uint32_t number) {
    applier *a = context;
    uint32_t key = a->rules->joins.at[a->matched].key;
    st_attribute_set set = st_attributes_set(&a->source->attributes, number);
    st_value value = ST_NULL_VALUE;
    for (size_t i = 0; i < set.count; i++)
        if (a->source_keys.at[set.at[i].key] == key)
            value = st_attributes_value(&a->source->attributes, set.at[i].value);
    for (size_t i = 0; i < a->matched; i++)
        for (size_t column = 0; column < a->column_keys[i].count; column++) {
            const st_value *cells =
                a->column_keys[i].at[column] == key ? st_join_matches_cells(&a->matches[i], number) : NULL;
            if (cells && st_class_of(cells[column]) != ST_TYPE_NULL)
                value = cells[column];
        }
    return value;
}

static bool match_joins(applier *a) {
    st_join_keys sets = {st_dictionary_count(&a->source->attributes.sets), join_key, a};
    for (; a->matched < a->rules->joins.count; a->matched++)
        ST_TRY(st_join_matches_find(&a->matches[a->matched], a->rules->joins.at[a->matched].join, sets));
    return true;
}

static bool start(applier *a) {
    st_rules *rules = a->rules;
    assert(rules->joins.count <= ST_MAX_JOINS);
    rules->named = rules->offered ? rules->named : rules->keys.count;
    ST_TRY(number_keys(a, &a->source->attributes.keys, ST_NONE, &a->source_keys));
    for (size_t i = 0; i < rules->joins.count; i++) {
        const st_join *join = rules->joins.at[i].join;
        ST_TRY(number_keys(a, &join->table.columns, join->table.key_column, &a->column_keys[i]));
    }
    size_t count = rules->keys.count + 1;
    a->row = calloc(count, sizeof *a->row);
    a->numerals = calloc(count, sizeof *a->numerals);
    a->layer_keys = calloc(count, sizeof *a->layer_keys);
    a->decisions = st_array_new(st_dictionary_count(&a->source->attributes.sets), sizeof *a->decisions);
    ST_TRY(a->row && a->numerals && a->layer_keys && a->decisions && st_vec_reserve(&a->present, count) &&
           st_vec_reserve(&a->not_numbers, count) && st_vec_reserve(&a->pairs, count));
    for (size_t key = 0; key < count; key++)
        a->row[key] = ST_NULL_VALUE;
    return true;
}

bool st_rules_apply(st_rules *rules, st_features *source, bool consume, uint8_t *taken, st_features *layer,
                    const st_job *job, st_error *error) {
    applier a = {.rules = rules, .source = source, .layer = layer};
    size_t first = layer->features.count, count = source->features.count;
    bool ok = start(&a) && match_joins(&a);
    for (size_t i = 0; ok && i < count; i++)
        ok = (i % PROGRESS_STEP || st_job_progress(job, (double)i / (double)count, error)) &&
             offer(&a, source->features.at[i], &taken[i]);
    st_vec_free(&a.source_keys);
    for (size_t i = 0; i < ST_MAX_JOINS; i++) {
        st_vec_free(&a.column_keys[i]);
        st_join_matches_free(&a.matches[i]);
    }
    st_vec_free(&a.spellings);
    st_vec_free(&a.present);
    st_vec_free(&a.not_numbers);
    st_vec_free(&a.pairs);
    free(a.row);
    free(a.numerals);
    free(a.layer_keys);
    st_array_free(a.decisions);
    return ok && st_features_settle(layer) && st_gather_geometry(layer, first, source, consume, error);
}
