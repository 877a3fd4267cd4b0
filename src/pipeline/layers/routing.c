#include "pipeline/layers/routing.h"

#include "base/suggest.h"
#include "pipeline/layers/finishing.h"

#include <inttypes.h>

typedef struct {
    unsigned uses;  /* routes that have yet to take from it */
    bool chosen;    /* a layer of another name takes from it */
    uint8_t *taken; /* for each feature */
    size_t count;   /* of features */
} source;

typedef struct {
    st_routing *routing;
    st_plan *plan;
    st_reading *reading;
    source *sources;     /* for each of the reading's layers */
    st_dictionary names; /* theirs, with the same numbers */
    st_reading result;
    const st_job *job;
    st_bytes *summary;
    st_error *error;
} router;

static uint32_t find_source(const router *r, const char *name) {
    return st_dictionary_find(&r->names, name, strlen(name));
}

static bool add_source(const router *r, st_layer_route *route, uint32_t number) {
    for (size_t i = 0; i < route->sources.count; i++)
        number = route->sources.at[i] == number ? ST_NONE : number;
    if (number == ST_NONE)
        return true;
    r->sources[number].uses++;
    r->sources[number].chosen |= strcmp(r->reading->layers.at[number].name, route->name) != 0;
    return st_vec_push(&route->sources, number);
}

/* Adds the sources of a layer's own inputs. */
static bool add_own_sources(const router *r, st_layer_route *route, const char *layer) {
    ST_TRY(add_source(r, route, find_source(r, layer)));
    for (size_t i = 0; i < r->routing->shared.count; i++)
        if (!strcmp(r->routing->shared.at[i].entry->name, layer))
            ST_TRY(add_source(r, route, find_source(r, r->routing->shared.at[i].source)));
    return true;
}

/* Whether the source comes from the inputs of an entry. */
static bool is_listed(const router *r, const char *name) {
    const st_layer_plan *entry = st_plan_layer(r->plan, name);
    for (size_t i = 0; i < r->routing->shared.count; i++)
        if (!strcmp(r->routing->shared.at[i].source, name))
            return true;
    return entry && entry->options.values[ST_OPTION_INPUTS].texts.count;
}

static bool add_named_sources(const router *r, st_layer_route *route, const st_setting *names) {
    for (size_t i = 0; i < st_setting_count(names); i++) {
        const st_setting *item = st_setting_item(names, i);
        const char *name = NULL;
        char nearest[ST_SUGGESTION_BYTES];
        ST_TRY(st_setting_text(item, &name, r->error));
        st_suggest_entry(name, &r->names, nearest);
        if (find_source(r, name) == ST_NONE && !is_listed(r, name))
            return st_setting_fail(item, r->error, "no input gives the layer \"%s\"; the nearest is \"%s\"",
                                   name, nearest);
        ST_TRY(add_own_sources(r, route, name));
    }
    return true;
}

static st_layer_route *add_route(const router *r, const char *name) {
    char *copy = st_vec_room(&r->routing->routes, 1) ? strdup(name) : NULL;
    if (!copy)
        return NULL;
    r->routing->routes.at[r->routing->routes.count++] =
        (st_layer_route){copy, .entry = (st_layer_plan *)st_plan_layer(r->plan, name)};
    return &st_vec_last(&r->routing->routes);
}

/* Whether the entry takes its features from sources of other names. */
static bool chooses(const router *r, const st_layer_plan *entry) {
    if (st_setting_find(entry->setting, "source-layer"))
        return true;
    return (st_setting_find(entry->setting, "filter") || st_setting_find(entry->setting, "geometry")) &&
           !is_listed(r, entry->name) && find_source(r, entry->name) == ST_NONE &&
           !st_is_label_layer(r->plan, entry->name);
}

static bool route_entry(const router *r, const st_layer_plan *entry) {
    const st_setting *named = st_setting_find(entry->setting, "source-layer");
    st_layer_route *route = add_route(r, entry->name);
    ST_TRY(route && ((named && !is_listed(r, entry->name)) || add_own_sources(r, route, entry->name)));
    for (uint32_t i = 0; !named && chooses(r, entry) && i < r->reading->layers.count; i++)
        ST_TRY(is_listed(r, r->reading->layers.at[i].name) || add_source(r, route, i));
    return add_named_sources(r, route, named);
}

/* Layers keep the order of the inputs. But if some choose their features, the configuration's order comes
 * first. */
