/* The formats and coordinate systems that need GDAL and PROJ. The files are written by ogr2ogr. */
#include "reading.h"

#include <arpa/inet.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define GRID_POINT "{'type':'Point','coordinates':[500000,0]}"
#define GRID_CRS "'crs':{'type':'name','properties':{'name':'urn:ogc:def:crs:EPSG::32631'}}"

#if SEAMTILE_GDAL

#define ATTRIBUTES "title=\"Caf\xc3\xa9\" code=\"01234\" n=-5 r=1.5r"
#define RINGS "(1 51,2 51,2 52,1 51) hole(1.5 51.1,1.9 51.5,1.9 51.1,1.5 51.1)"

static void write_sample(void) {
    assert_reads(
        "a.json",
        "{'type':'Feature','properties':{'title':'Caf\xc3\xa9','code':'01234','n':-5,'r':1.5},'geometry':{'"
        "type':'Polygon',"
        "'coordinates':[[[1,51],[2,51],[2,52],[1,51]],[[1.5,51.1],[1.9,51.5],[1.9,51.1],[1.5,51.1]]]}}",
        "a polygon " ATTRIBUTES " " RINGS);
}

static void every_format_gives_the_same(void **state) {
    (void)state;
    static const char *const targets[][2] = {{"a.shp", "-t_srs EPSG:25831 -lco ENCODING=CP850 -dim XYZM"},
                                             {"a.shp.zip", ""},
                                             {"a.gpkg", "-t_srs EPSG:3035 -nlt CURVEPOLYGON"},
                                             {"a.fgb", "-t_srs EPSG:3857"},
                                             {"a.gml", "-t_srs EPSG:4258"},
                                             {"a.kml", ""},
                                             {"a.kmz", ""}};
    write_sample();
    for (size_t i = 0; i < ST_COUNT(targets); i++) {
        assert_int_equal(run_shell("ogr2ogr %s a.json %s", targets[i][0], targets[i][1]), 0);
        assert_string_equal(read_input((st_input){.path = targets[i][0]}), "a polygon " ATTRIBUTES " " RINGS);
    }
    assert_int_equal(
        run_shell("mkdir d && for e in shp shx dbf prj cpg; do cp a.$e d/A.$(echo $e | tr a-z A-Z); done && "
                  "touch d/empty.shp && gzip < a.gml > d/b.gml.gz && cp a.gml d/c.gml"),
        0);
    assert_string_equal(read_input((st_input){.path = "d"}),
                        "d polygon " ATTRIBUTES " " RINGS "\nd polygon " ATTRIBUTES " " RINGS
                        "\nd polygon " ATTRIBUTES " " RINGS
                        "\n! d: skipped 1 file of 0 bytes; did a download fail?");
    assert_int_equal(run_shell("ls d | wc -l"), 0);
    assert_string_equal(shell_output(), "8\n"); /* nothing was written beside them */
    assert_contains(read_input((st_input){"a.shp", .encoding = "CP1251"}), "Caf\xe2\x80\x9a");
    assert_contains(read_input((st_input){"a.gpkg", .id_attribute = "fid"}), "a polygon id=1 title");
    assert_contains(read_text("t.json", "{'arcs':[[[0,0],[0,1],[1,1],[0,0]]],'objects':{'o':{'type':'Polygon'"
                                        ",'arcs':[[0]]}},'type':'Topology'}"),
                    "(0 0,1 1,0 1,0 0)");
}

static void text_is_read_from_an_archive(void **state) {
    (void)state;
    read_text("p.json", "{'type':'Point','coordinates':[1,2]}");
    read_text("q.csv", "lon,lat\n3,4");
    read_text("r.csv", "lon,lat\n3,east");
    assert_int_equal(run_shell("z='python3 -m zipfile -c' && $z one.zip p.json && $z two.zip q.csv p.json && "
                               "$z bad.zip r.csv && ogr2ogr p.fgb p.json && $z mixed.zip p.fgb q.csv"),
                     0);
    assert_string_equal(read_input((st_input){.path = "one.zip"}), "one point (1 2)");
    assert_string_equal(read_input((st_input){.path = "two.zip"}), "p point (1 2)\nq point (3 4)");
    assert_contains(read_input((st_input){.path = "bad.zip"}), "bad.zip/r.csv:2: \"east\"");
    assert_string_equal(read_input((st_input){.path = "mixed.zip"}), "mixed point (1 2)\nq point (3 4)");
}

static void null_geometries_of_topojson_are_counted(void **state) {
    (void)state;
    assert_contains(
        read_text("n.topojson",
                  "{'type':'Topology','arcs':[],'objects':{'o':{'type':'GeometryCollection','geometries':["
                  "{'type':null},{'type':'Point','coordinates':[1,2],'properties':{'type':null}},{'type':"
                  "null}]}}}"),
        "skipped 2 features with nothing to draw");
}

