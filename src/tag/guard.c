/*          v
 *         / \            When v leaves, the line sweeps the triangle (left, v, right). If no vertex that is
 *        / p \           still drawn lies in it, nothing changes sides and no two lines come to cross. So v
 *    left-----right      must last as long as every p in its triangle, and its parents as long as v.
 *
 * These demands do not depend on the tags, and only ever raise them, so they have one least solution, which
 * is reached in whatever order they are met. Every vertex starts dirty. A dirty vertex looks for the
 * triangles that hold it and raises their tips, which makes those dirty, until none is. Threads share the
 * tags, and raise them atomically. */
#include "tag/guard.h"

#include "tag/triangles.h"

enum { ROW = ST_RTREE_FANOUT, ROWS = 8, SLICE = ST_TRIANGLE_SLICE };

/* How long a vertex lasts. */
typedef struct {
    uint32_t tag;
    uint8_t detail;
} life;

/* Dirty vertices that lie close together on one arc, in rows of eight. */
typedef struct {
    st_rtree_node rows[ROWS]; /* each point as a box */
    st_rtree_node row_boxes;
    life lives[ROWS * ROW], longest;
    uint32_t vertices[ROWS * ROW], count;
    st_u32s found, stack;
} batch;

typedef struct {
    st_layer *layer;
    const st_parents *parents;
    st_triangles triangles;
    uint64_t *dirty;       /* a bit for each vertex */
    uint8_t *dirty_slices; /* set after the bits */
    st_u32s round;         /* the slices to visit */
    batch *batches;        /* one for each thread */
} guard;

static life life_of(const guard *g, uint32_t v) {
    const st_layer *layer = g->layer;
    return (life){__atomic_load_n(&layer->tags.at[v], __ATOMIC_RELAXED),
                  layer->details.count ? __atomic_load_n(&layer->details.at[v], __ATOMIC_RELAXED) : 0};
}

static bool outlasts(life a, life b) {
    return (a.tag > b.tag) | (a.detail > b.detail);
}

static life longer(life a, life b) {
    return (life){ST_MAX(a.tag, b.tag), ST_MAX(a.detail, b.detail)};
}

