/* Builds one tile: snaps each of its layers, encodes their features, and compresses the result. */
#ifndef ST_CUT_TILE_TILE_H
#define ST_CUT_TILE_TILE_H

#include "cut/tile/attributes.h"
#include "cut/tile/geometry.h"
#include "cut/tile/pins.h"
#include "mvt/deflate.h"
#include "mvt/gzip.h"

/* A tile with this many features or more is first tried in part. */
enum { ST_HUGE_TILE = 1 << 18 };

/* One thread's working memory, and the last tile that it built; starts zeroed. */
typedef struct {
    st_bytes tile;    /* as it is stored; empty if there is nothing to draw */
    st_u32s features; /* those in it, numbered through all layers */
    /* What counts against the limits. On trial, both may be estimates for a huge tile that is over them. */
    size_t size, feature_count;
    bool overflowed;
    bool gave_up; /* a huge tile must be tried without drawings */

    ST_VEC(st_tile_layer) layers; /* more than the tile has, so that their memory is kept */
    size_t layer_count;
    st_points shared_units;
    st_pinning pinning;
    st_geometry_builder geometry;
    st_u32s lengths; /* for each part of a layer that starts a feature, the words of its geometry; else 0 */
    st_tile_attributes numbering;
    st_mvt_encoder encoder;
    st_bytes plain;
    st_gzip gzip;
    st_deflater deflater;
} st_tile_builder;

bool st_tile_build(st_tile_builder *builder, const st_cutting *cutting, const st_zoom *zoom,
                   st_gathered *gathered, st_tile_source source);

void st_tile_builder_free(st_tile_builder *builder);

#endif
