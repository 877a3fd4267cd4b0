/* Stable radix sorts of values by 64-bit keys, in linear time. */
#ifndef ST_BASE_SORT_H
#define ST_BASE_SORT_H

#include "base/job.h"
#include "base/vec.h"

typedef struct {
    uint64_t key, value;
} st_pair;

typedef ST_VEC(st_pair) st_pairs;

/* `spare` is working space that the caller may keep between calls, and frees. */
bool st_sort(st_pairs *pairs, st_pairs *spare);

/* The same order, on all of the job's threads. */
bool st_sort_parallel(st_pairs *pairs, const st_job *job, st_error *error);

#endif
