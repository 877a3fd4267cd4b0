/* The thread pool that runs parallel loops. Threads start when there is work for them, and sleep otherwise.
 *
 * A task may run a nested loop, which idle threads join before they start anything new. So one huge feature,
 * arc or tile does not leave them idle. */
#ifndef ST_BASE_POOL_H
#define ST_BASE_POOL_H

#include "base/threads/loop.h"

typedef struct st_pool st_pool;

/* Gives the calling thread a pool, which all its loops use until it is stopped. If the thread is already in a
 * pool of this size, that one is returned. NULL if there is no memory. */
st_pool *st_pool_start(unsigned threads);

/* Call it on the thread that started the pool. `pool` may be NULL. */
void st_pool_stop(st_pool *pool);

/* The size of the calling thread's pool, and the thread's number in it; 1 and 0 if it has none. */
unsigned st_pool_size(void);
unsigned st_pool_worker(void);

/* Runs a loop to its end on the calling thread's pool, which must exist. */
bool st_pool_run(const st_job *job, st_loop loop, void *context, st_error *error);

#endif
