/* The part of the world to extract, and the tiles that it touches. A tile that only borders a box or polygon
 * is not touched. */
#ifndef ST_PACKAGE_AREA_H
#define ST_PACKAGE_AREA_H

#include "archive/address.h"
#include "base/job.h"
#include "geometry/rtree.h"

typedef struct {
    st_point from, to;
    int turn; /* what crossing it southward adds to the winding number; 0 if it bounds no polygon */
} st_area_edge;

/* A zeroed one is empty. */
typedef struct {
    ST_VEC(st_box) boxes; /* from west to east; they hold the area, and share no longitude */
    /* If there are no edges, the area fills its boxes. */
    ST_VEC(st_area_edge) edges;
    st_rtree index;
    /* The last column asked about, and its touched rows as spans: key = first row, value = last. */
    st_address column;
    bool has_column;
    st_pairs spans, crossings, spare;
    st_u32s found;
} st_area;

/* West, south, east and north in degrees. A west that is greater than the east crosses ±180°. */
bool st_area_of_box(st_area *area, const double degrees[4], st_error *error);

/* The union of a file's polygons, lines and points. Appends the reader's lines of text to `notes`.
 * Refuses to read `output`, which may be NULL. */
bool st_area_of_file(st_area *area, const char *path, const char *output, const st_job *job, st_bytes *notes,
                     st_error *error);

/* The window round box `*next` and the following ones that share columns with it at zoom `z`. Moves `*next`
 * past them. */
st_window st_area_window(const st_area *area, unsigned z, size_t *next);

/* Quick for addresses that come column by column. */
bool st_area_touches(st_area *area, st_address address, bool *touches);

void st_area_free(st_area *area);

#endif
