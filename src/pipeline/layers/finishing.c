#include "pipeline/layers/finishing.h"

#include "archive/json.h"
#include "base/validate.h"
#include "geometry/mercator.h"
#include "pipeline/zooms.h"
#include "read/sheets.h"
#include "rules/stages.h"

#include <inttypes.h>

static const char label_ending[] = "_labels";

static bool is_on(const st_plan *plan, const st_layer_plan *entry, st_option option) {
    return st_plan_number(plan, entry, option) != 0;
}

/* Whether `name` is that of the label layer of `parent`. */
static bool labels_of(const char *name, const char *parent) {
    return !strncmp(name, parent, strlen(parent)) && !strcmp(name + strlen(parent), label_ending);
}

bool st_is_label_layer(const st_plan *plan, const char *name) {
    size_t length = strlen(name), ending = sizeof label_ending - 1;
    const st_layer_plan *parent = NULL;
    for (size_t i = 0; i < plan->layers.count; i++)
        parent = labels_of(name, plan->layers.at[i].name) ? &plan->layers.at[i] : parent;
    return length > ending && !strcmp(name + length - ending, label_ending) &&
           is_on(plan, parent, ST_OPTION_LABEL_POINTS);
}

/* Takes WEST,SOUTH,EAST,NORTH, or the same as a JSON list. */
static bool parse_box(const char *text, st_box *box, st_error *error) {
    static const char *const names[] = {"the west edge", "the south edge", "the east edge", "the north edge"};
    double edges[4];
    const char *at = text + (*text == '[');
    for (size_t i = 0; i < 4; i++) {
        char number[64];
        at += strspn(at, " ");
        size_t length = strcspn(at, ", ]");
        snprintf(number, sizeof number, "%.*s", (int)length, at);
        at += length + strspn(at + length, " ]");
        if (*at++ != (i < 3 ? ',' : 0))
            return st_fail(error, ST_ERROR_USAGE, "\"%s\" is not of the form WEST,SOUTH,EAST,NORTH", text);
        ST_TRY(
            st_validate_real("", names[i], number, i % 2 ? -90 : -360, i % 2 ? 90 : 360, &edges[i], error));
    }
    st_point low = st_mercator_project((st_xy){edges[0], edges[3]}),
             high = st_mercator_project((st_xy){edges[2], edges[1]});
    *box = (st_box){low.x, low.y, high.x, high.y};
    return (low.x < high.x && low.y < high.y) ||
           st_fail(error, ST_ERROR_USAGE,
                   "the box is empty; west and south come first, and it cannot cross ±180°");
}

bool st_check_bounding_box(const char *text, st_error *error) {
    return parse_box(text, &(st_box){0}, error);
}

static bool clip(st_build *build, st_features *layer, const char *text, st_error *error) {
    st_box box;
    st_repair_report repairs = {0};
    uint64_t outside = 0;
    ST_TRY(parse_box(text, &box, error) && st_clip_features(layer, box, &outside) &&
           st_repair(layer, &build->job, &repairs, error));
    outside += repairs.collapsed;
    return !outside || st_bytes_format(&build->report->summary,
                                       "layer %s: left out %" PRIu64 " feature%s outside the bounding box\n",
                                       layer->name, outside, outside == 1 ? "" : "s");
}

/* Each text is an attribute or "$size", and may end in ":descending". */
static bool order(st_build *build, st_features *layer, const st_option_value *by, st_error *error) {
    static const char descending[] = ":descending";
    ST_VEC(st_sort_key) keys = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < by->texts.count; i++) {
        const char *text = by->texts.at[i], *colon = strrchr(text, ':');
        st_sort_key key = {ST_NONE, colon && !strcmp(colon, descending)};
        char *name = strndup(text, key.descending ? (size_t)(colon - text) : strlen(text));
        const char *kept = name ? st_routing_kept_name(&build->routing, layer, name) : NULL;
        if (name)
            key.key = st_find_attribute(&layer->attributes.keys, st_text_of(kept ? kept : name));
        ok = name &&
             (key.key != ST_NONE || !strcmp(name, "$size")
                  ? st_vec_push(&keys, key)
                  : st_bytes_format(&build->report->summary,
                                    "warning: layer %s keeps no attribute \"%s\" to order its features by\n",
                                    layer->name, name));
        free(name);
    }
    ok = ok && (!keys.count || st_order_features(layer, keys.at, keys.count, error));
    st_vec_free(&keys);
    return ok;
}

