/* Leaves out the features that an earlier sheet holds too: those that agree with it, point for point. */
#include "geometry/rtree.h"
#include "seam/ground.h"
#include "seam/margins.h"

enum { FEATURES_A_TASK = 512 };

typedef struct {
    st_seaming *s;
    st_stretches wholes; /* each all of a feature */
    st_pairs order;      /* of `wholes`, by all that copies share exactly */
} census;

/* One thread's working memory. */
typedef struct {
    const census *census;
    ST_VEC(st_box) centres;
    st_rtree tree;
    st_u32s found;
} search;

static bool list_wholes(void *context, size_t first, size_t end, void *list) {
    const st_seaming *s = context;
    st_stretches *wholes = list;
    for (uint32_t i = (uint32_t)first; i < end; i++) {
        const st_feature *f = &s->layer->features.at[i];
        if (!f->path_count)
            continue;
        const st_path *paths = s->layer->paths.at + f->first_path, *last = paths + f->path_count - 1;
        st_edge_span whole = {
            .feature = i, .first = paths->first, .count = last->first + last->count - paths->first};
        const st_point *points = s->layer->points.at + whole.first;
        whole.box = st_seam_grow(st_box_of(points, whole.count), st_seam_reach(s, points[0]));
        whole.near_grid = st_seam_touches_grid(s, whole.first, whole.count);
        ST_TRY(st_vec_push(wholes, whole));
    }
    return true;
}

/* How far a copy's points may stray. It is small beside the path's own width, so that the two halves of a
 * small shape do not pass for copies. The tolerance does not reach from one point feature to another. */
static double leeway(const st_seaming *s, const st_point *points, uint32_t count, st_kind kind) {
    if (kind == ST_POINT || s->options->tolerance <= 0)
        return ST_SEAM_NOISE;
    double length = 0;
    for (uint32_t i = 1; i < count; i++)
        length += st_seam_apart(points[i - 1], points[i]);
    double size = kind == ST_LINE ? st_box_span(st_box_of(points, count))
                                  : fabs(st_ring_area(points, count)) / (length + 1);
    return fmax(ST_SEAM_NOISE, fmin(size / 4, st_seam_reach(s, points[0])));
}

static bool follows(const st_point *a, const st_point *b, size_t count, size_t start, bool back,
                    double near) {
    for (size_t i = 0; i < count; i++)
        if (st_seam_apart(a[i], b[(back ? start + count - i : start + i) % count]) > near)
            return false;
    return true;
}

/* In either direction, and a ring from any start. */
static bool same_path(const st_seaming *s, st_path first, st_path second, st_kind kind) {
    const st_point *a = s->layer->points.at + first.first, *b = s->layer->points.at + second.first;
    uint32_t count = first.count;
    if (count != second.count || first.hole != second.hole)
        return false;
    double near = leeway(s, a, count, kind);
    if (kind == ST_POINT || !st_point_equal(a[0], a[count - 1]) || !st_point_equal(b[0], b[count - 1]))
        return follows(a, b, count, 0, false, near) || follows(a, b, count, count - 1, true, near);
    for (uint32_t start = 0; start + 1 < count; start++)
        if (follows(a, b, count - 1, start, false, near) || follows(a, b, count - 1, start, true, near))
            return true;
    return false;
}

static bool same_feature(const st_seaming *s, uint32_t first, uint32_t second) {
    const st_feature *a = &s->layer->features.at[first], *b = &s->layer->features.at[second];
    const st_path *paths = s->layer->paths.at;
    bool same = s->classes.at[first] == s->classes.at[second] && a->path_count == b->path_count;
    for (uint32_t i = 0; same && i < a->path_count; i++)
        same = same_path(s, paths[a->first_path + i], paths[b->first_path + i], a->kind);
    return same;
}

/* Marks each copy that it finds as done, by emptying it: so a pile of copies is searched once. */
static bool drop_copies_of(search *d, const st_pair *group, size_t member) {
    st_seaming *s = d->census->s;
    const st_edge_span *kept = &d->census->wholes.at[group[member].value];
    if (!kept->count)
        return true;
    double reach = st_seam_reach(s, s->layer->points.at[kept->first]);
    d->found.count = 0;
    ST_TRY(st_rtree_search(&d->tree, st_seam_grow(d->centres.at[member], reach + 1), &d->found));
    for (size_t i = 0; i < d->found.count; i++) {
        st_edge_span *copy = &d->census->wholes.at[group[d->found.at[i]].value];
        if (d->found.at[i] <= member || !copy->count || !same_feature(s, kept->feature, copy->feature))
            continue;
        copy->count = 0;
        if (kept->near_grid ||
            s->layer->features.at[kept->feature].sheet != s->layer->features.at[copy->feature].sheet) {
            s->classes.at[copy->feature] = ST_NONE;
            __atomic_fetch_add(&s->report->duplicates, 1, __ATOMIC_RELAXED);
        }
    }
    return true;
}

static bool search_group(search *d, const st_pair *group, size_t count) {
    ST_TRY(st_vec_resize(&d->centres, count));
    for (size_t i = 0; i < count; i++) {
        st_box box = d->census->wholes.at[group[i].value].box;
        st_point centre = {box.min_x / 2 + box.max_x / 2, box.min_y / 2 + box.max_y / 2};
        d->centres.at[i] = st_box_of(&centre, 1);
    }
    ST_TRY(st_rtree_build(&d->tree, d->centres.at, count));
    for (size_t i = 0; i + 1 < count; i++)
        ST_TRY(drop_copies_of(d, group, i));
    return true;
}

static bool search_groups(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    search d = {.census = context};
    const st_pairs *order = &d.census->order;
    bool ok = true;
    for (size_t i = st_pairs_run_start(order, first, end), next; ok && i < end; i = next) {
        next = st_pairs_run_end(order, i);
        ok = next - i == 1 || search_group(&d, order->at + i, next - i);
    }
    st_vec_free(&d.centres);
    st_vec_free(&d.found);
    st_rtree_free(&d.tree);
    return ok;
}

static bool key_wholes(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const census *c = context;
    for (size_t i = first; i < end; i++)
        c->order.at[i] =
            (st_pair){(uint64_t)c->s->classes.at[c->wholes.at[i].feature] << 32 | c->wholes.at[i].count, i};
    return true;
}

bool st_seam_drop_duplicates(st_seaming *s) {
    census c = {.s = s};
    bool ok = st_job_collect(s->job, &c.wholes, s->layer->features.count, FEATURES_A_TASK, list_wholes, s,
                             s->error) &&
              st_seam_keep_near_sheets(s, &c.wholes) && st_vec_resize(&c.order, c.wholes.count) &&
              st_parallel_for(c.order.count, ST_SEAM_STEP, key_wholes, &c) && st_sort(&c.order, NULL) &&
              st_job_ranges(s->job, c.order.count, FEATURES_A_TASK, search_groups, &c, s->error);
    s->changed |= s->report->duplicates > 0;
    st_vec_free(&c.wholes);
    st_vec_free(&c.order);
    return ok;
}
