/* The threads that run loops. They are started as work turns up, and sleep while there is none.
 *
 * A task may run a loop of its own, in which the rest of the pool then join before they start anything new.
 * So one huge feature, arc or tile does not leave them idle. */
#ifndef ST_BASE_POOL_H
#define ST_BASE_POOL_H

#include "base/loop.h"

typedef struct st_pool st_pool;

/* Until it is stopped, the calling thread's loops share this pool, and need not each start their own. A
 * thread that has one of this size already keeps it. */
st_pool *st_pool_start(unsigned threads);

/* On the thread that started it. `pool` may be NULL. */
void st_pool_stop(st_pool *pool);

/* The size of the calling thread pool, and its own number in it; 1 and 0 if it has none. */
unsigned st_pool_size(void);
unsigned st_pool_worker(void);

/* Runs a loop to its end with the calling thread pool, which it must have. */
bool st_pool_run(const st_job *job, st_loop loop, void *context, st_error *error);

#endif
