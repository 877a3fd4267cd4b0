/* The order in which a loop's items may go through its steps. It knows nothing of threads or locks.
 *
 *                retired                      started
 *     items  ... done | 3 | * | 2 | done | * | ...          a digit is the step that the item waits for,
 *                     <------ the window ------>            and * means that it is running
 */
#ifndef ST_BASE_LOOP_H
#define ST_BASE_LOOP_H

#include "base/job.h"

#include <stdint.h>

typedef struct {
    size_t item;
    uint8_t step;
} st_task;

/* Set the first five, with `failed` at SIZE_MAX, and leave the rest zeroed. */
typedef struct {
    const st_step *steps;
    size_t step_count;
    size_t count, window;
    uint8_t *next_steps; /* the step each item waits for, in a ring of `window`; NULL if there is only one
                            step, which is not in order */
    size_t failed;       /* the lowest item that failed; none from there on is offered */

    size_t started, retired;
    size_t waiting;             /* items between steps, whose next is not in order */
    size_t turns[ST_MAX_STEPS]; /* for each step that is in order, the item that it takes next */
} st_loop;

/* An upper bound on the number of tasks that could start now. */
size_t st_loop_ready_count(const st_loop *loop);

/* Takes the most urgent task, if any can start: a step that is in order, and else the oldest item's. */
bool st_loop_take(st_loop *loop, st_task *task);

/* Records that a task has succeeded. */
void st_loop_advance(st_loop *loop, st_task task);

#endif
