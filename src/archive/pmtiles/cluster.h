/* Puts a PMTiles file's contents in the order of the first tile id of each, in bounded memory.
 *
 * Contents wait in a spool, in the order in which they came. Four external sorts then lay them out:
 *
 *     tiles by content -> contents by first id (the file's order) -> their offsets by content -> tiles by id
 */
#ifndef ST_ARCHIVE_PMTILES_CLUSTER_H
#define ST_ARCHIVE_PMTILES_CLUSTER_H

#include "archive/container.h"
#include "archive/pmtiles/format.h"
#include "base/outfile.h"
#include "base/spill/sorter.h"

/* Starts zeroed. */
typedef struct {
    const st_writer_options *options;
    st_tempfile *spool;
    st_sorter *by_content, *by_first_id, *offsets, *by_id;
} st_cluster;

bool st_cluster_open(st_cluster *cluster, const st_writer_options *options, st_error *error);

/* As a container's. A content's place is its offset in the spool. */
bool st_cluster_store(st_cluster *cluster, st_slice tile, uint64_t *place, st_error *error);
bool st_cluster_assign(st_cluster *cluster, uint64_t id, st_content content, st_error *error);

/* Ends the adding, and sets the header's counts of addresses and contents, and its size of tile data. */
bool st_cluster_arrange(st_cluster *cluster, st_pmtiles_header *header, st_error *error);

/* These two go through the tiles by id, as often as needed. Each entry has a run of 1, or 0 at the end. */
bool st_cluster_rewind(st_cluster *cluster, st_error *error);
bool st_cluster_next(st_cluster *cluster, st_pmtiles_entry *entry, st_error *error);

/* Appends the tile data. */
bool st_cluster_copy(st_cluster *cluster, st_outfile *file, st_error *error);

void st_cluster_free(st_cluster *cluster);

#endif
