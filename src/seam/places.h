/* A few places among a layer's many points, and the welding of several into one.
 *
 * A weld moves every vertex of a line or polygon that lies at a place, so that what met there still meets.
 * It moves them to a point that the source has, and invents none. A zeroed st_places is empty. */
#ifndef ST_SEAM_PLACES_H
#define ST_SEAM_PLACES_H

#include "seam/seaming.h"

typedef struct {
    st_dictionary numbers;
    st_u32s forest;  /* union-find: the sets of welded places */
    st_u64s targets; /* for the root of each set, the point that it moves to */
    st_u64s filter;  /* a Bloom filter of the places, which spares most points a look-up */
    bool welded;
} st_places;

/* Gives the number of the place where `point` lies. Numbers count from 0. */
bool st_places_add(st_places *places, const st_features *layer, size_t point, uint32_t *number);

/* The number of the place, or ST_NONE. */
uint32_t st_places_find(const st_places *places, st_point at);

/* The point that a place is to move to. */
static inline size_t st_places_target(st_places *places, uint32_t place) {
    return places->targets.at[st_seam_root(places->forest.at, place)];
}

/* Sends `place`, and all that is welded to it, to where `onto` goes. */
void st_places_weld_onto(st_places *places, uint32_t place, uint32_t onto);

/* Sends both to where the one goes that comes first in the input. */
void st_places_weld(st_places *places, const st_seaming *s, uint32_t a, uint32_t b);

/* Moves the points, with their source coordinates. */
bool st_places_move(st_places *places, st_seaming *s);

/* Fills `counts` with the number of paths that pass or end at each place. */
bool st_places_count_visits(st_places *places, const st_seaming *s, st_u32s *counts);

void st_places_free(st_places *places);

#endif
