/* Keeps the batches that sheets were parsed to, so that a later build parses only the sheets that changed. */
#ifndef ST_READ_PARSED_H
#define ST_READ_PARSED_H

#include "read/files/source.h"

/* Gives each sheet its `key`, and its `batches` if the cache has them all and `may_reuse`. */
bool st_parsed_find(const st_read_options *options, st_sheets *sheets, bool may_reuse);

/* Reads a sheet that has `batches`. Parsing fails if one is damaged, and sets the cache's `damaged`. */
st_source *st_parsed_open(const st_sheet *sheet);

/* Stores a batch that has just been parsed from `chunk`, unless it came from the cache, and gives its key. */
bool st_parsed_store(st_batch *batch, const st_chunk *chunk, uint64_t *key);

#endif
