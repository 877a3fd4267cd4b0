#include "reading.h"

#include "read/files/text.h"
#include "read/table.h"

static void dialects_give_the_same(void **state) {
    (void)state;
    static const char *const texts[] = {
        "name,code,size,lat,lon\nA b,01234,1.5,51.5,-0.25\nC,12345,2,52,1\n",
        "\xef\xbb\xbfname,code,size,Latitude,Longitude\r\n\r\n'A "
        "b','01234','1.5','51.5','-0.25'\r\n,,,,\r\nC,12345,2,52,1",
        "name;code;size;LAT;LNG;\rA b;01234;1,5;51,5;-0,25;\rC;12345;2;52;1;\r",
        "sep=;\nPlaces, by lat, lon\n\nname;code;size;Y;X\nA b;='01234';1,5;51,5;-,25\nC;12345;2;52;1\n",
        "Latitude and longitude, 2020,,,\nname,code,size,stop_lat,stop_lon\nA "
        "b,01234,'1,5','51,5','-0,25'\nC,12345,2,52,1\n",
        "name\tcode\tsize\tdecimalLatitude\tdecimalLongitude\nA "
        "b\t01234\t1.5\t51.5\xc2\xb0\t-2.5e-1\nC\t12345\t2\t+52\t1\n",
        "name | code | size | Lat. (deg) | Long. (deg)\n A b | 01234 | 1.5 | 51.5 | "
        "-0.25\nname|code|size|Lat. (deg)|Long. (deg)\nC|12345|2|52|1\n",
        "WKT,name,code,size\nPOINT (-0.25 51.5),A b,01234,1.5\npointz(1 52 7),C,12345,2\n",
    };
    const char *expected = "a point name=\"A b\" code=\"01234\" size=1.5r (-0.25 51.5)\na point name=\"C\" "
                           "code=\"12345\" size=2 (1 52)";
    for (size_t i = 0; i < ST_COUNT(texts); i++)
        assert_contains(read_text("a.csv", texts[i]), expected);
    assert_reads("a.csv", "Title\n\nx,y\n1,2", "a point (1 2)\n! a.csv: skipped 1 row above the header");
    assert_reads("a.csv", texts[0], expected);
    assert_int_equal(run_shell("iconv -t UTF-16 a.csv > a.txt"), 0);
    assert_string_equal(read_input((st_input){.path = "a.txt"}), expected);
}

static void a_column_has_one_type(void **state) {
    (void)state;
    assert_reads("a.csv", "x,y,n,b,t,zip,phone,,t\n1,2,NA,TRUE,NA,12345,+44,q,'a''\r\nb'\n1,2,-3,false,NO,,1",
                 "a point b=true t=\"NA\" zip=\"12345\" phone=\"+44\" field_8=\"q\" t_9=\"a\"\nb\" (1 2)\n"
                 "a point b=false t=\"NO\" phone=\"1\" n=-3 (1 2)");
    assert_contains(read_text("a.csv", "x,y,n\n1,2,3\n1,2,4\n1,2,#REF!"), "kept 1 column of numbers as text");
    assert_contains(read_text("a.csv", "x,y,n\n1,2,3\n1,2,#REF!"), "kept 1 column of numbers as text");
    assert_contains(read_text("a.csv", "x;y;a;b;c\n1;2;1 200;1,234,567;1.234,5"),
                    "kept 3 columns of numbers as text");
    assert_reads("a.csv", "x,y,n\n1,2,12 34", "a point n=\"12 34\" (1 2)");
    assert_reads("a.csv", "x;y;n\n1,5;2;1,234", "a point n=1.234r (1.5 2)");
    assert_contains(read_text("a.csv", "x;y;n\n1,5;2;1.234"),
                    "n=\"1.234\" (1.5 2)\n! a.csv: kept 1 column of numbers as text");
    assert_contains(read_text("a.csv", "x,y,n\n1.5,2,'1,234'"),
                    "n=\"1,234\" (1.5 2)\n! a.csv: kept 1 column of numbers as text");
}

