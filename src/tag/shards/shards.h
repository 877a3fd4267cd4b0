/* Tags a layer in jobs that run apart, and hand each other bundles of arcs through a memo.
 *
 *   layer -store-> bundles -rank-> ranked bundles -guard-> raised vertices
 *                                        |                       |
 *                                        +-------> load <--------+
 *
 * Ranking needs one bundle alone. The guard's constraints join bundles, but each only passes one vertex's tag
 * on to another. So a job can follow all that its own vertices raise, into whichever bundles that leads, and
 * take no notice of the other jobs. A vertex's final tag is the greatest that any job has found for it.
 *
 * A function that finds a bundle missing or damaged fails with no error, and says which in the set. */
#ifndef ST_TAG_SHARDS_H
#define ST_TAG_SHARDS_H

#include "base/memo.h"
#include "model/bundles.h"
#include "tag/guard/guard.h"

/* One layer's bundles, whose keys the caller sets, and which it tells apart from all others in the memo. */
typedef struct {
    st_memo *memo;
    const st_bundle *at;
    size_t count;
    _Atomic size_t lost; /* 1 more than the number of a bundle that could not be loaded, or 0 */
} st_bundle_set;

/* A box round some triangles of a bundle. */
typedef struct {
    st_box box;
    uint32_t bundle;
} st_bundle_reach;

typedef ST_VEC(st_bundle_reach) st_bundle_reaches;

/* Stores the arcs and points of a layer that has no tags yet. */
bool st_bundles_store(st_bundle_set *set, const st_layer *layer, const st_job *job, st_error *error);

/* Ranks the bundles `first` to `end` - 1, stores them, and appends where their triangles lie. */
bool st_bundles_rank(st_bundle_set *set, size_t first, size_t end, st_method method, st_favour favour,
                     st_bundle_reaches *reaches, const st_job *job, st_error *error);

/* Appends the vertices, by their numbers in the layer, that those of the bundles `first` to `end` - 1 raise.
 * `reaches` are those of all the set. */
bool st_bundles_guard(st_bundle_set *set, size_t first, size_t end, const st_bundle_reaches *reaches,
                      st_raised_vertices *raised, const st_job *job, st_error *error);

/* Gives a layer that has only its arcs their ranked points, tags and details. */
bool st_bundles_load(st_bundle_set *set, st_layer *layer, const st_job *job, st_error *error);

/* Then this is called with each guard job's list. */
void st_apply_raised(st_layer *layer, const st_raised_vertices *raised);

#endif
