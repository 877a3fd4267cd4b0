/* Leaves out the features that an earlier sheet holds too: those that agree with it, point for point. */
#include "geometry/rtree.h"
#include "seam/lines/ends.h"
#include "seam/margins.h"

enum { FEATURES_A_TASK = 512 };

typedef struct {
    st_seaming *s;
    st_point_spans features; /* one span for each whole feature */
    bool *done;              /* for each of them */
    st_pairs order; /* key = class and point count, which copies share; value = index in `features` */
} candidates;

/* One thread's working memory. */
typedef struct {
    const candidates *candidates;
    ST_VEC(st_box) centres;
    st_rtree tree;
    st_u32s found;
    st_pairs *copies; /* key = the feature that is kept, value = a copy of it */
} search;

static bool list_features(void *context, size_t first, size_t end, void *list) {
    const st_seaming *s = context;
    st_point_spans *features = list;
    for (uint32_t i = (uint32_t)first; i < end; i++) {
        const st_feature *f = &s->layer->features.at[i];
        s->boxes.at[i] = ST_BOX_EMPTY;
        if (!f->path_count)
            continue;
        const st_path *paths = s->layer->paths.at + f->first_path, *last = paths + f->path_count - 1;
        st_point_span all = {.feature = i,
                             .first = paths->first,
                             .count = (uint32_t)(last->first + last->count - paths->first)};
        const st_point *points = s->layer->points.at + all.first;
        s->boxes.at[i] = all.box =
            st_seam_grow(st_box_of(points, all.count), st_seam_tolerance(s, points[0]));
        all.near_grid = st_seam_touches_grid(s, all.first, all.count);
        ST_TRY(st_vec_push(features, all));
    }
    return true;
}

/* How far a copy's points may stray. It is small beside the path's own width, so that the two halves of a
 * small shape do not pass for copies. The tolerance does not apply to point features. */
static double copy_tolerance(const st_seaming *s, const st_point *points, uint32_t count, st_kind kind) {
    if (kind == ST_POINT || s->options->tolerance <= 0)
        return ST_SEAM_ROUNDING;
    double length = 0;
    for (uint32_t i = 1; i < count; i++)
        length += st_seam_length(points[i - 1], points[i]);
    double size = kind == ST_LINE ? st_box_span(st_box_of(points, count))
                                  : fabs(st_ring_area(points, count)) / (length + 1);
    return fmax(ST_SEAM_ROUNDING, fmin(size / 4, st_seam_tolerance(s, points[0])));
}

static bool same_points(const st_point *a, const st_point *b, size_t count, size_t start, bool back,
                        double near) {
    for (size_t i = 0; i < count; i++)
        if (st_seam_length(a[i], b[(back ? start + count - i : start + i) % count]) > near)
            return false;
    return true;
}

/* A ring may start anywhere. */
static bool same_path(const st_seaming *s, st_path first, st_path second, st_kind kind, bool either_way) {
    const st_point *a = s->layer->points.at + first.first, *b = s->layer->points.at + second.first;
    uint32_t count = first.count;
    if (count != second.count || first.hole != second.hole)
        return false;
    double near = copy_tolerance(s, a, count, kind);
    if (kind == ST_POINT || !st_point_equal(a[0], a[count - 1]) || !st_point_equal(b[0], b[count - 1]))
        return same_points(a, b, count, 0, false, near) ||
               (either_way && same_points(a, b, count, count - 1, true, near));
    for (uint32_t start = 0; start + 1 < count; start++)
        if (same_points(a, b, count - 1, start, false, near) ||
            (either_way && same_points(a, b, count - 1, start, true, near)))
            return true;
    return false;
}

static bool same_feature(const st_seaming *s, uint32_t first, uint32_t second) {
    const st_feature *a = &s->layer->features.at[first], *b = &s->layer->features.at[second];
    const st_path *paths = s->layer->paths.at;
    bool same = s->classes.at[first] == s->classes.at[second] && a->path_count == b->path_count;
    bool either_way = a->kind != ST_LINE || st_seam_may_reverse(s, first, true);
    for (uint32_t i = 0; same && i < a->path_count; i++)
        same = same_path(s, paths[a->first_path + i], paths[b->first_path + i], a->kind, either_way);
    return same;
}

/* Leaves in `found` the other members that are the same as one, and are not done. */
static bool find_same(search *d, const st_pair *group, size_t member) {
    const st_seaming *s = d->candidates->s;
    const st_point_span *spans = d->candidates->features.at, *own = &spans[group[member].value];
    const st_point *points = s->layer->points.at + own->first;
    /* No less than copy_tolerance gives for any of its paths. */
    double tolerance = fmin(st_seam_tolerance(s, points[0]),
                            st_box_span(st_box_of(points, own->count)) / 2.0 + ST_SEAM_ROUNDING);
    d->found.count = 0;
    ST_TRY(st_rtree_search(&d->tree, st_seam_grow(d->centres.at[member], tolerance + 1), &d->found));
    size_t count = 0;
    for (size_t i = 0; i < d->found.count; i++) {
        uint64_t other = group[d->found.at[i]].value;
        if (d->found.at[i] != member && !d->candidates->done[other] &&
            same_feature(s, own->feature, spans[other].feature))
            d->found.at[count++] = d->found.at[i];
    }
    d->found.count = count;
    return true;
}