static void totals_and_units_are_no_data(void **state) {
    (void)state;
    assert_reads("a.csv", "id,lon,lat\n1,1,2\n2,3,4.5\nTotal:,4,6.5\r\n,,\n",
                 "a point id=1 (1 2)\na point id=2 (3 4.5)\n! a.csv: skipped 1 row of totals");
    assert_contains(read_text("a.csv", "id,lon,lat\nEsso,1,2\nBP,3,4\nTotal,5,6"), "id=\"Total\" (5 6)");
    assert_reads("a.csv", "h,lon,lat\nmetres,,\n7,1,2",
                 "a point h=7 (1 2)\n! a.csv: skipped 1 feature with nothing to draw");
}

static void wkt_of_every_type(void **state) {
    (void)state;
    assert_reads(
        "a.csv",
        "geometry|lat|lon\nMULTIPOINT((1 2),EMPTY,3 4)\nSRID=4326;LINESTRING ZM (1 2 0 0,3 4 0 0)\nPOLYGON "
        "EMPTY\n"
        "GEOMETRYCOLLECTION(MULTILINESTRING((0 0,1 1),(2 2,3 3)),MULTIPOLYGON(((0 0,9 9,9 0,0 0),(5 1,8 1,8 "
        "4,5 1))))",
        "a point (1 2,3 4)\na line (1 2,3 4)\na line (0 0,1 1) (2 2,3 3)\n"
        "a polygon (0 0,9 0,9 9,0 0) hole(5 1,8 4,8 1,5 1)\n! a.csv: skipped 1 feature with nothing to draw");
}

static void curves_become_lines(void **state) {
    (void)state;
    assert_reads("a.csv", "WKT\n'MULTISURFACE (((0 0,2 0,1 1,0 0)))'\n'TIN Z (((0 0 0,2 0 0,1 1 0,0 0 0)))'",
                 "a polygon (0 0,2 0,1 1,0 0)\na polygon (0 0,2 0,1 1,0 0)");
    assert_reads("a.csv", "WKT\n'MULTICURVE((0 0,1 1),COMPOUNDCURVE((5 5,6 6),CIRCULARSTRING(6 6,7 7,8 8)))'",
                 "a line (0 0,1 1) (5 5,6 6,7 7,8 8)");
    assert_contains(read_text("a.csv", "WKT\n'CIRCULARSTRING(-10 0,0 10,10 0)'"),
                    "a line (-10 0,-9.9756 0.6976,");
    assert_contains(read_text("a.csv", "WKT\n'CIRCULARSTRING(10 0,0 10,-10 0)'"), ",-9.9756 0.6976,-10 0)");
    assert_contains(
        read_text("a.csv", "WKT\n'CURVEPOLYGON(CIRCULARSTRING(10 0,-10 0,10 0),(1 1,1 2,2 2,1 1))'"),
        ",9.9756 -0.6976,10 0) hole(1 1,1 2,2 2,1 1)");
    assert_refuses("a.csv", "WKT\n'CIRCULARSTRING(0 0,1 1)'",
                   "a.csv:2: a circular string needs an odd number");
}

#define ONE "000000000000F03F"
#define TWO "0000000000000040"

static void wkb_in_hexadecimal(void **state) {
    (void)state;
    assert_reads(
        "a.csv",
        "the_geom\n0101000020E6100000" ONE TWO
        "\n\\x00000003e93ff000000000000040000000000000004000000000000000\n"
        "010500000001000000010200008002000000" ONE ONE ONE TWO TWO TWO "\n"
        "01030000000100000004000000" ONE ONE TWO ONE TWO TWO ONE ONE "\n"
        "010900000002000000010200000002000000" ONE ONE TWO ONE "010200000002000000" TWO ONE TWO TWO,
        "a point (1 2)\na point (1 2)\na line (1 1,2 2)\na polygon (1 1,2 1,2 2,1 1)\na line (1 1,2 1,2 2)");
    assert_refuses("a.csv", "geom\n0102000000FFFFFFFF" ONE, "a.csv:2: the WKB stops early");
    assert_refuses("a.csv", "geom\n0163000000" ONE, "unknown type");
}

