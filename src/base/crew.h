/* The threads that run loops. They are hired as work turns up, and sleep while there is none.
 *
 * A task may run a loop of its own, in which the rest of the crew then join before they start anything new.
 * So one huge feature, arc or tile does not leave them idle. */
#ifndef ST_BASE_CREW_H
#define ST_BASE_CREW_H

#include "base/loop.h"

typedef struct st_crew st_crew;

/* Until it is stopped, the calling thread's loops share this crew, and need not each start their own. A
 * thread that has one of this size already keeps it. */
st_crew *st_crew_start(unsigned threads);

/* On the thread that started it. `crew` may be NULL. */
void st_crew_stop(st_crew *crew);

/* The size of the calling thread's crew, and its own number in it; 1 and 0 if it has none. */
unsigned st_crew_size(void);
unsigned st_crew_worker(void);

/* Runs a loop to its end with the calling thread's crew, which it must have. */
bool st_crew_run(const st_job *job, st_loop loop, void *context, st_error *error);

#endif
