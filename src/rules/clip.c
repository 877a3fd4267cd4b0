/* Clips to a box one side at a time (Sutherland and Hodgman). A ring that leaves and comes back runs along
 * the side in between, even where that is outside the polygon; repair then takes those doubled edges away. */
#include "rules/gather.h"
#include "rules/stages.h"

#include <math.h>

/* Keeps the points whose x (or y, if `vertical` is not set) is at least `limit` (or at most, if `upper`). */
typedef struct {
    bool vertical, upper;
    int32_t limit;
} side;

/* Paths, and the points that they number. */
typedef struct {
    st_paths paths;
    st_points points;
} shape;

static bool is_inside(side s, st_point p) {
    int32_t value = s.vertical ? p.x : p.y;
    return s.upper ? value <= s.limit : value >= s.limit;
}

/* Measured from the end that is inside, so that neighbours which share the edge get the same point. */
static st_point cut_edge(side s, st_point in, st_point out) {
    double dx = (double)out.x - in.x, dy = (double)out.y - in.y;
    if (s.vertical)
        return (st_point){s.limit, (int32_t)lrint(in.y + dy * (((double)s.limit - in.x) / dx))};
    return (st_point){(int32_t)lrint(in.x + dx * (((double)s.limit - in.y) / dy)), s.limit};
}

/* Makes a path of the points added since the last one, unless they are too few. */
static bool end_path(shape *to, st_kind kind, uint32_t hole) {
    size_t first = to->paths.count ? st_vec_last(&to->paths).first + st_vec_last(&to->paths).count : 0;
    size_t count = to->points.count - first;
    if (!count || count < (size_t)kind) { /* one point, two for a line, three for a ring */
        to->points.count = first;
        return true;
    }
    st_point start = to->points.at[first];
    bool closes = kind == ST_POLYGON;
    return (!closes || st_vec_push(&to->points, start)) &&
           st_vec_push(&to->paths, (st_path){first, (uint32_t)count + closes, hole});
}

static bool clip_path(side s, const st_point *points, st_path path, st_kind kind, shape *to) {
    const st_point *p = points + path.first;
    for (uint32_t i = 0; i < path.count; i++) {
        bool inside = is_inside(s, p[i]), crosses = i && kind != ST_POINT && inside != is_inside(s, p[i - 1]);
        ST_TRY(!crosses ||
               st_vec_push(&to->points, inside ? cut_edge(s, p[i], p[i - 1]) : cut_edge(s, p[i - 1], p[i])));
        ST_TRY(!crosses || inside || kind != ST_LINE || end_path(to, kind, 0));
        ST_TRY(!inside || (kind == ST_POLYGON && !i) || st_vec_push(&to->points, p[i]));
    }
    return end_path(to, kind, path.hole);
}

/* Leaves the result in `work[0]`. */
static bool clip_feature(const st_features *layer, const st_feature *feature, st_box box, shape work[2]) {
    const side sides[] = {{true, false, box.min_x},
                          {true, true, box.max_x},
                          {false, false, box.min_y},
                          {false, true, box.max_y}};
    shape from = {{layer->paths.at + feature->first_path, feature->path_count, 0}, layer->points};
    for (size_t i = 0; i < ST_COUNT(sides); i++) {
        shape *to = &work[1 - i % 2];
        to->paths.count = to->points.count = 0;
        for (size_t k = 0; k < from.paths.count; k++)
            ST_TRY(clip_path(sides[i], from.points.at, from.paths.at[k], feature->kind, to));
        from = *to;
    }
    return true;
}

static bool append(st_features *layer, st_feature feature, const shape *geometry) {
    feature.first_path = (uint32_t)layer->paths.count;
    feature.path_count = (uint32_t)geometry->paths.count;
    for (size_t i = 0; i < geometry->paths.count; i++) {
        st_path path = geometry->paths.at[i];
        ST_TRY(st_vec_push(&layer->paths, (st_path){layer->points.count, path.count, path.hole}) &&
               st_vec_append(&layer->points, geometry->points.at + path.first, path.count));
    }
    return st_vec_push(&layer->features, feature);
}

bool st_clip_features(st_features *layer, st_box box, uint64_t *outside) {
    st_features result = {0};
    shape work[2] = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < layer->features.count; i++) {
        st_feature feature = layer->features.at[i];
        if (!feature.path_count)
            continue;
        feature.flags |= feature.kind == ST_POLYGON ? ST_FEATURE_ASSEMBLED : 0;
        ok = clip_feature(layer, &feature, box, work) &&
             (!work->paths.count || append(&result, feature, work));
        *outside += !work->paths.count;
    }
    for (size_t i = 0; i < ST_COUNT(work); i++) {
        st_vec_free(&work[i].paths);
        st_vec_free(&work[i].points);
    }
    if (ok)
        st_replace_geometry(layer, &result);
    st_features_free(&result);
    return ok;
}
