/* Finds the nodes where lines and rings meet or part, and holds each stretch between them once. */
#ifndef ST_TOPOLOGY_TOPOLOGY_H
#define ST_TOPOLOGY_TOPOLOGY_H

#include "base/job.h"
#include "model/layer.h"

typedef struct {
    /* By default an arc's direction follows from its points alone, so that ties in the ranking fall the
     * same way however the pieces were digitised. */
    bool keep_direction; /* an arc runs as its first use does */
    bool keep_ends;      /* every ring has a node at its first vertex */
    bool pin_world_edge; /* a path has a node where it reaches or leaves the edge of the world */
} st_topology_options;

/* Turns repaired `features` into a zeroed `layer`, without tags or runs, with the default threshold and all
 * zooms. Features keep their numbers and `features` is left empty. The caller frees both. */
bool st_topology(st_features *features, const st_topology_options *options, const st_job *job,
                 st_layer *layer, st_error *error);

#endif
