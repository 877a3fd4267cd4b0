/* What one layer shows in one tile, sorted into features but not yet drawn. */
#ifndef ST_CUT_TILE_TILE_LAYER_H
#define ST_CUT_TILE_TILE_LAYER_H

#include "cut/reuse/drawing.h"
#include "cut/tile/snap.h"

/* A *part* of a feature is a pair, whose key sorts by feature, wrap and link. What its value means depends on
 * the link:
 *
 *   a link of the model      a clipped path along that link's arc, with the flags below
 *   (a point's order)        an index in `boxes`; point features have no other parts
 *   ST_PART_SQUARE           an index in `boxes`
 *   ST_PART_FILL             the polygon's winding number at the frame's north-west corner
 *   ST_PART_KEPT             a figure of the layer's drawing. It comes last; other parts may be incomplete */
enum { ST_PART_SQUARE = INT32_MAX - 2, ST_PART_FILL = INT32_MAX - 1, ST_PART_KEPT = INT32_MAX };

#define ST_PART_REVERSED ((uint64_t)1 << 32) /* the link runs against its arc */
#define ST_PART_MERGED ((uint64_t)1 << 33)   /* its face has merged into another */

static inline uint64_t st_part_key(uint32_t feature, int wrap, uint32_t link) {
    return (uint64_t)feature << 33 | (uint64_t)(wrap & 3) << 31 | link;
}

static inline uint32_t st_part_feature(const st_pair *part) {
    return (uint32_t)(part->key >> 33);
}

static inline uint32_t st_part_link(const st_pair *part) {
    return (uint32_t)part->key & INT32_MAX;
}

static inline int st_part_wrap(const st_pair *part) {
    int bits = (int)(part->key >> 31 & 3);
    return bits == 3 ? -1 : bits;
}

/* Whether a part of a line or polygon is a clipped path. */
static inline bool st_part_is_path(const st_pair *part) {
    return st_part_link(part) < ST_PART_SQUARE;
}

static inline uint32_t st_part_path(const st_pair *part) {
    return st_low(part->value);
}

/* Starts zeroed. */
typedef struct {
    const st_layer *model;
    uint32_t number;     /* of the layer */
    st_drawing *drawing; /* may be NULL */
    st_clipped clipped;
    st_snapped snapped;
    ST_VEC(st_box) boxes; /* of points and squares, in units, clipped to the frame */
    st_pairs parts;       /* feature by feature */
    st_pairs places;      /* see st_tile_layer_list_places */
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
    st_span fills;        /* keys of layer << 32 | feature, with winding numbers */
    st_drawing *drawings; /* by layer */
    size_t drawing_count;
} st_tile_source;

/* The first layer that has anything left in `source`, or ST_NONE. */
uint32_t st_tile_source_next_layer(const st_gathered *gathered, const st_tile_source *source);

/* Sets up `layer` for that one, and takes what belongs to it off the front of `source`. */
bool st_tile_layer_set(st_tile_layer *layer, const st_cut_options *options, const st_zoom *zoom,
                       st_gathered *gathered, st_tile_source *source);

/* Fills `places` in the order of drawing: key = a feature's place, value = st_pack(first part, parts). */
bool st_tile_layer_list_places(st_tile_layer *layer, st_pairs *spare);

/* Features come in the order of the model, which is the quickest to read. This puts them in that of drawing,
 * which depends only on what the tile shows. */
bool st_tile_layer_order(st_tile_layer *layer, st_pairs *spare);

/* The parts of the feature that part `first` belongs to. */
static inline st_span st_tile_layer_feature(const st_tile_layer *layer, size_t first) {
    st_span parts = {layer->parts.at + first, 1};
    while (first + parts.count < layer->parts.count &&
           st_part_feature(parts.at + parts.count) == st_part_feature(parts.at))
        parts.count++;
    return parts;
}

static inline bool st_parts_are_kept(st_span parts) {
    return st_part_link(&parts.at[parts.count - 1]) == ST_PART_KEPT;
}

/* The features of a large tile are shared among the threads, in ranges of this many parts. */
enum { ST_PARTS_A_TASK = 1 << 13 };

/* The first part from `first` on that starts a feature, or `end`. */
static inline size_t st_tile_layer_next_feature(const st_tile_layer *layer, size_t first, size_t end) {
    const st_pair *parts = layer->parts.at;
    while (first && first < end && st_part_feature(&parts[first]) == st_part_feature(&parts[first - 1]))
        first++;
    return first;
}

/* Whether some part of a polygon is a face that has merged into it. */
bool st_parts_are_merged(st_span parts);

/* In the order of the features, a tile's paths lie all over its arrays. This is the one that a later part of
 * a line or polygon will need, so that memory can be asked for early. */
static inline size_t st_tile_layer_later_path(const st_tile_layer *layer, const st_pair *part, size_t ahead) {
    size_t path =
        st_part_path(ahead < (size_t)(layer->parts.at + layer->parts.count - part) ? part + ahead : part);
    return path < layer->clipped.paths.count ? path : 0;
}

void st_tile_layer_free(st_tile_layer *layer);

#endif
