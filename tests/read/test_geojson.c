#include "reading.h"

#include "read/caps.h"

#include <stdio.h>
#include <string.h>

#define POINT "{'type':'Point','coordinates':[1,2]}"
#define FEATURE(members) "{'type':'Feature'," members ",'geometry':" POINT "}"
#define WITH(properties) FEATURE("'properties':{" properties "}")

static void all_geometry_types(void **state) {
    (void)state;
    assert_reads("a.json", "{'type':'Point','coordinates':[1,2,3,4]}", "a point (1 2)");
    assert_reads("a.json", "{'coordinates':[[1,2],[3,4,null]],'type':'MultiPoint'}", "a point (1 2,3 4)");
    assert_reads("a.json", "{'type':'LineString','coordinates':[[1e0,2],[1,2],[-3.5,4]]}",
                 "a line (1 2,1 2,-3.5 4)");
    assert_reads("a.json", "{'type':'MultiLineString','coordinates':[[[1,2],[3,4]],[],[[5,6],[7,8]]]}",
                 "a line (1 2,3 4) (5 6,7 8)");
    assert_reads("a.json", "{'type':'Polygon','coordinates':[[[0,0],[9,0],[9,9]],[[5,1],[8,4],[8,1],[5,1]]]}",
                 "a polygon unclosed (0 0,9 0,9 9,0 0) hole(5 1,8 4,8 1,5 1)");
    assert_reads("a.json",
                 "{'type':'MultiPolygon','coordinates':[[[[0,0],[1,1],[1,0],[0,0]]],[[]],[[[2,2],[3,2],[3,3],"
                 "[2,2]]]]}",
                 "a polygon (0 0,1 1,1 0,0 0) (2 2,3 2,3 3,2 2)");
    assert_reads(
        "a.json",
        "{'type':'Feature','id':1,'properties':{'k':1},'geometry':{'type':'GeometryCollection','geometries':["
        "{'type':'LineString','coordinates':[[0,0],[1,1]]}," POINT ",{'geometries':[" POINT
        "],'type':'GeometryCollection'}]}}",
        "a point id=1 k=1 (1 2,1 2)\na line id=1 k=1 (0 0,1 1)");
}

static void every_wrapping_gives_the_same(void **state) {
    (void)state;
#define A WITH("'k':'}{\\\\'")
#define B WITH("'k':'\\'features\\':[{'")
    static const char *const texts[] = {
        A "\n" B "\n",
        A B,
        A ",\n" B ",\n",
        " [" A "," B "]\n",
        "{'type':'FeatureCollection','features':[{'type':'FeatureCollection','properties':{'zoom':0},'"
        "features':["
        "{'type':'FeatureCollection','properties':{'layer':'l'},'features':[" A "]}]},{'features':[" B
        "],'id':3}]}",
        "\xef\xbb\xbf\r\n" A "\r\n\r\n" B "\r\n",
        "\x1e" A "\n\x1e" B "\n",
        "{'type':'FeatureCollection','features':[" A "," B "]}",
        "{'id':'x','properties':{'own':1},'x':['features',{},{}],'features' : [\n\t" A " ,\n" B
        "\n] ,'y':{'z':{}},'type':'FeatureCollection'}",
        "{'type':'FeatureCollection','features':[" A "]}{'type':'FeatureCollection','features':[]}" B,
        "{'type':'FeatureCollection','features':[" A "," B
        "],'crs':{'type':'name','properties':{'name':'EPSG:4326'}}}",
    };
    const char *expected = "a point k=\"}{\\\" (1 2)\na point k=\"\"features\":[{\" (1 2)";
    for (size_t i = 0; i < ST_COUNT(texts); i++)
        assert_reads("a.json", texts[i], expected);
    static const char *const filters[] = {"gzip",
                                          "iconv -t UTF-16",
                                          "iconv -t UTF-16BE",
                                          "iconv -t UTF-32",
                                          "iconv -t UTF-16LE | gzip",
                                          "(dd bs=1 count=9 status=none | gzip; gzip)"};
    for (size_t i = 0; i < ST_COUNT(filters); i++) {
        assert_int_equal(run_shell("cat a.json | %s > a.GeoJSON.GZ", filters[i]), 0);
        assert_string_equal(read_input((st_input){.path = "a.GeoJSON.GZ"}), expected);
    }
    assert_non_null(freopen("a.GeoJSON.GZ", "rb", stdin));
    assert_string_equal(
        describe(&(st_read_options){&(st_input){.path = "-", .layer = "a"}, .input_count = 1}, 2), expected);
}

