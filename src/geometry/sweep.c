#include "geometry/sweep.h"

#include "base/hash.h"

static int heading(const st_point *from) {
    return st_point_key(from[0]) < st_point_key(from[1]) ? 1 : -1;
}

bool st_sweep_add(st_sweep *sweep, const st_point *points, size_t count, uint32_t owner) {
    for (size_t first = 0, last; first + 1 < count; first = last) {
        int step = heading(points + first);
        for (last = first + 1; last + 1 < count && heading(points + last) == step;)
            last++;
        const st_point *west = points + (step > 0 ? first : last), *east = points + (step > 0 ? last : first);
        ST_TRY(
            st_vec_push(&sweep->strands, (st_strand){west, east, step, owner, ST_NONE, {ST_NONE, ST_NONE}}));
    }
    return true;
}

/* The tree is a treap, from which a strand that has ended is removed when a search next meets it. */
static bool outranks(uint32_t a, uint32_t b) {
    return st_hash_word(a) > st_hash_word(b);
}

static uint32_t merge(st_strand *strands, uint32_t north, uint32_t south) {
    if (north == ST_NONE || south == ST_NONE)
        return north == ST_NONE ? south : north;
    if (outranks(north, south)) {
        strands[north].children[1] = merge(strands, strands[north].children[1], south);
        return north;
    }
    strands[south].children[0] = merge(strands, north, strands[south].children[0]);
    return south;
}

static bool starts_south_of(const st_strand *fresh, st_strand *old) {
    while (st_point_key(old->at[old->step]) <= st_point_key(*fresh->at))
        old->at += old->step;
    int64_t side = st_cross(old->at[0], old->at[old->step], fresh->at[0]);
    return (side ? side : st_cross(old->at[0], old->at[old->step], fresh->at[fresh->step])) > 0;
}

static uint32_t insert(st_strand *strands, uint32_t root, uint32_t fresh) {
    while (root != ST_NONE && st_point_key(*strands[root].last) <= st_point_key(*strands[fresh].at))
        root = merge(strands, strands[root].children[0], strands[root].children[1]);
    if (root == ST_NONE)
        return fresh;
    bool south = starts_south_of(&strands[fresh], &strands[root]);
    if (south)
        strands[fresh].north = root;
    uint32_t child = insert(strands, strands[root].children[south], fresh);
    strands[root].children[south] = child;
    if (!outranks(child, root))
        return root;
    strands[root].children[south] = strands[child].children[!south];
    strands[child].children[!south] = root;
    return child;
}

static int compare_slopes(const void *a, const void *b, void *context) {
    const st_strand *strands = context;
    const st_strand *s = &strands[((const st_pair *)a)->value], *t = &strands[((const st_pair *)b)->value];
    return st_sign(st_cross(s->at[0], t->at[t->step], s->at[s->step]));
}

bool st_sweep_run(st_sweep *sweep) {
    size_t count = sweep->strands.count;
    ST_TRY(st_vec_resize(&sweep->order, count));
    st_pair *order = sweep->order.at;
    for (size_t i = 0; i < count; i++)
        order[i] = (st_pair){st_point_key(*sweep->strands.at[i].at), i};
    ST_TRY(st_sort(&sweep->order, &sweep->spare));
    uint32_t root = ST_NONE;
    for (size_t first = 0, end; first < count; first = end) {
        end = st_pairs_run_end(&sweep->order, first);
        qsort_r(order + first, end - first, sizeof *order, compare_slopes, sweep->strands.at);
        for (size_t i = first; i < end; i++)
            root = insert(sweep->strands.at, root, (uint32_t)order[i].value);
    }
    return true;
}

void st_sweep_clear(st_sweep *sweep) {
    sweep->strands.count = 0;
}

void st_sweep_free(st_sweep *sweep) {
    st_vec_free(&sweep->strands);
    st_vec_free(&sweep->order);
    st_vec_free(&sweep->spare);
}
