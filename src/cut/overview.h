/* The finished tiles of the lowest zooms, which a model file keeps.
 *
 * Such a tile takes a little from all over the map, so the shard that cut it would read nearly all of the
 * model. They are cut once instead, while the model is at hand, and the first shard copies them.
 *
 *   head | each layer's st_layer_report | the runs of tiles | the tiles' bytes, in the same order */
#ifndef ST_CUT_OVERVIEW_H
#define ST_CUT_OVERVIEW_H

#include "cut/columns.h"

/* Fills an empty `overview`, or leaves it empty if no zoom needs one. `zooms` have been weighed. Raises the
 * options' minimum zoom to the first that it does not hold. */
bool st_overview_make(st_cut_options *options, const st_columns *zooms, const st_job *job, st_bytes *overview,
                      st_error *error);

/* Raises the minimum zoom likewise, by the options' own overview. In the first shard it also gives those
 * tiles to the sink, and fills in their zooms of a report that has all its layers. */
bool st_overview_copy(st_cut_options *options, st_tile_sink *sink, void *context, st_cut_report *report,
                      st_error *error);

#endif
