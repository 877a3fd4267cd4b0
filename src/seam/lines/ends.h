/* The ends of a layer's open lines. A closed line has none, nor has one without length. */
#ifndef ST_SEAM_ENDS_H
#define ST_SEAM_ENDS_H

#include "seam/ground.h"

/* The cosine of the angle, about 25°, within which two lines run side by side. */
#define ST_SIDE_BY_SIDE 0.9

/* The cosine of an angle that only rounding can account for. */
#define ST_SAME_HEADING 0.9999

/* key = st_point_key of the place, value = st_pack(feature, end number). Sorted by place, then by class. */
bool st_seam_list_ends(st_seaming *s, st_pairs *ends);

static inline uint32_t st_end_feature(st_pair end) {
    return st_high(end.value);
}

static inline uint32_t st_end_number(st_pair end) {
    return st_low(end.value);
}

/* The index of the point that lies `steps` along the line from end `number`. */
static inline size_t st_end_point(const st_features *layer, uint32_t number, uint32_t steps) {
    st_path path = layer->paths.at[number / 2];
    assert(steps < path.count);
    return number % 2 ? path.first + path.count - 1 - steps : path.first + steps;
}

static inline st_point st_end_place(const st_features *layer, uint32_t number, uint32_t steps) {
    return layer->points.at[st_end_point(layer, number, steps)];
}

/* The direction out of the line at an end. */
static inline st_xy st_end_heading(const st_features *layer, uint32_t number) {
    st_point end = st_end_place(layer, number, 0);
    uint32_t steps = 1;
    while (st_point_equal(st_end_place(layer, number, steps), end))
        steps++;
    return st_seam_step(st_end_place(layer, number, steps), end);
}

/* The cosine of the angle between the headings of two ends: 1 if both lines come from the same side. */
static inline double st_ends_cosine(const st_features *layer, uint32_t a, uint32_t b) {
    return st_xy_cosine(st_end_heading(layer, a), st_end_heading(layer, b));
}

/* Such an end has been reported as a near miss, with the width of the shift as its gap. */
static inline bool st_end_is_shifted(const st_seaming *s, uint32_t number) {
    return s->shifted_ends.count && s->shifted_ends.at[number];
}

/* Whether two ends can be joined as far as direction goes: one line runs on into the other, or may be
 * reversed. */
static inline bool st_seam_directions_fit(const st_seaming *s, const uint32_t features[2],
                                          const uint32_t ends[2], bool on_sheet_edge) {
    return (ends[0] ^ ends[1]) % 2 || (st_seam_may_reverse(s, features[0], on_sheet_edge) &&
                                       st_seam_may_reverse(s, features[1], on_sheet_edge));
}

/* Is called when path `copy`, of `copy_feature`, is left out because path `kept` repeats it. Notes which ends
 * of `kept` the copy has too, since the copy's file did not cut the line there. */
bool st_seam_note_repeated_ends(st_seaming *s, uint32_t kept, uint32_t copy_feature, uint32_t copy);

/* Whether the file of `other_feature` has the end too, and so shows that no sheet edge made it. */
bool st_seam_end_is_repeated(const st_seaming *s, uint32_t feature, uint32_t end, uint32_t other_feature);

/* Whether two ends are of different files, and neither file held both. In the margin of overlapping sheets,
 * the copies that are kept of two lines may be from different files though no sheet edge is near. */
bool st_seam_ends_of_two_files(const st_seaming *s, const uint32_t features[2], const uint32_t ends[2]);

/* The end of the run of ends that share the place and the class of end `first`. */
size_t st_seam_agreeing_run_end(const st_seaming *s, const st_pairs *ends, size_t first);

/* Trims and drops what sheets repeat of each other's lines, and brings the list up to date. */
bool st_seam_remove_line_overlaps(st_seaming *s, st_pairs *ends);

/* Moves the ends that the tolerance lets meet, and brings the list up to date. */
bool st_seam_close_gaps(st_seaming *s, st_pairs *ends);

#endif
