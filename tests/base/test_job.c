#include "base/parallel.h"
#include "support/starve.h"
#include "support/support.h"

#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>

enum { ITEMS = 3000, WINDOW = 7 };

static const unsigned thread_counts[] = {1, 2, 9};

/* Tasks run on any thread, so they count what is wrong and leave the asserting to the test. */
typedef struct {
    size_t ring[WINDOW], turns[2];
    size_t failing[2]; /* items that fail in the second and third step */
    atomic_size_t through, faults;
    atomic_bool busy[ST_MAX_THREADS];
} line;

static bool fill_ring(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker, (void)error;
    line *l = context;
    l->faults += l->turns[0]++ != item || item >= l->through + WINDOW;
    l->ring[item % WINDOW] = item;
    return true;
}

static bool square(void *context, size_t item, unsigned worker, st_error *error) {
    line *l = context;
    l->faults += atomic_exchange(&l->busy[worker], true);
    if (item % 5 == 0)
        sched_yield();
    l->ring[item % WINDOW] *= item;
    l->busy[worker] = false;
    return item != l->failing[0] || st_fail(error, ST_ERROR_INPUT, "square %zu", item);
}

static bool empty_ring(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    line *l = context;
    l->faults += l->turns[1]++ != item || l->ring[item % WINDOW] != item * item;
    if (item == l->failing[1])
        return st_fail(error, ST_ERROR_INPUT, "empty %zu", item);
    l->through++;
    return true;
}

static bool run_line(const st_job *job, line *l, st_error *error) {
    static const st_step steps[] = {{fill_ring, true}, {square, false}, {empty_ring, true}};
    bool ok = st_job_steps(job, ITEMS, WINDOW, steps, ST_COUNT(steps), l, error);
    assert_int_equal(l->faults, 0);
    return ok;
}

static void steps_keep_their_order_and_window(void **state) {
    (void)state;
    for (size_t i = 0; i < ST_COUNT(thread_counts); i++) {
        line l = {.failing = {SIZE_MAX, SIZE_MAX}};
        st_error error = {0};
        assert_ok(run_line(&(st_job){.threads = thread_counts[i]}, &l, &error), &error);
        assert_int_equal(l.through, ITEMS);
    }
}

static void the_lowest_failure_counts_and_all_before_it_finish(void **state) {
    (void)state;
    for (size_t round = 0; round < 90; round++) {
        size_t lowest = round * 3;
        bool early = round % 2;
        line l = {.failing = {lowest + (early ? 0 : 2), lowest + (early ? 1 : 0)}};
        st_error error = {0};
        char expected[32];
        snprintf(expected, sizeof expected, "%s %zu", early ? "square" : "empty", lowest);
        assert_false(run_line(&(st_job){.threads = thread_counts[round % 3]}, &l, &error));
        assert_string_equal(error.message, expected);
        assert_int_equal(l.through, lowest);
    }
}

static bool refuse(void *user, const char *stage, double fraction) {
    (void)stage, (void)fraction;
    *(atomic_bool *)user = true;
    return false;
}

typedef struct {
    atomic_bool helper_came, asked;
} standoff;

/* A helper is held up until the starter has been asked, which it is not while it runs a task. */
static bool hold_up(void *context, size_t item, unsigned worker, st_error *error) {
    (void)item, (void)error;
    standoff *s = context;
    if (worker)
        s->helper_came = true;
    while (worker ? !s->asked : !s->helper_came)
        sched_yield();
    return true;
}

static void a_cancel_is_heard_while_a_helper_is_held_up(void **state) {
    (void)state;
    standoff s = {0};
    st_error error = {0};
    assert_false(st_job_each(&(st_job){.threads = 2, .progress = refuse, .user = &s.asked}, 1000, hold_up, &s,
                             &error));
    assert_int_equal(error.kind, ST_ERROR_CANCELLED);
}

typedef struct {
    size_t first, depth;
    uint8_t *visits;
    atomic_size_t *faults;
    atomic_bool busy[16];
} nest;

