#include "pipeline/metadata/metadata.h"

#include "archive/json.h"
#include "archive/metadata.h"
#include "base/hash.h"
#include "geometry/mercator.h"

#include <inttypes.h>
#include <math.h>

/* Bounds are given to a millionth of a degree, and rounded outwards. */
static const double steps = 1e6, max_latitude = 85.051128;

static double round_within(double (*to_whole)(double), double degrees, double limit) {
    return fmax(-limit, fmin(limit, to_whole(degrees * steps) / steps)) + 0.0; /* never -0 */
}

/* The box grows by a unit, so that even one point has bounds with an area. */
static json_t *bounds_of(st_box box) {
    st_xy low = st_mercator_unproject(box.min_x - 1.0, box.max_y + 1.0);
    st_xy high = st_mercator_unproject(box.max_x + 1.0, box.min_y - 1.0);
    return json_pack("[ffff]", round_within(floor, low.x, 180), round_within(floor, low.y, max_latitude),
                     round_within(ceil, high.x, 180), round_within(ceil, high.y, max_latitude));
}

/* Of the layers that show at some zoom. */
static st_box box_of(const st_build *build) {
    st_box box = ST_BOX_EMPTY;
    for (size_t i = 0; i < build->model.layers.count; i++)
        if (build->selected.showings.at[i].zooms.low <= build->selected.showings.at[i].zooms.high)
            box = st_box_union(box, build->model.layers.at[i].box);
    return box;
}

st_center st_build_center(const st_build *build) {
    return st_build_keeps_selection(build) ? build->selected.center
                                           : st_find_center(&build->cut, box_of(build));
}

static json_t *center_of(st_center center) {
    st_xy at = st_mercator_unproject(center.at.x, center.at.y);
    return json_pack("[ffi]", round_within(round, at.x, 180), round_within(round, at.y, max_latitude),
                     (int)center.zoom);
}

/* The name that is given, or else those of the first layers. */
static json_t *name_of(const st_build *build) {
    enum { MOST_NAMED = 4 };
    const char *given = st_plan_text(&build->plan, NULL, ST_OPTION_NAME);
    if (given && *given)
        return json_string(given);
    st_bytes names = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < build->model.layers.count && i <= MOST_NAMED; i++)
        ok = st_bytes_format(&names, "%s%s", i ? ", " : "",
                             i < MOST_NAMED ? build->model.layers.at[i].name : "...");
    json_t *name = ok ? json_string((const char *)names.at) : NULL;
    st_vec_free(&names);
    return name;
}

/* Lists the layers that show at some zoom. */
static bool list_layers(const st_build *build, json_t *layers, json_t *tilestats) {
    for (size_t i = 0; i < build->model.layers.count; i++) {
        const st_layer *layer = &build->model.layers.at[i];
        json_t *statistics = json_array_get(build->statistics, i);
        st_zooms zooms = build->selected.showings.at[i].zooms;
        if (zooms.low > zooms.high)
            continue;
        ST_TRY(st_steering_add_fields(&build->steerings.layers.at[i], layer,
                                      json_object_get(statistics, "fields")));
        ST_TRY(!json_array_append_new(layers, json_pack("{s:s, s:i, s:i, s:O}", "id", layer->name, "minzoom",
                                                        (int)zooms.low, "maxzoom", (int)zooms.high, "fields",
                                                        json_object_get(statistics, "fields"))));
        json_t *description = json_object_get(statistics, "description");
        ST_TRY(!json_is_string(description) ||
               !json_object_set(json_array_get(layers, json_array_size(layers) - 1), "description",
                                description));
        ST_TRY(!json_array_append(tilestats, json_object_get(statistics, "tilestats")));
    }
    return true;
}

/* Differs between shards whose tiles could not have come from one build. */
static uint64_t fingerprint(const st_build *build) {
    return st_hash_word(build->model.fingerprint + st_hash_word(build->selected.key));
}

static bool mark_shard(const st_build *build, json_t *metadata) {
    char mark[64];
    snprintf(mark, sizeof mark, "%u/%u/%016" PRIx64, build->cut.shard, build->cut.shard_count,
             fingerprint(build));
    return st_json_set(metadata, "seamtile_shard", json_string(mark));
}

static bool add_text(const st_plan *plan, st_option option, json_t *metadata) {
    const char *text = st_plan_text(plan, NULL, option);
    return !text || !*text || st_json_set(metadata, st_option_rules[option].name, json_string(text));
}

static bool fill(const st_build *build, json_t *metadata, json_t *layers, json_t *tilestats) {
    ST_TRY(list_layers(build, layers, tilestats));
    ST_TRY(st_json_set(metadata, "name", name_of(build)));
    ST_TRY(add_text(&build->plan, ST_OPTION_DESCRIPTION, metadata));
    ST_TRY(add_text(&build->plan, ST_OPTION_ATTRIBUTION, metadata));
    ST_TRY(st_json_set(metadata, "bounds", bounds_of(box_of(build))));
    ST_TRY(st_json_set(metadata, "center", center_of(st_build_center(build))));
    ST_TRY(!json_object_set(metadata, "vector_layers", layers));
    ST_TRY(st_plan_number(&build->plan, NULL, ST_OPTION_NO_TILE_STATS) != 0 ||
           st_json_set(metadata, "tilestats",
                       json_pack("{s:I, s:O}", "layerCount", (json_int_t)json_array_size(tilestats), "layers",
                                 tilestats)));
    return !st_plan_text(&build->plan, NULL, ST_OPTION_SHARD) || mark_shard(build, metadata);
}

json_t *st_build_metadata(const st_build *build) {
    json_t *layers = json_array(), *tilestats = json_array();
    json_t *metadata = json_pack("{s:s, s:s, s:s, s:i, s:i}", "format", "pbf", "type", "overlay", "generator",
                                 "seamtile " SEAMTILE_VERSION, "minzoom", (int)build->cut.tiling.minzoom,
                                 "maxzoom", (int)build->cut.tiling.maxzoom);
    bool is_plain = st_plan_number(&build->plan, NULL, ST_OPTION_NO_COMPRESSION) != 0;
    if (!metadata || !layers || !tilestats ||
        (is_plain && !st_metadata_set_packing(metadata, ST_PACKING_NONE)) ||
        !fill(build, metadata, layers, tilestats)) {
        json_decref(metadata);
        metadata = NULL;
    }
    json_decref(layers);
    json_decref(tilestats);
    return metadata;
}