static void values_keep_their_types(void **state) {
    (void)state;
    assert_reads("a.json",
                 WITH("'a':18446744073709551615,'b':-9223372036854775808,'c':1.0,'d':true,'e':null,'f':'007',"
                      "'g':18446744073709551616,'':''"),
                 "a point a=18446744073709551615 b=-9223372036854775808 c=1r d=true f=\"007\" "
                 "g=1.84467440737096e+19r =\"\" (1 2)");
    assert_reads("a.json", WITH("'a':1,'a':{ 'b' : [1.50, 'x \\' y'] }"),
                 "a point a=\"{\"b\":[1.50,\"x \\\" y\"]}\" (1 2)");
    assert_reads("a.json", WITH("'\\u00e9':'\\ud83d\\ude00\\t\\/'"),
                 "a point \xc3\xa9=\"\xf0\x9f\x98\x80\t/\" (1 2)");
    assert_reads("a.json", FEATURE("'id':0,'properties':null"), "a point id=0 (1 2)");
    assert_reads("a.json", FEATURE("'id':'123'"),
                 "a point id=123 (1 2)\n! a.json: made numbers of 1 id written as text");
    assert_contains(read_text("a.json", FEATURE("'id':'0123'")), "left out 1 id");
}

static void what_is_skipped_or_mended_is_counted(void **state) {
    (void)state;
    assert_reads(
        "a.json",
        "{'type':'Feature','geometry':null}{'type':'Polygon','coordinates':[]}{'type':'LineString','"
        "coordinates':[[1,2]]}" FEATURE("'id':'x','properties':{'a':NaN,'b':'caf\xe9 \x80','c':'\\ud800'}"),
        "a point b=\"caf\xc3\xa9 \xe2\x82\xac\" c=\"\xef\xbf\xbd\" (1 2)\n"
        "! a.json: skipped 2 features with nothing to draw\n"
        "! a.json: skipped 1 line of one point\n"
        "! a.json: left out 1 id that a tile cannot hold; ids are whole numbers from 0\n"
        "! a.json: left out 1 attribute value of NaN or infinity\n"
        "! a.json: read 1 text as Windows-1252, not being UTF-8; if wrong, use --encoding\n"
        "! a.json: replaced 1 unpaired surrogate with U+FFFD");
    assert_reads("a.json",
                 "{'type':'Point','coordinates':[null,null]}{'type':'Point','coordinates':[NaN,NaN]}" POINT,
                 "a point (1 2)\n! a.json: skipped 2 features with nothing to draw");
    assert_string_equal(
        read_text_with((st_input){.path = "a.json", .encoding = "CP1251"}, WITH("'a':'\xe6'")),
        "a point a=\"\xd0\xb6\" (1 2)");
}

