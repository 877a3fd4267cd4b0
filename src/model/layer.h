/* A layer of the model: each stretch of line is held once, as an arc, with a tag on each vertex.
 *
 *   features -> chains -> links -> arcs -> points, tags, details
 *                           ^        |
 *                           +- uses -+      runs -> arcs       point features -> features
 *
 * A chain is one line or ring of a feature, and its links name the arcs along it. A shell's chain runs
 * clockwise on the map and a hole's the other way. A feature of points has no chains; each of its points is
 * an st_point_feature.
 *
 * Everything is in flat arrays of structures without padding or pointers, so that a file can be mapped in
 * their place. No tag depends on a zoom range or a threshold: a zoom is a filter, and every filter is free of
 * crossings that the source lacks. */
#ifndef ST_MODEL_LAYER_H
#define ST_MODEL_LAYER_H

#include "base/error.h"
#include "model/features.h"
#include "model/selection.h"

#include <string.h>

typedef struct {
    uint32_t first_link, link_count;
    uint32_t feature;
    uint32_t hole;
} st_chain;

typedef struct {
    uint32_t arc;
    uint32_t chain;
    uint32_t reversed; /* 1 if the chain runs along the arc from its last point to its first */
} st_link;

enum {
    ST_ARC_RING = 1,      /* closed and without a node; tagging rotates it to start at its greatest tag */
    ST_ARC_TURNED = 2,    /* it runs against its first use, so its left is that chain's right */
    ST_ARC_POLYGONS = 4,  /* a polygon uses it */
    ST_ARC_SHARED = 8,    /* another layer of the group has a copy of it */
    ST_ARC_NO_LINES = 16, /* only polygons use it; never set in a model file of version 1 */
};

typedef struct {
    uint32_t first_low, count; /* points: two or more, no two in a row equal */
    uint32_t first_use, use_count;
    uint8_t flags, minzoom, maxzoom; /* the zooms of all its features together */
    uint8_t first_high;
} st_arc;

/* An arc or a run holds the index of its first point in 40 bits. This gives them, in an initialiser. */
#define ST_FIRST(point) .first_low = (uint32_t)(point), .first_high = (uint8_t)((size_t)(point) >> 32)

static inline size_t st_arc_first(const st_arc *arc) {
    return (size_t)arc->first_high << 32 | arc->first_low;
}

static inline size_t st_arc_end(const st_arc *arc) {
    return st_arc_first(arc) + arc->count;
}

static inline void st_arc_set_first(st_arc *arc, size_t point) {
    arc->first_low = (uint32_t)point;
    arc->first_high = (uint8_t)(point >> 32);
}

enum { ST_RUN_POINTS = 64 };

/* Up to ST_RUN_POINTS points of one arc, summarised so that a zoom can be planned without reading them.
 * The runs are in the order of the points, and hold each point once. */
typedef struct {
    st_box box;
    uint32_t arc, first_low;
    uint32_t tag; /* the greatest */
    uint8_t count;
    uint8_t detail; /* the greatest */
    uint8_t first_high, unused;
} st_run;

static inline size_t st_run_first(const st_run *run) {
    return (size_t)run->first_high << 32 | run->first_low;
}

static inline size_t st_run_end(const st_run *run) {
    return st_run_first(run) + run->count;
}

typedef struct {
    st_point at;
    uint32_t feature;
    uint32_t order; /* its place in the input, among the layer's point features */
} st_point_feature;

typedef struct st_model_file st_model_file;

typedef struct {
    char *name;
    st_attributes attributes;
    st_box box;
    double threshold;         /* square units of a 4096 tile */
    uint8_t minzoom, maxzoom; /* of the layer as a whole */
    uint32_t group;           /* 0, or a number from 1 that the layers which share borders with it have too */
    st_bytes key_zooms;       /* empty, or for each key the first zoom that keeps it */

    ST_VEC(st_feature) features;
    ST_VEC(st_chain) chains;
    ST_VEC(st_link) links;
    ST_VEC(st_arc) arcs;
    st_u32s uses; /* link numbers, rising within each arc */
    ST_VEC(st_run) runs;
    ST_VEC(st_point_feature) point_features; /* in order of x */

    st_points points;
    /* The bits of a float: an area in square world units. A zoom keeps the vertices that reach its
     * threshold. A node's is ST_TAG_PINNED. */
    st_u32s tags;
    /* A maximum zoom z also keeps the vertices whose detail is at least ST_DETAIL_PINNED - z. */
    st_bytes details;

    st_selection selection;
    st_model_file *file; /* if not NULL, the arrays lie in this mapped file */
} st_layer;

#define ST_TAG_PINNED 0x7f800000U
enum { ST_DETAIL_PINNED = ST_MAX_ZOOM + 1, ST_EXTENT_BITS = 12, ST_DEFAULT_THRESHOLD = 8 };

/* Tags compare as their areas do. */
static inline uint32_t st_tag_from_area(double area) {
    float narrow = (float)area;
    uint32_t tag;
    memcpy(&tag, &narrow, sizeof tag);
    return tag;
}

static inline double st_area_of_tag(uint32_t tag) {
    float area;
    memcpy(&area, &tag, sizeof area);
    return area;
}

static inline uint32_t st_link_feature(const st_layer *layer, uint32_t link) {
    return layer->chains.at[layer->links.at[link].chain].feature;
}

/* Where the arcs start: at 0, but in the test of indices beyond 32 bits, which leaves the points before
 * unused. */
static inline size_t st_layer_first_point(const st_layer *layer) {
    return layer->arcs.count ? st_arc_first(layer->arcs.at) : 0;
}

/* The arc that holds a point. */
size_t st_layer_arc_at(const st_layer *layer, size_t point);

/* Checks what this header promises of the arrays, and names the first that is wrong, or gives NULL. A layer
 * that has no tags yet must have no runs. It reads every point, so it is meant for assertions. */
const char *st_layer_validate(const st_layer *layer);

/* Frees a layer that is not in a mapped file. */
void st_layer_free(st_layer *layer);

#endif
