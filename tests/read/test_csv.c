#include "reading.h"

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

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dialects_give_the_same),
        cmocka_unit_test(a_column_has_one_type),
        cmocka_unit_test(totals_and_units_are_no_data),
        cmocka_unit_test(wkt_of_every_type),
        cmocka_unit_test(doubt_is_an_error),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
