/* One zoom's grid of units, and its filter.
 *
 * A unit is one unit of a tile. A tile's frame is the tile with its buffer, and its outermost units are
 * whole, so a frame is extent + 2 * buffer + 1 units wide. Places are measured in halves of a world unit
 * from the corner of the world's first unit; a shift then rounds one to its unit, even at the deepest zoom.
 */
#ifndef ST_CUT_ZOOM_H
#define ST_CUT_ZOOM_H

#include "geometry/snap_round.h"
#include "model/layer.h"

#include <math.h>

enum { ST_BUFFER_SHARE = 64 }; /* the buffer is this part of the extent */

typedef struct {
    int64_t x, y;
} st_place;

typedef struct {
    unsigned z;
    bool is_maximum;
    int shift;       /* from a place to its unit */
    int extent_bits; /* 12, or fewer where the world has no finer units */
    int32_t extent, buffer;
    int64_t tiles; /* along each axis */
} st_zoom;

typedef struct {
    uint32_t tag;
    unsigned detail;
} st_filter;

static inline st_zoom st_zoom_at(unsigned z, unsigned maxzoom) {
    int tile_bits = ST_WORLD_BITS - (int)z, bits = ST_MIN(tile_bits, ST_EXTENT_BITS);
    return (st_zoom){z,
                     z == maxzoom,
                     tile_bits - bits + 1,
                     bits,
                     1 << bits,
                     (1 << bits) / ST_BUFFER_SHARE,
                     (int64_t)1 << z};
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

static inline st_filter st_zoom_filter(const st_zoom *zoom, const st_layer *layer) {
    double unit = ldexp(1, ST_WORLD_BITS - ST_EXTENT_BITS - (int)zoom->z);
    return (st_filter){st_tag_from_area(layer->threshold * unit * unit),
                       zoom->is_maximum ? ST_DETAIL_PINNED - zoom->z : UINT8_MAX + 1};
}

static inline bool st_filter_keeps(st_filter filter, uint32_t tag, uint8_t detail) {
    return (tag >= filter.tag) | (detail >= filter.detail);
}

/* The next run of the same arc that has a vertex to keep, or NULL. */
static inline const st_run *st_filter_next_run(st_filter filter, const st_layer *layer, const st_run *run) {
    for (const st_run *next = run + 1; next < layer->runs.at + layer->runs.count && next->arc == run->arc;
         next++)
        if (st_filter_keeps(filter, next->tag, next->detail))
            return next;
    return NULL;
}

#endif
