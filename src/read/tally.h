/* Counts of what reading skipped or assumed. */
#ifndef ST_READ_TALLY_H
#define ST_READ_TALLY_H

#include "base/vec.h"

typedef enum {
    ST_TALLY_OTHER_FILES,
    ST_TALLY_EMPTY_FILES,
    ST_TALLY_PARTIAL_FILES,
    ST_TALLY_TABLES,
    ST_TALLY_NESTED,
    ST_TALLY_PAPER_SPACE,
    ST_TALLY_TITLES,
    ST_TALLY_TOTALS,
    ST_TALLY_NO_GEOMETRY,
    ST_TALLY_NO_POSITION,
    ST_TALLY_SHORT_LINES,
    ST_TALLY_NO_ZOOMS,
    ST_TALLY_BAD_IDS,
    ST_TALLY_TEXT_IDS,
    ST_TALLY_NOT_FINITE,
    ST_TALLY_BINARY,
    ST_TALLY_AMBIGUOUS,
    ST_TALLY_NOT_UTF8,
    ST_TALLY_SURROGATES,
    ST_TALLY_NO_CRS,
    ST_TALLY_RIM,
    ST_TALLY_POLAR,
    ST_TALLY_WRAPPED,
    ST_TALLY_SHORTER_WAY,
    ST_TALLY_LONGER_WAY,
    ST_TALLY_KINDS
} st_tally_kind;

typedef struct {
    uint64_t counts[ST_TALLY_KINDS];
} st_tally;

void st_tally_add(st_tally *sum, const st_tally *part);

/* Appends a line for each count that is not 0. */
bool st_tally_describe(const st_tally *tally, const char *name, st_bytes *notes);

#endif