static bool descend(void *context, size_t first, size_t end, unsigned worker) {
    nest *n = context;
    *n->faults += worker >= st_pool_size() || atomic_exchange(&n->busy[worker], true);
    nest inner = {.first = n->first + first, .depth = n->depth - 1, .visits = n->visits, .faults = n->faults};
    if (n->depth)
        ST_TRY(st_parallel_for(end - first, (end - first) / 6 + 1, descend, &inner));
    for (size_t i = first; !n->depth && i < end; i++)
        n->visits[n->first + i]++;
    n->busy[worker] = false;
    return true;
}

static void loops_nest_and_no_worker_is_in_one_twice(void **state) {
    (void)state;
    for (size_t i = 0; i < ST_COUNT(thread_counts); i++) {
        uint8_t visits[5 * ITEMS] = {0};
        atomic_size_t faults = 0;
        nest top = {.depth = 3, .visits = visits, .faults = &faults};
        st_error error = {0};
        assert_true(st_job_ranges(&(st_job){.threads = thread_counts[i]}, sizeof visits, ITEMS, descend, &top,
                                  &error));
        assert_int_equal(faults, 0);
        for (size_t k = 0; k < sizeof visits; k++)
            assert_int_equal(visits[k], 1);
    }
}

/* Neither of two items ends until both have begun. */
static bool meet(void *context, size_t first, size_t end, unsigned worker) {
    (void)first, (void)end, (void)worker;
    atomic_int *present = context;
    for (++*present; *present < 2;)
        sched_yield();
    return true;
}

static bool open_meeting(void *context, size_t item, unsigned worker, st_error *error) {
    (void)item, (void)worker, (void)error;
    return st_parallel_for(2, 1, meet, context);
}

static void an_idle_thread_joins_the_loop_of_a_lone_task(void **state) {
    (void)state;
    atomic_int present = 0;
    assert_true(st_job_each(&(st_job){.threads = 2}, 1, open_meeting, &present, &(st_error){0}));
    assert_int_equal(present, 2);
}

static bool list_thirds(void *context, size_t first, size_t end, void *list) {
    (void)context;
    st_u32s *thirds = list;
    for (size_t i = first; i < end; i++)
        ST_TRY(i % 3 || st_vec_push(thirds, (uint32_t)i));
    return true;
}

static uint64_t count_thirds(void *context, size_t first, size_t end) {
    (void)context;
    return (end + 2) / 3 - (first + 2) / 3;
}

static bool list_and_count(void *threads, st_error *error) {
    (void)error;
    st_pool *pool = st_pool_start(*(const unsigned *)threads);
    st_u32s list = {0};
    st_u64s offsets = {0};
    bool ok = pool && st_vec_push(&list, 77) && st_parallel_collect(&list, 100, 7, list_thirds, NULL) &&
              st_parallel_prefix_sum(100, 7, count_thirds, NULL, &offsets);
    st_pool_stop(pool);
    assert_true(!ok || (list.count == 35 && offsets.count == 16 && st_vec_last(&offsets) == 34));
    for (size_t i = 0; ok && i < list.count; i++)
        assert_int_equal(list.at[i], i ? 3 * (i - 1) : 77);
    for (size_t i = 0; ok && i + 1 < offsets.count; i++)
        assert_int_equal(offsets.at[i], (7 * i + 2) / 3);
    st_vec_free(&list);
    st_vec_free(&offsets);
    return ok;
}

static void lists_are_in_order_even_as_memory_runs_out(void **state) {
    (void)state;
    for (size_t i = 0; i < ST_COUNT(thread_counts); i++)
        assert_true(starve_each_allocation(list_and_count, (void *)&thread_counts[i]) > 4);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(steps_keep_their_order_and_window),
        cmocka_unit_test(the_lowest_failure_counts_and_all_before_it_finish),
        cmocka_unit_test(a_cancel_is_heard_while_a_helper_is_held_up),
        cmocka_unit_test(loops_nest_and_no_worker_is_in_one_twice),
        cmocka_unit_test(an_idle_thread_joins_the_loop_of_a_lone_task),
        cmocka_unit_test(lists_are_in_order_even_as_memory_runs_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
