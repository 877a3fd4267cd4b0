/* Raises tags until no filter can make lines cross or an island change sides. */
#ifndef ST_TAG_GUARD_H
#define ST_TAG_GUARD_H

#include "base/job.h"
#include "base/memo.h"
#include "model/layer.h"
#include "tag/guard/sections.h"
#include "tag/rank.h"

/* Makes a ring of `count` vertices, and its repeat of the first, start at vertex `start`. */
void st_rotate_ring(st_point *points, uint32_t count, uint32_t start);

/* Sets the parents of the arc's points from its ranking. A ring is first rotated to start at the vertex that
 * is removed last: ranked vertex i is then the arc's point (i + count - 1 - start) % (count - 1).
 * Returns `start`, which is 0 for other arcs. A ring's last three vertices and the repeat of its first are
 * made each other's parents, so that they leave together. */
uint32_t st_guard_adopt(st_layer *layer, const st_arc *arc, const st_ranking *ranking,
                        const st_lineage *lineage);

/* Where the guard leaves its record for the next build; see record.h. */
typedef struct {
    st_memo *memo;
    uint64_t key;
} st_guard_cache;

/* Raises layer->tags, and layer->details unless that is empty, as little as will do: a vertex lasts as
 * long as any vertex in its triangle, and its parents as long as it. Tags are only compared and copied, so
 * any numbers in the right order will do. On entry no vertex may have a greater tag than its parents, and
 * nodes must have the greatest. The result is the same for any number of threads, and whether
 * `cache` is NULL or not. */
bool st_guard(st_layer *layer, const st_lineage *lineage, const st_guard_cache *cache, const st_job *job,
              st_error *error);

typedef struct {
    size_t vertex;
    uint32_t tag, detail;
} st_raised_vertex;

typedef ST_VEC(st_raised_vertex) st_raised_vertices;

/* Raises only what follows from the vertices with a bit in `dirty`, which is cleared, and sets a bit in
 * `raised` for each vertex that it raises. It also evens out the tags of loops. */
bool st_guard_from(st_layer *layer, const st_lineage *lineage, const st_sections *sections, uint64_t *dirty,
                   uint64_t *raised, const st_job *job, st_error *error);

#endif
