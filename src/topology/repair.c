/* Each batch of features is mended where it lies, or else rebuilt beside it. Only if one has changed its
 * size are the layer's arrays made anew. */
#include "topology/repair.h"

#include "base/parallel.h"
#include "topology/contacts.h"

enum { BATCH = 64, POINTS_A_TASK = 1 << 13 };

typedef struct {
    st_points points; /* of the features that were rebuilt */
    st_paths paths;
    uint64_t rebuilt;                                        /* a bit for each feature */
    size_t first_point, point_count, first_path, path_count; /* in the new arrays */
    st_repair_report report;
} batch;

typedef struct {
    st_contacts contacts;
    st_outline outline;
    ST_KEEP_APART;
} workspace;

typedef struct {
    st_features *layer;
    batch *batches;
    st_pairs order;        /* the tasks, largest first; value = st_pack(first batch, end batch) */
    workspace *workspaces; /* one for each thread */
    st_points points;
    st_paths paths;
} repair;

/* True if there were any. */
static bool remove_repeats(st_point *points, st_path *path) {
    st_point *p = points + path->first;
    uint32_t kept = 1, count = path->count;
    while (kept < count && !st_point_equal(p[kept], p[kept - 1]))
        kept++;
    for (uint32_t i = kept; i < count; i++)
        if (!st_point_equal(p[i], p[kept - 1]))
            p[kept++] = p[i];
    path->count = ST_MIN(kept, count);
    return kept < count;
}

/* Removes repeated points, and then paths too short to draw. True if there were repeated points. */
static bool tidy_paths(st_features *layer, st_feature *feature) {
    if (!feature->path_count)
        return false;
    st_path *paths = layer->paths.at + feature->first_path;
    uint32_t kept = 0;
    bool repeated = false;
    for (uint32_t i = 0; i < feature->path_count; i++) {
        repeated |= remove_repeats(layer->points.at, &paths[i]);
        if (paths[i].count >= (feature->kind == ST_POLYGON ? 4U : 2U))
            paths[kept++] = paths[i];
    }
    feature->path_count = kept;
    return repeated;
}

/* As MVT requires. Formats differ in this, so a ring that runs the other way is no fault. */
static void wind_rings(st_point *points, const st_path *rings, size_t count) {
    for (size_t i = 0; i < count; i++) {
        double area = st_ring_area(points + rings[i].first, rings[i].count);
        if (rings[i].hole ? area > 0 : area < 0)
            st_points_reverse(points + rings[i].first, rings[i].count);
    }
}

static bool adopt_outline(batch *b, st_feature *feature, const st_outline *outline) {
    feature->first_path = (uint32_t)b->paths.count;
    feature->path_count = (uint32_t)outline->rings.count;
    for (size_t i = 0; i < outline->rings.count; i++) {
        st_path ring = outline->rings.at[i];
        ST_TRY(st_vec_push(&b->paths, (st_path){b->points.count, ring.count, ring.hole}));
        ST_TRY(st_vec_append(&b->points, outline->ring_points.at + ring.first, ring.count));
    }
    return true;
}

static bool same_roles(const st_path *rings, size_t count, const st_paths *others) {
    for (size_t i = 0; i < count && count == others->count; i++)
        if (rings[i].hole != others->at[i].hole)
            return false;
    return count == others->count;
}

/* Whether a clockwise ring is a convex triangle or quadrangle, with no corner within a unit of another side.
 */
static bool is_plainly_valid(const st_point *points, st_path ring) {
    const st_point *p = points + ring.first;
    ST_TRY(ring.count <= 5 && !ring.hole);
    int64_t least = 2 * (int64_t)st_box_span(st_box_of(p, ring.count - 1));
    for (uint32_t i = 0; i + 1 < ring.count; i++)
        ST_TRY(st_cross(p[i ? i - 1 : ring.count - 2], p[i], p[i + 1]) > least);
    return true;
}

