/* Thins a pool of points. A point stays if it is in an even sample, which keeps the pattern, or if it is the
 * first of its cell, which keeps the lone ones. */
#ifndef ST_SELECT_POINTS_H
#define ST_SELECT_POINTS_H

#include "select/state.h"

/* A point whose `cell` is ST_CELL_LEVEL + n is the first in a cell of 2^n square world units. The levels
 * below order the points at one position: each admits twice as many. */
enum { ST_CELL_LEVEL = 32 };

/* Sorts the pool along the curve, and gives each point its `share` and `cell`. */
bool st_rank_points(st_thinning *t, st_thinning_pool *pool);

/* Drops the points whose attributes may take `bytes` or more. */
bool st_drop_heavy_points(st_thinning *t, st_thinning_pool *pool, double bytes);

/* Applies the drop rate and the cluster distance, if the steering has them. */
bool st_steer_points(st_thinning *t, st_thinning_pool *pool);

/* Leaves about two points for each dot that could be told apart. */
bool st_drop_unseen_points(st_thinning *t, st_thinning_pool *pool);

/* Thins the whole pool so that `tile` keeps no more than about `share` of its points. */
bool st_thin_points(st_thinning *t, st_thinning_pool *pool, st_box tile, double share);

/* Gathers the points within the pool's `cluster_radius` of each other. */
bool st_cluster_points(st_thinning *t, st_thinning_pool *pool);

#endif
