/* The ends of a layer's open lines. A closed line has none, nor has one without length. */
#ifndef ST_SEAM_ENDS_H
#define ST_SEAM_ENDS_H

#include "seam/seaming.h"

/* key = st_point_key of the place, value = st_pack(feature, end number). Sorted by place, then by class. */
bool st_seam_list_ends(st_seaming *s, st_pairs *ends);

static inline uint32_t st_end_feature(st_pair end) {
    return st_high(end.value);
}

static inline uint32_t st_end_number(st_pair end) {
    return st_low(end.value);
}

/* The index of the point that lies `steps` along the line from end `number`. */
static inline uint32_t st_end_point(const st_features *layer, uint32_t number, uint32_t steps) {
    st_path path = layer->paths.at[number / 2];
    assert(steps < path.count);
    return number % 2 ? path.first + path.count - 1 - steps : path.first + steps;
}

/* The end of the run of ends that share the place and the class of end `first`. */
size_t st_seam_agreeing_run_end(const st_seaming *s, const st_pairs *ends, size_t first);

/* Moves the ends that the tolerance lets meet, and brings the list up to date. */
bool st_seam_close_gaps(st_seaming *s, st_pairs *ends);

#endif