static void row_numbers_that_fill_a_shapefile_are_no_attribute(void **state) {
    (void)state;
    read_text("p.json", "{'type':'Point','coordinates':[1,2]}");
    assert_int_equal(run_shell("ogr2ogr bare.shp p.json"), 0);
    assert_string_equal(read_input((st_input){.path = "bare.shp"}), "bare point (1 2)");
    assert_string_equal(read_input((st_input){"bare.shp", .id_attribute = "FID"}), "bare point id=0 (1 2)");
}

static void a_shapefile_keeps_long_integers(void **state) {
    (void)state;
    read_text("n.json", "{'type':'Feature','properties':{'n':1152921504606846977},'geometry':"
                        "{'type':'Point','coordinates':[1,2]}}");
    assert_int_equal(run_shell("ogr2ogr long.shp n.json"), 0);
    assert_string_equal(read_input((st_input){.path = "long.shp"}), "long point n=1152921504606846977 (1 2)");
}

static void an_edge_goes_the_way_it_does_on_its_grid(void **state) {
    (void)state;
    const char *line = "{'type':'LineString','coordinates':[[-11131949.08,0],[11131949.08,0]]}";
    assert_string_equal(read_text_with((st_input){"w.json", .crs = "EPSG:3857"}, line),
                        "w line (-100 0,100 0)");
    const char *box = "{'type':'Polygon','coordinates':[[[2226389.816,0],[2226389.816,8e6],[4452779.632,8e6],"
                      "[4452779.632,0],[2226389.816,0]]]}";
    assert_contains(read_text_with((st_input){"w.json", .crs = "EPSG:3832"}, box), "180 0,170 0)");
}

static void layers_of_sheets_go_together(void **state) {
    (void)state;
    read_text("p.json", "{'type':'Point','coordinates':[1,2]}");
    assert_int_equal(
        run_shell("mkdir s && ogr2ogr s/1.gpkg p.json -nln rivers && ogr2ogr s/2.gpkg p.json -nln roads && "
                  "ogr2ogr -update s/2.gpkg p.json -nln rivers && ogr2ogr -update s/1.gpkg p.json -nln notes "
                  "-nlt NONE"),
        0);
    assert_string_equal(
        read_input((st_input){.path = "s"}),
        "rivers point (1 2)\nrivers point (1 2)\nroads point (1 2)\n! s: skipped 1 table without geometry");
    assert_string_equal(read_input((st_input){.path = "s/1.gpkg"}),
                        "1 point (1 2)\n! s/1.gpkg: skipped 1 table without geometry");
    assert_string_equal(read_input((st_input){"s/2.gpkg", .layer = "x"}), "x point (1 2)\nx point (1 2)");
}

static void the_crs_comes_from_file_or_option(void **state) {
    (void)state;
    assert_reads("a.json", "{" GRID_CRS ",'features':[" GRID_POINT "," GRID_POINT "]}",
                 "a point (3 0)\na point (3 0)");
    assert_reads("a.json", "{'features':[" GRID_POINT "," GRID_POINT "],'bbox':[0,0,1,1]," GRID_CRS "}\n",
                 "a point (3 0)\na point (3 0)");
    assert_string_equal(read_input((st_input){"a.json", .crs = "32632"}), "a point (9 0)\na point (9 0)");
    assert_contains(read_input((st_input){"a.json", .crs = "+proj=utm +zone=33 +datum=WGS84"}),
                    "a point (15 0)");
    assert_contains(read_input((st_input){"a.json", .crs = "foo"}), "\"foo\" is not known");
    assert_contains(read_input((st_input){"a.json", .crs = "EPSG:4978"}), "does not lead to longitudes");
    assert_contains(read_input((st_input){"a.json", .crs = "EPSG:4258"}), "outside the coordinate system");
    assert_reads("a.json",
                 "{'type':'Feature','geometry':{'type':'Point','coordinates':[500000,0]," GRID_CRS
                 "}}{'type':'Point','coordinates':[1,2]}",
                 "a point (3 0)\na point (1 2)");
    assert_reads("a.json",
                 "{'type':'Point','coordinates':[1,2]}{'type':'Point','coordinates':[500000,0]," GRID_CRS "}",
                 "a point (1 2)\na point (3 0)");
    assert_refuses("a.json", "{'features':[" GRID_POINT "]}{'features':[" GRID_POINT "]," GRID_CRS "}",
                   "has no \"crs\"");
    assert_refuses("a.json", "{'type':'Feature','features':[{'type':'Point','coordinates':[1,2]}]}",
                   "make its type \"FeatureCollection\"");
    assert_refuses("a.json", "{'features':[{'type':'Point','coordinates':[1,2]}]," GRID_CRS "}{}",
                   "comes too late");
    assert_string_equal(
        read_text_with((st_input){"a.csv", .crs = "EPSG:32631"}, "lon,lat,easting,northing\n1,2,500000,0"),
        "a point lon=1 lat=2 (3 0)");
}

