/* Leaves out the features that an earlier sheet holds too: those that agree with it, point for point. */
#include "geometry/rtree.h"
#include "seam/ground.h"
#include "seam/margins.h"

enum { FEATURES_A_TASK = 2048 };

typedef struct {
    st_seaming *s;
    st_stretches wholes; /* each all of a feature */
    st_pairs order;      /* of `wholes`, by all that copies share exactly */
    ST_VEC(st_box) centres;
    st_rtree tree;
    st_u32s found;
} search;

static bool measure(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const search *d = context;
    for (st_stretch *whole = d->wholes.at + first; whole < d->wholes.at + end; whole++) {
        const st_point *points = d->s->layer->points.at + whole->first;
        whole->box = st_seam_grow(st_box_of(points, whole->count), st_seam_reach(d->s, points[0]));
        whole->near_grid = st_seam_touches_grid(d->s, whole->first, whole->count);
    }
    return true;
}

static bool list_wholes(search *d) {
    const st_features *layer = d->s->layer;
    ST_TRY(st_vec_reserve(&d->wholes, layer->features.count));
    for (uint32_t i = 0; i < layer->features.count; i++) {
        const st_feature *f = &layer->features.at[i];
        if (!f->path_count)
            continue;
        st_path first = layer->paths.at[f->first_path],
                last = layer->paths.at[f->first_path + f->path_count - 1];
        d->wholes.at[d->wholes.count++] =
            (st_stretch){.feature = i, .first = first.first, .count = last.first + last.count - first.first};
    }
    return st_job_ranges(d->s->job, d->wholes.count, FEATURES_A_TASK, measure, d, d->s->error) &&
           st_seam_keep_near_sheets(d->s, &d->wholes);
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
    st_seaming *s = d->s;
    const st_stretch *kept = &d->wholes.at[group[member].value];
    if (!kept->count)
        return true;
    double reach = st_seam_reach(s, s->layer->points.at[kept->first]);
    d->found.count = 0;
    ST_TRY(st_rtree_search(&d->tree, st_seam_grow(d->centres.at[member], reach + 1), &d->found));
    for (size_t i = 0; i < d->found.count; i++) {
        st_stretch *copy = &d->wholes.at[group[d->found.at[i]].value];
        if (d->found.at[i] <= member || !copy->count || !same_feature(s, kept->feature, copy->feature))
            continue;
        copy->count = 0;
        if (kept->near_grid ||
            s->layer->features.at[kept->feature].sheet != s->layer->features.at[copy->feature].sheet) {
            s->classes.at[copy->feature] = ST_NONE;
            s->report->duplicates++;
            s->changed = true;
        }
    }
    return true;
}

static bool search_group(search *d, const st_pair *group, size_t count) {
    ST_TRY(st_vec_resize(&d->centres, count));
    for (size_t i = 0; i < count; i++) {
        st_box box = d->wholes.at[group[i].value].box;
        st_point centre = {box.min_x / 2 + box.max_x / 2, box.min_y / 2 + box.max_y / 2};
        d->centres.at[i] = st_box_of(&centre, 1);
    }
    ST_TRY(st_rtree_build(&d->tree, d->centres.at, count));
    for (size_t i = 0; i + 1 < count; i++)
        ST_TRY(drop_copies_of(d, group, i));
    return true;
}

static bool search_all(search *d) {
    ST_TRY(list_wholes(d) && st_vec_resize(&d->order, d->wholes.count));
    for (size_t i = 0; i < d->wholes.count; i++) {
        const st_stretch *whole = &d->wholes.at[i];
        d->order.at[i] = (st_pair){(uint64_t)d->s->classes.at[whole->feature] << 32 | whole->count, i};
    }
    ST_TRY(st_sort(&d->order, NULL));
    for (size_t first = 0, end; first < d->order.count; first = end) {
        end = st_pairs_run_end(&d->order, first);
        ST_TRY(end - first == 1 || search_group(d, d->order.at + first, end - first));
    }
    return true;
}

bool st_seam_drop_duplicates(st_seaming *s) {
    search d = {.s = s};
    bool ok = search_all(&d);
    st_vec_free(&d.wholes);
    st_vec_free(&d.order);
    st_vec_free(&d.centres);
    st_vec_free(&d.found);
    st_rtree_free(&d.tree);
    return ok;
}
