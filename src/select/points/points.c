#include "select/points/points.h"

/* Dots closer than two pixels run together. However few are apart, this many points are too cheap to thin. */
enum { DOT_BITS = 1, FEW_POINTS = 1000, LAST_CELL = ST_CELL_LEVEL + 2 * ST_WORLD_BITS + 1 };

static bool stays(const st_thinning_pool *pool, const st_live_point *point) {
    return ((point->share <= pool->share) | (point->cell >= pool->cell)) & !point->too_heavy;
}

static double distance(st_point a, st_point b) {
    return hypot((double)a.x - b.x, (double)a.y - b.y);
}

/* Each point that leaves hands its sums to the nearer of the two that stay before and after it on the curve.
 */
static void find_heirs(st_thinning *t, const st_thinning_pool *pool) {
    const st_live_point *points = pool->points.at, *before = NULL;
    for (size_t first = 0, next; first < pool->points.count; before = &points[next], first = next + 1) {
        for (next = first; next < pool->points.count && !stays(pool, &points[next]);)
            next++;
        const st_live_point *after = next < pool->points.count ? &points[next] : NULL;
        for (const st_live_point *point = points + first; (before || after) && point < points + next;
             point++) {
            bool back =
                !after || (before && distance(point->at, before->at) <= distance(point->at, after->at));
            t->point_heirs.at[point->number] = (back ? before : after)->number;
        }
    }
}

static bool apply_cutoff(st_thinning *t, st_thinning_pool *pool) {
    if (t->point_heirs.count)
        find_heirs(t, pool);
    size_t kept = 0;
    for (size_t i = 0; i < pool->points.count; i++) {
        if (stays(pool, &pool->points.at[i]))
            pool->points.at[kept++] = pool->points.at[i];
        else
            ST_TRY(st_drop_point(t, pool->points.at[i].number));
    }
    pool->points.count = kept;
    return true;
}

bool st_drop_heavy_points(st_thinning *t, st_thinning_pool *pool, double bytes) {
    ST_TRY(!t->point_heirs.count || st_rank_points(t, pool));
    for (size_t i = 0; i < pool->points.count; i++)
        pool->points.at[i].too_heavy = t->costs.at[pool->points.at[i].set].most >= bytes;
    return apply_cutoff(t, pool);
}

bool st_steer_points(st_thinning *t, st_thinning_pool *pool) {
    const st_steering *steering = t->steering;
    /* As in tippecanoe, a point that has a minimum zoom of its own is drawn from there whatever the rate. */
    if (steering->drop_rate > 1 && t->zoom.z < steering->base_zoom && !pool->minzoom) {
        ST_TRY(st_rank_points(t, pool));
        pool->share = fmin(pool->share, pow(steering->drop_rate, (double)t->zoom.z - steering->base_zoom));
        pool->cell = LAST_CELL;
        ST_TRY(apply_cutoff(t, pool));
    }
    double radius = 2 * st_thinning_pixel(t) * steering->cluster_distance;
    if (radius <= pool->cluster_radius || t->zoom.z > steering->cluster_maxzoom)
        return true;
    pool->cluster_radius = radius;
    return st_rank_points(t, pool) && st_cluster_points(t, pool);
}

enum { SHARE_STEPS = 80 };

/* How many points each pair of cut-offs would keep. */
typedef struct {
    uint32_t kept[LAST_CELL + 1][SHARE_STEPS + 1]; /* by cell level, and by the step of the share */
} census;

/* The share falls in steps of the square root of 2. The last step keeps no sample. */
static double share_at(unsigned step) {
    return step < SHARE_STEPS ? ldexp(step % 2 ? M_SQRT1_2 : 1, -(int)(step / 2)) : 0;
}

/* The last step that still keeps `share`. */
static unsigned step_of(double share) {
    if (share <= share_at(SHARE_STEPS - 1))
        return SHARE_STEPS - (share > 0);
    unsigned step = (unsigned)ST_MAX(-2 * (ilogb(share) + 1), 0);
    while (share_at(step + 1) >= share)
        step++;
    return step;
}

static census *take_census(const st_thinning_pool *pool, st_box box) {
    census *c = calloc(1, sizeof *c);
    uint32_t total = 0;
    for (size_t i = 0; c && i < pool->points.count; i++) {
        const st_live_point *point = &pool->points.at[i];
        if (st_box_holds(box, point->at)) {
            c->kept[ST_MIN(point->cell, LAST_CELL)][step_of(point->share)]++;
            total++;
        }
    }
    /* A point leaves if both its cell level and its step are below the cut-offs. */
    uint32_t below[SHARE_STEPS + 1] = {0};
    for (size_t cell = 0; c && cell <= LAST_CELL; cell++) {
        uint32_t in_row = 0;
        for (size_t step = 0; step <= SHARE_STEPS; step++) {
            uint32_t here = c->kept[cell][step];
            c->kept[cell][step] = total - below[step];
            below[step] += in_row;
            in_row += here;
        }
    }
    return c;
}

bool st_drop_unseen_points(st_thinning *t, st_thinning_pool *pool) {
    if (t->steering->drop_rate > 0 || pool->cluster_radius > 0 || pool->points.count <= FEW_POINTS)
        return true;
    census *c = st_rank_points(t, pool)
                    ? take_census(pool, (st_box){INT32_MIN, INT32_MIN, INT32_MAX, INT32_MAX})
                    : NULL;
    ST_TRY(c);
    unsigned cell = ST_MAX(pool->cell, ST_CELL_LEVEL + 2 * (ST_PIXEL_BITS + DOT_BITS - t->zoom.z));
    cell = ST_MIN(cell, (unsigned)LAST_CELL);
    unsigned step = step_of(pool->share);
    size_t wanted = ST_MAX(2 * (size_t)c->kept[cell][SHARE_STEPS], (size_t)FEW_POINTS);
    while (c->kept[cell][step] > wanted)
        step++;
    free(c);
    if (!step)
        return true;
    pool->cell = cell;
    pool->share = share_at(step);
    return apply_cutoff(t, pool);
}

bool st_thin_points(st_thinning *t, st_thinning_pool *pool, st_box tile, double share) {
    ST_TRY(st_rank_points(t, pool));
    if (pool->cluster_radius > 0) {
        pool->cluster_radius *= exp2(ceil(-2 * log2(share)) / 4);
        return st_cluster_points(t, pool);
    }
    census *c = take_census(pool, tile);
    ST_TRY(c);
    /* The firsts of the cells may be half of what stays, so that the sample still shows the pattern. */
    unsigned cell = pool->cell, step = step_of(pool->share);
    double wanted = share * c->kept[0][0];
    while (cell < LAST_CELL && 2.0 * c->kept[cell][SHARE_STEPS] > wanted)
        cell++;
    while (step < SHARE_STEPS && c->kept[cell][step] > wanted)
        step++;
    free(c);
    pool->cell = cell;
    pool->share = fmin(pool->share, share_at(step));
    return apply_cutoff(t, pool);
}
