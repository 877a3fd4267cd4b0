/* The guard's search turned round: the vertices go into a tree whose branches know their longest life, and
 * each triangle seeks the longest-lived vertex in it. A triangle then pays for its outline, not for its box.
 */
#include "tag/raise.h"

enum { STEP = 64 /* leaves */ };

typedef struct {
    st_raising *raising;
    st_rtree tree;
    st_life *lives; /* for each child of each node */
    st_handful *handfuls;
} crowd;

typedef struct {
    st_point corners[3]; /* left, tip, right */
    st_box box;
    int turn;
    st_life wanted;
} quest;

/* 1 if the box is wholly inside the triangle, -1 if wholly outside, and else 0. */
static int compare_box(const quest *q, st_box box) {
    int result = 1;
    for (size_t i = 0; i < 3; i++) {
        st_point a = q->corners[q->turn > 0 ? i : (i + 1) % 3], b = q->corners[q->turn > 0 ? (i + 1) % 3 : i];
        st_point inmost = {b.y < a.y ? box.max_x : box.min_x, b.x > a.x ? box.max_y : box.min_y};
        st_point outmost = {b.y < a.y ? box.min_x : box.max_x, b.x > a.x ? box.min_y : box.max_y};
        if (st_cross(a, b, inmost) < 0)
            return -1;
        result &= st_cross(a, b, outmost) > 0;
    }
    return result;
}

static void seek(const crowd *c, quest *q, unsigned level, size_t number) {
    size_t place = c->tree.first[level] + number;
    const st_rtree_node *node = &c->tree.nodes.at[place];
    for (unsigned children = st_rtree_node_meets(node, q->box); children; children &= children - 1) {
        size_t i = (size_t)__builtin_ctz(children);
        st_life life = c->lives[place * ST_RTREE_FANOUT + i];
        if (!st_life_outlasts(life, q->wanted))
            continue;
        st_box box = st_rtree_child(node, i);
        int inside = level ? compare_box(q, box)
                           : st_triangle_sweeps(q->corners[0], q->corners[1], q->corners[2],
                                                (st_point){box.min_x, box.min_y});
        if (inside > 0)
            q->wanted = st_life_longer(q->wanted, life);
        else if (level && !inside)
            seek(c, q, level - 1, number * ST_RTREE_FANOUT + i);
    }
}

static bool seek_for_vertex(const crowd *c, uint32_t v, st_u32s *stack) {
    st_raising *r = c->raising;
    const st_point *points = r->layer->points.at;
    st_parents parents = st_parents_of(r->lineage, v);
    quest q = {.corners = {points[parents.left], points[v], points[parents.right]},
               .wanted = st_life_of(r, v)};
    q.box = st_box_of(q.corners, 3);
    q.turn = st_sign(st_cross(q.corners[0], q.corners[1], q.corners[2]));
    seek(c, &q, c->tree.levels - 1, 0);
    return st_raise(r, v, q.wanted, stack);
}

/* Takes the blocks in the order of their own tree's leaves, which hold their boxes. */
static bool seek_for_blocks(void *context, size_t first, size_t end, unsigned worker) {
    const crowd *c = context;
    const st_triangles *triangles = &c->raising->triangles;
    st_handful *h = &c->handfuls[worker];
    for (size_t i = first; i < end; i++) {
        h->blocks.count = 0;
        ST_TRY(st_rtree_search_some(&c->tree, st_rtree_child(triangles->tree.nodes.at, i), 1, &h->blocks));
        const st_block *block = &triangles->blocks.at[triangles->tree.items.at[i]];
        for (uint32_t k = 0; h->blocks.count && k < block->count; k++)
            ST_TRY(seek_for_vertex(c, st_block_vertex(triangles, block, k), &h->stack));
    }
    return true;
}

static bool plant(crowd *c, const st_u32s *vertices) {
    st_box *boxes = st_array_new(vertices->count, sizeof *boxes);
    for (size_t i = 0; boxes && i < vertices->count; i++)
        boxes[i] = st_box_of(&c->raising->layer->points.at[vertices->at[i]], 1);
    bool ok = boxes && st_rtree_build(&c->tree, boxes, vertices->count);
    free(boxes);
    ST_TRY(ok);
    c->lives = st_array_new(c->tree.nodes.count * ST_RTREE_FANOUT, sizeof *c->lives);
    ST_TRY(c->lives);
    for (size_t i = 0; i < vertices->count; i++)
        c->lives[i] = st_life_of(c->raising, vertices->at[c->tree.items.at[i]]);
    for (unsigned level = 1; level < c->tree.levels; level++) {
        const st_life *below = c->lives + c->tree.first[level - 1] * ST_RTREE_FANOUT;
        st_life *lives = c->lives + c->tree.first[level] * ST_RTREE_FANOUT;
        for (size_t i = 0; below + i < lives; i++)
            lives[i / ST_RTREE_FANOUT] = st_life_longer(lives[i / ST_RTREE_FANOUT], below[i]);
    }
    return true;
}

bool st_crowd_raise(st_raising *raising, const st_u32s *vertices, st_handful *handfuls, const st_job *job,
                    st_error *error) {
    crowd c = {.raising = raising, .handfuls = handfuls};
    bool ok =
        plant(&c, vertices) && st_job_ranges(job, raising->triangles.blocks.count,
                                             (size_t)STEP * ST_RTREE_FANOUT, seek_for_blocks, &c, error);
    st_rtree_free(&c.tree);
    free(c.lives);
    return ok;
}
