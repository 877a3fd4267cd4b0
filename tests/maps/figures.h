/* Random maps in which nothing crosses. */
#ifndef TEST_MAPS_FIGURES_H
#define TEST_MAPS_FIGURES_H

#include "maps.h"

/* A coverage of `cells` by `cells` polygons that fills a square, with `steps` jagged segments to a border. */
void add_lattice(map *m, uint64_t seed, st_xy corner, double width, unsigned cells, unsigned steps);

/* Wandering lines `gap` or so apart, from west to east, with small rings between them. */
void add_contours(map *m, uint64_t seed, st_xy corner, double step, double gap, unsigned lines,
                  unsigned points);

#endif
