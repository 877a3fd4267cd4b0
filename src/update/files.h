/* Tells whether files have changed, by their content, since a size and a time can stay the same. */
#ifndef ST_UPDATE_FILES_H
#define ST_UPDATE_FILES_H

#include "base/dictionary.h"
#include "base/job.h"

typedef struct {
    uint64_t name, content; /* hashes; `content` is 0 for what is not a regular file that can be read */
} st_file_hash;

typedef ST_VEC(st_file_hash) st_file_hashes;

/* Adds a path to a set of paths, each with its terminating zero; or for a directory, all that is under it.
 * An SQLite file, such as MBTiles or a GeoPackage, brings its log or journal, which is part of its content.
 */
bool st_list_files(st_dictionary *paths, const char *path);

/* Appends a hash of each file. It fails only if it is cancelled or lacks memory. */
typedef bool st_file_hasher(const st_dictionary *paths, st_file_hashes *hashes, const st_job *job,
                            st_error *error);

/* The first reads the files. The second takes a size and a time of change for the content, which is enough
 * where the files are meant to stay as they are. */
st_file_hasher st_hash_files, st_hash_file_times;

/* What the second gives for one file. */
uint64_t st_hash_file_time(const char *path);

/* A hash of the files' inodes, sizes and ctimes, which no program can set. It tells cheaply whether they have
 * changed since earlier in the same run. */
uint64_t st_stamp_files(const st_dictionary *paths);

#endif
