/* Cuts all the tiles of one stripe. */
#ifndef ST_CUT_STRIPE_H
#define ST_CUT_STRIPE_H

#include "base/dictionary.h"
#include "cut/reuse/reuse.h"
#include "cut/tile/tile.h"

/* Starts zeroed. */
typedef struct {
    ST_VEC(st_tile_run) runs;
    st_u64s offsets; /* of each run in `bytes`, which may move until the stripe is done */
    st_bytes bytes;
    st_u32s features;              /* those in each distinct tile, numbered through all layers */
    size_t largest, most_features; /* of one tile, as they count against the limits */
    st_zoom_report report;
    ST_KEEP_APART;
} st_stripe_result;

typedef struct {
    size_t offset, size;
    st_digest digest;
    st_zoom_report report; /* of one tile */
} st_made_tile;

/* One thread's working memory; starts zeroed. */
typedef struct {
    st_redrawing redrawing;
    st_gathered gathered;
    st_tile_builder builder;
    st_pairs fills;            /* the polygons that hold the corner of the present tile's frame */
    st_dictionary filled;      /* each such list that a tile without edges has had, */
    ST_VEC(st_made_tile) made; /* and that tile */
    double heaviest;           /* the weight of the heaviest stripe that its memory has served */
    ST_KEEP_APART;
} st_cutter;

bool st_stripe_cut(st_cutter *cutter, const st_cutting *cutting, const st_stripe *stripe,
                   st_stripe_result *result);

void st_zoom_report_add(st_zoom_report *sum, const st_zoom_report *part, uint64_t times);

void st_stripe_result_free(st_stripe_result *result);
void st_cutter_free(st_cutter *cutter);

#endif
