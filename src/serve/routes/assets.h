/* The viewer's files, which the build compresses and puts into the executable. */
#ifndef ST_SERVE_ASSETS_H
#define ST_SERVE_ASSETS_H

#include "base/vec.h"

/* Gives the file as gzip, or false if there is none of that name. */
bool st_asset_find(const char *name, st_slice *gzip);

#endif
