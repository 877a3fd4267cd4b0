/* Gives a batch's arrays their places in the layers, and copies them there. */
#include "read/layers/collect.h"

#include "base/parallel.h"
#include "read/shapes/shape.h"

#include <math.h>

/* What a run of features takes of the batch's arrays. */
typedef struct {
    size_t first_path, paths, first_point, points;
} extent;

static extent extent_of(const st_features *from, const st_feature_run *run) {
    const st_feature *first = &from->features.at[run->first], *last = &from->features.at[run->end - 1];
    assert(run->first < run->end && last->path_count);
    size_t end = (size_t)last->first_path + last->path_count, point = from->paths.at[first->first_path].first;
    return (extent){first->first_path, end - first->first_path, point,
                    from->paths.at[end - 1].first + from->paths.at[end - 1].count - point};
}

static void set_growing(st_collector *c, bool growing) {
    pthread_mutex_lock(&c->lock);
    c->growing = growing;
    while (growing && c->copying)
        pthread_cond_wait(&c->changed, &c->lock);
    pthread_mutex_unlock(&c->lock);
    if (!growing)
        pthread_cond_broadcast(&c->changed);
}

static void set_copying(st_collector *c, bool copying) {
    pthread_mutex_lock(&c->lock);
    while (copying && c->growing)
        pthread_cond_wait(&c->changed, &c->lock);
    assert(copying || c->copying);
    c->copying = copying ? c->copying + 1 : c->copying - 1;
    if (c->growing && !c->copying)
        pthread_cond_broadcast(&c->changed);
    pthread_mutex_unlock(&c->lock);
}

/* All the arrays grow at once, and fourfold while they are small, so that the copying seldom has to stop. */
static bool grow(st_collector *c, st_features *to, size_t features, size_t paths, size_t points,
                 size_t source) {
    if (features <= to->features.capacity && paths <= to->paths.capacity && points <= to->points.capacity &&
        source <= to->source.capacity)
        return true;
    size_t halves = ST_MAX(points, source) < 1 << 21 ? 8 : 3;
    set_growing(c, true);
    bool ok = st_vec_reserve(&to->features, features * halves / 2) &&
              st_vec_reserve(&to->paths, paths * halves / 2) &&
              st_vec_reserve(&to->points, points * halves / 2) &&
              st_vec_reserve(&to->source, source * halves / 2);
    set_growing(c, false);
    return ok;
}

static bool make_room(st_collector *c, const st_features *from, st_feature_run *run, st_error *error) {
    st_features *to = run->layer;
    extent e = extent_of(from, run);
    run->feature = to->features.count;
    run->path = to->paths.count;
    run->point = ST_MAX(to->points.count, to->source.count);
    run->has_source = from->source.count || to->source.count;
    size_t features = run->feature + run->end - run->first, end = run->point + e.points;
    ST_TRY(st_check_layer_size(to->name, run->path + e.paths, end, error));
    size_t points = from->points.count ? end : 0, source = run->has_source ? end : 0;
    ST_TRY(grow(c, to, features, run->path + e.paths, points, source));
    ST_TRY(!source || st_shape_pad_source(to, run->point));
    to->features.count = features;
    to->paths.count += e.paths;
    to->points.count = points;
    to->source.count = source;
    return true;
}

bool st_collect_make_room(st_collector *c, st_pending *d, st_error *error) {
    for (size_t i = 0; i < d->runs.count; i++)
        ST_TRY(make_room(c, &d->batch.out, &d->runs.at[i], error));
    return true;
}

static void copy_run(const st_pending *d, const st_feature_run *run) {
    const st_features *from = &d->batch.out, *to = run->layer;
    extent e = extent_of(from, run);
    for (size_t i = run->first; i < run->end; i++) {
        st_feature feature = from->features.at[i];
        feature.first_path = (uint32_t)(feature.first_path - e.first_path + run->path);
        feature.sheet = d->sheet;
        feature.attributes = d->sets.at[i].number;
        to->features.at[run->feature + i - run->first] = feature;
    }
    for (size_t i = 0; i < e.paths; i++) {
        st_path path = from->paths.at[e.first_path + i];
        path.first = path.first - e.first_point + run->point;
        to->paths.at[run->path + i] = path;
    }
    if (from->points.count)
        st_parallel_copy(to->points.at + run->point, from->points.at + e.first_point,
                         e.points * sizeof(st_point));
    if (from->source.count)
        st_parallel_copy(to->source.at + run->point, from->source.at + e.first_point,
                         e.points * sizeof(st_xy));
    for (size_t i = 0; run->has_source && !from->source.count && i < e.points; i++)
        to->source.at[run->point + i] = (st_xy){NAN, NAN};
}

void st_collect_copy(st_collector *collector, const st_pending *pending) {
    if (!pending->runs.count)
        return;
    set_copying(collector, true);
    for (size_t i = 0; i < pending->runs.count; i++)
        copy_run(pending, &pending->runs.at[i]);
    set_copying(collector, false);
}
