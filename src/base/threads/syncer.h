/* Flushes a file to its disk while it is still being written, so that the last sync has little to wait for.
 * The waiting is done by a thread of its own, which does no other work. */
#ifndef ST_BASE_SYNCER_H
#define ST_BASE_SYNCER_H

typedef struct st_syncer st_syncer;

/* NULL if there is no memory or thread for it, which costs only time. */
st_syncer *st_syncer_start(int descriptor);

/* Asks for a flush of all that has been written, and does not wait for it. */
void st_syncer_ask(st_syncer *syncer);

/* Frees `syncer`, which may be NULL. Returns 0, or the errno value of a flush that failed: the kernel reports
 * that only once. */
int st_syncer_stop(st_syncer *syncer);

#endif
