/* A tileset as files, in tippecanoe's layout:
 *
 *     metadata.json     the rows of MBTiles' metadata, as one object of strings
 *     Z/X/Y.pbf         a tile as it is stored; y counts from the north, and the ending is the format */
#ifndef ST_ARCHIVE_DIRECTORY_LAYOUT_H
#define ST_ARCHIVE_DIRECTORY_LAYOUT_H

#include "base/error.h"
#include "base/vec.h"

#include <dirent.h>

#define ST_DIRECTORY_METADATA "metadata.json"

bool st_directory_has_metadata(const char *path);

/* Whether `name` is a number without leading zeros, followed by `ending`. */
bool st_directory_number(const char *name, const char *ending, uint32_t *number);

/* opendir for a folder within another. Sets errno. */
DIR *st_directory_open(int parent, const char *name);

/* readdir without "." and "..". At the end it gives NULL, with errno 0 unless it failed. */
const char *st_directory_next(DIR *folder);

#endif
