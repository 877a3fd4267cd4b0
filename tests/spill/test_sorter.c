#include "base/hash.h"
#include "base/pool.h"
#include "base/spill/sorter.h"
#include "disk.h"
#include "support/starve.h"

#include <malloc.h>
#include <string.h>

enum { LONG_RECORD = 300000, LEAST = ST_SORTER_LEAST_MEMORY };

typedef struct {
    uint32_t count;
    uint64_t keys; /* how many differ; 0 for keys that only rise */
    size_t memory;
    uint32_t long_every; /* 0 for never */
    uint64_t spilled;
    size_t peak; /* of the heap, above what it held before */
} trial;

static uint8_t filler[LONG_RECORD + 256];

static uint64_t key_of(const trial *t, uint32_t i) {
    return t->keys ? st_hash_word(st_hash_word(i + 1) % t->keys) : i / 3;
}

static size_t size_of(const trial *t, uint32_t i) {
    return t->long_every && i % t->long_every == 1 ? LONG_RECORD - i % 270000 : sizeof i + i % 37;
}

static size_t heap_size(void) {
    struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

static void note_peak(trial *t, uint32_t i, size_t before) {
    size_t now = i % 512 ? 0 : heap_size();
    t->peak = ST_MAX(t->peak, now - ST_MIN(now, before));
}

/* Every record comes once, whole, in the order of its key and then of its number. */
static bool read_back(st_sorter *sorter, trial *t, size_t before, st_error *error) {
    st_record record;
    uint64_t last_key = 0;
    ST_TRY(st_sorter_finish(sorter, error));
    for (uint32_t n = 0, last = 0, i; n < t->count; n++, last = i, last_key = record.key) {
        ST_TRY(st_sorter_next(sorter, &record, error));
        memcpy(&i, record.bytes.at, sizeof i);
        assert_true(i < t->count && record.key == key_of(t, i) && record.bytes.size == size_of(t, i));
        assert_true(!memcmp(record.bytes.at + sizeof i, filler + i % 256, record.bytes.size - sizeof i));
        assert_true(!n || record.key > last_key || (record.key == last_key && i > last));
        note_peak(t, n, before);
    }
    for (int past = 0; past < 2; past++)
        assert_true(st_sorter_next(sorter, &record, error) && !record.bytes.at);
    return true;
}

static bool run_trial(void *context, st_error *error) {
    static uint8_t bytes[LONG_RECORD];
    trial *t = context;
    size_t before = heap_size();
    st_sorter *sorter = st_sorter_new(".", t->memory);
    bool ok = sorter;
    for (uint32_t i = 0; ok && i < t->count; i++) {
        memcpy(bytes, &i, sizeof i);
        memcpy(bytes + sizeof i, filler + i % 256, size_of(t, i) - sizeof i);
        ok = st_sorter_add(sorter, key_of(t, i), bytes, size_of(t, i), error);
        note_peak(t, i, before);
    }
    ok = ok && read_back(sorter, t, before, error) && read_back(sorter, t, before, error);
    assert_true(!ok || st_sorter_count(sorter) == t->count);
    t->spilled = ok ? st_sorter_spilled(sorter) : 0;
    st_sorter_free(sorter);
    return ok;
}

static trial sorted(trial t) {
    st_error error = {0};
    disk = (test_disk){0};
    assert_ok(run_trial(&t, &error), &error);
    assert_in_range(t.peak, 0, ST_MAX(t.memory, LEAST) + (t.long_every ? LONG_RECORD : 0));
    return t;
}

static void what_fits_stays_in_memory(void **state) {
    for (uint32_t count = 0; count < 3; count++)
        assert_int_equal(sorted((trial){count, 5, 0}).spilled, 0);
    st_pool *pool = st_pool_start(3);
    assert_int_equal(sorted((trial){50000, 1000, SIZE_MAX / 2}).spilled, 0);
    st_pool_stop(pool);
    assert_in_range(sorted((trial){100, 10, 1 << 30}).peak, 0, 32 << 10);
}

static void the_order_is_stable_for_any_memory(void **state) {
    uint64_t once = sorted((trial){100000, 0, LEAST}).spilled;
    assert_int_equal(sorted((trial){100000, UINT64_MAX, 2 << 20}).spilled, once);
    assert_in_range(sorted((trial){100000, 50, LEAST}).spilled, 2 * once, 3 * once);
    sorted((trial){100000, 1, LEAST});
    for (uint32_t count = 2500; count < 30000; count += 1300)
        sorted((trial){count, 300, 0});
    assert_nothing_left();
}

static void records_may_be_longer_than_the_memory_or_empty(void **state) {
    sorted((trial){20000, 100, LEAST, .long_every = 700});
    sorted((trial){2, 100, LEAST, .long_every = 700});
    st_error error = {0};
    st_record record;
    st_sorter *sorter = st_sorter_new(".", 0);
    for (uint64_t key = 20000; key--;)
        assert_ok(st_sorter_add(sorter, key, NULL, 0, &error), &error);
    assert_ok(st_sorter_finish(sorter, &error), &error);
    for (uint64_t key = 0; key < 20000; key++)
        assert_true(st_sorter_next(sorter, &record, &error) && record.key == key && record.bytes.at &&
                    !record.bytes.size);
    st_sorter_free(sorter);
}

static void the_disk_may_fill_at_any_time(void **state) {
    trial t = sorted((trial){20000, 100, LEAST});
    st_error error = {0};
    for (uint64_t capacity = 1, needed = t.spilled - ST_TEMPFILE_BUFFER; capacity < needed;
         capacity += 60000) {
        disk = (test_disk){.capacity = capacity};
        assert_false(run_trial(&t, &error));
        assert_contains(error.message, "the disk is full");
    }
    disk = (test_disk){.unreadable = true};
    assert_false(run_trial(&t, &error));
    assert_contains(error.message, ".: cannot read a temporary file");
    assert_nothing_left();
}

static void any_allocation_may_fail(void **state) {
    disk = (test_disk){0};
    assert_true(starve_each_allocation(run_trial, &(trial){16000, 100, LEAST, .long_every = 9000}) > 20);
    assert_true(starve_each_allocation(run_trial, &(trial){20000, 100, 64 << 20}) > 5);
    assert_nothing_left();
}

int main(void) {
    for (size_t i = 0; i < sizeof filler; i++)
        filler[i] = (uint8_t)st_hash_word(i);
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(what_fits_stays_in_memory), SCRATCH_TEST(the_order_is_stable_for_any_memory),
        SCRATCH_TEST(records_may_be_longer_than_the_memory_or_empty),
        SCRATCH_TEST(the_disk_may_fill_at_any_time), SCRATCH_TEST(any_allocation_may_fail)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