static void a_row_takes_its_wkt_or_else_its_point(void **state) {
    (void)state;
    assert_reads("a.csv", "lon,lat,geometry\n1,2,\n5,5,'LINESTRING (4 4,6 6)'",
                 "a point lon=1 lat=2 (1 2)\na line lon=5 lat=5 (4 4,6 6)");
    assert_reads("a.csv", "lon,lat,geometry\n1,2,\n5,5,round",
                 "a point (1 2)\na point geometry=\"round\" (5 5)");
}

static void the_geometry_can_be_chosen(void **state) {
    (void)state;
    assert_contains(read_text("a.csv", "_WKTa,_WKTb\nPOINT(1 2),POINT(3 4)"),
                    "(1 2)\n! a.csv: rows have several geometries, in \"_WKTa\", \"_WKTb\"");
    assert_string_equal(read_input((st_input){"a.csv", .geometry_column = "_wktb"}),
                        "a point _WKTa=\"POINT(1 2)\" (3 4)");
    assert_string_equal(read_text_with((st_input){"a.csv", .geometry_column = "to_lon,to_lat"},
                                       "from_lat,from_lon,to_lat,to_lon\n1,2,3,4"),
                        "a point from_lat=1 from_lon=2 (4 3)");
    assert_reads("a.csv", "long_name,stop_lat,stop_lon\nb,1,2", "a point long_name=\"b\" (2 1)");
    assert_reads("a.csv", "long_name,latitude,gps_lng\nb,1,2", "a point long_name=\"b\" (2 1)");
}

static void a_cell_may_start_with_a_quote(void **state) {
    (void)state;
    assert_reads("a.tsv", "n\tlon\tlat\n'Old' Mill\t1\t2\n'Half\t3\t4\n'a\tb'\t5\t6",
                 "a point n=\"\"Old\" Mill\" (1 2)\na point n=\"\"Half\" (3 4)\na point n=\"a\tb\" (5 6)");
    assert_reads("a.csv", "n,lon,lat\n'Old' Mill,1,2", "a point n=\"\"Old\" Mill\" (1 2)");
    assert_refuses("a.csv", "n,lon,lat\n'Old, old' Mill,1,2", "a.csv:2: text follows a closing quote");
}

static void other_columns_show_the_decimal_mark(void **state) {
    (void)state;
    assert_contains(
        read_text("a.csv", "WKT;pop;h\nPOINT (1 2);1.200;12,5\nPOINT (2 2);35;3,25"),
        "a point pop=\"1.200\" h=12.5r (1 2)\na point pop=\"35\" h=3.25r (2 2)\n! a.csv: kept 1 column");
    assert_reads("a.csv", "WKT;a;h\nPOINT (1 2);1,200;12,5", "a point a=1.2r h=12.5r (1 2)");
    assert_contains(read_text("a.csv", "WKT;pop\nPOINT (1 2);1.200"), "pop=\"1.200\"");
    assert_reads("a.csv", "WKT,h\nPOINT (1 2),1.200", "a point h=1.2r (1 2)");
}

static void a_csvt_gives_the_types(void **state) {
    (void)state;
    write_text("t.csvt",
               "\"CoordX\",\"CoordY\",\"String(8)\",\"Integer\",\"Real(10.2)\",\"Integer(Boolean)\"\n");
    write_text("t.prj",
               "GEOGCS[\"GCS_WGS_1984\",DATUM[\"D_WGS_1984\",SPHEROID[\"WGS_1984\",6378137.0,298.257223563]],"
               "PRIMEM[\"Greenwich\",0.0],UNIT[\"Degree\",0.0174532925199433]]");
    assert_reads("t.csv", "a,b,code,zip,r,ok\n1,2,1234,007,5,1",
                 "t point code=\"1234\" zip=7 r=5r ok=true (1 2)");
    assert_refuses("t.csv", "x,y\n1,2", "t.csv: its .csvt file gives 6 types for 2 columns");
}

