/* Spares an update most of the search in a layer of polygons that needs no seaming, as when each sheet of a
 * cadastre holds whole parcels that fit their neighbours exactly.
 *
 * Such a layer is *settled*. A build that finds it so stores a hash and a box for each *chunk* of about a
 * hundred features. The next seams only a copy of the chunks in a window:
 *
 *      . w w w w w .      x  it is new, or was where one has gone, or something in it was reported
 *      . w o o o w .      o  it lies within the search radius of an x, so what happens to it may differ
 *      . w o x o w .      w  it lies within that of an o, which must see all round itself
 *
 * If that changes nothing, nor would seaming all. Otherwise the whole layer is seamed. */
#ifndef ST_SEAM_SETTLED_H
#define ST_SEAM_SETTLED_H

#include "seam/seaming.h"

/* In a layer that was put in spatial order, the sheets are mixed. */
static inline bool st_seam_may_be_settled(const st_seaming *s) {
    return s->options->memo && s->has_polygons && !s->has_lines &&
           !st_features_are_placed(s->layer->features.at, s->layer->features.count);
}

/* As st_seam_plan. */
bool st_seam_plan_unless_settled(st_seaming *s);

#endif
