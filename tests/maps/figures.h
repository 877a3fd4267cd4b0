/* Random maps. */
#ifndef TEST_MAPS_FIGURES_H
#define TEST_MAPS_FIGURES_H

#include "maps.h"

/* A coverage of `cells` by `cells` polygons that fills a square, with `steps` jagged segments to a border. */
void add_lattice(map *m, uint64_t seed, st_xy corner, double width, unsigned cells, unsigned steps);

/* Wandering lines `gap` or so apart, from west to east, with small rings between them. */
void add_contours(map *m, uint64_t seed, st_xy corner, double step, double gap, unsigned lines,
                  unsigned points);

/* Points spread evenly over a square. Each has its own number as its "value". */
void add_points(map *m, uint64_t seed, unsigned count, st_xy corner, double width);

/* Adds a ring to the last feature. It is turned about its middle by `angle`, in radians. */
void add_rectangle(map *m, st_xy middle, double width, double height, double angle, bool hole);

/* `side` by `side` detached rectangles, `gap` apart, each a feature. Returns their area. */
double add_houses(map *m, uint64_t seed, st_xy corner, unsigned side, double gap);

/* A grid of `side` by `side` junctions, `gap` apart, with a feature for each block's length of street. The
 * streets that run east come first, each from west to east. */
void add_streets(map *m, uint64_t seed, st_xy corner, unsigned side, double gap);

#endif