static void a_table_needs_no_geometry(void **state) {
    (void)state;
    write_text("k.csv", "Title\nname;Code;n\nCaf\xe9;1001;1,5\n;NA;\n");
    st_table table = {0};
    st_error error = {0};
    st_value value;
    assert_ok(st_table_read(&(st_input){.path = "k.csv"}, "code", &table, &error), &error);
    assert_true(table.row_count == 2 && table.key_column == 1 && st_dictionary_count(&table.columns) == 3);
    assert_true(st_table_cell(&table, 0, 0, &value) && st_text_is(value.text, "Caf\xc3\xa9"));
    assert_true(st_table_cell(&table, 0, 1, &value) && st_text_is(value.text, "1001"));
    assert_true(st_table_cell(&table, 0, 2, &value) && value.real == 1.5);
    assert_true(st_table_cell(&table, 1, 1, &value) && st_text_is(value.text, "NA"));
    assert_false(st_table_cell(&table, 1, 0, &value) || st_table_cell(&table, 1, 2, &value));
    st_table_free(&table);
    table = (st_table){0};
    assert_false(st_table_read(&(st_input){.path = "k.csv"}, "key", &table, &error));
    assert_contains(error.message, "k.csv: no header names the column \"key\"");
    st_table_free(&table);
}

static void doubt_is_an_error(void **state) {
    (void)state;
    assert_refuses("a.csv", "a,b\n1,2", "a.csv: read as CSV, it has no header");
    assert_refuses("a.csv", "from_lat,from_lon,to_lat,to_lon\n1,2,3,4",
                   "a.csv:1: both \"from_lon\" and \"to_lon\"");
    assert_refuses("a.csv", "lat,lon\n1,2\n51,5,-0,25", "a.csv:3: the row has 4 cells");
    assert_refuses("a.csv", "n,lat,lon\n'a\nb',1,2\nc,51N,2", "a.csv:4: \"51N\" in the column \"lat\"");
    assert_refuses("a.csv", "lat,lon,n\n1,2,'a\n3,4,b", "a.csv:2: a quote is opened and never closed");
    assert_refuses("a.csv", "easting,northing\n530000,180000", "a.csv:2: the position (530000, 180000)");
    assert_refuses("a.csv", "wkt\nPOINT(1)", "a.csv:2: the WKT should have a coordinate");
    assert_refuses("a.csv", "lat,lon\n", "nothing to draw");
    assert_refuses("a.csv", "\n", "nothing to draw");
}

static void choices_that_do_not_fit_are_noted(void **state) {
    (void)state;
    assert_contains(read_text_with((st_input){"m.csv", .geometry_column = "a,c"}, "lon,lat,a,b\n1,2,3,4"),
                    "(1 2)\n! m.csv: its header lacks the \"a,c\" of --geometry-column");
    write_text("g.csvt", "Real,Real,Integer");
    assert_contains(read_text("g.csv", "lon,lat,n\n1.5,2,1.200"),
                    "n=\"1.200\" (1.5 2)\n! g.csv: kept 1 column");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(choices_that_do_not_fit_are_noted),
        cmocka_unit_test(dialects_give_the_same),
        cmocka_unit_test(a_column_has_one_type),
        cmocka_unit_test(totals_and_units_are_no_data),
        cmocka_unit_test(wkt_of_every_type),
        cmocka_unit_test(curves_become_lines),
        cmocka_unit_test(wkb_in_hexadecimal),
        cmocka_unit_test(a_row_takes_its_wkt_or_else_its_point),
        cmocka_unit_test(the_geometry_can_be_chosen),
        cmocka_unit_test(a_cell_may_start_with_a_quote),
        cmocka_unit_test(other_columns_show_the_decimal_mark),
        cmocka_unit_test(a_csvt_gives_the_types),
        cmocka_unit_test(a_table_needs_no_geometry),
        cmocka_unit_test(doubt_is_an_error),

    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
