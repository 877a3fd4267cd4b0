/* One zoom's tiles and grid, and its filter on the model.
 *
 * A tile is `extent` units wide. Its *frame* is the tile with its buffer; the outermost units are whole, so a
 * frame is extent + 2 * buffer + 1 units wide. A *place* is a position in halves of a world unit, measured
 * from the corner of the world's first tile unit, so that a shift rounds it to its unit, even at the deepest
 * zoom. */
#ifndef ST_MODEL_ZOOM_H
#define ST_MODEL_ZOOM_H

#include "geometry/snap_round.h"
#include "model/layer.h"

#include <math.h>

enum { ST_DEFAULT_BUFFER = 4, ST_MAX_BUFFER = 127, ST_LEAST_EXTENT_BITS = 7, ST_MOST_EXTENT_BITS = 14 };

/* What the tiles of a tileset are to be like. */
typedef struct {
    unsigned minzoom, maxzoom;
    unsigned buffer;             /* in 256ths of a tile */
    int full_detail, low_detail; /* the extent is 2 to this power: at the maximum zoom, and below it */
    double simplification;       /* multiplies every tolerance; 0 keeps all vertices */
    bool unsimplified_maxzoom;
    size_t max_bytes, max_features; /* of one tile, as it is stored; 0 for no limit */
} st_tiling;

static inline st_tiling st_tiling_default(unsigned minzoom, unsigned maxzoom) {
    return (st_tiling){minzoom, maxzoom, ST_DEFAULT_BUFFER, ST_EXTENT_BITS, ST_EXTENT_BITS, 1, false, 0, 0};
}

/* How many times over its limits a tile is; 1 or less if it fits. */
static inline double st_tiling_excess(const st_tiling *tiling, double bytes, double features) {
    return fmax(tiling->max_bytes ? bytes / (double)tiling->max_bytes : 0,
                tiling->max_features ? features / (double)tiling->max_features : 0);
}

typedef struct {
    int64_t x, y;
} st_place;

typedef struct {
    unsigned z;
    bool is_maximum;
    int shift;       /* from a place to its unit */
    int extent_bits; /* as asked, or fewer where the world has no finer units */
    int32_t extent, buffer;
    int64_t tiles;         /* along each axis */
    double threshold_area; /* in square world units: what a layer's threshold counts in */
    unsigned detail;       /* vertices with this detail or more are kept, whatever their tags */
} st_zoom;

typedef struct {
    uint32_t tag;
    unsigned detail;
} st_filter;

enum { ST_DETAIL_IGNORED = UINT8_MAX + 1 };

static inline st_zoom st_zoom_at(const st_tiling *tiling, unsigned z) {
    bool is_maximum = z == tiling->maxzoom;
    int asked = is_maximum ? tiling->full_detail : tiling->low_detail;
    int tile_bits = ST_WORLD_BITS - (int)z, bits = ST_MIN(tile_bits, asked);
    double scale = is_maximum && tiling->unsimplified_maxzoom ? 0 : tiling->simplification;
    double tolerance = ldexp(scale, tile_bits - asked);
    /* Details count in zooms of a 4096 grid. This is the one whose unit is the tolerance, or just finer. */
    int detail_zoom = scale > 0 ? ST_WORLD_BITS - ST_EXTENT_BITS - ilogb(tolerance) : ST_DETAIL_PINNED;
    return (st_zoom){.z = z,
                     .is_maximum = is_maximum,
                     .shift = tile_bits - bits + 1,
                     .extent_bits = bits,
                     .extent = 1 << bits,
                     .buffer = (int32_t)(tiling->buffer << bits >> 8),
                     .tiles = (int64_t)1 << z,
                     .threshold_area = tolerance * tolerance,
                     .detail = is_maximum ? (unsigned)ST_MAX(ST_DETAIL_PINNED - detail_zoom, 0)
                                          : ST_DETAIL_IGNORED};
}

/* The width of one unit of a tile, in world units. */
static inline int64_t st_zoom_unit_width(const st_zoom *zoom) {
    return (int64_t)1 << (zoom->shift - 1);
}

/* Tiles sort by column, and then from the south. */
static inline uint64_t st_tile_key(int64_t x, int64_t y) {
    return (uint64_t)x << 32 | (uint32_t)(INT32_MAX - y);
}

