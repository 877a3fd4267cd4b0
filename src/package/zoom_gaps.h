#ifndef ST_PACKAGE_ZOOM_GAPS_H
#define ST_PACKAGE_ZOOM_GAPS_H

#include "archive/archive.h"

/* Adds a line to `warnings` for each end of archive number `own` at which, in a merge of all the archives,
 * some of its layers would vanish. A layer goes on if another archive has it at the next zoom, over the same
 * area. */
bool st_warn_of_zooms(st_archive *const *archives, size_t count, size_t own, st_bytes *warnings);

#endif
