/* What st_outfile is for a file: a hidden folder beside the target, which takes its place in one step. */
#ifndef ST_ARCHIVE_DIRECTORY_STAGING_H
#define ST_ARCHIVE_DIRECTORY_STAGING_H

#include "base/error.h"

#include <limits.h>

typedef struct {
    const char *path; /* as the user gave it */
    bool force;
    int parent, folder; /* descriptors: of what holds the target, and of the hidden folder to write in */
    char target[PATH_MAX];
    const char *name; /* the end of `target` */
    char hidden[48];
} st_staging;

/* Takes a target that is missing or empty; with `force`, also one that holds a tileset and nothing else. The
 * caller closes it, even after a failure. */
bool st_staging_open(st_staging *staging, const char *path, bool force, st_error *error);

/* Sets the error for a write that failed with the errno value `number`, and returns false. */
bool st_staging_fail(const st_staging *staging, int number, st_error *error);

/* Syncs the files, and puts the folder in place. */
bool st_staging_commit(st_staging *staging, st_error *error);

/* Removes the unfinished folder, or after a commit the old one. */
void st_staging_close(st_staging *staging);

#endif
