/* Follows two lines for as long as they run together, from an end of one that lies on the other. */
#ifndef ST_SEAM_WALK_H
#define ST_SEAM_WALK_H

#include "seam/lines/ends.h"

/* An overlap must be this many times longer than the lines are apart. */
enum { ST_OVERLAP_SLENDERNESS = 4 };

/* A line end, and the segment from point `from` of another line, on which it lies. */
typedef struct {
    uint32_t feature, end;
    uint32_t other_feature, other_path;
    size_t from;
    float distance;
    bool opposed; /* the two lines run opposite ways */
} st_line_contact;

typedef enum {
    ST_LINES_APART,       /* they do not overlap */
    ST_LINE_COVERED,      /* the end's own line runs out first */
    ST_LINE_ENDS_OVERLAP, /* the other line does */
    ST_LINES_PART,        /* both go on, their own ways */
} st_walk_outcome;

typedef struct {
    st_walk_outcome outcome;
    bool forward;   /* the other line was walked from its first point towards its last */
    uint32_t steps; /* along the end's own line */
    st_point last;  /* where the overlap stops */
    double length, width;
    /* A vertex of both, on its own line and on the other; or ST_NO_POINT. */
    uint32_t shared_steps;
    size_t shared_point;
} st_line_overlap;

/* The end of the other line that the walk went towards. */
static inline uint32_t st_overlap_other_end(const st_line_contact *c, const st_line_overlap *o) {
    return 2 * c->other_path + o->forward;
}

/* Whether the two lines run opposite ways. */
static inline bool st_overlap_is_opposed(const st_line_contact *c, const st_line_overlap *o) {
    return o->forward == (c->end % 2 != 0);
}

/* The lines run together while they are less than `tolerance` units apart. `ends` is from st_seam_list_ends.
 */
st_line_overlap st_seam_walk(const st_seaming *s, const st_pairs *ends, const st_line_contact *c,
                             double tolerance);

#endif
