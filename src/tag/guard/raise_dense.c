/* The guard's dense case, with the search reversed: the vertices go into an R-tree whose nodes know the
 * greatest tags below them, and each triangle queries it. A node wholly inside the triangle answers at once,
 * so a query's cost follows the triangle's perimeter, and not the number of vertices in its box.
 */
#include "tag/guard/raise.h"

/* How many blocks of triangles make a task, and a region. */
enum { STEP = 512, REGION = 1 << 13 };

/* The triangles of a block with fewer vertices in its box try them all, which is quicker than a query each.
 */
enum { FEW_VERTICES = 128 };

typedef struct {
    st_raising *raising;
    st_rtree tree;
    st_vertex_tags *tags; /* for each child of each node */
    st_pairs order; /* key = st_pack(region, block), value = the block's place in the leaves of its tree */
    st_vertex_batch *batches;
} dense_case;

typedef struct {
    st_point corners[3]; /* left, tip, right */
    st_box box;
    int turn; /* 1 if the corners run clockwise, -1 if not, 0 if they are collinear */
    st_vertex_tags wanted;
} query;

/* 1 if the box is wholly inside the triangle, -1 if wholly outside, and else 0. */
static int compare_box(const query *q, st_box box) {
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

static void search_node(const dense_case *c, query *q, unsigned level, size_t number) {
    size_t place = c->tree.first[level] + number;
    const st_rtree_node *node = &c->tree.nodes.at[place];
    for (unsigned children = st_rtree_node_meets(node, q->box); children; children &= children - 1) {
        size_t i = (size_t)__builtin_ctz(children);
        st_vertex_tags tags = c->tags[place * ST_RTREE_FANOUT + i];
        if (!st_tags_exceed(tags, q->wanted))
            continue;
        st_box box = st_rtree_child(node, i);
        int inside = level ? compare_box(q, box)
                           : st_triangle_sweeps(q->corners[0], q->corners[1], q->corners[2],
                                                (st_point){box.min_x, box.min_y});
        if (inside > 0)
            q->wanted = st_tags_max(q->wanted, tags);
        else if (level && !inside)
            search_node(c, q, level - 1, number * ST_RTREE_FANOUT + i);
    }
}

/* The vertices in a block's box, unless they are too many. */
typedef struct {
    size_t count;
    st_point points[FEW_VERTICES];
    st_vertex_tags tags[FEW_VERTICES];
} nearby;

static void try_each(const nearby *near, query *q) {
    for (size_t i = 0; i < near->count; i++)
        if (st_box_holds(q->box, near->points[i]) & st_tags_exceed(near->tags[i], q->wanted) &&
            st_triangle_sweeps(q->corners[0], q->corners[1], q->corners[2], near->points[i]))
            q->wanted = st_tags_max(q->wanted, near->tags[i]);
}

static bool query_triangle(const dense_case *c, const nearby *near, size_t v, st_u64s *stack) {
    st_raising *r = c->raising;
    const st_point *points = r->layer->points.at;
    st_parents parents = st_parents_of(r->lineage, v);
    query q = {.corners = {points[parents.left], points[v], points[parents.right]},
               .wanted = st_tags_of(r, v)};
    q.box = st_box_of(q.corners, 3);
    q.turn = st_sign(st_cross(q.corners[0], q.corners[1], q.corners[2]));
    if (near->count < FEW_VERTICES)
        try_each(near, &q);
    else
        search_node(c, &q, c->tree.levels - 1, 0);
    return st_raise(r, v, q.wanted, stack);
}

static void find_nearby(const dense_case *c, st_box box, unsigned level, size_t number, nearby *near) {
    size_t place = c->tree.first[level] + number;
    const st_rtree_node *node = &c->tree.nodes.at[place];
    for (unsigned children = st_rtree_node_meets(node, box); children && near->count < FEW_VERTICES;
         children &= children - 1) {
        size_t i = (size_t)__builtin_ctz(children);
        if (level) {
            find_nearby(c, box, level - 1, number * ST_RTREE_FANOUT + i, near);
            continue;
        }
        near->points[near->count] = (st_point){node->min_x[i], node->min_y[i]};
        near->tags[near->count++] = c->tags[place * ST_RTREE_FANOUT + i];
    }
}

/* Taking the blocks in spatial order would hop from arc to arc, which is slow in a paged layer. So that order
 * only divides them into regions, and within a region they are taken arc by arc. */
static bool order_blocks(dense_case *c) {
    const st_u32s *blocks = &c->raising->triangles.tree.items;
    ST_TRY(st_vec_resize(&c->order, c->raising->triangles.blocks.count));
    for (size_t i = 0; i < c->order.count; i++)
        c->order.at[i] = (st_pair){st_pack((uint32_t)(i / REGION), blocks->at[i]), i};
    return st_sort(&c->order, NULL);
}

static bool query_blocks(void *context, size_t first, size_t end, unsigned worker) {
    const dense_case *c = context;
    const st_triangles *triangles = &c->raising->triangles;
    nearby near;
    for (size_t i = first; i < end; i++) {
        near.count = 0;
        find_nearby(c, st_rtree_child(triangles->tree.nodes.at, c->order.at[i].value), c->tree.levels - 1, 0,
                    &near);
        const st_triangle_block *block = &triangles->blocks.at[st_low(c->order.at[i].key)];
        for (uint32_t k = 0; near.count && k < block->count; k++)
            ST_TRY(query_triangle(c, &near, st_block_vertex(triangles, block, k), &c->batches[worker].stack));
    }
    return true;
}

static bool index_vertices(dense_case *c, const uint64_t *vertices, size_t count) {
    st_box *boxes = st_array_new(count, sizeof *boxes);
    for (size_t i = 0; boxes && i < count; i++)
        boxes[i] = st_box_of(&c->raising->layer->points.at[vertices[i]], 1);
    bool ok = boxes && st_rtree_build(&c->tree, boxes, count);
    st_array_free(boxes);
    ST_TRY(ok);
    c->tags = st_array_new(c->tree.nodes.count * ST_RTREE_FANOUT, sizeof *c->tags);
    ST_TRY(c->tags);
    for (size_t i = 0; i < count; i++)
        c->tags[i] = st_tags_of(c->raising, vertices[c->tree.items.at[i]]);
    for (unsigned level = 1; level < c->tree.levels; level++) {
        const st_vertex_tags *below = c->tags + c->tree.first[level - 1] * ST_RTREE_FANOUT;
        st_vertex_tags *tags = c->tags + c->tree.first[level] * ST_RTREE_FANOUT;
        for (size_t i = 0; below + i < tags; i++)
            tags[i / ST_RTREE_FANOUT] = st_tags_max(tags[i / ST_RTREE_FANOUT], below[i]);
    }
    return true;
}

bool st_raise_dense(st_raising *raising, const uint64_t *vertices, size_t count, st_vertex_batch *batches,
                    const st_job *job, st_error *error) {
    dense_case c = {.raising = raising, .batches = batches};
    bool ok = index_vertices(&c, vertices, count) && order_blocks(&c) &&
              st_job_ranges(job, c.order.count, STEP, query_blocks, &c, error);
    st_rtree_free(&c.tree);
    st_array_free(c.tags);
    st_vec_free(&c.order);
    return ok;
}
