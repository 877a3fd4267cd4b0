/* Generalisation outside tiles: filtered GeoJSON, a table of tags, a comparison of the methods, and a page
 * for choosing a threshold by eye. */
#ifndef ST_SIMPLIFY_SIMPLIFY_H
#define ST_SIMPLIFY_SIMPLIFY_H

#include "pipeline/build.h"
#include "read/read.h"
#include "write/printer.h"

typedef enum {
    ST_SIMPLIFY_COLLECTION, /* a GeoJSON FeatureCollection */
    ST_SIMPLIFY_SEQUENCE,   /* a GeoJSON feature on each line */
    ST_SIMPLIFY_TAGS,
    ST_SIMPLIFY_REPORT,
    ST_SIMPLIFY_PAGE,
} st_simplify_product;

enum { ST_EXPLORE_MAX_POINTS = 600000 };

typedef struct {
    st_simplify_product product;
    bool planar, keep_ends;
    double threshold, percent; /* at most one is given; the other is negative */

    /* For the commands that the page shows: the flags that it has no control for, each as a name and then a
     * value or NULL; and the inputs. */
    st_names flags, operands;
    const st_xy *centre; /* of the part that the page shows of a large input; or NULL */

    st_write_fn *write; /* takes the product if the options name no output file */
} st_simplify_options;

/* Reads, seams and repairs as a build with `options` would, and writes the product. The caller frees
 * `report`, which starts zeroed. */
bool st_simplify(const st_options *options, const st_simplify_options *own, st_job job,
                 st_build_report *report, st_error *error);

#endif
