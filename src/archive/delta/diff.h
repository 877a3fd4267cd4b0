#ifndef ST_ARCHIVE_DELTA_DIFF_H
#define ST_ARCHIVE_DELTA_DIFF_H

#include "base/job.h"
#include "base/vec.h"

typedef struct {
    const char *old, *new, *output;
    bool force;
} st_diff_options;

/* Starts zeroed. The caller frees `warnings`, even after a failure. */
typedef struct {
    uint64_t added, changed, deleted, unchanged; /* tiles */
    uint64_t rows;                               /* of the metadata that differ */
    uint64_t bytes;                              /* of the delta */
    st_bytes warnings;                           /* lines of text */
} st_diff_report;

/* Writes the delta that turns one tileset into another. */
bool st_diff(const st_diff_options *options, const st_job *job, st_diff_report *report, st_error *error);

#endif
