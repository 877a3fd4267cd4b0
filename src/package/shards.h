#ifndef ST_PACKAGE_SHARDS_H
#define ST_PACKAGE_SHARDS_H

#include "archive/archive.h"

/* Sets `are_shards`. If any archive is a shard, fails unless they are all the shards of one build, each once.
 */
bool st_check_shards(st_archive *const *archives, size_t count, bool *are_shards, st_error *error);

#endif
