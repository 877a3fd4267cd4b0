/* The maximum zoom that the data calls for. */
#ifndef ST_SELECT_MAXZOOM_H
#define ST_SELECT_MAXZOOM_H

#include "model/layer.h"

/* Clients draw deeper zooms well enough from this one, whose units are 0.6 m at the equator. */
enum { ST_DEEPEST_CHOICE = 14 };

/* The lowest zoom that does justice to each side of a layer, or 0 if it has no such side. */
typedef struct {
    unsigned segments; /* nine in ten are several units long */
    unsigned points;   /* nine in ten lie well apart, and all are placed to within 10 m */
    unsigned smallest; /* the least line or polygon is a few units wide */
} st_needed_zooms;

st_needed_zooms st_zooms_needed(const st_layer *layer);

/* The lowest zoom at which a map of this extent spans two tiles. */
unsigned st_zoom_to_fill(st_box box);

#endif
