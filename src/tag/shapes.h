/* Keeps small rings in shape as they near the threshold. */
#ifndef ST_TAG_SHAPES_H
#define ST_TAG_SHAPES_H

#include "model/layer.h"
#include "tag/lineage.h"

/* Raises tags so that a polygon's main corners last as long as it does, and a rectangle never becomes a
 * triangle; and so that a closed line lasts by its extent, however little area it encloses. It runs before
 * the guard. */
bool st_keep_shapes(st_layer *layer, const st_lineage *lineage);

/* What one line or ring asks of an arc that it uses. */
typedef struct {
    uint32_t arc;
    uint32_t kind; /* an st_kind */
    double area;   /* of a polygon's ring, if the arc is not all of it */
} st_shape_need;

typedef ST_VEC(st_shape_need) st_shape_needs;

/* The same in two steps, of which the second needs only the arcs and their points. The list counts arcs from
 * `first_arc`. */
bool st_list_shapes(const st_layer *layer, uint32_t first_arc, uint32_t count, st_shape_needs *shapes);
void st_keep_listed_shapes(st_layer *layer, const st_lineage *lineage, const st_shape_needs *shapes);

#endif
