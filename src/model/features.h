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

#include "geometry/point.h"
#include "model/attributes.h"

/* Indices are 32 bits wide, with room for the points that later stages add. */
#define ST_MAX_POINTS 2000000000U

/* MVT's numbers. */
typedef enum { ST_POINT = 1, ST_LINE = 2, ST_POLYGON = 3 } st_kind;

enum {
    ST_FEATURE_HAS_ID = 1,
    ST_FEATURE_UNCLOSED = 2,  /* the reader had to close one of its rings */
    ST_FEATURE_ASSEMBLED = 4, /* seaming put together polygons that touch or overlap; repair unites them */
    ST_FEATURE_COVERAGE = 8,  /* a polygon that shares an arc with another */
    ST_FEATURE_LABEL = 16,    /* a point that names a polygon; its `size` is the root of that one's area */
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
    uint32_t sheet;      /* the file it came from, numbered through the whole input */
    uint8_t kind, flags, minzoom, maxzoom;
    uint32_t size; /* the longer side of its box, once it is in a model */
} st_feature;

typedef struct {
    char *name;
    st_attributes attributes;
    ST_VEC(st_feature) features;
    st_paths paths;
    st_points points;
    /* Empty, or for each point its coordinates in the file; NaN where a file has no such point. */
    st_xys source;
} st_features;

/* Frees all but the name and the attributes. */
void st_features_free_geometry(st_features *features);

void st_features_free(st_features *features);

#endif
