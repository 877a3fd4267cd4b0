/* Cuts lines and rings at their nodes, and holds each section between two nodes once, as an arc. */
#ifndef ST_TOPOLOGY_ARCS_H
#define ST_TOPOLOGY_ARCS_H

#include "topology/nodes.h"

/* Fills the layer's links, arcs, uses and points, and the link ranges of its chains. `chains` holds the path
 * of each of those. Arcs are numbered in the order of their first use. */
bool st_cut_arcs(const st_features *features, const st_u32s *chains, const uint8_t *vertex_flags,
                 bool keep_direction, const st_job *job, st_layer *layer, st_error *error);

/* Sets each arc's zooms, ST_ARC_POLYGONS and ST_ARC_NO_LINES from its features, and their
 * ST_FEATURE_COVERAGE. */
bool st_describe_arcs(st_layer *layer);

#endif
