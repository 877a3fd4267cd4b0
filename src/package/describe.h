/* The metadata of an archive that is made from others. */
#ifndef ST_PACKAGE_DESCRIBE_H
#define ST_PACKAGE_DESCRIBE_H

#include "archive/archive.h"
#include "archive/metadata.h"
#include "package/area.h"

/* Narrows a deep copy of an archive's metadata to a zoom range, and to `area` if it has any boxes. */
bool st_describe_part(json_t *metadata, unsigned minzoom, unsigned maxzoom, const st_area *area);

/* Adds one more archive's metadata to `whole`, which starts as a deep copy of the first archive's. */
bool st_describe_union(json_t *whole, const json_t *part);

/* Corrects the counts of features in the union of these archives. At other zooms a layer most likely shows
 * the same features, so only archives that share a zoom add up. */
bool st_describe_counts(json_t *whole, st_archive *const *archives, size_t count);

#endif
