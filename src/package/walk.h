/* What every walk through a whole archive tells its user. */
#ifndef ST_PACKAGE_WALK_H
#define ST_PACKAGE_WALK_H

#include "archive/archive.h"
#include "archive/metadata.h"

enum { ST_TILES_PER_REPORT = 512 };

/* A guess at how much of a walk up to zoom `top` is done when it comes to `address`. */
double st_walk_fraction(st_address address, st_extent extent, unsigned top);

/* Adds a line to `warnings` if a walk through `archive` has passed over any rows. */
bool st_warn_of_strays(const st_archive *archive, st_bytes *warnings);

#endif
