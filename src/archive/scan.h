/* Progress and warnings of a scan of a whole archive. */
#ifndef ST_ARCHIVE_SCAN_H
#define ST_ARCHIVE_SCAN_H

#include "archive/archive.h"
#include "archive/metadata.h"

enum { ST_TILES_PER_REPORT = 512 };

/* A guess at how much of a scan up to zoom `maxzoom` is done when it comes to `address`. */
double st_scan_fraction(st_address address, st_extent extent, unsigned maxzoom);

/* Adds lines to `warnings` if a scan through `archive` has passed over any rows, or if its text was repaired.
 */
bool st_warn_of_faults(const st_archive *archive, st_bytes *warnings);

#endif
