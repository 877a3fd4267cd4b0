/* A tip is all the agreeing line ends at one place: a loose end, or a junction that could take one. */
#ifndef ST_SEAM_TIPS_H
#define ST_SEAM_TIPS_H

#include "seam/lines/ends.h"

/* How far apart, in metres, ends are still reported. */
#define ST_MISS_METRES_ACROSS_SHEETS 100.0
#define ST_MISS_METRES_IN_ONE_SHEET 1.0

typedef struct {
    uint32_t feature, end; /* of the first end */
    size_t point;
    uint32_t sheet; /* a hash of its file and its cell of the grid */
    uint32_t span;  /* of the line's box */
    bool loose;     /* there is no other end */
    bool taken;     /* a gap has used it */
    bool crowded;   /* it may have more gaps than it listed */
    st_xy heading;  /* out of the line */
} st_tip;

typedef ST_VEC(st_tip) st_tips;

bool st_seam_list_tips(const st_seaming *s, const st_pairs *ends, st_tips *tips);

/* Whether a sheet edge runs between two tips that are `units` apart. */
bool st_tips_across_sheets(const st_seaming *s, const st_tip *a, const st_tip *b, double units);

/* Not two lines that end side by side, nor the two ends of something as small as the gap. */
static inline bool st_tips_could_be_one_line(const st_tip *a, const st_tip *b, double units) {
    return st_xy_cosine(a->heading, b->heading) < ST_SIDE_BY_SIDE && (double)a->span + b->span > 3 * units;
}

/* False for two tips that lie within one sheet, though the copies that were kept are of two. */
static inline bool st_tips_cut_apart(const st_seaming *s, const st_tip *a, const st_tip *b) {
    return s->layer->features.at[a->feature].sheet == s->layer->features.at[b->feature].sheet ||
           st_seam_ends_of_two_files(s, (uint32_t[]){a->feature, b->feature}, (uint32_t[]){a->end, b->end});
}

/* For two tips that are across a sheet edge, if the layer has sheets. */
static inline bool st_tips_directions_fit(const st_seaming *s, const st_tip *a, const st_tip *b) {
    return st_seam_directions_fit(s, (uint32_t[]){a->feature, b->feature}, (uint32_t[]){a->end, b->end},
                                  st_seam_has_sheets(s));
}

/* Adds to the meetings each pair of loose ends, not taken, that would suit each other best if they agreed. */
bool st_seam_list_tip_meetings(st_seaming *s, const st_tips *tips);

#endif