static void faults_name_file_line_and_cause(void **state) {
    (void)state;
    assert_refuses("a.json", POINT "\n" POINT "\n{'type':'Point','coordinates':[1;2]}",
                   "a.json:3:33: expected ','");
    assert_refuses("a.json", "{'features':[" POINT "," POINT ",]}", "a.json:1:88: expected '{'");
    assert_refuses("a.json", "{'features':[" POINT, "a.json:1:50: the file ends");
    assert_refuses("a.json", POINT "\n{'type':'Point,\n" POINT,
                   "a.json:2:16: expected the string's closing quote");
    assert_refuses("a.json", POINT "\n{'type':'Point'\n" POINT, "a.json:3:1: expected ',' or '}'");
    assert_refuses("a.json", POINT "}" POINT, "a.json:1:37: expected '{'");
    assert_refuses("a.json", "\n{'type':'Polygon','coordinates':[[1,2],[3,4]]}",
                   "a.json:2:1: the coordinates of a Polygon");
    assert_refuses("a.json", "{'type':'Polygon','coordinates':[[[1,2]],[3,4]]}", "not all nested equally");
    assert_refuses("a.json", "{'type':'Point','coordinates':['1','2']}", "expected a coordinate");
    assert_refuses("a.json", "{'type':'Point','coordinates':[1e999,2]}", "infinite");
    assert_refuses("a.json", "{'type':'Point','coordinates':[530000,180000]}", "with -s");
    assert_refuses("a.json", "{'type':'Point','coordinates':[35,139]}", "longitude first");
    assert_refuses("a.json", "{'type':'Circle'}", "\"Circle\" is not a GeoJSON type");
    assert_refuses("a.json", "[" POINT "," POINT, "the file ends where ']' should be");
    assert_refuses("a.json", "[" POINT "]" POINT, "a.json:1:39: expected");
    assert_refuses("a.json", "{'type':'Point','coordinates':[1,null]}", "expected a coordinate");
    assert_refuses("a.json", "{'name':1}", "no \"type\"");
    assert_refuses("a.json", WITH("'zip':01234"), "leading zeros");
    assert_refuses("a.json", "", "nothing to draw");
    assert_refuses("a.json", "{'type':'Feature','geometry':null}", "skipped 1 feature");
    assert_contains(read_input((st_input){.path = "none.json"}), "none.json: No such file");
    assert_int_equal(run_shell("seq 9999 | gzip | head -c 99 > a.json.gz"), 0);
    assert_contains(read_input((st_input){.path = "a.json.gz"}), "a.json.gz: the gzip data stops early");
}

static void check_limit(const char *start, const char *repeated, size_t times, const char *end,
                        const char *message) {
    FILE *file = fopen("a.json", "w");
    assert_non_null(file);
    fputs(start, file);
    while (times--)
        fputs(repeated, file);
    fputs(end, file);
    fclose(file);
    assert_contains(describe(&(st_read_options){&(st_input){.path = "a.json"}, .input_count = 1}, 2),
                    message);
}

static void limits_are_enforced(void **state) {
    (void)state;
    check_limit("{\"x\":", "[", 100000, "", "limit of 128");
    check_limit("", "{\"geometries\":[", 100000, "", "limit of 128");
    check_limit("", "{\"features\":[", 100000, "", "limit of 128");
    check_limit("{\"coordinates\":", "[", 100000, "", "deeper than a MultiPolygon");
    check_limit("{\"properties\":{\"", "k", ST_MAX_NAME_BYTES + 1, "\":1}}", "limit of 1024 bytes");
    check_limit("{\"properties\":{", "\"k\":1,", ST_MAX_FIELDS + 1, "", "limit of 10000 attributes");
    check_limit("{\"properties\":{\"k\":\"", "0123456789abcdef", ST_MAX_VALUE_BYTES / 16 + 1, "\"}}",
                "limit of 16 MB");
    assert_int_equal(run_shell("head -c 1M /dev/zero | tr '\\0' ' ' | gzip > m && for i in $(seq 200); do "
                               "cat m; done > a.json.gz"),
                     0);
    assert_contains(describe(&(st_read_options){&(st_input){.path = "a.json.gz"}, .input_count = 1}, 2),
                    "limit of 250 times");
}

static void attributes_are_chosen(void **state) {
    (void)state;
    const char *text = FEATURE("'properties':{'a':1,'b':2.0,'ref':'12'},'id':5"), *const names[] = {"b",
                                                                                                    "ref"};
    assert_string_equal(read_text_with((st_input){"a.json", .keep = {names, 1}}, text),
                        "a point id=5 b=2r (1 2)");
    assert_string_equal(read_input((st_input){"a.json", .drop = {names, 2}}), "a point id=5 a=1 (1 2)");
    assert_string_equal(read_input((st_input){"a.json", .drop_all = true}), "a point id=5 (1 2)");
    assert_string_equal(read_input((st_input){"a.json", .id_attribute = "ref"}),
                        "a point id=12 a=1 b=2r (1 2)");
    assert_contains(read_input((st_input){"a.json", .id_attribute = "Ref"}),
                    "! no feature has the attribute \"Ref\"");
}