/* Sets `tangled` if the rings are not valid as they are, and leaves valid ones in the workspace's outline. */
static bool untangle(const st_features *layer, const st_feature *feature, workspace *w, bool *tangled,
                     st_error *error) {
    const st_path *rings = layer->paths.at + feature->first_path;
    size_t count = feature->path_count;
    if (count == 1 && is_plainly_valid(layer->points.at, *rings))
        return true;
    ST_TRY(st_contacts_find(&w->contacts, layer->points.at, rings, count));
    if (w->contacts.crossings.count > ST_MAX_CROSSINGS)
        return st_fail(
            error, ST_ERROR_INPUT,
            "layer %s, feature %zu: the polygon crosses itself more than %d times; check the order of "
            "its points",
            layer->name,
            (size_t)st_feature_place(layer->features.at, (size_t)(feature - layer->features.at)) + 1,
            ST_MAX_CROSSINGS);
    if (count == 1 && !rings->hole && !w->contacts.touching)
        return true;
    bool crossed = w->contacts.crossings.count > 0;
    ST_TRY(st_contacts_node(&w->contacts, rings, count, &w->outline));
    ST_TRY(st_outline_build(&w->outline, w->contacts.crosses_hole ? ST_FILL_SHELLS : ST_FILL_STRAY_HOLES));
    *tangled = crossed || w->outline.changed || !same_roles(rings, count, &w->outline.rings);
    return true;
}

static bool repair_feature(repair *r, size_t number, workspace *w, st_error *error) {
    st_features *layer = r->layer;
    st_feature *feature = &layer->features.at[number];
    batch *b = &r->batches[number / BATCH];
    uint32_t path_count = feature->path_count;
    bool repeated = tidy_paths(layer, feature), tangled = false;
    if (feature->kind == ST_POLYGON && feature->path_count) {
        bool lost_ring = feature->path_count < path_count, assembled = feature->flags & ST_FEATURE_ASSEMBLED;
        bool unclosed = feature->flags & ST_FEATURE_UNCLOSED;
        wind_rings(layer->points.at, layer->paths.at + feature->first_path, feature->path_count);
        ST_TRY(untangle(layer, feature, w, &tangled, error));
        ST_TRY(!tangled || adopt_outline(b, feature, &w->outline));
        b->rebuilt |= (uint64_t)tangled << number % BATCH;
        tangled = (tangled || lost_ring) && !assembled;
        repeated &= !assembled;
        b->report.tangled += tangled;
        b->report.repeated += repeated;
        b->report.unclosed += unclosed;
        b->report.repaired += tangled || repeated || unclosed;
    }
    b->report.collapsed += !feature->path_count;
    return true;
}

static const st_path *paths_of(const repair *r, size_t number, const st_point **points) {
    const batch *b = &r->batches[number / BATCH];
    bool rebuilt = b->rebuilt >> number % BATCH & 1;
    *points = rebuilt ? b->points.at : r->layer->points.at;
    return (rebuilt ? b->paths.at : r->layer->paths.at) + r->layer->features.at[number].first_path;
}

static bool repair_batch(repair *r, size_t item, unsigned worker, st_error *error) {
    batch *b = &r->batches[item];
    for (size_t i = item * BATCH; i < ST_MIN((item + 1) * BATCH, r->layer->features.count); i++) {
        const st_feature *feature = &r->layer->features.at[i];
        ST_TRY(feature->kind == ST_POINT || repair_feature(r, i, &r->workspaces[worker], error));
        const st_point *points;
        for (uint32_t k = 0; k < feature->path_count; k++)
            b->point_count += paths_of(r, i, &points)[k].count;
        b->path_count += feature->path_count;
    }
    return true;
}

static bool repair_task(void *context, size_t item, unsigned worker, st_error *error) {
    repair *r = context;
    uint64_t batches = r->order.at[item].value;
    for (size_t i = st_high(batches); i < st_low(batches); i++)
        ST_TRY(repair_batch(r, i, worker, error));
    return true;
}

static bool free_workspaces(void *context, size_t first, size_t end, unsigned worker) {
    (void)end, (void)worker;
    workspace *w = (workspace *)context + first;
    st_contacts_free(&w->contacts);
    st_outline_free(&w->outline);
    return true;
}

