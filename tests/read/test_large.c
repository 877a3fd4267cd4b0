/* Input that is large enough to be read in pieces, whose edges fall on whatever is awkward. */
#include "reading.h"

#include "read/files/stream.h"

#include <string.h>
#include <unistd.h>

#define add(text, ...) assert_true(st_bytes_format(text, __VA_ARGS__))

/* What one thread makes of the input, which four must make of it too. */
static const char *read_both_ways(const char *path) {
    st_read_options options = {&(st_input){.path = path}, 1, .mode = ST_READ_PLANAR};
    char *shared = strdup(describe(&options, 4));
    const char *alone = describe(&options, 1);
    assert_true(!strcmp(shared, alone));
    free(shared);
    return alone;
}

static const char *save_and_read(const char *path, st_bytes *text) {
    write_bytes(path, text->at, text->count);
    st_vec_free(text);
    return read_both_ways(path);
}

static size_t count_of(const char *text, char byte) {
    size_t count = 0;
    for (; *text; text++)
        count += *text == byte;
    return count;
}

enum { POSITIONS = 50000 };

/* `odd` takes the place of one position. */
static void add_long_path(st_bytes *text, int style, const char *odd) {
    for (int i = 0; i < POSITIONS; i++) {
        add(text, i ? (style == 1 ? ",\n " : ",") : "[");
        if (odd && i == POSITIONS * 4 / 5)
            add(text, "%s", odd);
        else
            add(text,
                style == 0   ? "[%d.25,%d.5]"
                : style == 1 ? "[ %d.25, %d.5 ]"
                             : "[%d.25,%d.5,null]",
                i, i % 7);
    }
    add(text, "]");
}

static void long_paths_keep_every_position(void **state) {
    (void)state;
    for (int style = 0; style < 3; style++) {
        st_bytes text = {0};
        add(&text, "{\"type\":\"MultiLineString\",\"coordinates\":[");
        add_long_path(&text, style, "[]");
        add(&text, ",");
        add_long_path(&text, style, NULL);
        add(&text, "],\"bbox\":[1,2,3,4],\"other\":");
        add_long_path(&text, 0, NULL);
        add(&text, "}");
        const char *result = save_and_read("a.json", &text);
        assert_int_equal(count_of(result, ','), 2 * POSITIONS - 3);
        assert_contains(result, ",39999.25 1.5,40001.25 3.5,");
        assert_contains(result, ",49999.25 5.5) (0.25 0.5,1.25 1.5,");
    }
}

static void a_fault_deep_in_a_long_path_is_placed(void **state) {
    (void)state;
    st_bytes text = {0};
    add(&text, "{\"type\":\"LineString\",\"coordinates\":");
    add_long_path(&text, 1, "[1,x]");
    add(&text, "}");
    assert_contains(save_and_read("a.json", &text), "error: a.json:40001:5: expected a coordinate");
}

enum { ROWS = 12000 };

/* Each note has lines that would pass for rows. The last row is the caller's. */
static const char *read_table(const char *last_row) {
    st_bytes text = {0};
    add(&text, "x,y,n,size,note\r\n");
    for (int i = 0; i < ROWS; i++)
        add(&text, "%d,2,%d,%d.5,\"a\n3,4,007,8,b\n5,6,007,8,c\"\r\n", i, i, i);
    add(&text, "%s", last_row);
    return save_and_read("a.csv", &text);
}

static void a_large_table_has_one_type_for_each_column(void **state) {
    (void)state;
    const char *result = read_table("1,1,5,6.5,z");
    assert_int_equal(count_of(result, '('), ROWS + 1);
    assert_contains(result, "a point n=0 size=0.5r note=\"a\n3,4,007,8,b\n5,6,007,8,c\" (0 2)\n");
    assert_contains(read_table("1,1,05,6.5,z"), "a point n=\"0\" size=0.5r note");
    assert_contains(read_table("1,1,5,\"6,5\",z"), "a point n=0 size=\"0.5\" note");
}

static void a_fault_deep_in_a_large_table_is_placed(void **state) {
    (void)state;
    assert_contains(read_table("1,1,5,6,z,surplus"), "error: a.csv:36002: the row has 6 cells");
    assert_contains(read_table("1,north,5,6,z"), "error: a.csv:36002: \"north\" in the column");
    assert_contains(read_table("1,1,5,6,\"z"), "error: a.csv:36002: a quote is opened");
}

static void many_sheets_keep_their_order_and_the_first_fault_counts(void **state) {
    (void)state;
    assert_int_equal(
        run_shell("mkdir d && for i in $(seq 100 199); do printf 'x,y\\n%%s,1\\n' $i > d/$i.csv; done"), 0);
    st_bytes expected = {0};
    for (int i = 100; i < 200; i++)
        add(&expected, "%sd point (%d 1)", i > 100 ? "\n" : "", i);
    assert_string_equal(read_both_ways("d"), (const char *)expected.at);
    st_vec_free(&expected);
    write_text("d/151.csv", "no,place\n1,2\n");
    assert_contains(read_both_ways("d"), "error: d/151.csv");
    write_text("d/149.json", "{\"type\":\"Pint\"}");
    assert_contains(read_both_ways("d"), "error: d/149.json:1:");
}

static void a_file_that_shrinks_is_refused(void **state) {
    (void)state;
    assert_int_equal(run_shell("{ printf '\\357\\273\\277'; seq 10000; } > a.txt"), 0);
    st_error error = {0};
    st_job watch = {0};
    st_slice start;
    st_bytes text = {0};
    uint64_t first = 0, end = 0;
    st_stream *stream = st_stream_open((st_location){"a.txt", false}, NULL, &watch, &error);
    assert_true(stream && st_stream_peek(stream, &start, &error) && st_stream_is_plain(stream, &first, &end));
    assert_ok(st_stream_read_at(stream, first, 4, &text, &error), &error);
    assert_string_equal((const char *)text.at, "1\n2\n");
    assert_int_equal(truncate("a.txt", (off_t)end - 1), 0);
    assert_false(st_stream_read_at(stream, first, (size_t)(end - first), &text, &error));
    assert_contains(error.message, "it shrank while it was being read");
    st_stream_close(stream);
    st_vec_free(&text);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(long_paths_keep_every_position),
        cmocka_unit_test(a_fault_deep_in_a_long_path_is_placed),
        cmocka_unit_test(a_large_table_has_one_type_for_each_column),
        cmocka_unit_test(a_fault_deep_in_a_large_table_is_placed),
        cmocka_unit_test(many_sheets_keep_their_order_and_the_first_fault_counts),
        cmocka_unit_test(a_file_that_shrinks_is_refused),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
