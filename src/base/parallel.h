/* Parallel loops for code that has no st_job. They run on the calling thread's pool, or else on that thread,
 * and fail only for lack of memory. */
#ifndef ST_BASE_PARALLEL_H
#define ST_BASE_PARALLEL_H

#include "base/pool.h"
#include "base/vec.h"

/* As st_job_ranges. A `worker` is below st_pool_size(). It fails only if a task does. */
bool st_parallel_for(size_t count, size_t step, st_range_fn *task, void *context);

/* Appends to `list`, which is an ST_VEC of the right type, the results for the items `first` to `end` - 1.
 */
typedef bool st_collect_fn(void *context, size_t first, size_t end, void *list);

/* Appends to the ST_VEC `v` what `task` lists for each range of `step` items, in the order of the ranges. */
#define st_parallel_collect(v, ...) st_collect_ranges(NULL, v, sizeof *(v)->at, __VA_ARGS__, NULL)

/* The same for long work, which reports to `job` and can be cancelled. Its last argument is the st_error. */
#define st_job_collect(job, v, ...) st_collect_ranges(job, v, sizeof *(v)->at, __VA_ARGS__)

bool st_collect_ranges(const st_job *job, void *vec, size_t item_size, size_t count, size_t step,
                       st_collect_fn *task, void *context, st_error *error);

/* memcpy on all threads. On a large, new array most of the time goes to page faults, which run in parallel.
 */
void st_parallel_copy(void *to, const void *from, size_t size);

/* memset, likewise. */
void st_parallel_fill(void *to, uint8_t byte, size_t size);

/* Sets offsets[i] to the sum of `measure` over the first i ranges of `step` items. The last is the total. */
typedef uint64_t st_measure_fn(void *context, size_t first, size_t end);
bool st_parallel_prefix_sum(size_t count, size_t step, st_measure_fn *measure, void *context,
                            st_u64s *offsets);

#endif
