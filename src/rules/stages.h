/* Optional stages that work on a layer once it is seamed and repaired. */
#ifndef ST_RULES_STAGES_H
#define ST_RULES_STAGES_H

#include "base/job.h"
#include "model/features.h"

/* Cuts away all that lies outside `box`, and adds the features that had nothing inside to `outside`. Polygons
 * are marked ST_FEATURE_ASSEMBLED, and the layer must be repaired again. */
bool st_clip_features(st_features *layer, st_box box, uint64_t *outside);

/* Gives each feature that has no id one that no other has. It is a hash of the geometry, so it does not
 * change with the rest of the layer. */
bool st_generate_ids(st_features *layer);

/* Sorts features by an attribute, or by their area or length if `key` is ST_NONE. Those without the attribute
 * are least, then come booleans, numbers and text. Equal features keep their order. In a large layer only
 * their places change. */
typedef struct {
    uint32_t key;
    bool descending;
} st_sort_key;

bool st_order_features(st_features *layer, const st_sort_key *keys, size_t count, st_error *error);

/* Fills a zeroed `labels`, but for its name, with a point in the largest part of each polygon, the largest
 * polygon first. Each has the polygon's attributes, id and zooms, the flag ST_FEATURE_LABEL, and in `size`
 * the square root of its area. */
bool st_label_polygons(const st_features *layer, st_features *labels, const st_job *job, st_error *error);

/* Puts such points in place of the polygons. */
bool st_polygons_to_labels(st_features *layer, const st_job *job, st_error *error);

/* In square world units: of a shell and its holes, or of all of a polygon's rings. */
double st_rings_area(const st_point *points, const st_path *rings, size_t count);

#endif
