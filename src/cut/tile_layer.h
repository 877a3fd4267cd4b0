/* What one layer shows in one tile, sorted into features but not yet drawn. */
#ifndef ST_CUT_TILE_LAYER_H
#define ST_CUT_TILE_LAYER_H

#include "cut/snap.h"

/* A part of a feature is a pair. Its key sorts by feature, wrap and then link (or the order of a point). Its
 * value is a path or a mark; or else, with the link ST_PART_FILL, the winding number at the frame's corner.
 */
enum { ST_PART_FILL = INT32_MAX };

static inline uint64_t st_part_key(uint32_t feature, int wrap, uint32_t link) {
    return (uint64_t)feature << 33 | (uint64_t)(wrap & 3) << 31 | link;
}

static inline uint32_t st_part_feature(const st_pair *part) {
    return (uint32_t)(part->key >> 33);
}

static inline uint32_t st_part_link(const st_pair *part) {
    return (uint32_t)part->key & INT32_MAX;
}

/* Starts zeroed. */
typedef struct {
    const st_layer *model;
    size_t budget;
    st_clipped clipped;
    st_snapped snapped;
    bool is_snapped;
    st_points points;   /* the units of the points */
    st_u32s prominence; /* of each mark, once the tile is over its budget */
    st_pairs parts;
} st_tile_layer;

/* Consecutive pairs. */
typedef struct {
    const st_pair *at;
    size_t count;
} st_span;

/* A tile's share of a stripe. */
typedef struct {
    uint64_t key;
    st_span pieces, points;
    st_span fills; /* keys of layer << 32 | feature, with winding numbers */
} st_tile_source;

/* The first layer that has anything left in `source`, or ST_NONE. */
uint32_t st_tile_layer_next_layer(const st_gathered *gathered, const st_tile_source *source);

/* Sets up the layer of that layer, and takes what belongs to it off the front of `source`. */
bool st_tile_layer_set(st_tile_layer *layer, const st_cut_options *options, const st_zoom *zoom,
                       st_gathered *gathered, st_tile_source *source);

/* The parts of the feature that part `first` belongs to. */
static inline st_span st_tile_layer_feature(const st_tile_layer *layer, size_t first) {
    st_span parts = {layer->parts.at + first, 1};
    while (first + parts.count < layer->parts.count &&
           st_part_feature(parts.at + parts.count) == st_part_feature(parts.at))
        parts.count++;
    return parts;
}

/* Whether a unit is the tile's own, and not in its buffer. */
static inline bool st_tile_layer_owns(const st_tile_layer *layer, st_point unit) {
    const st_zoom *zoom = layer->clipped.zoom;
    int32_t last = zoom->buffer + zoom->extent - 1;
    return st_box_holds((st_box){zoom->buffer, zoom->buffer, last, last}, unit);
}

void st_tile_layer_free(st_tile_layer *layer);

#endif
