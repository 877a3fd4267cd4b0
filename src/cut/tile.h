/* Draws a tile's layers, leaving out what is less prominent than a cut-off. */
#ifndef ST_CUT_TILE_H
#define ST_CUT_TILE_H

#include "cut/attributes.h"
#include "cut/geometry.h"
#include "mvt/deflate.h"
#include "mvt/gzip.h"

/* Zeroed, it thins nothing. */
typedef struct {
    uint32_t cutoff; /* a prominence */
    int coarseness;  /* of the grid, in layers that have lines or polygon edges */
} st_thinning;

typedef struct {
    st_bytes tile; /* gzipped; empty if there is nothing to draw */
    size_t plain_size;
    uint64_t dropped[4];          /* by st_kind */
    uint64_t too_small[4];        /* at the maximum zoom, by st_kind */
    size_t words, coverage_words; /* of geometry and tags: all, and those of coverages */
} st_drawing;

/* One thread's working memory; starts zeroed. */
typedef struct {
    ST_VEC(st_tile_layer) layers; /* more than the tile has, so that their memory is kept */
    size_t layer_count;
    st_geometry_builder geometry;
    st_tile_attributes numbering;
    st_mvt_encoder encoder;
    st_bytes plain;
    st_gzip gzip;
    st_deflater deflater;
} st_tile_builder;

/* Sets up a layer for each layer in the tile. */
bool st_tile_builder_set(st_tile_builder *builder, const st_cut_options *options, const st_zoom *zoom,
                         st_gathered *gathered, st_tile_source source);

bool st_draw(st_tile_builder *builder, st_thinning thinning, st_drawing *drawing);

void st_tile_builder_free(st_tile_builder *builder);

#endif
