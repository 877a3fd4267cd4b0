#include "tag/guard/raise.h"

/* A batch whose box meets this many blocks of triangles is deferred. */
enum { DENSE_BLOCKS = 192 };

/* True if it changed anything. */
static bool raise_vertex(st_raising *r, size_t v, st_vertex_tags wanted) {
    st_vertex_tags now = st_tags_of(r, v);
    if (!st_tags_exceed(wanted, now))
        return false;
    while (now.tag < wanted.tag && !__atomic_compare_exchange_n(&r->layer->tags.at[v], &now.tag, wanted.tag,
                                                                true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
    while (now.detail < wanted.detail &&
           !__atomic_compare_exchange_n(&r->layer->details.at[v], &now.detail, wanted.detail, true,
                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
    __atomic_fetch_or(&r->dirty[v / 64], (uint64_t)1 << v % 64, __ATOMIC_RELEASE);
    __atomic_store_n(&r->dirty_slices[v / ST_TRIANGLE_SLICE], 1, __ATOMIC_RELAXED);
    if (r->raised)
        __atomic_fetch_or(&r->raised[v / 64], (uint64_t)1 << v % 64, __ATOMIC_RELAXED);
    return true;
}

bool st_raise(st_raising *r, size_t v, st_vertex_tags wanted, st_u64s *stack) {
    stack->count = 0;
    for (;;) {
        if (raise_vertex(r, v, wanted))
            ST_TRY(st_vec_push(stack, st_parents_of(r->lineage, v).left) &&
                   st_vec_push(stack, st_parents_of(r->lineage, v).right));
        if (!stack->count)
            return true;
        v = stack->at[--stack->count];
    }
}

bool st_triangle_sweeps(st_point left, st_point tip, st_point right, st_point p) {
    int64_t a = st_cross(left, tip, p), b = st_cross(tip, right, p), c = st_cross(right, left, p);
    if (((a < 0) | (b < 0) | (c < 0)) & ((a > 0) | (b > 0) | (c > 0)))
        return false;
    if (!(a | b | c))
        return st_box_holds(st_box_of_segment(left, tip), p) &&
               !st_box_holds(st_box_of_segment(left, right), p);
    return !st_point_equal(p, left) && !st_point_equal(p, right);
}

/* A bit for each of the batch's vertices from `v` on. */
static uint64_t bits_from(const st_vertex_batch *batch, size_t v) {
    int64_t place = ST_MAX((int64_t)(v - batch->first), 0);
    return -(uint64_t)(place < ST_MASK_POINTS) << (place & 63);
}

/* The vertices that may be in the triangle of `v`. Those between its parents cannot exceed its tags. */
static uint64_t find_candidates(const st_raising *r, const st_vertex_batch *batch, size_t v) {
    const st_point *points = r->layer->points.at;
    st_parents parents = st_parents_of(r->lineage, v);
    st_box box = st_box_add(st_box_of_segment(points[parents.left], points[parents.right]), points[v]);
    uint64_t between = bits_from(batch, parents.left) ^ bits_from(batch, parents.right + 1);
    return st_point_mask_find(&batch->mask, box) & ~between;
}

static bool test_triangle(st_raising *r, st_vertex_batch *batch, size_t v, uint64_t candidates) {
    const st_point *points = r->layer->points.at;
    st_point left = points[st_parents_of(r->lineage, v).left], tip = points[v],
             right = points[st_parents_of(r->lineage, v).right];
    st_vertex_tags own = st_tags_of(r, v), wanted = own;
    size_t tag_cause = ST_NO_POINT, detail_cause = ST_NO_POINT;
    for (; candidates; candidates &= candidates - 1) {
        uint32_t i = (uint32_t)__builtin_ctzll(candidates);
        if (!st_tags_exceed(batch->tags[i], wanted) ||
            !st_triangle_sweeps(left, tip, right, points[batch->first + i]))
            continue;
        tag_cause = batch->tags[i].tag > wanted.tag ? batch->first + i : tag_cause;
        detail_cause = batch->tags[i].detail > wanted.detail ? batch->first + i : detail_cause;
        wanted = st_tags_max(wanted, batch->tags[i]);
    }
    if (!st_tags_exceed(wanted, own))
        return true;
    ST_TRY(!r->keeps_causes || tag_cause == ST_NO_POINT ||
           st_vec_push(&batch->causes, (st_cause){tag_cause, v}));
    ST_TRY(!r->keeps_causes || detail_cause == ST_NO_POINT || detail_cause == tag_cause ||
           st_vec_push(&batch->causes, (st_cause){detail_cause, v}));
    return st_raise(r, v, wanted, &batch->stack);
}

static bool test_block(st_raising *r, st_vertex_batch *batch, const st_triangle_block *block) {
    size_t vertices[ST_BLOCK_TRIANGLES] = {0}, lower = 0, left = 0;
    uint64_t candidates[ST_BLOCK_TRIANGLES];
    for (uint32_t k = 0; k < block->count; k++) {
        vertices[lower] = st_block_vertex(&r->triangles, block, k);
        lower += st_tags_exceed(batch->greatest, st_tags_of(r, vertices[lower]));
    }
    for (uint32_t k = 0; k < lower; k++) {
        vertices[left] = vertices[k];
        candidates[left] = find_candidates(r, batch, vertices[k]);
        left += candidates[left] != 0;
    }
    for (uint32_t k = 0; k < left; k++)
        ST_TRY(test_triangle(r, batch, vertices[k], candidates[k]));
    return true;
}

bool st_raise_batch(st_raising *r, st_vertex_batch *batch, size_t first, uint64_t sought) {
    assert(sought & 1);
    uint32_t count = ST_MASK_POINTS - (uint32_t)__builtin_clzll(sought);
    const st_point *points = r->layer->points.at + first;
    st_box box = st_box_of(points, count);
    batch->blocks.count = 0;
    ST_TRY(st_rtree_search_some(&r->triangles.tree, box, DENSE_BLOCKS, &batch->blocks));
    for (; batch->blocks.count == DENSE_BLOCKS && sought; sought &= sought - 1)
        ST_TRY(st_vec_push(&batch->deferred, first + (uint32_t)__builtin_ctzll(sought)));
    if (!batch->blocks.count || batch->blocks.count == DENSE_BLOCKS)
        return true;
    batch->first = first;
    batch->greatest = (st_vertex_tags){0, 0};
    for (uint32_t i = 0; i < count; i++)
        batch->greatest = st_tags_max(batch->greatest, batch->tags[i] = st_tags_of(r, first + i));
    bool has_mask = false;
    for (size_t i = 0; i < batch->blocks.count; i++) {
        const st_triangle_block *block = &r->triangles.blocks.at[batch->blocks.at[i]];
        if (!st_tags_exceed(batch->greatest, (st_vertex_tags){block->least_tag, block->least_detail}))
            continue;
        if (!has_mask)
            st_point_mask_set(&batch->mask, points, count, box);
        has_mask = true;
        ST_TRY(test_block(r, batch, block));
    }
    return true;
}
