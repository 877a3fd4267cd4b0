/* Shares the sheets out among the jobs of a cluster, in about equal bytes. See range.h for how a file is
 * divided. */
#ifndef ST_READ_SHARE_H
#define ST_READ_SHARE_H

#include "read/sheets.h"

/* One job's sheets. Only the first and the last can be divided. Starts zeroed. */
typedef struct {
    size_t first, end;
    st_file_range ranges[2];
} st_share;

/* The sheets must have their keys. Points the `range` of each divided sheet into `share`. */
bool st_share_take(st_share *share, st_sheets *sheets, st_shard shard, const st_job *watch, st_error *error);

/* Appends the report on a sheet whose range has been read. */
bool st_share_report(const st_sheet *sheet, st_range_reports *reports);

/* Takes the `batches` from each divided sheet whose ranges do not add up to one reading of the whole. */
bool st_share_verify(st_read_cache *cache, st_sheets *sheets);

void st_share_free(st_share *share);

#endif
