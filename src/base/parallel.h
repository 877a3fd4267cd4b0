/* Loops for code that has no job at hand. They run on the calling thread pool, or on that thread alone, and
 * fail only for lack of memory. */
#ifndef ST_BASE_PARALLEL_H
#define ST_BASE_PARALLEL_H

#include "base/pool.h"
#include "base/vec.h"

/* As st_job_ranges. A `worker` is below st_pool_size(). It fails only if a task does. */
bool st_parallel_for(size_t count, size_t step, st_range_fn *task, void *context);

/* Appends to `list`, which is an ST_VEC of the right type, whatever comes of the items `first` to `end` - 1.
 */
typedef bool st_collect_fn(void *context, size_t first, size_t end, void *list);

/* Appends to the ST_VEC `v` what `task` lists for each range of `step` items, in the order of the ranges. */
#define st_parallel_collect(v, ...) st_collect_ranges(NULL, v, sizeof *(v)->at, __VA_ARGS__, NULL)

/* The same for long work, which reports to `job` and can be cancelled. It ends with an `error`. */
#define st_job_collect(job, v, ...) st_collect_ranges(job, v, sizeof *(v)->at, __VA_ARGS__)

bool st_collect_ranges(const st_job *job, void *vec, size_t item_size, size_t count, size_t step,
                       st_collect_fn *task, void *context, st_error *error);

/* memcpy, which on a large array is mostly the wait for new pages. */
void st_parallel_copy(void *to, const void *from, size_t size);

/* memset, likewise. */
void st_parallel_fill(void *to, uint8_t byte, size_t size);

/* The total of what `measure` gives for the ranges before each range of `step` items, and lastly for all. */
typedef uint64_t st_measure_fn(void *context, size_t first, size_t end);
bool st_parallel_prefix_sum(size_t count, size_t step, st_measure_fn *measure, void *context,
                            st_u64s *offsets);

#endif
