/* Takes tiles from archives to a writer. A tile goes as it is, unless it is a vector tile to compress anew,
 * or several share its address. Those wait in a batch, which is worked on all threads. */
#ifndef ST_PACKAGE_PACKER_H
#define ST_PACKAGE_PACKER_H

#include "package/memory_plan.h"

typedef struct st_packer st_packer;

typedef struct {
    const st_archive *archive;
    st_slice bytes;
} st_source_tile;

/* With a NULL `output` it only counts. `metadata` gives the tiles' format. Vector tiles are written as gzip,
 * unless its `compression` is "none". */
st_packer *st_packer_open(const char *output, bool force, const json_t *metadata, const st_memory_plan *plan,
                          const st_job *job, st_package_report *report, st_error *error);

/* Adds all that the inputs have at one address. Addresses must come in the order of st_address_key. */
bool st_packer_add(st_packer *packer, st_address address, const st_source_tile *sources, size_t count,
                   st_error *error);

/* Completes the report, all but its warnings and `distinct_bytes`. */
bool st_packer_flush(st_packer *packer, st_error *error);

/* Follows st_packer_flush. Widens the zoom range in `metadata` to that of the tiles, and puts the file in
 * place. */
bool st_packer_finish(st_packer *packer, json_t *metadata, st_error *error);

void st_packer_close(st_packer *packer);

#endif
