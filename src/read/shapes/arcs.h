/* Circular arcs as straight segments. */
#ifndef ST_READ_ARCS_H
#define ST_READ_ARCS_H

#include "base/error.h"
#include "read/shapes/draft.h"

/* Takes the draft's points from `first` on for a circular string, in which each three that share their ends
 * give an arc, and replaces them with a line in steps of at most 4°. An arc gives the same points in either
 * direction, so that neighbours still share it. */
bool st_draft_straighten(st_draft *draft, size_t first, st_error *error);

/* Where a part goes on with another curve at `joint`, drops the point there if it repeats the one before. */
void st_draft_weld(st_draft *draft, size_t first, size_t joint);

#endif
