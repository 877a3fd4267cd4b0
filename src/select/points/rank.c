/* The sample is drawn by a knockout up the quadtree. Two neighbours meet, and one of them, by a hash, goes on
 * to meet another winner; one that finds no partner in its cell waits for the parent cell:
 *
 *     round 2        a-------------.        share of a: 1/4 or less
 *     round 1        a-----c       |                 c: 1/2 to 1/4
 *     round 0        a--b  c--d    e--f              b, d: 1 to 1/2
 *
 * So the winners of n rounds are one in 2^n of every cell, to within one point, where a random sample would
 * be noisy. And a new point changes only the matches on its way up, where a count along the curve would shift
 * every point after it. */
#include "base/hash.h"
#include "base/parallel.h"
#include "select/points/points.h"
#include "select/priority.h"

enum { ROUNDS = 32, STEP = 1 << 14 };

/* The points of a cell that have no partner yet: at most one for each round. */
typedef struct {
    uint32_t rounds; /* a bit for each */
    uint32_t points[ROUNDS];
} waiting;

typedef struct {
    const st_layer *layer;
    st_live_point *points;
    st_pair *keys; /* of the same points; each value is a seed */
} ranker;

/* Where the cell of a range of two points or more divides, and the level of its halves. `depth` counts the
 * divisions among points at one position. */
static size_t divide(const ranker *r, size_t first, size_t end, unsigned depth, uint8_t *level) {
    uint64_t apart = r->keys[first].key ^ r->keys[end - 1].key;
    if (!apart) {
        *level = (uint8_t)(ST_CELL_LEVEL - 1 - depth);
        return (first + end) / 2;
    }
    int bit = 63 - __builtin_clzll(apart);
    *level = (uint8_t)(ST_CELL_LEVEL + bit);
    st_pairs range = {r->keys + first, end - first, 0};
    return first + st_pairs_find(&range, r->keys[end - 1].key >> bit << bit);
}

static void knock_out(const ranker *r, uint32_t point, int round) {
    r->points[point].share = ldexpf(1 + (float)st_hash_fraction(r->keys[point].value), -round - 1);
}

static void enter(const ranker *r, waiting *cell, uint32_t point, int round) {
    for (; cell->rounds >> round & 1; round++) {
        uint32_t other = cell->points[round];
        bool wins = st_hash_word(r->keys[point].value + r->keys[other].value + (uint64_t)round) & 1;
        knock_out(r, wins ? other : point, round);
        point = wins ? point : other;
        cell->rounds ^= 1U << round;
    }
    cell->rounds |= 1U << round;
    cell->points[round] = point;
}

static void play(const ranker *r, size_t first, size_t end, waiting *cell) {
    if (end - first == 1) {
        cell->rounds = 1;
        cell->points[0] = (uint32_t)first;
        return;
    }
    uint8_t level;
    size_t middle = divide(r, first, end, 0, &level);
    waiting other;
    play(r, first, middle, cell);
    play(r, middle, end, &other);
    for (; other.rounds; other.rounds &= other.rounds - 1)
        enter(r, cell, other.points[__builtin_ctz(other.rounds)], __builtin_ctz(other.rounds));
}

/* Returns the first point of a cell, which is the one that the sample keeps longest. */
static size_t find_first(const ranker *r, size_t first, size_t end, unsigned depth) {
    if (end - first == 1)
        return first;
    uint8_t level;
    size_t middle = divide(r, first, end, depth, &level);
    depth += level < ST_CELL_LEVEL;
    size_t a = find_first(r, first, middle, depth), b = find_first(r, middle, end, depth);
    bool a_wins = r->points[a].share <= r->points[b].share;
    r->points[a_wins ? b : a].cell = level;
    return a_wins ? a : b;
}

/* The four outermost points count as firsts of the largest cells, so that a thinned layer keeps its extent.
 */
static void promote_outermost(st_live_point *points, size_t count) {
    st_live_point *west = points, *east = points, *north = points, *south = points;
    for (st_live_point *point = points; point < points + count; point++) {
        west = point->at.x < west->at.x ? point : west;
        east = point->at.x > east->at.x ? point : east;
        north = point->at.y < north->at.y ? point : north;
        south = point->at.y > south->at.y ? point : south;
    }
    west->cell = east->cell = north->cell = south->cell = ST_CELL_LEVEL + 2 * ST_WORLD_BITS;
}

/* Where some points matter more, the sample takes those first, and the knockout only breaks ties. */
static bool apply_priorities(const st_thinning *t, const ranker *r, size_t count) {
    const st_layer *layer = t->layer;
    st_pairs order = {0};
    bool any = t->priorities.count;
    for (size_t i = 0; !any && i < layer->features.count; i++)
        any = layer->features.at[i].flags & ST_FEATURE_LABEL;
    if (!any)
        return true;
    ST_TRY(st_vec_resize(&order, count));
    for (size_t i = 0; i < count; i++) {
        const st_feature *feature =
            &layer->features.at[layer->point_features.at[r->points[i].number].feature];
        order.at[i] = (st_pair){st_pack(~st_priority(t, feature), st_tag_from_area(r->points[i].share)), i};
    }
    bool ok = st_sort(&order, NULL);
    for (size_t i = 0; i < count; i++)
        r->points[order.at[i].value].share = (float)((double)(i + 1) / (double)count);
    st_vec_free(&order);
    return ok;
}

static bool reorder(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const ranker *r = context;
    for (size_t i = first; i < end; i++) {
        st_live_point *point = &r->points[i];
        point->number = st_high(r->keys[i].value);
        point->at = r->layer->point_features.at[point->number].at;
        point->set = st_low(r->keys[i].value);
    }
    return true;
}

/* Points at one position keep the order of the input, and each gets a seed of its own. */
static bool sort_points(const st_layer *layer, st_thinning_pool *pool, st_pairs *keys) {
    ST_TRY(st_vec_resize(keys, pool->points.count));
    for (size_t i = 0; i < keys->count; i++) {
        const st_live_point *point = &pool->points.at[i];
        keys->at[i] = (st_pair){st_curve_key(point->at), st_pack(point->number, point->set)};
    }
    ST_TRY(st_sort(keys, NULL) &&
           st_parallel_for(keys->count, STEP, reorder, &(ranker){layer, pool->points.at, keys->at}));
    for (size_t i = 0; i < keys->count; i++) {
        bool repeats = i && keys->at[i].key == keys->at[i - 1].key;
        keys->at[i].value = st_hash_word(1 + (repeats ? keys->at[i - 1].value : keys->at[i].key));
    }
    return true;
}

bool st_rank_points(st_thinning *t, st_thinning_pool *pool) {
    if (pool->ranked || !pool->points.count)
        return true;
    pool->ranked = true;
    st_pairs keys = {0};
    bool ok = st_find_priorities(t) && sort_points(t->layer, pool, &keys);
    ranker r = {t->layer, pool->points.at, keys.at};
    if (ok) {
        waiting rest;
        play(&r, 0, keys.count, &rest);
        for (; rest.rounds; rest.rounds &= rest.rounds - 1)
            knock_out(&r, rest.points[__builtin_ctz(rest.rounds)], __builtin_ctz(rest.rounds));
        ok = apply_priorities(t, &r, keys.count);
        size_t first = find_first(&r, 0, keys.count, 0);
        promote_outermost(r.points, keys.count);
        r.points[first].cell = UINT8_MAX;
    }
    st_vec_free(&keys);
    return ok;
}