/* True if it changed anything. */
static bool raise_vertex(guard *g, uint32_t v, life wanted) {
    life now = life_of(g, v);
    if (!outlasts(wanted, now))
        return false;
    while (now.tag < wanted.tag && !__atomic_compare_exchange_n(&g->layer->tags.at[v], &now.tag, wanted.tag,
                                                                true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
    while (now.detail < wanted.detail &&
           !__atomic_compare_exchange_n(&g->layer->details.at[v], &now.detail, wanted.detail, true,
                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
    __atomic_fetch_or(&g->dirty[v / 64], (uint64_t)1 << v % 64, __ATOMIC_RELEASE);
    __atomic_store_n(&g->dirty_slices[v / SLICE], 1, __ATOMIC_RELAXED);
    return true;
}

static bool raise_with_parents(guard *g, uint32_t v, life wanted, st_u32s *stack) {
    stack->count = 0;
    for (;;) {
        if (raise_vertex(g, v, wanted))
            ST_TRY(st_vec_push(stack, g->parents[v].left) && st_vec_push(stack, g->parents[v].right));
        if (!stack->count)
            return true;
        v = stack->at[--stack->count];
    }
}

/* `p` lies in the triangle's box. The edges count as inside, but not the two corners that stay. */
static bool sweeps(st_point left, st_point tip, st_point right, st_point p) {
    int64_t a = st_cross(left, tip, p), b = st_cross(tip, right, p), c = st_cross(right, left, p);
    if (((a < 0) | (b < 0) | (c < 0)) & ((a > 0) | (b > 0) | (c > 0)))
        return false;
    if (!(a | b | c))
        return !st_box_holds(st_box_of_segment(left, right), p);
    return !st_point_equal(p, left) && !st_point_equal(p, right);
}

static bool test_triangle(guard *g, batch *b, uint32_t v) {
    life own = life_of(g, v), wanted = own;
    if (!outlasts(b->longest, own))
        return true;
    const st_point *points = g->layer->points.at;
    st_parents parents = g->parents[v];
    st_point left = points[parents.left], tip = points[v], right = points[parents.right];
    st_box box = st_box_add(st_box_of_segment(left, right), tip);
    for (unsigned rows = st_rtree_node_meets(&b->row_boxes, box); rows; rows &= rows - 1) {
        unsigned row = (unsigned)__builtin_ctz(rows);
        for (unsigned near = st_rtree_node_meets(&b->rows[row], box); near; near &= near - 1) {
            unsigned i = row * ROW + (unsigned)__builtin_ctz(near);
            uint32_t p = b->vertices[i];
            if (((p < parents.left) | (p > parents.right)) & outlasts(b->lives[i], wanted) &&
                sweeps(left, tip, right, points[p]))
                wanted = longer(wanted, b->lives[i]);
        }
    }
    return !outlasts(wanted, own) || raise_with_parents(g, v, wanted, &b->stack);
}

/* Returns the box of the whole batch. */
static st_box lay_out_batch(const guard *g, batch *b) {
    st_box all = ST_BOX_EMPTY;
    b->longest = (life){0, 0};
    for (uint32_t row = 0; row < ROWS; row++) {
        st_box row_box = ST_BOX_EMPTY;
        for (uint32_t i = row * ROW; row * ROW < b->count && i < (row + 1) * ROW; i++) {
            st_box box = ST_BOX_EMPTY;
            if (i < b->count) {
                box = st_box_add(box, g->layer->points.at[b->vertices[i]]);
                b->lives[i] = life_of(g, b->vertices[i]);
                b->longest = longer(b->longest, b->lives[i]);
            }
            st_rtree_set_child(b->rows, i, box);
            row_box = st_box_union(row_box, box);
        }
        st_rtree_set_child(&b->row_boxes, row, row_box);
        all = st_box_union(all, row_box);
    }
    return all;
}

static bool test_batch(guard *g, batch *b) {
    if (!b->count)
        return true;
    b->found.count = 0;
    ST_TRY(st_rtree_search(&g->triangles.tree, lay_out_batch(g, b), &b->found));
    for (size_t i = 0; i < b->found.count; i++) {
        if (!st_rtree_node_meets(&b->row_boxes, g->triangles.boxes.at[b->found.at[i]]))
            continue;
        st_block block = g->triangles.blocks.at[b->found.at[i]];
        for (uint32_t k = 0; k < block.count; k++)
            ST_TRY(test_triangle(g, b, st_block_vertex(&g->triangles, block, k)));
    }
    b->count = 0;
    return true;
}

static bool visit_slice(void *context, size_t item, size_t end, unsigned worker) {
    (void)end;
    guard *g = context;
    batch *b = &g->batches[worker];
    size_t first = (size_t)g->round.at[item] * SLICE,
           last = ST_MIN(first + SLICE, g->layer->points.count) - 1;
    const st_arc *arc = g->layer->arcs.at + st_layer_arc_at(g->layer, first);
    size_t limit = 0; /* where the batch must end */
    for (size_t word = first / 64; word <= last / 64; word++) {
        if (!__atomic_load_n(&g->dirty[word], __ATOMIC_RELAXED))
            continue;
        for (uint64_t bits = __atomic_exchange_n(&g->dirty[word], 0, __ATOMIC_ACQUIRE); bits;
             bits &= bits - 1) {
            size_t v = word * 64 + (size_t)__builtin_ctzll(bits);
            if (v >= limit) {
                ST_TRY(test_batch(g, b));
                while (v >= (size_t)arc->first + arc->count)
                    arc++;
                limit = ST_MIN(v + (size_t)ROWS * ROW, (size_t)arc->first + arc->count);
            }
            b->vertices[b->count++] = (uint32_t)v;
        }
    }
    return test_batch(g, b);
}

/* The two last vertices of a loop are each other's parents, which no ranking knows. */
static bool tie_loops(guard *g) {
    const st_layer *layer = g->layer;
    for (const st_arc *arc = layer->arcs.at; arc < layer->arcs.at + layer->arcs.count; arc++) {
        uint32_t last = arc->first + arc->count - 1;
        if (arc->flags & ST_ARC_RING || !st_point_equal(layer->points.at[arc->first], layer->points.at[last]))
            continue;
        for (uint32_t v = arc->first + 1; v < last; v++)
            ST_TRY(raise_with_parents(g, g->parents[v].left, life_of(g, v), &g->batches->stack) &&
                   raise_with_parents(g, g->parents[v].right, life_of(g, v), &g->batches->stack));
    }
    return true;
}

static bool settle(guard *g, const st_job *job, st_error *error) {
    size_t count = g->layer->points.count, slices = (count + SLICE - 1) / SLICE;
    memset(g->dirty, 0xff, count / 64 * sizeof *g->dirty);
    g->dirty[count / 64] = ((uint64_t)1 << count % 64) - 1;
    memset(g->dirty_slices, 1, slices);
    ST_TRY(tie_loops(g));
    do {
        g->round.count = 0;
        for (uint32_t slice = 0; slice < slices; slice++)
            ST_TRY(!g->dirty_slices[slice] || st_vec_push(&g->round, slice));
        memset(g->dirty_slices, 0, slices);
        ST_TRY(st_job_ranges(job, g->round.count, 1, visit_slice, g, error));
    } while (g->round.count);
    return true;
}

bool st_guard(st_layer *layer, const st_parents *parents, const st_job *job, st_error *error) {
    size_t count = layer->points.count;
    if (!count)
        return true;
    guard g = {.layer = layer,
               .parents = parents,
               .dirty = calloc(count / 64 + 1, sizeof *g.dirty),
               .dirty_slices = calloc(count / SLICE + 1, 1),
               .batches = calloc(job->threads, sizeof *g.batches)};
    bool ok = g.dirty && g.dirty_slices && g.batches &&
              st_triangles_index(&g.triangles, layer, parents, job, error) && settle(&g, job, error);
    for (unsigned i = 0; g.batches && i < job->threads; i++) {
        st_vec_free(&g.batches[i].found);
        st_vec_free(&g.batches[i].stack);
    }
    st_triangles_free(&g.triangles);
    st_vec_free(&g.round);
    free(g.dirty);
    free(g.dirty_slices);
    free(g.batches);
    return ok;
}
