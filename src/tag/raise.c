#include "tag/raise.h"

enum { CROWD = 192 }; /* blocks */

/* True if it changed anything. */
static bool raise_vertex(st_raising *r, uint32_t v, st_life wanted) {
    st_life now = st_life_of(r, v);
    if (!st_life_outlasts(wanted, now))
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
    return true;
}

bool st_raise(st_raising *r, uint32_t v, st_life wanted, st_u32s *stack) {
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

/* A bit for each of the handful's vertices from `v` on. */
static uint64_t bits_from(const st_handful *h, uint32_t v) {
    int64_t place = ST_MAX((int64_t)v - h->first, 0);
    return -(uint64_t)(place < ST_SIEVE_POINTS) << (place & 63);
}

/* The vertices that may be in the triangle of `v`. Those between its parents never outlast it. */
static uint64_t find_suspects(const st_raising *r, const st_handful *h, uint32_t v) {
    const st_point *points = r->layer->points.at;
    st_parents parents = st_parents_of(r->lineage, v);
    st_box box = st_box_add(st_box_of_segment(points[parents.left], points[parents.right]), points[v]);
    uint64_t between = bits_from(h, parents.left) ^ bits_from(h, parents.right + 1);
    return st_sieve_find(&h->sieve, box) & ~between;
}

static bool test_triangle(st_raising *r, st_handful *h, uint32_t v, uint64_t suspects) {
    const st_point *points = r->layer->points.at;
    st_point left = points[st_parents_of(r->lineage, v).left], tip = points[v],
             right = points[st_parents_of(r->lineage, v).right];
    st_life own = st_life_of(r, v), wanted = own;
    for (; suspects; suspects &= suspects - 1) {
        uint32_t i = (uint32_t)__builtin_ctzll(suspects);
        if (st_life_outlasts(h->lives[i], wanted) &&
            st_triangle_sweeps(left, tip, right, points[h->first + i]))
            wanted = st_life_longer(wanted, h->lives[i]);
    }
    return !st_life_outlasts(wanted, own) || st_raise(r, v, wanted, &h->stack);
}

static bool test_block(st_raising *r, st_handful *h, const st_block *block) {
    uint32_t vertices[ST_BLOCK_TRIANGLES] = {0}, weaker = 0, left = 0;
    uint64_t suspects[ST_BLOCK_TRIANGLES];
    if (!st_life_outlasts(h->longest, (st_life){block->least_tag, block->least_detail}))
        return true;
    for (uint32_t k = 0; k < block->count; k++) {
        vertices[weaker] = st_block_vertex(&r->triangles, block, k);
        weaker += st_life_outlasts(h->longest, st_life_of(r, vertices[weaker]));
    }
    for (uint32_t k = 0; k < weaker; k++) {
        vertices[left] = vertices[k];
        suspects[left] = find_suspects(r, h, vertices[k]);
        left += suspects[left] != 0;
    }
    for (uint32_t k = 0; k < left; k++)
        ST_TRY(test_triangle(r, h, vertices[k], suspects[k]));
    return true;
}

bool st_handful_raise(st_raising *r, st_handful *h, uint32_t first, uint32_t count) {
    h->first = first;
    h->longest = (st_life){0, 0};
    for (uint32_t i = 0; i < count; i++)
        h->longest = st_life_longer(h->longest, h->lives[i] = st_life_of(r, first + i));
    st_sieve_set(&h->sieve, r->layer->points.at + first, count);
    h->blocks.count = 0;
    ST_TRY(st_rtree_search_some(&r->triangles.tree, h->sieve.box, CROWD, &h->blocks));
    for (uint32_t i = 0; h->blocks.count == CROWD && i < count; i++)
        ST_TRY(st_vec_push(&h->crowded, first + i));
    for (size_t i = 0; h->blocks.count < CROWD && i < h->blocks.count; i++)
        ST_TRY(test_block(r, h, &r->triangles.blocks.at[h->blocks.at[i]]));
    return true;
}
