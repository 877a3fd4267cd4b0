#include "select/thin.h"

#include "select/lines/strokes.h"
#include "select/points/points.h"
#include "select/polygons/faces.h"
#include "select/sums.h"

/* What cannot be seen, in pixels and square pixels. */
#define UNSEEN_SPACING 0.5
#define UNSEEN_AREA 0.25
#define LONG_LINE 3.0

/* A thinned coverage's grid is as coarse as leaves this many cells along the side of its least face. No grid
 * is coarser than a pixel. */
enum { FACE_CELLS = 2, PIXEL_EXTENT_BITS = 9 };

/* Faces of one class merge at so many times the area at which others do, since that changes no colour. */
enum { LIKE_FACTOR = 4 };

/* The least area of a face that shares a wall but is not in a coverage, in cells of the grid. */
enum { TERRACE_CELLS = 8 };

static void set_cutoff(st_thinning *t) {
    st_cutoff *cutoff = st_thinning_cutoff(t);
    cutoff->tag = st_tag_from_area(t->threshold);
    for (const st_thinning_pool *pool = t->pools.at; pool < t->pools.at + t->pools.count; pool++) {
        double cell = sqrt(pool->least_area) / FACE_CELLS / (double)st_zoom_unit_width(&t->zoom);
        if (pool->is_coverage && cell >= 2 && st_thinning_shows(t, pool))
            cutoff->coarseness = (uint32_t)ST_MAX(
                (int)cutoff->coarseness, ST_MIN(ilogb(cell), t->zoom.extent_bits - PIXEL_EXTENT_BITS));
    }
}

/* A face below one cell would show or not by the luck of rounding, so it merges even in a light layer; and a
 * house in a terrace merges before rounding can take its corners. Not so where layers share borders, which
 * must then be drawn in both, or at the maximum zoom. */
static bool thin_polygons(st_thinning *t, st_thinning_pool *pool) {
    double cell = (double)st_thinning_grid(t), least_face = pool->least_area;
    if (!t->layer->group && !t->zoom.is_maximum)
        least_face = fmax(least_face, (pool->is_coverage ? 1 : TERRACE_CELLS) * cell * cell);
    return st_gather_specks(t, pool, fmax(pool->least_area, st_thinning_drawable_area(t))) &&
           st_merge_faces(t, pool, least_face, fmax(least_face, LIKE_FACTOR * pool->least_area));
}

/* Follows a rise of the threshold or of a least area. */
static bool settle_polygons(st_thinning *t) {
    set_cutoff(t);
    t->drawn_stale = true;
    for (st_thinning_pool *pool = t->pools.at; pool < t->pools.at + t->pools.count; pool++)
        ST_TRY(pool->kind != ST_POLYGON || !st_thinning_shows(t, pool) || thin_polygons(t, pool));
    return true;
}

bool st_thin_enter(st_thinning *t, unsigned z) {
    t->zoom = st_zoom_at(t->tiling, z);
    for (st_thinning_pool *pool = t->pools.at; pool < t->pools.at + t->pools.count; pool++)
        ST_TRY(pool->kind != ST_POINT || !st_thinning_shows(t, pool) || st_steer_points(t, pool));
    return settle_polygons(t);
}

bool st_thin_match(st_thinning *t, double threshold, uint32_t coarseness) {
    st_cutoff *cutoff = st_thinning_cutoff(t);
    if (threshold <= t->threshold && coarseness <= cutoff->coarseness)
        return true;
    t->threshold = fmax(t->threshold, threshold);
    cutoff->coarseness = ST_MAX(cutoff->coarseness, coarseness);
    return settle_polygons(t);
}

bool st_thin_unseen(st_thinning *t, st_thinning_pool *pool, bool is_heavy, bool *changed) {
    double pixel = st_thinning_pixel(t), area = UNSEEN_AREA * pixel * pixel;
    /* Long lines are slow to trace, and if they are few they are seldom crowded. */
    if ((pool->kind == ST_LINE && !is_heavy && pool->mean_size > LONG_LINE * pixel) ||
        (pool->kind == ST_POLYGON && area <= pool->least_area))
        return true;
    *changed = true;
    if (pool->kind == ST_POINT)
        return st_drop_unseen_points(t, pool);
    if (pool->kind == ST_LINE)
        return st_thin_strokes(t, pool, UNSEEN_SPACING * pixel, true);
    pool->least_area = area;
    return settle_polygons(t);
}

