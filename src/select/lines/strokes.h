/* Thins a pool of lines. Pieces that continue each other form a *stroke* (Thomson and Richardson), which
 * leaves whole: the short and crowded first, and never one that another needs to reach the rest of its
 * network. */
#ifndef ST_SELECT_STROKES_H
#define ST_SELECT_STROKES_H

#include "select/state.h"

/* Fills the pool's `strokes` and puts its `lines` in their order, unless that is done. */
bool st_find_strokes(st_thinning *t, st_thinning_pool *pool);

/* A stroke with over `most` lines in `tile` could only leave whole or overfill it, as a track with a reading
 * on every segment would. This makes each of its lines a stroke of its own. */
bool st_break_strokes(st_thinning *t, st_thinning_pool *pool, st_box tile, double most);

/* Drops the strokes that run closer than about `spacing` to more important ones. Unless `only_unseen`, short
 * ones leave from further off too. */
bool st_thin_strokes(st_thinning *t, st_thinning_pool *pool, double spacing, bool only_unseen);

/* Brings the pool's `vertices` down to those with this tag or more, of the strokes that are not gone. The tag
 * may only rise from call to call. Each line keeps its first vertex. */
bool st_filter_strokes(const st_thinning *t, st_thinning_pool *pool, uint32_t least_tag);

#endif
