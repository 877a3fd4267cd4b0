/* Raises tags until no filter can make lines cross or an island change sides. */
#ifndef ST_TAG_GUARD_H
#define ST_TAG_GUARD_H

#include "base/job.h"
#include "model/layer.h"
#include "tag/rank.h"

/* A vertex's two neighbours as it leaves, as in st_ranking, but numbered through the layer's points. In an
 * ST_ARC_RING the first point must be one of the last three to leave; it and its repeat at the end then
 * share a tag. st_guard_adopt arranges all this. */
typedef struct {
    uint32_t left, right;
} st_parents;

/* Fills `parents` (one for each of the arc's points) from the arc's ranking. A ring is first turned to start
 * at its most lasting vertex: ranked vertex i is then the arc's point (i + count - 1 - start) % (count - 1).
 * Returns `start`, which is 0 for other arcs. */
uint32_t st_guard_adopt(st_layer *layer, const st_arc *arc, const st_ranking *ranking, st_parents *parents);

/* Raises layer->tags, and layer->details unless that is empty, as little as will do: a vertex lasts as
 * long as any vertex in its triangle, and its parents as long as it. Tags are only compared and copied, so
 * any numbers in the right order serve; those of parents must be no less to begin with, and those of nodes
 * the greatest. The result is the same for any number of threads. */
bool st_guard(st_layer *layer, const st_parents *parents, const st_job *job, st_error *error);

#endif