static bool drop_heavy(st_thinning *t, st_thinning_pool *pool, double bytes) {
    const st_cost *costs = t->costs.at;
    ST_TRY(pool->kind != ST_POINT || st_drop_heavy_points(t, pool, bytes));
    size_t kept = 0;
    for (size_t i = 0; i < pool->faces.count; i++) {
        if (costs[t->faces.at[pool->faces.at[i]].set].most < bytes)
            pool->faces.at[kept++] = pool->faces.at[i];
        else
            ST_TRY(st_drop_face(t, pool->faces.at[i], ST_NONE));
    }
    pool->faces.count = kept;
    for (size_t i = 0; i < pool->specks.count; i++)
        pool->specks.at[i].hidden |= costs[pool->specks.at[i].set].most >= bytes;
    for (size_t i = 0; i < pool->lines.count; i++) {
        uint32_t chain = pool->lines.at[i];
        ST_TRY(costs[st_chain_feature(t->layer, chain)->attributes].most < bytes ||
               !st_selected(&t->layer->selection.chain_zooms, chain, t->zoom.z) ||
               st_drop_chain(t, chain, ST_NONE));
    }
    t->drawn_stale = true;
    return true;
}

bool st_thin_heavy_features(st_thinning *t, double bytes) {
    for (st_thinning_pool *pool = t->pools.at; pool < t->pools.at + t->pools.count; pool++)
        ST_TRY(!st_thinning_shows(t, pool) || drop_heavy(t, pool, bytes));
    return true;
}

static bool empty_pool(st_thinning *t, st_thinning_pool *pool) {
    pool->emptied = true;
    return drop_heavy(t, pool, 0);
}

/* A tile with its buffer, in world units. */
static st_box frame_of(const st_zoom *zoom, uint64_t tile) {
    int64_t unit = st_zoom_unit_width(zoom), corner[] = {st_tile_key_x(tile), st_tile_key_y(tile)};
    int32_t low[2], high[2];
    for (size_t axis = 0; axis < 2; axis++) {
        int64_t start = (corner[axis] * zoom->extent - zoom->buffer - 1) * unit - ST_WORLD_EDGE;
        low[axis] = (int32_t)ST_MAX(start, -ST_WORLD_EDGE);
        high[axis] = (int32_t)ST_MIN(start + (zoom->extent + 2 * zoom->buffer + 2) * unit, ST_WORLD_EDGE);
    }
    return (st_box){low[0], low[1], high[0], high[1]};
}

static bool step_points(st_thinning *t, st_thinning_pool *pool, uint64_t tile, double share) {
    size_t count = pool->points.count;
    ST_TRY(st_thin_points(t, pool, frame_of(&t->zoom, tile), share));
    if (pool->points.count < count ||
        (pool->cluster_radius > 0 && pool->cluster_radius < 2 * st_thinning_tile(t)))
        return true;
    /* What is left in the tile comes from across ±180°, or is the last point of all. */
    ST_TRY(st_thin_points(t, pool, (st_box){INT32_MIN, INT32_MIN, INT32_MAX, INT32_MAX}, share));
    return pool->points.count < count || empty_pool(t, pool);
}

/* The first power of the square root of 2 above `value` * `factor`, where the factor is held to 1 to 3. */
static double step_up(double value, double factor) {
    return exp2(floor(2 * log2(value * fmax(fmin(factor, 3), 1)) + 1.01) / 2);
}

bool st_thin_step(st_thinning *t, st_thinning_pool *pool, const st_tile_load *load, double share) {
    if (pool->kind == ST_POINT)
        return step_points(t, pool, load->tile, share);
    double pixel = st_thinning_pixel(t), unit = (double)st_zoom_unit_width(&t->zoom);
    double threshold = fmax(fmax(t->threshold, t->layer->threshold * t->zoom.threshold_area), unit * unit);
    /* The area, in square world units, below which the pool's features have left so far. */
    double scale = pool->kind == ST_LINE ? pool->spacing * pool->spacing : pool->least_area;
    /* Where vertices are much of the load they go first, but never get far ahead of the features. */
    if (3 * load->load.shape > load->load.likely && threshold < fmax(pixel * pixel, scale)) {
        t->threshold = step_up(threshold, 1 / share);
        return settle_polygons(t);
    }
    if (scale > 16 * st_thinning_tile(t) * st_thinning_tile(t))
        return empty_pool(t, pool);
    st_box frame = frame_of(&t->zoom, load->tile);
    if (pool->kind == ST_LINE)
        return st_break_strokes(t, pool, frame, share * load->load.features) &&
               st_thin_strokes(t, pool, sqrt(step_up(fmax(scale, pixel * pixel / 8), 0.8 / (share * share))),
                               false);
    size_t faces = pool->faces.count;
    ST_TRY(st_thin_piles(t, pool, frame, (1 - share) * load->load.features));
    if (pool->faces.count < faces)
        return true;
    pool->least_area = step_up(fmax(scale, st_thinning_drawable_area(t)), 0.8 / share);
    return settle_polygons(t);
}

bool st_thin_draw(st_thinning *t) {
    if (!t->drawn_stale)
        return true;
    t->drawn_stale = false;
    return st_drop_needless_arcs(t) && st_place_squares(t) && (!st_thinning_keeps_sums(t) || st_add_sums(t));
}
