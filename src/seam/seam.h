/* Joins the pieces that sheet edges cut. */
#ifndef ST_SEAM_SEAM_H
#define ST_SEAM_SEAM_H

#include "base/job.h"
#include "base/memo.h"
#include "model/features.h"

/* Where a piece of a line may be reversed to make a join. A piece that is marked one-way never is. */
typedef enum { ST_REVERSE_AT_SHEET_EDGES, ST_REVERSE_NEVER, ST_REVERSE_ANYWHERE } st_reversal;

/* Among the names of attributes to ignore, this stands for the feature's id. */
#define ST_SEAM_ID "@id"

typedef struct {
    double tolerance;      /* metres on the ground; 0 joins only what matches */
    double sheet_grid;     /* in the source's units; 0 for none */
    const char *const *on; /* the attributes that must agree; if there are none, all of them and the id */
    size_t on_count;
    const char *const *ignore; /* attributes that need not agree */
    size_t ignore_count;
    st_reversal reverse;
    double unit; /* 0 for Web Mercator; on any other plane, the length of a unit of `points` */
    double
        rounding; /* if that plane is measured in metres, how far Web Mercator's rounding would reach there */
    st_memo *memo; /* may be NULL; see settled.h */
} st_seam_options;

/* Two places that would be joined with a tolerance above `metres`; or the two ends of an overlap that long.
 */
typedef struct {
    st_point a, b;
    double metres;
    uint32_t sheet_a, sheet_b;
    uint32_t attributes;
    uint8_t kind;
} st_near_miss;

typedef ST_VEC(st_near_miss) st_near_misses;
typedef ST_VEC(char *) st_seam_names;

/* What would be joined too, if some attributes were not compared. */
typedef struct {
    uint64_t joins, dissolved, duplicates; /* as in st_seam_report */
    double metres;      /* the widest of their gaps, if the tolerance is too small for it; else 0 */
    st_seam_names by;   /* the attributes to ignore; none if nothing is blocked */
    st_seam_names rest; /* all the others, if they are few and comparing only them does the same */
} st_blocked;

typedef struct {
    uint64_t joins;             /* of line ends */
    uint64_t rings;             /* chains that closed */
    uint64_t reversed;          /* pieces that now run against their direction */
    uint64_t trimmed;           /* pairs of line ends that overlapped */
    uint64_t dissolved;         /* polygon pieces that became part of another */
    uint64_t duplicates;        /* features, and parts of lines, that another sheet holds too */
    uint64_t moved;             /* vertices moved or added to close a gap */
    uint64_t noded;             /* vertices added where a neighbour in the sheet has one */
    uint64_t spared;            /* features that were not searched, since the last build found them settled */
    st_near_misses near_misses; /* nearest first */
    st_near_misses overlaps;    /* those that were left, one for each pair of features */
    st_blocked blocked;
    st_points anchors; /* where pieces were joined, each place once */
} st_seam_report;

/* Seams a layer in place, and drops its `source`. Polygon pieces that belong together become one feature
 * marked ST_FEATURE_ASSEMBLED, with matching vertices along the edges they share; st_repair unites them.
 * The caller frees `report`, which starts zeroed, even after a failure. */
bool st_seam(st_features *features, const st_seam_options *options, const st_job *job, st_seam_report *report,
             st_error *error);

void st_seam_names_free(st_seam_names *names);
void st_seam_report_free(st_seam_report *report);

#endif