static bool list_tasks(repair *r, size_t batch_count) {
    const st_features *layer = r->layer;
    for (size_t i = batch_count, last = i, end = layer->points.count; i--;) {
        uint32_t path = layer->features.at[i * BATCH].first_path;
        size_t first = path < layer->paths.count ? layer->paths.at[path].first : end;
        if (i && end - first < POINTS_A_TASK)
            continue;
        ST_TRY(st_vec_push(&r->order,
                           (st_pair){st_pack(~(uint32_t)((end - first) / POINTS_A_TASK / 2), (uint32_t)i),
                                     st_pack((uint32_t)i, (uint32_t)last)}));
        end = first;
        last = i;
    }
    return st_sort(&r->order, NULL);
}

static void move_batch(repair *r, size_t first, size_t end) {
    size_t next_point = r->batches[first / BATCH].first_point,
           next_path = r->batches[first / BATCH].first_path;
    for (size_t i = first; i < end; i++) {
        st_feature *feature = &r->layer->features.at[i];
        for (uint32_t k = 0; k < feature->path_count; k++) {
            const st_point *points;
            st_path path = paths_of(r, i, &points)[k];
            r->paths.at[next_path + k] = (st_path){next_point, path.count, path.hole};
            st_parallel_copy(r->points.at + next_point, points + path.first, path.count * sizeof *points);
            next_point += path.count;
        }
        feature->first_path = (uint32_t)next_path;
        next_path += feature->path_count;
    }
}

static bool move_task(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker, (void)error;
    repair *r = context;
    uint64_t batches = r->order.at[item].value;
    for (size_t i = st_high(batches); i < st_low(batches); i++) {
        move_batch(r, i * BATCH, ST_MIN((i + 1) * BATCH, r->layer->features.count));
        st_vec_free(&r->batches[i].points);
    }
    return true;
}

static bool compact(repair *r, size_t batch_count, const st_job *job, st_error *error) {
    st_features *layer = r->layer;
    size_t points = 0, paths = 0;
    bool rebuilt = false;
    for (batch *b = r->batches; b < r->batches + batch_count; b++) {
        b->first_point = points;
        b->first_path = paths;
        points += b->point_count;
        paths += b->path_count;
        rebuilt |= b->rebuilt != 0;
    }
    ST_TRY(st_check_layer_size(layer->name, paths, points, error));
    if (!rebuilt && points == layer->points.count && paths == layer->paths.count)
        return true;
    ST_TRY(st_vec_resize(&r->points, points) && st_vec_resize(&r->paths, paths));
    ST_TRY(st_job_each(job, r->order.count, move_task, r, error));
    st_points old_points = layer->points;
    st_paths old_paths = layer->paths;
    layer->points = r->points;
    layer->paths = r->paths;
    r->points = old_points;
    r->paths = old_paths;
    return true;
}

static void add_report(st_repair_report *sum, const st_repair_report *part) {
    sum->repaired += part->repaired;
    sum->tangled += part->tangled;
    sum->repeated += part->repeated;
    sum->unclosed += part->unclosed;
    sum->collapsed += part->collapsed;
}

bool st_repair(st_features *features, const st_job *job, st_repair_report *report, st_error *error) {
    size_t batch_count = (features->features.count + BATCH - 1) / BATCH;
    repair r = {.layer = features,
                .batches = st_array_new(batch_count + 1, sizeof *r.batches),
                .workspaces = calloc(job->threads, sizeof *r.workspaces)};
    st_vec_free(&features->source);
    bool ok = r.batches && r.workspaces && list_tasks(&r, batch_count) &&
              st_job_each(job, r.order.count, repair_task, &r, error);
    st_parallel_for(r.workspaces ? job->threads : 0, 1, free_workspaces, r.workspaces);
    ok = ok && compact(&r, batch_count, job, error);
    for (size_t i = 0; r.batches && i < batch_count; i++) {
        add_report(report, &r.batches[i].report);
        st_vec_free(&r.batches[i].points);
        st_vec_free(&r.batches[i].paths);
    }
    st_vec_free(&r.order);
    st_vec_free(&r.points);
    st_vec_free(&r.paths);
    st_array_free(r.batches);
    free(r.workspaces);
    return ok;
}
