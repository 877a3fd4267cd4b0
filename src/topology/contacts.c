#include "topology/contacts.h"

#include "base/parallel.h"
#include "geometry/snap_round.h"

enum { GROUP = ST_RTREE_FANOUT, FEW_GROUPS = 12, DISTANCE_BITS = 33, GROUPS_A_TASK = 2048 };

/* A task can return only one list, so it lists crossings among the bends, under a key that no bend has. */
#define CROSSING UINT64_MAX

/* Sorts bends by segment, and then by their distance along it. */
static uint64_t bend_key(uint32_t segment, uint64_t distance) {
    assert(distance >> DISTANCE_BITS == 0);
    return (uint64_t)segment << DISTANCE_BITS | distance;
}

static uint32_t bend_segment(st_pair bend) {
    return (uint32_t)(bend.key >> DISTANCE_BITS);
}

/* One thread's part of the search. */
typedef struct {
    const st_contacts *c;
    st_pairs *bends;
    st_u32s found;
    size_t crossings;
    bool touching, crosses_hole;
} search;

/* Fills `found` with the groups that may meet `box`. */
static bool find_groups(search *w, st_box box) {
    const st_contacts *c = w->c;
    w->found.count = 0;
    if (c->boxes.count > FEW_GROUPS)
        return st_rtree_search(&c->tree, box, &w->found);
    for (uint32_t i = 0; i < c->boxes.count; i++)
        ST_TRY(!st_box_meets(c->boxes.at[i], box) || st_vec_push(&w->found, i));
    return true;
}

/* Notes a bend if the segment passes through the unit square round `p` between its ends. */
static bool bend_through(const st_contacts *c, uint32_t segment, st_point p, st_pairs *bends) {
    st_point a = c->points[segment], b = c->points[segment + 1];
    if (!st_box_holds(st_box_of_segment(a, b), p) || st_point_equal(p, a) || st_point_equal(p, b))
        return true;
    int64_t x = (int64_t)p.x - a.x, y = (int64_t)p.y - a.y;
    if (!st_line_passes_cell((int64_t)b.x - a.x, (int64_t)b.y - a.y, 2 * x, 2 * y, 1))
        return true;
    return st_vec_push(bends, (st_pair){bend_key(segment, (uint64_t)(llabs(x) + llabs(y))), st_point_key(p)});
}

static int32_t interpolate(int32_t from, int32_t to, st_wide part, st_wide whole) {
    return (int32_t)(from + st_floor_divide(2 * part * ((int64_t)to - from) + whole, 2 * whole));
}

static const st_path *ring_of(const st_contacts *c, uint32_t segment) {
    size_t low = 0, high = c->ring_count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(c->rings[middle].first - c->rings->first <= segment ? &low : &high) = middle;
    }
    return &c->rings[low];
}

static bool meet_segments(search *w, uint32_t s, uint32_t t) {
    const st_contacts *c = w->c;
    st_point a = c->points[s], b = c->points[s + 1], p = c->points[t], q = c->points[t + 1];
    w->touching |= st_point_equal(a, p);
    ST_TRY(bend_through(c, s, p, w->bends) && bend_through(c, t, a, w->bends));
    int64_t before = st_cross(p, q, a), after = st_cross(p, q, b);
    if (st_sign(before) * st_sign(after) >= 0 || st_sign(st_cross(a, b, p)) * st_sign(st_cross(a, b, q)) >= 0)
        return true;
    st_wide whole = (st_wide)before - after;
    st_point crossing = {interpolate(a.x, b.x, before, whole), interpolate(a.y, b.y, before, whole)};
    const st_path *one = ring_of(c, s), *other = ring_of(c, t);
    w->crosses_hole |= one != other && (one->hole || other->hole);
    w->crossings++;
    return st_vec_push(w->bends, (st_pair){CROSSING, st_point_key(crossing)});
}

