/* An R-tree that finds the nearest items of other sheets without visiting the rest.
 *
 * A plain search returns everything within the tolerance, which may be thousands of items, most of them of
 * the searcher's own sheet. Here each node also knows whether all below it is of one sheet, and how large
 * the largest item is, so that a search can skip it whole. */
#ifndef ST_SEAM_NEIGHBOURS_H
#define ST_SEAM_NEIGHBOURS_H

#include "geometry/rtree.h"

typedef struct {
    uint32_t sheet; /* on a node, ST_NONE if its items differ */
    float size;     /* on a node, the greatest; negative once removed */
} st_neighbour_label;

/* Starts zeroed. Call st_neighbours_resize, fill `boxes` and `labels`, and call st_neighbours_build. */
typedef struct {
    ST_VEC(st_box) boxes;
    ST_VEC(st_neighbour_label) labels, node_labels;
    st_rtree tree;
    st_u32s slots; /* for each item, its place among the leaves' children; empty until one is removed */
} st_neighbours;

typedef struct {
    st_box box;
    double radius;
    uint32_t sheet;  /* its items are skipped; ST_NONE to skip none */
    bool only_sheet; /* instead, those of all other sheets are skipped */
    float least_size;
    uint32_t most_visits; /* unless it is 0, the search ends after so many items */
} st_neighbour_query;

enum { ST_MOST_NEIGHBOURS = 256 };

typedef struct {
    size_t count;
    uint32_t items[ST_MOST_NEIGHBOURS]; /* nearest first; of equals, the lowest first */
    double distances[ST_MOST_NEIGHBOURS];
} st_nearest;

bool st_neighbours_resize(st_neighbours *index, size_t count);
bool st_neighbours_build(st_neighbours *index);

/* No later search finds the item. */
bool st_neighbours_remove(st_neighbours *index, uint32_t item);

/* From an item's box to another. */
double st_neighbours_distance(const st_neighbours *index, uint32_t item, st_box box);

/* Is given an item whose box is `distance` from the query's. Returns the radius within which the search is
 * to go on; a negative one ends it. */
typedef double st_neighbour_visit_fn(void *context, uint32_t item, double distance, double radius);

void st_neighbours_visit(const st_neighbours *index, st_neighbour_query query, st_neighbour_visit_fn *visit,
                         void *context);

bool st_neighbours_any(const st_neighbours *index, st_neighbour_query query);

/* An item's true distance, where that may exceed its box's; INFINITY to skip it. */
typedef double st_neighbour_distance_fn(const void *context, uint32_t item);

/* Finds the `most` nearest items. `distance` may be NULL. */
void st_neighbours_nearest(const st_neighbours *index, st_neighbour_query query, size_t most,
                           st_neighbour_distance_fn *distance, const void *context, st_nearest *nearest);

void st_neighbours_free(st_neighbours *index);

#endif