static void features_may_choose_layer_and_zooms(void **state) {
    (void)state;
    const char *text = FEATURE("'properties':{'p':1},'tippecanoe':{'layer':'b','minzoom':'3','maxzoom':40}")
        WITH("'q':2,'p':1") FEATURE("'tippecanoe':{'layer':'b','maxzoom':9},'properties':{'q':2}");
    assert_reads("a.json", text, "b point z3-22 p=1 (1 2)\nb point z0-9 q=2 (1 2)\na point q=2 p=1 (1 2)");
    assert_string_equal(read_input((st_input){"a.json", .layer = "c", .drop_all = true}),
                        "c point z3-22 (1 2)\nc point (1 2)\nc point z0-9 (1 2)");
}

static void a_directory_is_one_layer_in_sorted_order(void **state) {
    (void)state;
    assert_int_equal(run_shell("mkdir -p d/m && ln -s .. d/m/up && touch d/empty.json d/z.prj d/notes.pdf && "
                               "echo x > d/.hidden.json"),
                     0);
    read_text("d/z.GEOJSON", WITH("'n':3"));
    read_text("d/m/x.csv", "n,lon,lat\n2,1,2");
    read_text("d/a.ndjson", WITH("'n':1"));
    assert_string_equal(
        read_input((st_input){.path = "d/"}),
        "d point n=1 (1 2)\nd point n=2 (1 2)\nd point n=3 (1 2)\n! d/: skipped 1 file of no known format");
}

static void other_modes_leave_numbers_alone(void **state) {
    (void)state;
    st_read_options options = {&(st_input){.path = "a.json"}, 1, .mode = ST_READ_DEGREES};
    read_text("a.json", "{'type':'LineString','coordinates':[[170,89],[190,2]]}");
    assert_string_equal(describe(&options, 1), "a line (170 89,190 2)");
    read_text("a.json", "{'type':'LineString','coordinates':[[170,-9],[-170,9]]}");
    assert_contains(describe(&options, 1), "a line (170 -9,180 0) (-180 0,-170 9)");
    read_text("a.json", "{'type':'Polygon','crs':'EPSG:1','coordinates':[[[0,0],[5000,0],[0,7000]]]}");
    options.mode = ST_READ_PLANAR;
    assert_string_equal(describe(&options, 1), "a polygon unclosed (0 0,5000 0,0 7000,0 0)");
}

static bool refuse_to_go_on(void *user, const char *stage, double fraction) {
    (void)user, (void)stage, (void)fraction;
    return false;
}

static void reading_can_be_cancelled(void **state) {
    (void)state;
    read_text("a.json", POINT POINT);
    st_reading reading = {0};
    st_error error = {0};
    st_read_options options = {&(st_input){.path = "a.json"}, .input_count = 1};
    assert_false(st_read(&options, &(st_job){.threads = 1, .progress = refuse_to_go_on}, &reading, &error));
    assert_int_equal(error.kind, ST_ERROR_CANCELLED);
    st_reading_free(&reading);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_geometry_types),
        cmocka_unit_test(every_wrapping_gives_the_same),
        cmocka_unit_test(values_keep_their_types),
        cmocka_unit_test(what_is_skipped_or_mended_is_counted),
        cmocka_unit_test(faults_name_file_line_and_cause),
        cmocka_unit_test(limits_are_enforced),
        cmocka_unit_test(attributes_are_chosen),
        cmocka_unit_test(features_may_choose_layer_and_zooms),
        cmocka_unit_test(a_directory_is_one_layer_in_sorted_order),
        cmocka_unit_test(other_modes_leave_numbers_alone),
        cmocka_unit_test(reading_can_be_cancelled),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
