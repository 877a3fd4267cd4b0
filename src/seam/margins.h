/* Filters out what lies deep inside one file's sheet. That is nearly everything, and later steps skip it. */
#ifndef ST_SEAM_MARGINS_H
#define ST_SEAM_MARGINS_H

#include "seam/seaming.h"

/* Consecutive points of one feature. */
typedef struct {
    uint32_t feature, path;
    size_t first;
    uint32_t count;
    st_box box;
    bool near_file; /* its box meets something of another file */
    bool near_grid; /* set by the caller */
} st_point_span;

typedef ST_VEC(st_point_span) st_point_spans;

/* Appends the feature's paths, cut into spans of up to `edges` edges, each with its box. A span's last point
 * is the first of the next. */
bool st_seam_cut_spans(const st_seaming *s, uint32_t feature, uint32_t edges, st_point_spans *spans);

/* Keeps the spans that are marked `near_grid`, or that meet the box round another file's spans. */
bool st_seam_keep_near_sheets(const st_seaming *s, st_point_spans *spans);

/* Keeps the spans that are marked `near_grid`, or that meet a span of another file. */
bool st_seam_keep_near_spans(const st_seaming *s, st_point_spans *spans);

#endif