static bool list_routes(const router *r) {
    bool choosing = false;
    for (size_t i = 0; i < r->plan->layers.count; i++)
        choosing |= chooses(r, &r->plan->layers.at[i]);
    for (size_t i = 0; i < r->plan->layers.count; i++) {
        const st_layer_plan *entry = &r->plan->layers.at[i];
        if (is_listed(r, entry->name) || chooses(r, entry) ||
            (choosing && find_source(r, entry->name) != ST_NONE))
            ST_TRY(route_entry(r, entry));
    }
    for (uint32_t i = 0; i < r->reading->layers.count; i++) {
        st_layer_route *route = r->sources[i].uses ? NULL : add_route(r, r->reading->layers.at[i].name);
        ST_TRY(r->sources[i].uses || (route && add_source(r, route, i)));
    }
    return true;
}

/* A table is joined to the layers that have its attribute. */
static bool add_joins(const router *r, st_layer_route *route) {
    const st_option_value *files = st_plan_value(r->plan, route->entry, ST_OPTION_JOIN),
                          *on = st_plan_value(r->plan, route->entry, ST_OPTION_JOIN_ON);
    for (size_t i = 0; on->texts.count && i < files->texts.count; i++) {
        st_open_join *open =
            st_routing_join(r->routing, files->texts.at[i], on->texts.at[on->texts.count > 1 ? i : 0]);
        st_slice name = st_text_of(open->join->attribute);
        st_join_rule rule = {.join = open->join};
        bool found = false;
        for (size_t k = 0; k < route->sources.count; k++)
            found |= st_find_attribute(&r->reading->layers.at[route->sources.at[k]].attributes.keys, name) !=
                     ST_NONE;
        for (size_t k = 0; k < route->rules.joins.count; k++)
            found |= st_find_attribute(&route->rules.joins.at[k].join->table.columns, name) != ST_NONE;
        open->used |= found;
        ST_TRY(!found ||
               (st_rules_need(&route->rules, name, &rule.key) && st_vec_push(&route->rules.joins, rule)));
    }
    return true;
}

/* The rules cannot see an attribute that the readers have dropped, and would take another for it: `name` for
 * `NAME`. */
static void mark_dropped_names(const st_routing *routing, st_rules *rules) {
    for (size_t i = 0; i < routing->inputs.count; i++) {
        st_names names = routing->inputs.at[i].drop;
        for (size_t k = 0; k < names.count; k++) {
            uint32_t key = st_dictionary_find(&rules->filters.keys, names.at[k], strlen(names.at[k]));
            if (key != ST_NONE && rules->keys.at[key].dropped && !rules->keys.at[key].needed)
                rules->keys.at[key].exact = true;
        }
    }
}

static bool check_joins(const router *r) {
    for (size_t i = 0; i < r->routing->joins.count; i++) {
        const st_join *join = r->routing->joins.at[i].join;
        char nearest[ST_SUGGESTION_BYTES];
        if (r->routing->joins.at[i].used)
            continue;
        st_suggest_entry(join->attribute, &r->reading->layers.at->attributes.keys, nearest);
        return st_fail(r->error, ST_ERROR_INPUT, "%s: no feature has the attribute \"%s\" to join on%s%s%s",
                       join->path, join->attribute, *nearest ? "; the nearest is \"" : "", nearest,
                       *nearest ? "\"" : "");
    }
    return true;
}

static bool run_route(router *r, st_layer_route *route) {
    ST_TRY(st_vec_push(&r->result.layers, (st_features){0}));
    st_features *layer = &st_vec_last(&r->result.layers);
    ST_TRY(layer->name = strdup(route->name));
    for (size_t i = 0; i < route->sources.count; i++) {
        st_features *features = &r->reading->layers.at[route->sources.at[i]];
        source *from = &r->sources[route->sources.at[i]];
        ST_TRY(
            st_rules_apply(&route->rules, features, --from->uses == 0, from->taken, layer, r->job, r->error));
        if (!from->uses)
            st_features_free(features);
    }
    if (route->entry)
        route->entry->routed = true;
    ST_TRY(st_rules_warn(&route->rules, route->name, r->summary) &&
           st_layer_rules_warn(&route->rules, r->summary));
    if (layer->features.count)
        return true;
    st_features_free(layer);
    r->result.layers.count--;
    return st_bytes_format(r->summary, "warning: layer %s is left out, since its rules take no feature\n",
                           route->name);
}

static bool is_seen(const st_routing *routing, st_slice name) {
    for (size_t i = 0; i < routing->routes.count; i++) {
        const st_rules *rules = &routing->routes.at[i].rules;
        uint32_t key = st_dictionary_find(&rules->filters.keys, name.at, name.size);
        if (key != ST_NONE && rules->keys.at[key].seen)
            return true;
        for (key = 0; key < rules->keys.count; key++)
            if (rules->keys.at[key].rename && st_text_is(name, rules->keys.at[key].rename))
                return true;
    }
    return false;
}

