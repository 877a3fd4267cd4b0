/* What features' attributes add to a tile. */
#ifndef ST_SELECT_COSTS_H
#define ST_SELECT_COSTS_H

#include "select/state.h"

/* Fills `value_uses`, and `costs` for the keys that zoom `z` keeps, unless that is done. */
bool st_weigh_attributes(st_thinning *t, unsigned z);

/* Names the keys that take the most bytes, where attributes are `share` of a tile. */
bool st_name_heavy_keys(const st_thinning *t, double share, st_select_report *report);

#endif
