/* Builds one tile: snaps each of its layers, encodes their features, and compresses the result. */
#ifndef ST_CUT_TILE_H
#define ST_CUT_TILE_H

#include "cut/attributes.h"
#include "cut/geometry.h"
#include "cut/pins.h"
#include "mvt/deflate.h"
#include "mvt/gzip.h"

/* What all threads need to know of the layers. */
typedef struct {
    const st_cut_options *options;
    st_u32s *key_ranks;     /* for each layer */
    st_u64s first_features; /* the number of features in the layers before each one, and then in all */
    bool on_trial;          /* a tile may pass the limits */
} st_cutting;

/* The caller frees it, even after a failure. */
bool st_cutting_start(st_cutting *cutting, const st_cut_options *options, bool on_trial);
void st_cutting_free(st_cutting *cutting);

/* One thread's working memory, and the last tile that it built; starts zeroed. */
typedef struct {
    st_bytes tile;    /* as it is stored; empty if there is nothing to draw */
    st_u32s features; /* those in it, numbered through all layers */
    size_t size;      /* what counts against the limit */
    bool overflowed;

    ST_VEC(st_tile_layer) layers; /* more than the tile has, so that their memory is kept */
    size_t layer_count;
    st_points shared_units;
    st_pinning pinning;
    st_geometry_builder geometry;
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