static bool note_absent_attributes(const router *r) {
    st_dictionary noted = {0};
    bool ok = true;
    for (size_t i = 0; i < r->routing->routes.count; i++) {
        const st_rules *rules = &r->routing->routes.at[i].rules;
        for (uint32_t key = 0, number; ok && key < rules->keys.count; key++) {
            st_slice name = st_dictionary_get(&rules->filters.keys, key);
            size_t known = st_dictionary_count(&noted);
            if (!rules->keys.at[key].seen && st_rules_want(rules, name) && !is_seen(r->routing, name))
                ok = st_dictionary_add(&noted, name.at, name.size, &number) &&
                     (number < known ||
                      st_bytes_format(r->summary,
                                      "no feature has the attribute \"%.*s\"; check its spelling\n",
                                      ST_QUOTE(name)));
        }
    }
    st_dictionary_free(&noted);
    return ok;
}

static bool note_left_out(const router *r, uint32_t number) {
    const source *from = &r->sources[number];
    st_slice name = st_dictionary_get(&r->names, number);
    size_t left = 0;
    for (size_t i = 0; i < from->count; i++)
        left += !from->taken[i];
    for (size_t i = 0; i < r->routing->inputs.count; i++)
        if (from->chosen && r->routing->inputs.at[i].layer &&
            st_text_is(name, r->routing->inputs.at[i].layer))
            name = st_text_of(r->routing->inputs.at[i].path);
    return !left || st_bytes_format(r->summary, "%.*s: the rules left out %zu of %zu feature%s\n",
                                    (int)name.size, name.at, left, from->count, from->count == 1 ? "" : "s");
}

static bool summarise(const router *r) {
    st_dictionary layers = {0};
    bool ok = note_absent_attributes(r);
    for (uint32_t i = 0, number; ok && i < r->routing->routes.count; i++)
        ok = st_dictionary_add(&layers, r->routing->routes.at[i].name, strlen(r->routing->routes.at[i].name),
                               &number);
    ok = ok && st_warn_of_filtered_layers(r->plan, &layers, r->summary, r->error);
    st_dictionary_free(&layers);
    for (uint32_t i = 0; ok && i < r->reading->layers.count; i++)
        ok = note_left_out(r, i);
    for (size_t i = 0; ok && i < r->routing->joins.count; i++)
        ok = st_join_summarise(r->routing->joins.at[i].join, r->summary);
    return ok;
}

static bool route_all(router *r) {
    for (uint32_t i = 0, number; i < r->reading->layers.count; i++) {
        const st_features *features = &r->reading->layers.at[i];
        r->sources[i].count = features->features.count;
        ST_TRY((r->sources[i].taken = st_array_new(features->features.count, 1)) &&
               st_dictionary_add(&r->names, features->name, strlen(features->name), &number));
    }
    ST_TRY(list_routes(r));
    for (size_t i = 0; i < r->routing->routes.count; i++) {
        st_layer_route *route = &r->routing->routes.at[i];
        ST_TRY(st_layer_rules(r->plan, route->entry, route->name, &route->rules, r->error) &&
               add_joins(r, route));
        mark_dropped_names(r->routing, &route->rules);
    }
    ST_TRY(check_joins(r));
    for (size_t i = 0; i < r->routing->routes.count; i++)
        ST_TRY(run_route(r, &r->routing->routes.at[i]));
    return summarise(r);
}

bool st_routing_run(st_routing *routing, st_plan *plan, st_reading *reading, const st_job *job,
                    st_bytes *summary, st_error *error) {
    if (!routing->active)
        return true;
    router r = {routing,       plan,
                reading,       calloc(reading->layers.count + 1, sizeof *r.sources),
                .job = job,    .summary = summary,
                .error = error};
    bool ok = r.sources && route_all(&r);
    for (size_t i = 0; r.sources && i < reading->layers.count; i++)
        st_array_free(r.sources[i].taken);
    free(r.sources);
    st_dictionary_free(&r.names);
    st_reading sources = {.layers = reading->layers};
    reading->layers = r.result.layers;
    st_reading_free(&sources);
    return ok;
}

const st_rules *st_routing_rules(const st_routing *routing, const char *layer) {
    for (size_t i = 0; i < routing->routes.count; i++)
        if (!strcmp(routing->routes.at[i].name, layer))
            return &routing->routes.at[i].rules;
    return NULL;
}

const char *st_routing_kept_name(const st_routing *routing, const st_features *layer, const char *name) {
    const st_rules *rules = st_routing_rules(routing, layer->name);
    const st_dictionary *keys = &layer->attributes.keys;
    if (st_dictionary_find(keys, name, strlen(name)) != ST_NONE)
        return name;
    uint32_t key = rules ? st_dictionary_find(&rules->filters.keys, name, strlen(name)) : ST_NONE;
    name = key == ST_NONE ? NULL : rules->keys.at[key].rename;
    return name && st_dictionary_find(keys, name, strlen(name)) != ST_NONE ? name : NULL;
}
