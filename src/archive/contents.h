/* Finds equal tiles, so that a container stores each once, in the order of first arrival.
 *
 * A table in memory knows the first contents. Once it is full, tiles that it lacks wait in a temporary file,
 * and two external sorts find the equal ones among them:
 *
 *     tile -> in the table? -no-> spool, and its run of addresses sorted by digest
 *                                   -> sorted by where the first tile with that digest is in the spool
 *                                   -> container */
#ifndef ST_ARCHIVE_CONTENTS_H
#define ST_ARCHIVE_CONTENTS_H

#include "archive/container.h"
#include "archive/digests.h"
#include "base/spill/sorter.h"

/* Starts zeroed but for the first three members. */
typedef struct {
    const st_container_writer *container;
    void *state;
    const st_writer_options *options;

    st_dictionary digests;
    st_u64s places; /* by the numbers in `digests` */
    st_tempfile *spool;
    st_sorter *by_digest;
    st_digest_cache *spooled; /* where recent tiles are in the spool */
} st_contents;

bool st_contents_add(st_contents *contents, const st_tile_run *run, st_error *error);

/* Gives the container the tiles that were waiting. */
bool st_contents_finish(st_contents *contents, st_error *error);

void st_contents_free(st_contents *contents);

#endif
