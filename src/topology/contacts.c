#include "topology/contacts.h"

#include "geometry/pixel.h"

enum { GROUP = ST_RTREE_FANOUT, FEW_GROUPS = 12, DISTANCE_BITS = 33 };

static bool add_group(st_contacts *c, uint32_t first, uint32_t count) {
    ST_TRY(st_vec_room(&c->groups, 1));
    st_rtree_node *group = &c->groups.at[c->groups.count++];
    const st_point *p = c->points + first;
    for (uint32_t i = 0; i < GROUP; i++)
        st_rtree_set_child(group, i, i < count ? st_box_of_segment(p[i], p[i + 1]) : ST_BOX_EMPTY);
    return st_vec_push(&c->boxes, st_box_of(p, count + 1)) &&
           st_vec_push(&c->spans, (st_path){first, count, 0});
}

/* Fills `found` with the groups that may meet `box`. */
static bool find_groups(st_contacts *c, st_box box) {
    c->found.count = 0;
    if (c->boxes.count > FEW_GROUPS)
        return st_rtree_search(&c->tree, box, &c->found);
    for (uint32_t i = 0; i < c->boxes.count; i++)
        ST_TRY(!st_box_meets(c->boxes.at[i], box) || st_vec_push(&c->found, i));
    return true;
}

/* Notes a bend if the segment passes the pixel of `p` between its ends. */
static bool bend_through(st_contacts *c, uint32_t segment, st_point p) {
    st_point a = c->points[segment], b = c->points[segment + 1];
    if (!st_box_holds(st_box_of_segment(a, b), p) || st_point_equal(p, a) || st_point_equal(p, b))
        return true;
    int64_t x = (int64_t)p.x - a.x, y = (int64_t)p.y - a.y;
    if (!st_line_passes_pixel((int64_t)b.x - a.x, (int64_t)b.y - a.y, 2 * x, 2 * y, 1))
        return true;
    c->touching = true;
    uint64_t key = (uint64_t)segment << DISTANCE_BITS | (uint64_t)(llabs(x) + llabs(y));
    return st_vec_push(&c->bends, (st_pair){key, (uint64_t)(uint32_t)p.x << 32 | (uint32_t)p.y});
}

static int32_t interpolate(int32_t from, int32_t to, st_wide part, st_wide whole) {
    return (int32_t)(from + st_floor_divide(2 * part * ((int64_t)to - from) + whole, 2 * whole));
}

static bool meet_segments(st_contacts *c, uint32_t s, uint32_t t) {
    st_point a = c->points[s], b = c->points[s + 1], p = c->points[t], q = c->points[t + 1];
    c->touching |= st_point_equal(a, p);
    ST_TRY(bend_through(c, s, p) && bend_through(c, t, a));
    int64_t before = st_cross(p, q, a), after = st_cross(p, q, b);
    if (st_sign(before) * st_sign(after) >= 0 || st_sign(st_cross(a, b, p)) * st_sign(st_cross(a, b, q)) >= 0)
        return true;
    st_wide whole = (st_wide)before - after;
    c->touching = true;
    return st_vec_push(&c->crossings, (st_point){interpolate(a.x, b.x, before, whole),
                                                 interpolate(a.y, b.y, before, whole)});
}

/* Meets each pair of segments once, where `one` is not after `other`. A segment and the next need no more
 * than the check that the first point lies off the next: the pair after them covers the rest. */
static bool meet_groups(st_contacts *c, uint32_t one, uint32_t other) {
    uint32_t first = c->spans.at[one].first, other_first = c->spans.at[other].first;
    unsigned mine = st_rtree_node_meets(&c->groups.at[one], c->boxes.at[other]);
    for (; mine; mine &= mine - 1) {
        uint32_t s = first + (uint32_t)__builtin_ctz(mine);
        unsigned theirs =
            st_rtree_node_meets(&c->groups.at[other], st_box_of_segment(c->points[s], c->points[s + 1]));
        if (s + 1 >= other_first)
            theirs &= ~0U << (s + 2 - other_first);
        for (; theirs; theirs &= theirs - 1)
            ST_TRY(meet_segments(c, s, other_first + (uint32_t)__builtin_ctz(theirs)));
    }
    return true;
}

