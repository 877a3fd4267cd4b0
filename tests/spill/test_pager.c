#include "base/parallel.h"
#include "base/spill/memory.h"
#include "base/spill/pager.h"
#include "base/spill/window.h"
#include "support/support.h"

#include <signal.h>
#include <string.h>
#include <sys/resource.h>

enum { WINDOW = 1 << 20 };

/* With no heap and no bound to speak of, every array is paged through the least window. */
static st_pager *start(void) {
    st_pager *pager = st_pager_start(&(st_pager_options){.bound = 1, .chunks = WINDOW >> 16, .folder = "."});
    assert_non_null(pager);
    return pager;
}

typedef struct {
    st_bytes bytes;
    uint8_t mark;
} marked;

static void assert_marked(const marked *array) {
    for (size_t i = 0; i < array->bytes.count; i += 997)
        if (array->bytes.at[i] != (uint8_t)(array->mark + i))
            fail_msg("byte %zu of %zu has changed", i, array->bytes.count);
}

static void arrays_keep_their_items_as_others_grow_and_go(void **state) {
    st_pager *pager = start();
    marked arrays[12] = {0};
    uint64_t seed = 3;
    for (int step = 0; step < 400; step++) {
        marked *array = &arrays[random_below(&seed, ST_COUNT(arrays))];
        assert_marked(array);
        if (!random_below(&seed, 4)) {
            st_vec_free(&array->bytes);
            array->mark = (uint8_t)step;
        }
        size_t had = array->bytes.count, size = had + random_below(&seed, 1U << random_below(&seed, 21));
        assert_true(st_vec_resize(&array->bytes, size));
        for (size_t i = had; i < size; i++)
            array->bytes.at[i] = (uint8_t)(array->mark + i);
    }
    for (size_t i = 0; i < ST_COUNT(arrays); i++) {
        assert_marked(&arrays[i]);
        st_vec_free(&arrays[i].bytes);
    }
    assert_true(st_pager_sum_up(pager).traffic > 10 * WINDOW);
    st_pager_stop(pager);
}

static void a_new_array_is_zero_where_an_old_one_lay(void **state) {
    st_pager *pager = start();
    for (size_t size = 3000; size < 4 << 20; size *= 3)
        for (int round = 0; round < 2; round++) {
            uint8_t *array = st_array_new(size, 1);
            assert_true(st_page_window_holds(array));
            assert_true(!array[0] && !memcmp(array, array + 1, size - 1));
            memset(array, 7, size);
            st_array_free(array);
        }
    st_pager_stop(pager);
}

static bool number_items(void *context, size_t first, size_t end, unsigned worker) {
    for (size_t i = first; i < end; i++)
        ((uint64_t *)context)[i] += i;
    return true;
}

static void threads_share_a_window_and_little_stays_resident(void **state) {
    enum { COUNT = 2 << 20 };
    st_pager *pager = start();
    st_pool *pool = st_pool_start(4);
    uint64_t *items = st_array_new(COUNT, sizeof *items), before = st_memory_resident().from_files;
    assert_true(st_parallel_for(COUNT, 1000, number_items, items));
    for (size_t i = 0; i < COUNT; i++)
        if (items[i] != i)
            fail_msg("item %zu is wrong", i);
    assert_true(st_memory_resident().from_files < before + 4 * (uint64_t)WINDOW);
    st_array_free(items);
    st_pool_stop(pool);
    st_pager_stop(pager);
}

enum { PLACES = 128, PLACE_ITEMS = 1 << 15 };

/* As a sort does, each task writes to many places in turn, and reads beside them. */
static bool scatter_items(void *context, size_t first, size_t end, unsigned worker) {
    uint64_t *items = context;
    for (size_t i = first; i < end; i++)
        for (size_t place = 0; place < PLACES; place++)
            items[place * PLACE_ITEMS + i] += place + i;
    return true;
}

