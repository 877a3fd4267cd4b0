/* What the memo holds of a bundle: its arcs as they are stored, its ranked vertices, and their lineage. Each
 * counts arcs and points from the bundle's first. */
#ifndef ST_TAG_SHARDS_FILES_H
#define ST_TAG_SHARDS_FILES_H

#include "tag/shapes.h"
#include "tag/shards/shards.h"

/* Fills the arcs and points of an empty layer, and an empty list. */
bool st_bundle_load_arcs(st_bundle_set *set, size_t number, st_layer *part, st_shape_needs *needs);

/* `part` holds that bundle alone. */
bool st_bundle_store_ranks(st_bundle_set *set, size_t number, const st_layer *part,
                           const st_lineage *lineage);

/* Some ranked bundles of a layer, one after another in any order. It starts zeroed. */
typedef struct {
    st_layer layer; /* arcs, points, tags and details */
    ST_VEC(st_near_parents) near;
    st_far_vertices far;
} st_ranked_part;

bool st_ranked_part_add(st_ranked_part *part, st_bundle_set *set, size_t number);
void st_ranked_part_free(st_ranked_part *part);

#endif