static bool finish_layer(st_build *build, st_features *layer, st_error *error) {
    const st_plan *plan = &build->plan;
    const st_layer_plan *entry = st_plan_layer(plan, layer->name);
    const char *box = st_plan_text(plan, entry, ST_OPTION_CLIP_BOX);
    ST_TRY(!box || clip(build, layer, box, error));
    ST_TRY(!is_on(plan, entry, ST_OPTION_GENERATE_IDS) || st_generate_ids(layer));
    ST_TRY(!is_on(plan, entry, ST_OPTION_POLYGONS_TO_LABELS) ||
           st_polygons_to_labels(layer, &build->job, error));
    return order(build, layer, st_plan_value(plan, entry, ST_OPTION_ORDER_BY), error);
}

static bool warn_of_absent_attributes(const st_rules *rules, const char *layer, st_bytes *text) {
    for (uint32_t key = 0; key < rules->keys.count; key++) {
        st_slice name = st_dictionary_get(&rules->filters.keys, key);
        ST_TRY(
            rules->keys.at[key].seen || !st_rules_want(rules, name) ||
            st_bytes_format(text,
                            "warning: layer %s: no label has the attribute \"%.*s\"; labels have what their "
                            "polygons keep, by the names in the tiles\n",
                            layer, ST_QUOTE(name)));
    }
    return true;
}

/* A label layer's entry may narrow it further. The options for all layers have been applied to the polygons
 * already. */
static bool apply_label_rules(st_build *build, st_features *labels, st_error *error) {
    const st_layer_plan *entry = st_plan_layer(&build->plan, labels->name);
    if (!entry)
        return true;
    st_layer_route route = {strdup(labels->name), .entry = NULL};
    st_features kept = {0};
    uint8_t *taken = st_array_new(labels->features.count, 1);
    bool ok = route.name && taken &&
              st_layer_rules(&(st_plan){.flags = &entry->options}, entry, entry->name, &route.rules, error) &&
              st_rules_apply(&route.rules, labels, true, taken, &kept, &build->job, error) &&
              st_rules_warn(&route.rules, labels->name, &build->report->summary) &&
              warn_of_absent_attributes(&route.rules, labels->name, &build->report->summary) &&
              st_layer_rules_warn(&route.rules, &build->report->summary) &&
              st_vec_push(&build->routing.routes, route);
    if (!ok) {
        free(route.name);
        st_rules_free(&route.rules);
    }
    kept.name = labels->name;
    labels->name = NULL;
    st_features_free(labels);
    *labels = kept;
    st_array_free(taken);
    return ok;
}

static bool add_labels(st_build *build, size_t number, st_error *error) {
    st_reading *reading = &build->reading;
    ST_TRY(st_vec_push(&reading->layers, (st_features){0}));
    st_features *layer = &reading->layers.at[number], *labels = &st_vec_last(&reading->layers);
    st_bytes name = {0};
    ST_TRY(st_bytes_format(&name, "%s%s", layer->name, label_ending));
    labels->name = (char *)name.at;
    ST_TRY(st_label_polygons(layer, labels, &build->job, error));
    if (!labels->features.count)
        return st_bytes_format(&build->report->summary, "layer %s has no polygons to label\n", layer->name);
    for (const st_features *other = reading->layers.at; other < labels; other++)
        if (!strcmp(other->name, labels->name))
            return st_fail(error, ST_ERROR_INPUT,
                           "the label points of layer %s need the name %s, which an input has; name that "
                           "otherwise with -L",
                           layer->name, labels->name);
    ST_TRY(apply_label_rules(build, labels, error));
    size_t count = labels->features.count;
    return count ? st_bytes_format(&build->report->summary, "layer %s: %zu label point%s\n", labels->name,
                                   count, count == 1 ? "" : "s")
                 : st_bytes_format(&build->report->summary,
                                   "warning: layer %s is left out, since its rules take no feature\n",
                                   labels->name);
}

