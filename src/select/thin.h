/* The steps by which one layer is thinned, whatever its kinds of geometry. */
#ifndef ST_SELECT_THIN_H
#define ST_SELECT_THIN_H

#include "select/load.h"

/* Moves the layer on to a zoom, and does what needs no estimate: what the user asked for, and what follows
 * from the size of the zoom's units. */
bool st_thin_enter(st_thinning *t, unsigned z);

/* Gives the layer a threshold and a grid of at least these, as layers that share borders must have the same.
 */
bool st_thin_match(st_thinning *t, double threshold, uint32_t coarseness);

/* Leaves out of a pool what is too close together to be seen. It `is_heavy` if it is so by itself. Sets
 * `changed` unless there was surely nothing to do. */
bool st_thin_unseen(st_thinning *t, st_thinning_pool *pool, bool is_heavy, bool *changed);

/* Takes one step, so that the pool, whose load in a tile is given, keeps about `share` of it. Enough steps
 * leave nothing. */
bool st_thin_step(st_thinning *t, st_thinning_pool *pool, const st_tile_load *load, double share);

/* Drops every feature whose attributes may take `bytes` or more. */
bool st_thin_heavy_features(st_thinning *t, double bytes);

/* Brings the layer's selection up to date for this zoom. */
bool st_thin_draw(st_thinning *t);

#endif
