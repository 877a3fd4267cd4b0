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

#include "tag/sieve.h"
#include "tag/triangles.h"

enum { SLICE = ST_TRIANGLE_SLICE };

/* Vertices that follow each other on one arc, from a dirty one to a dirty one. */
typedef struct {
    uint32_t first, count;
    st_life lives[ST_SIEVE_POINTS], longest;
    st_sieve sieve;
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

static st_life life_of(const guard *g, uint32_t v) {
    const st_layer *layer = g->layer;
    return (st_life){__atomic_load_n(&layer->tags.at[v], __ATOMIC_RELAXED),
                     layer->details.count ? __atomic_load_n(&layer->details.at[v], __ATOMIC_RELAXED) : 0};
}

static bool outlasts(st_life a, st_life b) {
    return (a.tag > b.tag) | (a.detail > b.detail);
}

static st_life longer(st_life a, st_life b) {
    return (st_life){ST_MAX(a.tag, b.tag), ST_MAX(a.detail, b.detail)};
}

/* True if it changed anything. */
static bool raise_vertex(guard *g, uint32_t v, st_life wanted) {
    st_life now = life_of(g, v);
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

static bool raise_with_parents(guard *g, uint32_t v, st_life wanted, st_u32s *stack) {
    stack->count = 0;
    for (;;) {
        if (raise_vertex(g, v, wanted))
            ST_TRY(st_vec_push(stack, g->parents[v].left) && st_vec_push(stack, g->parents[v].right));
        if (!stack->count)
            return true;
        v = stack->at[--stack->count];
    }
}

/* The edges count as inside, but not the two corners that stay. */
static bool sweeps(st_point left, st_point tip, st_point right, st_point p) {
    int64_t a = st_cross(left, tip, p), b = st_cross(tip, right, p), c = st_cross(right, left, p);
    if (((a < 0) | (b < 0) | (c < 0)) & ((a > 0) | (b > 0) | (c > 0)))
        return false;
    if (!(a | b | c))
        return st_box_holds(st_box_of_segment(left, tip), p) &&
               !st_box_holds(st_box_of_segment(left, right), p);
    return !st_point_equal(p, left) && !st_point_equal(p, right);
}

/* A bit for each of the batch's vertices from `v` on. */
static uint64_t bits_from(const batch *b, uint32_t v) {
    int64_t place = ST_MAX((int64_t)v - b->first, 0);
    return -(uint64_t)(place < ST_SIEVE_POINTS) << (place & 63);
}

/* The vertices that may be in the triangle of `v`. Those between its parents never outlast it. */
static uint64_t find_suspects(const guard *g, const batch *b, uint32_t v) {
    const st_point *points = g->layer->points.at;
    st_parents parents = g->parents[v];
    st_box box = st_box_add(st_box_of_segment(points[parents.left], points[parents.right]), points[v]);
    return st_sieve_find(&b->sieve, box) & ~(bits_from(b, parents.left) ^ bits_from(b, parents.right + 1));
}

static bool test_triangle(guard *g, batch *b, uint32_t v, uint64_t suspects) {
    const st_point *points = g->layer->points.at;
    st_point left = points[g->parents[v].left], tip = points[v], right = points[g->parents[v].right];
    st_life own = life_of(g, v), wanted = own;
    for (; suspects; suspects &= suspects - 1) {
        uint32_t i = (uint32_t)__builtin_ctzll(suspects);
        if (outlasts(b->lives[i], wanted) && sweeps(left, tip, right, points[b->first + i]))
            wanted = longer(wanted, b->lives[i]);
    }
    return !outlasts(wanted, own) || raise_with_parents(g, v, wanted, &b->stack);
}

static bool test_block(guard *g, batch *b, const st_block *block) {
    uint32_t vertices[ST_BLOCK_TRIANGLES], count = 0;
    uint64_t suspects[ST_BLOCK_TRIANGLES];
    if (!outlasts(b->longest, (st_life){block->least_tag, block->least_detail}))
        return true;
    for (uint32_t k = 0; k < block->count; k++) {
        vertices[count] = st_block_vertex(&g->triangles, *block, k);
        count += outlasts(b->longest, life_of(g, vertices[count]));
    }
    uint32_t left = 0;
    for (uint32_t k = 0; k < count; k++) {
        vertices[left] = vertices[k];
        suspects[left] = find_suspects(g, b, vertices[k]);
        left += suspects[left] != 0;
    }
    for (uint32_t k = 0; k < left; k++)
        ST_TRY(test_triangle(g, b, vertices[k], suspects[k]));
    return true;
}

static bool test_batch(guard *g, batch *b) {
    if (!b->count)
        return true;
    b->longest = (st_life){0, 0};
    for (uint32_t i = 0; i < b->count; i++)
        b->longest = longer(b->longest, b->lives[i] = life_of(g, b->first + i));
    st_sieve_set(&b->sieve, g->layer->points.at + b->first, b->count);
    b->found.count = b->count = 0;
    ST_TRY(st_rtree_search(&g->triangles.tree, b->sieve.box, &b->found));
    for (size_t i = 0; i < b->found.count; i++)
        ST_TRY(test_block(g, b, &g->triangles.blocks.at[b->found.at[i]]));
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
                b->first = (uint32_t)v;
                limit = ST_MIN(v + ST_SIEVE_POINTS, (size_t)arc->first + arc->count);
            }
            b->count = (uint32_t)v - b->first + 1;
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
