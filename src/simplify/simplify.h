/* Generalisation outside tiles: filtered GeoJSON, a table of tags, a comparison of the methods, and a page
 * for choosing a threshold by eye. */
#ifndef ST_SIMPLIFY_SIMPLIFY_H
#define ST_SIMPLIFY_SIMPLIFY_H

#include "read/read.h"
#include "seam/seam.h"
#include "tag/rank.h"

typedef enum {
    ST_SIMPLIFY_COLLECTION, /* a GeoJSON FeatureCollection */
    ST_SIMPLIFY_SEQUENCE,   /* a GeoJSON feature on each line */
    ST_SIMPLIFY_TAGS,
    ST_SIMPLIFY_REPORT,
    ST_SIMPLIFY_PAGE,
} st_simplify_product;

enum { ST_EXPLORE_MAX_POINTS = 600000 };

typedef bool st_write_fn(void *user, const void *bytes, size_t size, st_error *error);

typedef struct {
    st_simplify_product product;
    bool planar, keep_ends, no_seam;
    st_seam_options seam;
    st_method method;
    st_favour favour;
    double threshold, percent; /* at most one is given; the other is negative */

    /* For the page to quote: the flags that its controls do not set, each as a name and then a value or NULL;
     * and the inputs. */
    st_names flags, operands;

    st_write_fn *write;
    void *user;
} st_simplify_options;

/* Writes the product, and appends lines for the user to `summary`. `reading` is from ST_READ_PLANAR or
 * ST_READ_DEGREES, as `planar` says. Its layers are used up, but the caller still frees it. */
bool st_simplify(st_reading *reading, const st_simplify_options *options, const st_job *job,
                 st_bytes *summary, st_error *error);

#endif
