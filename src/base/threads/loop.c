#include "base/threads/loop.h"

#include "base/vec.h"

enum { RUNNING = UINT8_MAX };

/* How many more items there is room to start. */
static size_t room(const st_loop *loop) {
    size_t end = ST_MIN(loop->count, loop->failed);
    if (loop->next_steps)
        end = ST_MIN(end, loop->retired + loop->window);
    return end - ST_MIN(end, loop->started);
}

static bool is_due(const st_loop *loop, size_t step) {
    size_t item = loop->turns[step];
    if (!loop->steps[step].in_order || item >= loop->failed)
        return false;
    return item == loop->started ? !step && room(loop) : loop->next_steps[item % loop->window] == step;
}

size_t st_loop_ready_count(const st_loop *loop) {
    size_t ready = loop->waiting + (loop->steps->in_order ? 0 : ST_MIN(room(loop), ST_MAX_THREADS));
    for (size_t step = 0; step < loop->step_count; step++)
        ready += is_due(loop, step);
    return ready;
}

static bool hand_out(st_loop *loop, size_t item, size_t step, st_task *task) {
    *task = (st_task){item, (uint8_t)step};
    loop->started += !step;
    if (loop->next_steps)
        loop->next_steps[item % loop->window] = RUNNING;
    return true;
}

bool st_loop_take(st_loop *loop, st_task *task) {
    for (size_t step = loop->step_count; step--;)
        if (is_due(loop, step))
            return hand_out(loop, loop->turns[step], step, task);
    for (size_t item = loop->retired; loop->waiting && item < ST_MIN(loop->started, loop->failed); item++) {
        size_t step = loop->next_steps[item % loop->window];
        if (step < loop->step_count && !loop->steps[step].in_order) {
            loop->waiting--;
            return hand_out(loop, item, step, task);
        }
    }
    loop->waiting = 0; /* any that are left come after a failure */
    return !loop->steps->in_order && room(loop) && hand_out(loop, loop->started, 0, task);
}

void st_loop_advance(st_loop *loop, st_task task) {
    if (!loop->next_steps)
        return;
    assert(loop->next_steps[task.item % loop->window] == RUNNING);
    size_t next = task.step + 1U;
    loop->turns[task.step]++;
    loop->next_steps[task.item % loop->window] = (uint8_t)next;
    loop->waiting += next < loop->step_count && !loop->steps[next].in_order;
    while (loop->retired < loop->started &&
           loop->next_steps[loop->retired % loop->window] == loop->step_count)
        loop->retired++;
}