static void threads_that_open_whole_spans_lose_no_write(void **state) {
    st_pager *pager = st_pager_start(&(st_pager_options){.bound = 1, .chunks = 320, .folder = "."});
    assert_non_null(pager);
    st_pool *pool = st_pool_start(4);
    uint64_t *items = st_array_new((size_t)PLACES * PLACE_ITEMS, sizeof *items);
    uint64_t before = st_memory_resident().from_files;
    assert_true(st_parallel_for(PLACE_ITEMS, 512, scatter_items, items));
    for (size_t i = 0; i < (size_t)PLACES * PLACE_ITEMS; i++)
        if (items[i] != i / PLACE_ITEMS + i % PLACE_ITEMS)
            fail_msg("item %zu is wrong", i);
    assert_true(st_memory_resident().from_files < before + 24 * (uint64_t)WINDOW);
    st_array_free(items);
    st_pool_stop(pool);
    st_pager_stop(pager);
}

static void a_file_that_cannot_grow_fails_the_allocation_and_says_why(void **state) {
    st_pager *pager = start();
    st_bytes bytes = {0};
    assert_true(st_vec_resize(&bytes, 600000));
    bytes.at[599999] = 5;
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){4 << 20, usual.rlim_max}), 0);
    bool grown = st_vec_resize(&bytes, 8 << 20);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &usual), 0);
    assert_false(grown);
    assert_int_equal(bytes.at[599999], 5);
    st_error error = {.kind = ST_ERROR_MEMORY};
    st_pager_explain(pager, &error);
    assert_contains(error.message, "temporary file: File too large");
    st_vec_free(&bytes);
    st_pager_stop(pager);
}

static void spare_room_stays_within_the_limit_on_a_files_size(void **state) {
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){256 << 20, usual.rlim_max}), 0);
    st_pager *pager = start();
    st_bytes first = {0}, second = {0};
    bool grown =
        st_vec_resize(&first, 600000) && st_vec_resize(&first, 9 << 20) && st_vec_resize(&second, 9 << 20);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &usual), 0);
    assert_true(grown);
    st_vec_free(&first);
    st_vec_free(&second);
    st_pager_stop(pager);
}

static volatile sig_atomic_t heard;

static void hear(int number) {
    heard = number;
}

static void the_programs_own_handler_is_called_and_put_back(void **state) {
    struct sigaction own = {.sa_handler = hear}, before, after;
    assert_int_equal(sigaction(SIGSEGV, &own, &before), 0);
    st_pager *pager = start();
    st_array_free(st_array_new(WINDOW, 1));
    assert_int_equal(heard, 0);
    raise(SIGSEGV);
    st_pager_stop(pager);
    assert_int_equal(sigaction(SIGSEGV, &before, &after), 0);
    assert_int_equal(heard, SIGSEGV);
    assert_true(after.sa_handler == hear);
}

static void a_thread_that_blocks_all_signals_can_page(void **state) {
    sigset_t all, before, after;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    st_pager *pager = start();
    st_array_free(st_array_new(WINDOW, 1));
    st_pager_stop(pager);
    pthread_sigmask(SIG_SETMASK, &before, &after);
    assert_true(sigismember(&after, SIGSEGV));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(arrays_keep_their_items_as_others_grow_and_go),
        SCRATCH_TEST(a_new_array_is_zero_where_an_old_one_lay),
        SCRATCH_TEST(threads_share_a_window_and_little_stays_resident),
        SCRATCH_TEST(threads_that_open_whole_spans_lose_no_write),
        SCRATCH_TEST(a_file_that_cannot_grow_fails_the_allocation_and_says_why),
        SCRATCH_TEST(spare_room_stays_within_the_limit_on_a_files_size),
        SCRATCH_TEST(the_programs_own_handler_is_called_and_put_back),
        SCRATCH_TEST(a_thread_that_blocks_all_signals_can_page),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
