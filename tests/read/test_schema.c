/* One schema for a layer. */
#include "reading.h"

#include <stdio.h>

#define WITH(properties)                                                                                     \
    "{'type':'Feature','properties':{" properties "},'geometry':{'type':'Point','coordinates':[1,2]}}\n"

static const char *read_sheets_with(st_input input, const char *ending, const char *first,
                                    const char *second) {
    char path[32];
    assert_int_equal(run_shell("rm -rf d && mkdir d"), 0);
    snprintf(path, sizeof path, "d/a.%s", ending);
    read_text(path, first);
    snprintf(path, sizeof path, "d/b.%s", ending);
    read_text(path, second);
    input.path = "d";
    return read_input(input);
}

static const char *read_sheets(const char *first, const char *second) {
    return read_sheets_with((st_input){0}, "json", first, second);
}

static void a_field_has_one_name(void **state) {
    (void)state;
    assert_string_equal(read_sheets(WITH("'NAME':'x','\xc3\x84':1"), WITH("'name':'x','\xc3\xa4':1")),
                        "d point NAME=\"x\" \xc3\x84=1 (1 2)\nd point NAME=\"x\" \xc3\x84=1 (1 2)\n"
                        "! d: its sheets spell a field in different ways; read \"name\" as \"NAME\", "
                        "\"\xc3\xa4\" as \"\xc3\x84\"");
    assert_string_equal(read_sheets(WITH("'N':1"), WITH("'n':2") WITH("'N':3")),
                        "d point N=1 (1 2)\nd point n=2 (1 2)\nd point N=3 (1 2)");
}

static void options_find_a_field_in_every_sheet(void **state) {
    (void)state;
    st_names name = {(const char *const[]){"name"}, 1};
    const char *capitals = WITH("'NAME':'x','REF':1"), *small = WITH("'name':'y','ref':2");
    assert_string_equal(
        read_sheets_with((st_input){.keep = name, .id_attribute = "ref"}, "json", capitals, small),
        "d point id=1 name=\"x\" (1 2)\nd point id=2 name=\"y\" (1 2)");
    assert_contains(read_input((st_input){"d", .drop = name}), "d point REF=1 (1 2)\nd point REF=2 (1 2)");
    assert_string_equal(
        read_sheets_with((st_input){.drop = name}, "json", WITH("'NAME':1,'name':2"), WITH("'name':3")),
        "d point NAME=1 (1 2)\nd point (1 2)");
}

static void a_field_has_one_type(void **state) {
    (void)state;
    assert_string_equal(
        read_sheets(WITH("'c':15") WITH("'c':-0.1") WITH("'c':true") WITH("'c':2.0"), WITH("'c':'15'")),
        "d point c=\"15\" (1 2)\nd point c=\"-0.1\" (1 2)\nd point c=\"true\" (1 2)\n"
        "d point c=\"2\" (1 2)\nd point c=\"15\" (1 2)\n"
        "! d: its sheets give a field different types; made text of \"c\"");
    assert_contains(
        read_sheets(WITH("'c':15"), WITH("'c':15.0") WITH("'c':1.5")),
        "d point c=15 (1 2)\nd point c=15 (1 2)\nd point c=1.5r (1 2)\n! d: its sheets mix integers");
    assert_contains(read_sheets(WITH("'c':true"), WITH("'c':1")),
                    "d point c=1 (1 2)\nd point c=1 (1 2)\n! d: ");
    assert_string_equal(read_sheets(WITH("'c':1.0"), WITH("'c':2.5")),
                        "d point c=1r (1 2)\nd point c=2.5r (1 2)");
}

static void null_and_empty_text_agree(void **state) {
    (void)state;
    assert_string_equal(
        read_sheets(WITH("'m':null"), WITH("'m':''")),
        "d point (1 2)\nd point (1 2)\n! d: its sheets mix empty text and null; left both out of \"m\"");
    assert_contains(read_sheets(WITH("'m':4"), WITH("'m':''")), "d point m=4 (1 2)\nd point (1 2)\n");
    assert_string_equal(read_sheets(WITH("'m':''"), WITH("'m':'x'")),
                        "d point m=\"\" (1 2)\nd point m=\"x\" (1 2)");
}

static void text_that_looked_like_numbers_stays_as_written(void **state) {
    (void)state;
    assert_string_equal(
        read_sheets_with((st_input){0}, "csv", "lon,lat,county\n1,2,01001", "lon,lat,county\n1,2,13001"),
        "d point county=\"01001\" (1 2)\nd point county=\"13001\" (1 2)\n"
        "! d: its sheets give a field different types; made text of \"county\"");
    assert_contains(read_sheets_with((st_input){0}, "csv", "x,y,REF\n1,2,1.50\n1,2,NA", "x,y,ref\n1,2,12A"),
                    "d point REF=\"1.50\" (1 2)\nd point REF=\"NA\" (1 2)\nd point REF=\"12A\" (1 2)");
}

static void other_layers_and_single_sheets_are_left_alone(void **state) {
    (void)state;
    assert_reads("a.json", WITH("'n':1,'m':''") WITH("'n':'1'") WITH("'N':1.0"),
                 "a point n=1 m=\"\" (1 2)\na point n=\"1\" (1 2)\na point N=1r (1 2)");
    read_text("a.json", WITH("'n':1"));
    read_text("b.json", WITH("'N':'x'"));
    st_input inputs[] = {{.path = "a.json"}, {.path = "b.json"}};
    assert_string_equal(describe(&(st_read_options){inputs, .input_count = 2}, 2),
                        "a point n=1 (1 2)\nb point N=\"x\" (1 2)");
    inputs[0].layer = inputs[1].layer = "c";
    assert_contains(describe(&(st_read_options){inputs, .input_count = 2}, 2),
                    "c point n=\"1\" (1 2)\nc point n=\"x\" (1 2)");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_field_has_one_name),
        cmocka_unit_test(options_find_a_field_in_every_sheet),
        cmocka_unit_test(a_field_has_one_type),
        cmocka_unit_test(null_and_empty_text_agree),
        cmocka_unit_test(text_that_looked_like_numbers_stays_as_written),
        cmocka_unit_test(other_layers_and_single_sheets_are_left_alone),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
