/* Sifts out what lies deep inside one file's sheet, which is nearly everything, so that it costs no more. */
#ifndef ST_SEAM_MARGINS_H
#define ST_SEAM_MARGINS_H

#include "seam/seaming.h"

/* A row of points of one feature. */
typedef struct {
    uint32_t feature, path;
    uint32_t first, count;
    st_box box;
    bool near_file; /* its box meets something of another file */
    bool near_grid; /* the caller's own mark */
} st_edge_span;

typedef ST_VEC(st_edge_span) st_stretches;

/* Keeps the stretches that are marked `near_grid`, or that meet the box round another file's stretches. */
bool st_seam_keep_near_sheets(const st_seaming *s, st_stretches *stretches);

/* Keeps the stretches that are marked `near_grid`, or that meet a stretch of another file. */
bool st_seam_keep_near_stretches(const st_seaming *s, st_stretches *stretches);

#endif