typedef struct {
    uint64_t key;
    size_t bytes, features;
} st_tile_size;

/* Tiles of one column, from row `north` to row `south`. */
typedef struct {
    uint32_t z, x, north, south;
} st_tile_range;

/* In order of zoom, and then of the tiles' keys. */
typedef ST_VEC(st_tile_range) st_tile_ranges;

static inline uint32_t st_tile_key_x(uint64_t key) {
    return (uint32_t)(key >> 32);
}

static inline int64_t st_tile_key_y(uint64_t key) {
    return INT32_MAX - (int64_t)(uint32_t)key;
}

static inline int64_t st_zoom_place(const st_zoom *zoom, int32_t coordinate) {
    return 2 * ((int64_t)coordinate + ST_WORLD_EDGE) + ((int64_t)1 << zoom->shift) / 2;
}

/* The place of a point that is moved east by `wrap` worlds. */
static inline st_place st_zoom_place_of(const st_zoom *zoom, st_point p, int wrap) {
    return (st_place){st_zoom_place(zoom, p.x) + (int64_t)wrap * 4 * ST_WORLD_EDGE, st_zoom_place(zoom, p.y)};
}

static inline int64_t st_zoom_unit(const st_zoom *zoom, int32_t coordinate) {
    return st_zoom_place(zoom, coordinate) >> zoom->shift;
}

/* The first and last column (or row) whose frame holds a unit. They may lie outside the world. */
static inline int64_t st_zoom_first_tile(const st_zoom *zoom, int64_t unit) {
    return (unit - zoom->buffer - 1) >> zoom->extent_bits;
}

static inline int64_t st_zoom_last_tile(const st_zoom *zoom, int64_t unit) {
    return (unit + zoom->buffer) >> zoom->extent_bits;
}

/* Where the frame of a column (or row) starts. */
static inline int64_t st_zoom_frame_place(const st_zoom *zoom, int64_t tile) {
    return (tile * zoom->extent - zoom->buffer) * ((int64_t)1 << zoom->shift);
}

/* A tile less the margins that other frames overlap, in world units. It may be empty. */
static inline st_box st_zoom_inner_box(const st_zoom *zoom, int64_t x, int64_t y) {
    int64_t width = (int64_t)1 << (ST_WORLD_BITS - zoom->z),
            margin = (zoom->buffer + 3) * st_zoom_unit_width(zoom);
    int64_t west = x * width - ST_WORLD_EDGE, north = y * width - ST_WORLD_EDGE;
    return (st_box){(int32_t)(west + margin), (int32_t)(north + margin), (int32_t)(west + width - margin),
                    (int32_t)(north + width - margin)};
}

/* The row of units in which a segment crosses the line at `x`, by the tie rule of geometry/snap_round.h. */
static inline int64_t st_row_at(st_place a, st_place b, int64_t x, int shift) {
    int64_t dx = b.x - a.x, dy = b.y - a.y;
    st_wide rise = (st_wide)(x - a.x) * dy;
    bool falls = dy && (dx > 0) == (dy > 0);
    return (a.y + st_floor_divide((dx < 0 ? -rise : rise) - falls, llabs(dx))) >> shift;
}

static inline int64_t st_column_at(st_place a, st_place b, int64_t y, int shift) {
    return (a.x + st_floor_divide((st_wide)(y - a.y) * (b.x - a.x), b.y - a.y)) >> shift;
}

static inline bool st_zoom_shows(const st_zoom *zoom, unsigned minzoom, unsigned maxzoom) {
    return minzoom <= zoom->z && zoom->z <= maxzoom;
}

/* The feature that draws a chain at this zoom, or ST_NONE. */
static inline uint32_t st_zoom_owner(const st_zoom *zoom, const st_layer *layer, uint32_t chain) {
    chain = st_selection_owner(&layer->selection, chain, zoom->z);
    if (chain == ST_NONE)
        return ST_NONE;
    uint32_t number = layer->chains.at[chain].feature;
    const st_feature *feature = &layer->features.at[number];
    return st_zoom_shows(zoom, feature->minzoom, feature->maxzoom) ? number : ST_NONE;
}