/* Of a member and those that were found, the one that came first in the input. */
static size_t earliest(const search *d, const st_pair *group, size_t member) {
    const st_feature *features = d->candidates->s->layer->features.at;
    const st_point_span *spans = d->candidates->features.at;
    for (size_t i = 0; i < d->found.count; i++)
        if (st_feature_place(features, spans[group[d->found.at[i]].value].feature) <
            st_feature_place(features, spans[group[member].value].feature))
            member = d->found.at[i];
    return member;
}

/* Goes from a member to ever earlier copies, and keeps the last. That and its copies are marked as done, so
 * that many copies of one feature are searched only once. */
static bool list_copies_near(search *d, const st_pair *group, size_t member) {
    const candidates *c = d->candidates;
    for (size_t last = SIZE_MAX; member != last; member = earliest(d, group, member))
        ST_TRY(find_same(d, group, last = member));
    const st_feature *features = c->s->layer->features.at;
    const st_point_span *kept = &c->features.at[group[member].value];
    c->done[group[member].value] = true;
    for (size_t i = 0; i < d->found.count; i++) {
        const st_point_span *copy = &c->features.at[group[d->found.at[i]].value];
        c->done[group[d->found.at[i]].value] = true;
        if (kept->near_grid || features[kept->feature].sheet != features[copy->feature].sheet)
            ST_TRY(st_vec_push(d->copies, (st_pair){kept->feature, copy->feature}));
    }
    return true;
}

static bool search_group(search *d, const st_pair *group, size_t count) {
    ST_TRY(st_vec_resize(&d->centres, count));
    for (size_t i = 0; i < count; i++) {
        st_box box = d->candidates->features.at[group[i].value].box;
        st_point centre = {box.min_x / 2 + box.max_x / 2, box.min_y / 2 + box.max_y / 2};
        d->centres.at[i] = st_box_of(&centre, 1);
    }
    ST_TRY(st_rtree_build(&d->tree, d->centres.at, count));
    for (size_t i = 0; i + 1 < count; i++)
        while (!d->candidates->done[group[i].value])
            ST_TRY(list_copies_near(d, group, i));
    return true;
}

static bool search_groups(void *context, size_t first, size_t end, void *copies) {
    search d = {.candidates = context, .copies = copies};
    const st_pairs *order = &d.candidates->order;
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

static bool key_features(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const candidates *c = context;
    for (size_t i = first; i < end; i++)
        c->order.at[i] =
            (st_pair){st_pack(c->s->classes.at[c->features.at[i].feature], c->features.at[i].count), i};
    return true;
}

static bool add_member(st_dictionary *set, uint32_t member) {
    uint32_t number;
    return st_dictionary_add(set, &member, sizeof member, &number);
}

static bool drop_copy(st_seaming *s, uint32_t kept, uint32_t copy) {
    const st_feature *a = &s->layer->features.at[kept], *b = &s->layer->features.at[copy];
    for (uint32_t i = 0; a->kind == ST_LINE && i < a->path_count; i++)
        ST_TRY(st_seam_note_repeated_ends(s, a->first_path + i, copy, b->first_path + i));
    ST_TRY(a->kind == ST_POINT ||
           (add_member(&s->repeated, kept) && add_member(&s->sharing_files, a->sheet) &&
            add_member(&s->sharing_files, b->sheet)));
    s->classes.at[copy] = ST_NONE;
    s->report->duplicates++;
    s->changed = true;
    return true;
}

bool st_seam_drop_duplicates(st_seaming *s) {
    candidates c = {.s = s};
    st_pairs copies = {0};
    bool ok = st_vec_resize(&s->boxes, s->layer->features.count) &&
              st_job_collect(s->job, &c.features, s->layer->features.count, FEATURES_A_TASK, list_features, s,
                             s->error) &&
              st_seam_keep_near_sheets(s, &c.features) &&
              (c.done = st_array_new(c.features.count, sizeof *c.done)) &&
              st_vec_resize(&c.order, c.features.count) &&
              st_parallel_for(c.order.count, ST_SEAM_STEP, key_features, &c) && st_sort(&c.order, NULL) &&
              st_job_collect(s->job, &copies, c.order.count, FEATURES_A_TASK, search_groups, &c, s->error);
    for (size_t i = 0; ok && i < copies.count; i++)
        ok = drop_copy(s, (uint32_t)copies.at[i].key, (uint32_t)copies.at[i].value);
    st_vec_free(&copies);
    st_vec_free(&c.features);
    st_vec_free(&c.order);
    st_array_free(c.done);
    return ok;
}
