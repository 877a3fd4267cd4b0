/* Projects a line or ring that crosses ±180°, or has longitudes beyond it, and cuts it there.
 *
 *        strip 0     |    strip 1          The path is unrolled over copies of the world laid side by side,
 *          +---------|------+              and walked: each stay in a strip is a run. A line's runs are its
 *          |  run 0  | run 1|              pieces. A ring gives a piece for each strip, which is that strip's
 *          o--run 2--|------+              runs joined along its edge. A ring that ends in another strip than
 *                   180                    it began in goes round a pole, and its runs are joined through it.
 *
 * A ring with an edge along the pole is closed by that edge instead.
 *
 * Pieces of a ring may overlap along ±180°, but each place is wound round as often as it was. */
#ifndef ST_READ_WRAP_H
#define ST_READ_WRAP_H

#include "read/shapes/draft.h"

typedef struct {
    st_point point;
    uint32_t index; /* in the path that was given, or ST_NONE for a new point */
} st_wrapped;

typedef struct {
    int64_t strip;
    size_t first, count;
} st_wrap_run;

/* A zeroed one is ready for use, and may be used again. */
typedef struct {
    ST_VEC(st_wrapped) points; /* the pieces, back to back */
    st_u32s ends;              /* of each in `points` */
    bool guessed;              /* an edge took the shorter way, and not just from 180 to -180 */
    bool cut;                  /* there are edges or ends that the path did not have */

    ST_VEC(st_wrapped) walked;
    ST_VEC(st_wrap_run) runs;
} st_wrap;

typedef enum { ST_NOT_WIDE, ST_LIKELY_WIDE, ST_WIDE } st_box_width;

/* Whether a closed ring is a box more than 180° wide, and not the narrow one across ±180°. */
st_box_width st_wrap_box_width(const st_xy *ring, st_part part, bool winding_tells);

/* Whether a closed ring is a sound shape as it is written: it has an area, none of its edges spans 270° or
 * more, and those that span over 180° cross no other. */
bool st_wrap_is_sound_as_written(const st_xy *ring, size_t count);

/* Takes two points or more, with longitudes from -360 to 360. A ring is closed. Edges go the shorter way
 * round the world, unless `literal`. */
bool st_wrap_path(st_wrap *wrap, const st_xy *degrees, st_part part, bool literal);

/* Turns a ring's pieces round, all or none, so that together they run as RFC 7946 says. */
void st_wrap_rewind(st_wrap *wrap, bool hole);

void st_wrap_free(st_wrap *wrap);

#endif
