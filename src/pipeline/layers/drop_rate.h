/* Chooses the base zoom and the drop rate that keep a layer's fullest tile to a number of points, for -Bg and
 * -rg. */
#ifndef ST_PIPELINE_DROP_RATE_H
#define ST_PIPELINE_DROP_RATE_H

#include "model/layer.h"

typedef struct {
    size_t points[ST_MAX_ZOOM + 1]; /* at each zoom, before any are dropped */
} st_fullest_tiles;

bool st_count_fullest_tiles(const st_layer *layer, st_fullest_tiles *fullest);

/* The least rate, from 1, that leaves `most` points at every zoom below `base_zoom`. */
double st_least_drop_rate(const st_fullest_tiles *fullest, double most, unsigned base_zoom);

/* The lowest zoom that has `most` points, and below which `rate` leaves no more; or else `maxzoom`. */
unsigned st_least_base_zoom(const st_fullest_tiles *fullest, double most, double rate, unsigned maxzoom);

#endif
