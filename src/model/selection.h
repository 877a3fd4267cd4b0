/* Which features each zoom draws, and what stands in for the others. The stage `select` fills it.
 *
 * Like a vertex, each point, line and polygon ring has a tag: the first zoom that draws it. Below that zoom
 *
 *   a face of a coverage    is part of its heir:     +--+--+      +-----+
 *                                                    |a |b |  =>  |  a  |     heir of b = a
 *                                                    +--+--+      +-----+
 *   a detached polygon      adds its area to a square, which has the attributes of one polygon near it;
 *   a point                 may add to the sums of one that stays;
 *   a line                  is not drawn.
 *
 * A zeroed selection draws everything at every zoom, and so does each array that is empty. */
#ifndef ST_MODEL_SELECTION_H
#define ST_MODEL_SELECTION_H

#include "geometry/point.h"
#include "model/attributes.h"

/* A rectangle that stands for small polygons at one zoom. Its corners lie on that zoom's grid. */
typedef struct {
    st_box box;
    uint32_t feature;
} st_square;

/* The attributes that a feature has at one zoom, where it carries the sums of others. */
typedef struct {
    uint32_t feature, set;
} st_summed;

/* The finest grid, of 2^14 units, may be coarsened to 512. */
enum { ST_MOST_COARSENESS = 5 };

/* What one zoom does to a layer as a whole. */
typedef struct {
    uint32_t first_square, square_count; /* in order of their least x */
    uint32_t first_summed, summed_count; /* in order of their features */
    uint32_t tag;                        /* if not 0, a threshold that overrides a lower one of the layer */
    uint32_t coarseness;                 /* the grid is 2^coarseness units wide */
} st_cutoff;

typedef struct {
    st_bytes point_zooms, chain_zooms; /* for each point feature and each chain */
    st_bytes arc_zooms;                /* the first zoom at which anything that is drawn needs the arc */
    st_u32s heirs;                     /* for each chain, a shell that outlasts it, or ST_NONE */
    ST_VEC(st_cutoff) cutoffs;         /* for each zoom up to ST_MAX_ZOOM */
    ST_VEC(st_square) squares;
    ST_VEC(st_summed) summed;
    /* If there are sums: the layer's, with the same numbers, and then theirs, which may repeat any. */
    st_attributes attributes;
} st_selection;

/* How the trials of each zoom went. */
typedef struct {
    uint8_t failures[ST_MAX_ZOOM + 1]; /* rounds that failed before its selection fitted */
    uint8_t
        needs_size[ST_MAX_ZOOM + 1]; /* 1 if a lower zoom had to know how well its heaviest tile compressed */
} st_fit_history;

static inline bool st_selected(const st_bytes *zooms, size_t item, unsigned z) {
    return !zooms->count || zooms->at[item] <= z;
}

static inline st_cutoff st_selection_cutoff(const st_selection *selection, unsigned z) {
    return selection->cutoffs.count ? selection->cutoffs.at[z] : (st_cutoff){0};
}

/* The chain whose feature draws `chain` at a zoom: itself, a shell that it has merged into, or ST_NONE. */
static inline uint32_t st_selection_owner(const st_selection *selection, uint32_t chain, unsigned z) {
    while (chain != ST_NONE && !st_selected(&selection->chain_zooms, chain, z))
        chain = selection->heirs.count ? selection->heirs.at[chain] : ST_NONE;
    return chain;
}

/* The set of sums that a feature has at a zoom, or ST_NONE. */
uint32_t st_selection_sums(const st_selection *selection, uint32_t feature, unsigned z);

/* Fills a zeroed `to` from a selection without sums. */
bool st_selection_copy(st_selection *to, const st_selection *from);

void st_selection_free(st_selection *selection);

#endif