static void reprojected_polygons_keep_their_source(void **state) {
    (void)state;
    read_text("a.json", "{'type':'Point','coordinates':[1,2]}{'type':'Polygon'," GRID_CRS
                        ",'coordinates':[[[0,0],[9,0],[9,9]]]}"
                        "{'type':'Point','coordinates':[1,2]}");
    st_reading reading = {0};
    st_error error = {0};
    assert_ok(st_read(&(st_read_options){&(st_input){.path = "a.json"}, .input_count = 1},
                      &(st_job){.threads = 1}, &reading, &error),
              &error);
    const st_features *layer = reading.layers.at;
    assert_int_equal(layer->source.count, 6);
    assert_true(isnan(layer->source.at[0].x) && layer->source.at[3].y == 9 && isnan(layer->source.at[5].x));
    st_reading_free(&reading);
}

static void damaged_files_are_refused(void **state) {
    (void)state;
    write_sample();
    assert_int_equal(run_shell("ogr2ogr b.shp a.json -t_srs EPSG:25831 && rm b.prj"), 0);
    assert_contains(read_input((st_input){.path = "b.shp"}), "b.shp: feature 1: the position");
    assert_contains(read_input((st_input){"b.shp", .crs = "EPSG:25831"}), RINGS);
    assert_int_equal(run_shell("truncate -s 150 b.shp"), 0);
    assert_contains(read_input((st_input){.path = "b.shp"}), "damaged");
    assert_int_equal(remove("b.dbf"), 0);
    assert_contains(read_input((st_input){.path = "b.shp"}), ".dbf file is missing");
    assert_int_equal(remove("b.shx"), 0);
    assert_contains(read_input((st_input){.path = "b.shp"}), ".shx file is missing");
    assert_refuses("b.zip", "not one", "b.zip: it is not a zip archive");
    assert_refuses("b.gpkg",
                   "<OGRVRTDataSource><OGRVRTLayer "
                   "name='a'><SrcDataSource>a.json</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>",
                   "b.gpkg: it cannot be read as a GeoPackage");
}

/* Files name a port that this test listens on, and nothing must connect to it. */
static void only_local_files_are_read(void **state) {
    (void)state;
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    int listener = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
    assert_false(bind(listener, (struct sockaddr *)&address, size) || listen(listener, 16) ||
                 getsockname(listener, (struct sockaddr *)&address, &size));
    setenv("GDAL_HTTP_TIMEOUT", "1", 1);
    setenv("no_proxy", "127.0.0.1", 1);
    write_sample();
    assert_int_equal(run_shell("ogr2ogr n.gml a.json && mv n.xsd schema"), 0);
    static const char *const prefixes[] = {"", "/vsicurl/", "/vsicurl_streaming/"};
    for (size_t i = 0; i < ST_COUNT(prefixes); i++) {
        char url[80];
        snprintf(url, sizeof url, "%shttp://127.0.0.1:%d/a.xsd", prefixes[i], ntohs(address.sin_port));
        assert_contains(read_input((st_input){.path = url}), "only local files");
        assert_int_equal(
            run_shell("sed 's| n.xsd| %s?SERVICE=WFS\\&amp;REQUEST=DescribeFeatureType\\&amp;TYPENAME=a|' "
                      "n.gml > m.gml && "
                      "sed 's|<xs:annotation>|<xs:include schemaLocation=\"%s\"/>&|' schema > n.xsd",
                      url, url),
            0);
        assert_contains(read_input((st_input){.path = "m.gml"}), RINGS);
        assert_contains(read_input((st_input){.path = "n.gml"}), RINGS);
        assert_int_equal(accept(listener, NULL, NULL), -1);
    }
    close(listener);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_format_gives_the_same),
        cmocka_unit_test(text_is_read_from_an_archive),
        cmocka_unit_test(null_geometries_of_topojson_are_counted),
        cmocka_unit_test(row_numbers_that_fill_a_shapefile_are_no_attribute),
        cmocka_unit_test(a_shapefile_keeps_long_integers),
        cmocka_unit_test(an_edge_goes_the_way_it_does_on_its_grid),
        cmocka_unit_test(layers_of_sheets_go_together),
        cmocka_unit_test(the_crs_comes_from_file_or_option),
        cmocka_unit_test(reprojected_polygons_keep_their_source),
        cmocka_unit_test(damaged_files_are_refused),
        cmocka_unit_test(only_local_files_are_read),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}

#else

static void what_is_missing_is_named(void **state) {
    (void)state;
    assert_refuses("a.shp", "x", "needs GDAL, which this Seamtile was built without");
    assert_refuses("a.json", "{" GRID_CRS ",'features':[" GRID_POINT "]}", "needs PROJ");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_is_missing_is_named),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}

#endif
