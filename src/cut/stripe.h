/* Cuts all the tiles of one stripe. */
#ifndef ST_CUT_STRIPE_H
#define ST_CUT_STRIPE_H

#include "base/dictionary.h"
#include "cut/budget.h"

/* `count` equal tiles, from the tile `key` northward. */
typedef struct {
    uint64_t key;
    size_t count;
    size_t offset, size; /* in the harvest's bytes */
} st_tile_run;

/* Starts zeroed. */
typedef struct {
    ST_VEC(st_tile_run) runs;
    st_bytes bytes;
    st_zoom_report report;
    ST_KEEP_APART;
} st_harvest;

typedef struct {
    size_t offset, size;
    st_zoom_report report; /* of one tile */
} st_made_tile;

/* One thread's working memory; starts zeroed. */
typedef struct {
    st_gathered gathered;
    st_painter painter;
    st_budget budget;
    st_drawing drawing;
    st_pairs fills;            /* the polygons that hold the corner of the present tile's frame */
    st_dictionary filled;      /* each such list that a tile without edges has had, */
    ST_VEC(st_made_tile) made; /* and that tile */
    ST_KEEP_APART;
} st_cutter;

bool st_stripe_cut(st_cutter *cutter, const st_cut_options *options, const st_stripe *stripe,
                   st_harvest *harvest, st_error *error);

void st_zoom_report_add(st_zoom_report *sum, const st_zoom_report *part, uint64_t times);

void st_cutter_free(st_cutter *cutter);

#endif
