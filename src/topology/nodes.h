/* Finds the nodes: the ends of lines, and the places where paths meet or part.
 *
 * A place that several paths pass is no node if all of them have the same two neighbours there:
 *
 *      a         f
 *       \       /        c and e are nodes, and d is only shared
 *        c--d--e
 *       /       \
 *      b         g
 */
#ifndef ST_TOPOLOGY_NODES_H
#define ST_TOPOLOGY_NODES_H

#include "topology/topology.h"

enum {
    ST_VERTEX_NODE = 1,
    ST_VERTEX_SHARED = 2,
    ST_VERTEX_OPENS_RING = 4, /* and is no node by itself */
    ST_VERTEX_SPREAD = 8,     /* unless set, the paths that share it all start in one slice of the points */
};

enum { ST_SLICE_POINTS = 1 << 15 };

/* The points of a line or ring, without the repeat that closes a ring. */
typedef struct {
    size_t first;
    uint32_t count;
    bool closed;
} st_vertices;

static inline st_vertices st_vertices_of(const st_features *features, st_path path) {
    const st_point *p = features->points.at + path.first;
    bool closed = path.count > 3 && st_point_equal(p[0], p[path.count - 1]);
    return (st_vertices){path.first, path.count - closed, closed};
}

/* The first chain that starts at this point or after it, or their count. */
size_t st_first_chain_from(const st_features *features, const st_u32s *chains, size_t point);

/* Fills the zeroed `vertex_flags`, one for each point. `chains` holds the numbers of the lines' and rings'
 * paths. */
bool st_find_nodes(const st_features *features, const st_u32s *chains, const st_topology_options *options,
                   const st_job *job, uint8_t *vertex_flags, st_error *error);

#endif