/* Meets each pair of segments once, where `one` is not after `other`. A segment and the next need no more
 * than the check that the first point lies off the next: the pair after them covers the rest. */
static bool meet_groups(search *w, uint32_t one, uint32_t other) {
    const st_contacts *c = w->c;
    uint32_t first = c->spans.at[one].first, other_first = c->spans.at[other].first;
    unsigned mine = st_rtree_node_meets(&c->groups.at[one], c->boxes.at[other]);
    for (; mine; mine &= mine - 1) {
        uint32_t s = first + (uint32_t)__builtin_ctz(mine);
        unsigned theirs =
            st_rtree_node_meets(&c->groups.at[other], st_box_of_segment(c->points[s], c->points[s + 1]));
        if (s + 1 >= other_first)
            theirs &= ~0U << (s + 2 - other_first);
        for (; theirs; theirs &= theirs - 1)
            ST_TRY(meet_segments(w, s, other_first + (uint32_t)__builtin_ctz(theirs)));
    }
    return true;
}

/* Boxes the segments, and checks whether each one doubles back over the start of the one before. */
static bool make_groups(void *context, size_t first, size_t end, void *bends) {
    const st_contacts *c = context;
    for (size_t number = first; number < end; number++) {
        st_contact_span span = c->spans.at[number];
        const st_point *p = c->points + span.first;
        for (uint32_t i = 0; i < GROUP; i++)
            st_rtree_set_child(&c->groups.at[number], i,
                               i < span.count ? st_box_of_segment(p[i], p[i + 1]) : ST_BOX_EMPTY);
        c->boxes.at[number] = st_box_of(p, span.count + 1U);
        for (uint32_t s = span.first + span.opens; s < span.first + span.count; s++)
            ST_TRY(bend_through(c, s, c->points[s - 1], bends));
    }
    return true;
}

static bool meet_neighbours(search *w, uint32_t group) {
    ST_TRY(find_groups(w, w->c->boxes.at[group]));
    for (size_t i = 0; i < w->found.count; i++)
        ST_TRY(w->found.at[i] < group || meet_groups(w, group, w->found.at[i]));
    return true;
}

static bool search_groups(void *context, size_t first, size_t end, void *bends) {
    st_contacts *c = context;
    search w = {.c = c, .bends = bends};
    bool ok = true;
    for (size_t i = first;
         ok && i < end && __atomic_load_n(&c->crossing_count, __ATOMIC_RELAXED) <= ST_MAX_CROSSINGS; i++) {
        w.crossings = 0;
        ok = meet_neighbours(&w, (uint32_t)i);
        if (w.crossings)
            __atomic_fetch_add(&c->crossing_count, w.crossings, __ATOMIC_RELAXED);
    }
    if (w.touching)
        __atomic_store_n(&c->touching, true, __ATOMIC_RELAXED);
    if (w.crosses_hole)
        __atomic_store_n(&c->crosses_hole, true, __ATOMIC_RELAXED);
    st_vec_free(&w.found);
    return ok;
}

static bool separate_crossings(st_contacts *c) {
    size_t kept = 0;
    for (size_t i = 0; i < c->bends.count; i++) {
        if (c->bends.at[i].key == CROSSING)
            ST_TRY(st_vec_push(&c->crossings, st_point_of_key(c->bends.at[i].value)));
        else
            c->bends.at[kept++] = c->bends.at[i];
    }
    c->bends.count = kept;
    return true;
}

