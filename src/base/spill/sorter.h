/* A stable external merge sort of records of any length by a 64-bit key, within a bound on memory.
 *
 *     st_sorter_add ... -> [ block ] -sort-> run | run | run   in one temporary file
 *                                              \    |    /
 *                                                 merge -> st_sorter_next ...
 *
 * Memory is taken as it is needed. While all records fit, at 44 bytes more than their size each, no file is
 * made. The order does not depend on the bound. One thread at a time may use a sorter; sorting a block uses
 * that thread's pool, if it has one. After a failure the sorter can only be freed. */
#ifndef ST_BASE_SORTER_H
#define ST_BASE_SORTER_H

#include "base/spill/tempfile.h"

/* A lower bound on memory counts as this. */
enum { ST_SORTER_LEAST_MEMORY = 256 << 10 };

typedef struct st_sorter st_sorter;

typedef struct {
    uint64_t key;
    st_slice bytes; /* not aligned */
} st_record;

/* `folder` is copied. The sorter passes `memory` by at most the size of its longest record. */
st_sorter *st_sorter_new(const char *folder, size_t memory);

/* `size` is below 4 GB. */
bool st_sorter_add(st_sorter *sorter, uint64_t key, const void *bytes, size_t size, st_error *error);

/* Ends the adding and goes to the first record. Call it again to read the records again. */
bool st_sorter_finish(st_sorter *sorter, st_error *error);

/* Gives the next record, which is valid until the next call. After the last, `bytes.at` is NULL. */
bool st_sorter_next(st_sorter *sorter, st_record *record, st_error *error);

/* The number of records added, and the bytes written to the temporary file. */
uint64_t st_sorter_count(const st_sorter *sorter);
uint64_t st_sorter_spilled(const st_sorter *sorter);

/* `sorter` may be NULL. */
void st_sorter_free(st_sorter *sorter);

#endif
