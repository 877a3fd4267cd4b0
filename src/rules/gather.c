#include "rules/gather.h"

#include <math.h>
#include <string.h>

static bool pad_source(st_features *layer, size_t count) {
    ST_TRY(st_vec_reserve(&layer->source, count));
    while (layer->source.count < count)
        layer->source.at[layer->source.count++] = (st_xy){NAN, NAN};
    return true;
}

/* `from` may share its arrays with `to`, if no path is to move towards their ends. */
static void move_paths(st_features *to, size_t first, const st_features *from) {
    for (size_t number = first; number < to->features.count; number++) {
        st_feature *feature = &to->features.at[number];
        uint32_t old = feature->first_path;
        feature->first_path = (uint32_t)to->paths.count;
        for (uint32_t i = 0; i < feature->path_count; i++) {
            st_path path = from->paths.at[old + i];
            size_t end = to->points.count;
            memmove(to->points.at + end, from->points.at + path.first, path.count * sizeof(st_point));
            if (from->source.count)
                memmove(to->source.at + end, from->source.at + path.first, path.count * sizeof(st_xy));
            to->paths.at[to->paths.count++] = (st_path){end, path.count, path.hole};
            to->points.count += path.count;
        }
    }
    if (from->source.count)
        to->source.count = to->points.count;
}

bool st_gather_geometry(st_features *to, size_t first, st_features *from, bool consume, st_error *error) {
    uint64_t paths = 0, points = 0;
    bool in_place = consume && !to->paths.capacity;
    for (size_t i = first, next = 0; i < to->features.count; i++) {
        const st_feature *feature = &to->features.at[i];
        in_place &= feature->first_path >= next;
        next = (size_t)feature->first_path + feature->path_count;
        paths += feature->path_count;
        for (size_t path = feature->first_path; path < next; path++)
            points += from->paths.at[path].count;
    }
    ST_TRY(st_check_layer_size(from->name, to->paths.count + paths, to->points.count + points, error));
    st_features old = *from;
    if (in_place && 2 * points > from->points.count) {
        st_vec_free(&to->points);
        st_vec_free(&to->source);
        to->paths = from->paths, to->points = from->points, to->source = from->source;
        to->paths.count = to->points.count = to->source.count = 0;
        *from = (st_features){old.name, old.attributes, .features = old.features};
    }
    ST_TRY(st_vec_room(&to->paths, (size_t)paths) && st_vec_room(&to->points, (size_t)points));
    ST_TRY(!old.source.count ||
           (pad_source(to, to->points.count) && st_vec_room(&to->source, (size_t)points)));
    move_paths(to, first, &old);
    return !to->source.count || pad_source(to, to->points.count);
}

void st_replace_geometry(st_features *layer, st_features *with) {
    st_features_free_geometry(layer);
    with->name = layer->name;
    with->attributes = layer->attributes;
    *layer = *with;
    *with = (st_features){0};
}
