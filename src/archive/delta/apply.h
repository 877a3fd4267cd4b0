#ifndef ST_ARCHIVE_DELTA_APPLY_H
#define ST_ARCHIVE_DELTA_APPLY_H

#include "base/job.h"

#include <stdint.h>

typedef struct {
    uint64_t written, deleted; /* tiles */
} st_apply_report;

/* Changes MBTiles in one transaction, and replaces PMTiles or a directory. Unless it succeeds, the tileset is
 * as it was. It takes a few megabytes, on the calling thread. */
bool st_apply(const char *delta, const char *path, const st_job *job, st_apply_report *report,
              st_error *error);

#endif
