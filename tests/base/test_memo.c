#include "base/memo.h"
#include "support/support.h"

#include <string.h>

typedef struct {
    st_u32s numbers;
    char word[4];
} sample;

static bool transfer(st_memo *memo, uint64_t key, sample *s, bool *found) {
    const st_array_ref arrays[] = {ST_VEC_REF(s->numbers), ST_ITEMS_REF(s->word, sizeof s->word)};
    return found ? st_memo_get(memo, key, ST_RESULT(arrays), found)
                 : st_memo_put(memo, key, ST_RESULT(arrays));
}

/* The result with key `count` has that many numbers. */
static void put(st_memo *memo, uint32_t count) {
    sample s = {.word = "map"};
    for (uint32_t i = 0; i < count; i++)
        assert_true(st_vec_push(&s.numbers, i * i));
    assert_true(transfer(memo, count, &s, NULL));
    st_vec_free(&s.numbers);
}

static bool has(st_memo *memo, uint32_t count) {
    sample s = {0};
    bool found;
    assert_true(transfer(memo, count, &s, &found));
    assert_true(!found || (s.numbers.count == count && !strcmp(s.word, "map")));
    for (uint32_t i = 0; found && i < count; i++)
        assert_int_equal(s.numbers.at[i], i * i);
    st_vec_free(&s.numbers);
    return found;
}

static void results_outlive_the_memo_but_not_the_release(void **state) {
    (void)state;
    static const uint32_t counts[] = {0, 1, 4089, 4090, 4096, 50000}; /* round the size of its buffer */
    st_memo *memo = st_memo_open("memo", "1");
    for (size_t i = 0; i < ST_COUNT(counts); i++)
        put(memo, counts[i]);
    st_memo_close(memo);
    st_memo *same = st_memo_open("memo", "1"), *later = st_memo_open("memo", "2");
    for (size_t i = 0; i < ST_COUNT(counts); i++)
        assert_true(has(same, counts[i]) && !has(later, counts[i]));
    assert_false(has(same, 2) || st_memo_met_damage(same) || st_memo_met_damage(later));
    st_memo_close(same);
    st_memo_close(later);
}

static void a_sweep_spares_what_was_used_and_what_is_not_ours(void **state) {
    (void)state;
    st_memo *memo = st_memo_open("memo", "1");
    for (uint32_t count = 1; count <= 3; count++)
        put(memo, count);
    st_memo_close(memo);
    write_text("memo/notes", "");
    memo = st_memo_open("memo", "1");
    bool kept;
    assert_true(has(memo, 1) && st_memo_keep(memo, 2, &kept) && kept);
    put(memo, 4);
    st_memo_sweep(memo);
    assert_true(has(memo, 1) && has(memo, 2) && !has(memo, 3) && has(memo, 4));
    assert_int_equal(run_shell("test -f memo/notes"), 0);
    st_memo_close(memo);
}

static void damage_to_any_byte_is_found(void **state) {
    (void)state;
    enum { BYTES = 3 * 8 + 4 + 4 };
    for (int place = 0; place <= BYTES; place++) {
        st_memo *memo = st_memo_open("memo", "1");
        put(memo, 1);
        assert_int_equal(
            run_shell("printf '\\377' | dd of=\"$(echo memo/*)\" bs=1 seek=%d conv=notrunc", place), 0);
        assert_true(!has(memo, 1) && st_memo_met_damage(memo));
        st_memo_close(memo);
    }
}

static void a_folder_that_cannot_be_made_is_reported_at_the_end(void **state) {
    (void)state;
    st_error error = {0};
    st_memo *memo = st_memo_open("missing/memo", "1");
    put(memo, 1);
    assert_false(has(memo, 1) || st_memo_check(memo, &error));
    assert_contains(st_error_message(&error), "missing/memo");
    st_memo_close(memo);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(results_outlive_the_memo_but_not_the_release),
        SCRATCH_TEST(a_sweep_spares_what_was_used_and_what_is_not_ours),
        SCRATCH_TEST(damage_to_any_byte_is_found),
        SCRATCH_TEST(a_folder_that_cannot_be_made_is_reported_at_the_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
