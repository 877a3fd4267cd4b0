/* Thins all layers together until every tile of one zoom is within the limits. */
#ifndef ST_SELECT_FIT_H
#define ST_SELECT_FIT_H

#include "select/load.h"

typedef struct {
    st_thinning thinning;
    st_tile_loads loads;
    bool loads_stale;
} st_fitted_layer;

typedef struct {
    const st_select_options *options;
    st_fitted_layer *layers;
    st_select_report *reports; /* NULL if nothing may be thinned to fit */
    st_zoom zoom;
    st_tile_loads totals; /* of all layers */
    double compression;   /* stored bytes for each likely one, in the last trial; 0 before any */
    /* A tile that fits has at most the limit's bytes, which gives an upper bound on `compression`. Where that
     * settles what the next zoom does, an update need not try the tile first. */
    struct {
        double compression; /* 0 if there is none */
        unsigned z;         /* of the round that passed */
        bool is_untried;    /* that round's heaviest tile, so only the bound is known */
    } bound;
    bool overflowed; /* a tile does not fit, and nothing may be thinned */
} st_fitting;

/* Brings the loads and `totals` up to date. */
bool st_fit_estimate(st_fitting *f, bool everything);

/* Gives layers that share borders the same threshold and grid, and brings all selections up to date. */
bool st_fit_draw(st_fitting *f);

/* A low zoom from which all layers are sure to be light and every tile to fit. Call it first. */
bool st_fit_find_safe_zoom(st_fitting *f, unsigned *safe);

bool st_fit_zoom(st_fitting *f, st_error *error);

#endif
