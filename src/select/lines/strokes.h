/* Thins a pool of lines. Pieces that continue each other form a *stroke* (Thomson and Richardson), which
 * leaves whole: the short and crowded first, and never one that another needs to reach the rest of its
 * network. */
#ifndef ST_SELECT_STROKES_H
#define ST_SELECT_STROKES_H

#include "select/state.h"

/* Fills the pool's `strokes`, and puts its `lines` in their order. */
bool st_find_strokes(st_thinning *t, st_thinning_pool *pool);

/* Drops the strokes that run closer than about `spacing` to more important ones. */
bool st_thin_strokes(st_thinning *t, st_thinning_pool *pool, double spacing);

#endif