static inline bool st_zoom_needs_arc(const st_zoom *zoom, const st_layer *layer, uint32_t arc) {
    return st_selected(&layer->selection.arc_zooms, arc, zoom->z) &&
           st_zoom_shows(zoom, layer->arcs.at[arc].minzoom, layer->arcs.at[arc].maxzoom);
}

static inline st_filter st_zoom_filter(const st_zoom *zoom, const st_layer *layer) {
    uint32_t own = st_tag_from_area(layer->threshold * zoom->threshold_area);
    uint32_t raised = st_selection_cutoff(&layer->selection, zoom->z).tag;
    return raised > own ? (st_filter){raised, ST_DETAIL_IGNORED} : (st_filter){own, zoom->detail};
}

static inline bool st_filter_keeps(st_filter filter, uint32_t tag, uint8_t detail) {
    return (tag >= filter.tag) | (detail >= filter.detail);
}

static inline bool st_filter_keeps_run(st_filter filter, const st_run *run) {
    return st_filter_keeps(filter, run->tag, run->detail);
}

/* Lists a run's kept vertices, and returns their number. `kept` has room for all of the run. */
static inline uint32_t st_filter_run(st_filter filter, const st_layer *layer, const st_run *run,
                                     size_t *restrict kept) {
    const uint32_t *tags = layer->tags.at;
    const uint8_t *details = layer->details.at;
    uint32_t count = 0;
    for (size_t v = st_run_first(run), end = v + run->count; v < end; v++) {
        kept[count] = v;
        count += st_filter_keeps(filter, tags[v], filter.detail == ST_DETAIL_IGNORED ? 0 : details[v]);
    }
    return count;
}

/* Whether two coordinates round to the same cell of a grid 2^coarseness units wide, in the same frames. */
static inline bool st_zoom_same_cell(const st_zoom *zoom, unsigned coarseness, int32_t a, int32_t b) {
    int64_t one = st_zoom_unit(zoom, a), other = st_zoom_unit(zoom, b), half = (1 << coarseness) / 2;
    return (one + half) >> coarseness == (other + half) >> coarseness &&
           st_zoom_first_tile(zoom, one) == st_zoom_first_tile(zoom, other) &&
           st_zoom_last_tile(zoom, one) == st_zoom_last_tile(zoom, other);
}

/* Whether a run is a whole arc of polygons that rounds to a point. The arcs on either side of it then meet in
 * that cell, so their rings close without it. Where faces have merged, most of their old borders are such. */
static inline bool st_zoom_collapses(const st_zoom *zoom, const st_layer *layer, const st_arc *arc,
                                     const st_run *run) {
    unsigned coarseness = st_selection_cutoff(&layer->selection, zoom->z).coarseness;
    return st_box_span(run->box) < st_zoom_unit_width(zoom) << coarseness && arc->flags & ST_ARC_NO_LINES &&
           arc->count == run->count && st_zoom_same_cell(zoom, coarseness, run->box.min_x, run->box.max_x) &&
           st_zoom_same_cell(zoom, coarseness, run->box.min_y, run->box.max_y);
}

/* Whether the zoom's tiles are cut from a run. */
static inline bool st_zoom_draws_run(const st_zoom *zoom, const st_layer *layer, st_filter filter,
                                     const st_run *run) {
    return st_filter_keeps_run(filter, run) && st_zoom_needs_arc(zoom, layer, run->arc) &&
           !st_zoom_collapses(zoom, layer, &layer->arcs.at[run->arc], run);
}

/* The next run of the same arc that has a vertex to keep, or NULL. */
static inline const st_run *st_filter_next_run(st_filter filter, const st_layer *layer, const st_run *run) {
    for (const st_run *next = run + 1; next < layer->runs.at + layer->runs.count && next->arc == run->arc;
         next++)
        if (st_filter_keeps_run(filter, next))
            return next;
    return NULL;
}

/* A box round the kept segments that start in a run. */
static inline st_box st_filter_run_box(st_filter filter, const st_layer *layer, const st_run *run) {
    const st_run *next = st_filter_next_run(filter, layer, run);
    return next ? st_box_union(run->box, next->box) : run->box;
}

#endif