static bool add_ring(st_contacts *c, st_path ring) {
    uint32_t last = ring.first + ring.count - 1;
    for (uint32_t s = ring.first; s < last; s += GROUP)
        ST_TRY(add_group(c, s, ST_MIN(last - s, GROUP)));
    for (uint32_t s = ring.first + 1; s < last; s++)
        ST_TRY(bend_through(c, s, c->points[s - 1]));
    return true;
}

bool st_contacts_find(st_contacts *c, const st_point *points, const st_path *rings, size_t count) {
    c->points = points;
    c->touching = false;
    c->crossings.count = c->bends.count = c->groups.count = c->boxes.count = c->spans.count = 0;
    for (size_t i = 0; i < count; i++)
        ST_TRY(add_ring(c, rings[i]));
    ST_TRY(c->boxes.count <= FEW_GROUPS || st_rtree_build(&c->tree, c->boxes.at, c->boxes.count));
    for (uint32_t group = 0; group < c->boxes.count && c->crossings.count <= ST_MAX_CROSSINGS; group++) {
        ST_TRY(find_groups(c, c->boxes.at[group]));
        for (size_t i = 0; i < c->found.count; i++)
            ST_TRY(c->found.at[i] < group || meet_groups(c, group, c->found.at[i]));
    }
    return true;
}

static bool bend_through_crossing(st_contacts *c, st_point p) {
    st_box box = st_box_of_segment(p, p);
    ST_TRY(find_groups(c, box));
    for (size_t i = 0; i < c->found.count; i++) {
        uint32_t group = c->found.at[i];
        for (unsigned near = st_rtree_node_meets(&c->groups.at[group], box); near; near &= near - 1)
            ST_TRY(bend_through(c, c->spans.at[group].first + (uint32_t)__builtin_ctz(near), p));
    }
    return true;
}

static bool node_ring(const st_contacts *c, st_path ring, size_t *bend, st_outline *outline) {
    st_points *out = &outline->points;
    uint32_t first = (uint32_t)out->count;
    for (uint32_t s = ring.first; s < ring.first + ring.count; s++) {
        ST_TRY(st_vec_push(out, c->points[s]));
        for (; *bend < c->bends.count && c->bends.at[*bend].key >> DISTANCE_BITS == s; ++*bend) {
            uint64_t packed = c->bends.at[*bend].value;
            st_point p = {(int32_t)(packed >> 32), (int32_t)packed};
            ST_TRY(st_point_equal(p, st_vec_last(out)) || st_vec_push(out, p));
        }
    }
    return st_vec_push(&outline->paths, (st_path){first, (uint32_t)out->count - first, ring.hole});
}

static int compare_points(const void *a, const void *b) {
    uint64_t p = st_point_key(*(const st_point *)a), q = st_point_key(*(const st_point *)b);
    return (p > q) - (p < q);
}

bool st_contacts_node(st_contacts *c, const st_path *rings, size_t count, st_outline *outline) {
    if (c->crossings.count)
        qsort(c->crossings.at, c->crossings.count, sizeof *c->crossings.at, compare_points);
    for (size_t i = 0; i < c->crossings.count; i++)
        if (!i || !st_point_equal(c->crossings.at[i], c->crossings.at[i - 1]))
            ST_TRY(bend_through_crossing(c, c->crossings.at[i]));
    ST_TRY(st_sort(&c->bends, &c->spare));
    outline->points.count = outline->paths.count = 0;
    size_t bend = 0;
    for (size_t i = 0; i < count; i++)
        ST_TRY(node_ring(c, rings[i], &bend, outline));
    return true;
}

void st_contacts_free(st_contacts *c) {
    st_vec_free(&c->crossings);
    st_vec_free(&c->bends);
    st_vec_free(&c->groups);
    st_vec_free(&c->boxes);
    st_vec_free(&c->spans);
    st_rtree_free(&c->tree);
    st_vec_free(&c->found);
    st_vec_free(&c->spare);
}
