/* Draws a tile's scenes, leaving out what is less prominent than a cut-off. */
#ifndef ST_CUT_DRAW_H
#define ST_CUT_DRAW_H

#include "cut/labels.h"
#include "cut/shape.h"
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
    uint64_t too_small[4];        /* at the top zoom, by st_kind */
    size_t words, coverage_words; /* of geometry and tags: all, and those of coverages */
} st_drawing;

/* One thread's working memory; starts zeroed. */
typedef struct {
    ST_VEC(st_scene) scenes; /* more than the tile has, so that their memory is kept */
    size_t scene_count;
    st_drafter drafter;
    st_labels labels;
    st_mvt_encoder encoder;
    st_bytes plain;
    st_gzip gzip;
    st_deflater deflater;
} st_painter;

/* Sets up a scene for each layer in the tile. */
bool st_painter_set(st_painter *painter, const st_cut_options *options, const st_zoom *zoom,
                    st_gathered *gathered, st_tile_source source);

bool st_draw(st_painter *painter, st_thinning thinning, st_drawing *drawing);

void st_painter_free(st_painter *painter);

#endif
