/* What features' attributes add to a tile. */
#ifndef ST_SELECT_COSTS_H
#define ST_SELECT_COSTS_H

#include "select/state.h"

/* Fill `value_uses`, and that and `costs`, unless they are filled. */
bool st_count_value_uses(st_thinning *t);
bool st_weigh_attributes(st_thinning *t);

/* Names the keys that take the most bytes, where attributes are `share` of a tile. */
bool st_name_heavy_keys(const st_thinning *t, double share, st_select_report *report);

#endif