bool st_contacts_find(st_contacts *c, const st_point *points, const st_path *rings, size_t count) {
    c->points = points + rings->first;
    c->rings = rings;
    c->ring_count = count;
    c->touching = c->crosses_hole = false;
    c->crossing_count = c->crossings.count = c->bends.count = c->spans.count = 0;
    for (const st_path *ring = rings; ring < rings + count; ring++)
        for (uint32_t first = (uint32_t)(ring->first - rings->first), last = first + ring->count - 1,
                      s = first;
             s < last; s += GROUP)
            ST_TRY(
                st_vec_push(&c->spans, (st_contact_span){s, (uint8_t)ST_MIN(last - s, GROUP), s == first}));
    size_t groups = c->spans.count;
    ST_TRY(st_vec_resize(&c->groups, groups) && st_vec_resize(&c->boxes, groups) &&
           st_parallel_collect(&c->bends, groups, GROUPS_A_TASK, make_groups, c));
    ST_TRY(groups <= FEW_GROUPS || st_rtree_build(&c->tree, c->boxes.at, groups));
    ST_TRY(st_parallel_collect(&c->bends, groups, GROUPS_A_TASK, search_groups, c));
    c->touching |= c->bends.count > 0;
    return separate_crossings(c);
}

static bool bend_through_crossing(search *w, st_point p) {
    const st_contacts *c = w->c;
    st_box box = st_box_of_segment(p, p);
    ST_TRY(find_groups(w, box));
    for (size_t i = 0; i < w->found.count; i++) {
        uint32_t group = w->found.at[i];
        for (unsigned near = st_rtree_node_meets(&c->groups.at[group], box); near; near &= near - 1)
            ST_TRY(bend_through(c, c->spans.at[group].first + (uint32_t)__builtin_ctz(near), p, w->bends));
    }
    return true;
}

static bool bend_through_crossings(void *context, size_t first, size_t end, void *bends) {
    search w = {.c = context, .bends = bends};
    const st_point *crossings = w.c->crossings.at;
    bool ok = true;
    for (size_t i = first; ok && i < end; i++)
        ok = (i && st_point_equal(crossings[i], crossings[i - 1])) || bend_through_crossing(&w, crossings[i]);
    st_vec_free(&w.found);
    return ok;
}

/* `ring` is a range of the contacts' own points. */
static bool node_ring(const st_contacts *c, st_path ring, size_t *bend, st_outline *outline) {
    st_points *out = &outline->points;
    uint32_t first = (uint32_t)out->count, done = (uint32_t)ring.first, end = done + ring.count;
    for (; *bend < c->bends.count && bend_segment(c->bends.at[*bend]) < end; ++*bend) {
        uint32_t next = bend_segment(c->bends.at[*bend]) + 1;
        st_point p = st_point_of_key(c->bends.at[*bend].value);
        ST_TRY(st_vec_append(out, c->points + done, next - done));
        ST_TRY(st_point_equal(p, st_vec_last(out)) || st_vec_push(out, p));
        done = next;
    }
    return st_vec_append(out, c->points + done, end - done) &&
           st_vec_push(&outline->paths, (st_path){first, (uint32_t)out->count - first, ring.hole});
}

static int compare_points(const void *a, const void *b) {
    uint64_t p = st_point_key(*(const st_point *)a), q = st_point_key(*(const st_point *)b);
    return (p > q) - (p < q);
}

bool st_contacts_node(st_contacts *c, const st_path *rings, size_t count, st_outline *outline) {
    if (c->crossings.count)
        qsort(c->crossings.at, c->crossings.count, sizeof *c->crossings.at, compare_points);
    ST_TRY(st_parallel_collect(&c->bends, c->crossings.count, GROUPS_A_TASK, bend_through_crossings, c));
    ST_TRY(st_sort(&c->bends, &c->spare));
    outline->points.count = outline->paths.count = 0;
    size_t bend = 0;
    for (size_t i = 0; i < count; i++)
        ST_TRY(node_ring(c, (st_path){rings[i].first - rings->first, rings[i].count, rings[i].hole}, &bend,
                         outline));
    return true;
}

void st_contacts_free(st_contacts *c) {
    st_vec_free(&c->crossings);
    st_vec_free(&c->bends);
    st_vec_free(&c->groups);
    st_vec_free(&c->boxes);
    st_vec_free(&c->spans);
    st_rtree_free(&c->tree);
    st_vec_free(&c->spare);
}
