/* Joins the pieces that sheet edges cut. */
#ifndef ST_SEAM_SEAM_H
#define ST_SEAM_SEAM_H

#include "base/job.h"
#include "model/features.h"

typedef struct {
    double tolerance;      /* metres on the ground; 0 joins only what matches */
    double sheet_grid;     /* in the source's units; 0 for none */
    const char *const *on; /* the attributes that must agree; if there are none, all of them and the id */
    size_t on_count;
    double unit; /* 0 for Web Mercator; on any other plane, the length of a unit of `points` */
} st_seam_options;

/* Two places that would be joined with a tolerance above `metres`. */
typedef struct {
    st_point a, b;
    double metres;
    uint32_t sheet_a, sheet_b;
    uint32_t attributes;
    uint8_t kind;
} st_near_miss;

typedef struct {
    uint64_t joins;                   /* of line ends */
    uint64_t rings;                   /* chains that closed */
    uint64_t dissolved;               /* polygon pieces that became part of another */
    uint64_t duplicates;              /* features that another sheet repeats whole */
    uint64_t moved;                   /* vertices moved or added to close a gap */
    ST_VEC(st_near_miss) near_misses; /* nearest first */
    st_points anchors;                /* where pieces were joined, each place once */
} st_seam_report;

/* Seams a layer in place, and drops its `source`. Polygon pieces that belong together become one feature
 * marked ST_FEATURE_ASSEMBLED, with matching vertices along the edges they share; st_repair unites them.
 * The caller frees `report`, which starts zeroed, even after a failure. */
bool st_seam(st_features *features, const st_seam_options *options, const st_job *job, st_seam_report *report,
             st_error *error);

void st_seam_report_free(st_seam_report *report);

#endif