bool st_build_finish_layers(st_build *build, st_error *error) {
    st_reading *reading = &build->reading;
    for (size_t i = 0, count = reading->layers.count; i < count; i++) {
        ST_TRY(finish_layer(build, &reading->layers.at[i], error));
        if (is_on(&build->plan, st_plan_layer(&build->plan, reading->layers.at[i].name),
                  ST_OPTION_LABEL_POINTS))
            ST_TRY(add_labels(build, i, error));
    }
    for (size_t i = reading->layers.count; i--;) {
        st_features *layer = &reading->layers.at[i];
        st_layer_plan *entry = (st_layer_plan *)st_plan_layer(&build->plan, layer->name);
        if (layer->paths.count)
            continue;
        if (entry)
            entry->routed = true;
        st_features_free(layer);
        memmove(layer, layer + 1, (--reading->layers.count - i) * sizeof *layer);
    }
    return true;
}

static bool add_key_zooms(st_layer *layer, const st_rules *rules) {
    const st_dictionary *keys = &layer->attributes.keys;
    for (uint32_t i = 0; rules && i < rules->keys.count; i++) {
        st_key_rule rule = rules->keys.at[i];
        st_slice name = rule.rename ? st_text_of(rule.rename) : st_dictionary_get(&rules->filters.keys, i);
        uint32_t key = rule.minzoom ? st_find_attribute(keys, name) : ST_NONE;
        if (key == ST_NONE)
            continue;
        while (layer->key_zooms.count < st_dictionary_count(keys))
            ST_TRY(st_vec_push(&layer->key_zooms, 0));
        layer->key_zooms.at[key] = ST_MAX(layer->key_zooms.at[key], rule.minzoom);
    }
    return true;
}

/* The zooms that a layer's entry, which may be NULL, allows it. */
static st_zooms zooms_of(const st_layer_plan *entry) {
    if (!entry)
        return (st_zooms){0, ST_MAX_ZOOM};
    const st_option_value *high = &entry->options.values[ST_OPTION_MAXZOOM];
    return (st_zooms){(unsigned)entry->options.values[ST_OPTION_MINZOOM].number,
                      high->given && high->number != ST_ZOOM_GUESS ? (unsigned)high->number : ST_MAX_ZOOM};
}

/* Labels start and end with their polygons, except where their own entry says otherwise. */
static bool follow_parent(const st_build *build, st_layer *labels, const st_layer *parent) {
    const st_layer_plan *entry = st_plan_layer(&build->plan, parent->name),
                        *own = st_plan_layer(&build->plan, labels->name);
    if (!labels_of(labels->name, parent->name) || !is_on(&build->plan, entry, ST_OPTION_LABEL_POINTS))
        return true;
    st_zooms inherited = zooms_of(entry), set = zooms_of(own); /* the labels' own are applied later */
    if (inherited.low <= set.high)
        labels->minzoom = (uint8_t)inherited.low;
    if (inherited.high >= set.low)
        labels->maxzoom = (uint8_t)inherited.high;
    return add_key_zooms(labels, st_routing_rules(&build->routing, parent->name));
}

static const char *description_of(const st_plan *plan, const char *layer) {
    for (size_t i = 0; i < plan->descriptions.count; i++) {
        const st_input *input = &plan->inputs.at[plan->descriptions.at[i].input];
        if (input->layer ? !strcmp(input->layer, layer) : st_sheets_is_named(input->path, layer))
            return plan->descriptions.at[i].text;
    }
    const st_layer_plan *entry = st_plan_layer(plan, layer);
    const st_option_value *given = entry ? &entry->options.values[ST_OPTION_DESCRIPTION] : NULL;
    return given && given->texts.count ? given->texts.at[0] : NULL;
}

bool st_build_pass_on_zooms(st_build *build) {
    for (size_t i = 0; i < build->model.layers.count; i++) {
        st_layer *layer = &build->model.layers.at[i];
        ST_TRY(add_key_zooms(layer, st_routing_rules(&build->routing, layer->name)));
        for (size_t parent = 0; parent < i; parent++)
            ST_TRY(follow_parent(build, layer, &build->model.layers.at[parent]));
    }
    return true;
}

bool st_build_describe_layers(st_build *build) {
    for (size_t i = 0; i < build->model.layers.count; i++) {
        const char *description = description_of(&build->plan, build->model.layers.at[i].name);
        ST_TRY(!description ||
               st_json_set(json_array_get(build->statistics, i), "description", json_string(description)));
    }
    return true;
}
