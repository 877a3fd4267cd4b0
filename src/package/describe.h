/* The metadata of an archive that is made from others. */
#ifndef ST_PACKAGE_DESCRIBE_H
#define ST_PACKAGE_DESCRIBE_H

#include "archive/metadata.h"
#include "package/area.h"

/* Narrows a deep copy of an archive's metadata to a zoom range, and to `area` if it has any boxes. */
bool st_describe_part(json_t *metadata, unsigned minzoom, unsigned maxzoom, const st_area *area);

/* Adds one more archive's metadata to `whole`, which starts as a deep copy of the first archive's. */
bool st_describe_union(json_t *whole, const json_t *part);

#endif
