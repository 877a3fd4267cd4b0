/* A layer as it is read and seamed: every feature holds its own points.
 *
 *   features  | 0          | 1  | 2       |
 *   paths     | 0    | 1   | 2  | 3  | 4  |
 *   points    | . . . . . . . . . . . . . |
 *
 * Each array is in the order of the one above it, with no gaps. A line has two points or more. A ring's
 * last point repeats its first, and a shell comes before its holes. A feature of points has one path. */
#ifndef ST_MODEL_FEATURES_H
#define ST_MODEL_FEATURES_H

#include "base/error.h"
#include "geometry/point.h"
#include "model/attributes.h"

/* A point's index takes 64 bits, and all others 32. So a layer has at most ST_MAX_PARTS features, paths,
 * links or point features, and one feature at most that many points. Some stages number a layer's points
 * in spans of 16, which ST_MAX_POINTS keeps within 32 bits too. */
#define ST_MAX_PARTS 2000000000U
#define ST_MAX_POINTS (16 * (size_t)ST_MAX_PARTS)

/* MVT's numbers. */
typedef enum { ST_POINT = 1, ST_LINE = 2, ST_POLYGON = 3 } st_kind;

enum {
    ST_FEATURE_HAS_ID = 1,
    ST_FEATURE_UNCLOSED = 2,  /* the reader had to close one of its rings */
    ST_FEATURE_ASSEMBLED = 4, /* seaming put together polygons that touch or overlap; repair unites them */
    ST_FEATURE_COVERAGE = 8,  /* a polygon that shares an arc with another */
    ST_FEATURE_LABEL = 16,    /* a point that names a polygon; its `size` is the root of that one's area */
    ST_FEATURE_PLACED = 32,   /* it has a `place`, as have all in its layer */
};

typedef struct {
    uint64_t id;
    union {
        struct {
            uint32_t first_path, path_count; /* in st_features */
        };
        struct {
            uint32_t first_chain, chain_count; /* in st_layer, which takes over the array */
        };
    };
    uint32_t attributes; /* a set number */
    uint32_t place;      /* only with ST_FEATURE_PLACED; see st_feature_place */
    uint8_t kind, flags, minzoom, maxzoom;
    union {
        uint32_t sheet; /* until it is seamed: the file it came from, numbered through the whole input */
        uint32_t size;  /* once it is in a model: the longer side of its box */
    };
} st_feature;

/* A layer's features are drawn in the order of their places. There may be gaps, and features that no zoom
 * shows together may have the same place. */
static inline uint32_t st_feature_place(const st_feature *features, size_t number) {
    return features[number].flags & ST_FEATURE_PLACED ? features[number].place : (uint32_t)number;
}

/* Whether those places are other than the features' numbers. */
static inline bool st_features_are_placed(const st_feature *features, size_t count) {
    return count && features->flags & ST_FEATURE_PLACED;
}

typedef struct {
    char *name;
    st_attributes attributes;
    ST_VEC(st_feature) features;
    st_paths paths;
    st_points points;
    /* Empty, or for each point its coordinates in the file; NaN where a file has no such point. */
    st_xys source;
} st_features;

/* Fails if `count` is over ST_MAX_PARTS. `what` names those things in the message. */
bool st_check_parts(const char *layer, size_t count, const char *what, st_error *error);

/* Fails if a layer may not have so many paths and points. */
bool st_check_layer_size(const char *layer, size_t paths, size_t points, st_error *error);

/* Removes the repeats among values and sets that were offered, and renumbers the rest. */
bool st_features_settle(st_features *features);

/* Frees all but the name and the attributes. */
void st_features_free_geometry(st_features *features);

void st_features_free(st_features *features);

#endif
