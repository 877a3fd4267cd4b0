/* What GDAL would misread or pass over, and its less common formats. */
#include "reading.h"

#include <string.h>

#define GML(features)                                                                                        \
    "<a:FeatureCollection xmlns:a='http://example.org/a' xmlns:gml='http://www.opengis.net/gml/3.2' "        \
    "xmlns:xlink='http://www.w3.org/1999/xlink'>\n" features "</a:FeatureCollection>"
#define PLACE(properties) "<gml:featureMember><a:place>" properties "</a:place></gml:featureMember>\n"
#define POINT_IN(system, position)                                                                           \
    "<a:geom><gml:Point srsName='" system "'><gml:pos>" position "</gml:pos></gml:Point></a:geom>"
#define POINT POINT_IN("EPSG:4326", "1 2")
#define KML(properties)                                                                                      \
    "<kml xmlns='http://www.opengis.net/kml/2.2'><Document><Placemark>" properties                           \
    "<Point><coordinates>1,2</coordinates></Point></Placemark></Document></kml>"
#define DATA(name, value) "<Data name='" name "'><value>" value "</value></Data>"
#define CAFE "Caf\xc3\xa9 \xe2\x82\xac"

static const char *read_path(const char *path) {
    return describe(&(st_read_options){&(st_input){.path = path}, .input_count = 1}, 2);
}

static void write_lines(void) {
    assert_int_equal(
        run_shell("{ echo WKT,name; for i in $(seq 200); do echo '\"LINESTRING(1 50,2 51)\",A31'; done; } > "
                  "l.csv && "
                  "ogr2ogr -a_srs EPSG:4326 -oo KEEP_GEOM_COLUMNS=NO -nlt LINESTRING l.fgb l.csv"),
        0);
}

/* Each is read whole; and refused, not shortened, when one of its files is cut short. */
static void every_format_is_read_whole_or_refused(void **state) {
    (void)state;
    static const char *const formats[][3] = {
        {"a.shp", "", "a.dbf"},
        {"a.fgb", "", "a.fgb"},
        {"a.gpkg", "", "a.gpkg"},
        {"a.gml", "", "a.gml"},
        {"a.kml", "", "a.kml"},
        {"a.gpx", "", "a.gpx"},
        {"a.tab", "", "a.dat"},
        {"a.mif", "", "a.mif"},
        {"a.dxf", "-select ''", "a.dxf"},
        {"a.sqlite", "-dsco SPATIALITE=YES -dsco INIT_WITH_EPSG=NO", "a.sqlite"},
        {"a.gdb", "-f OpenFileGDB", "a.gdb/a00000009.gdbtable"}};
    write_lines();
    for (size_t i = 0; i < ST_COUNT(formats); i++) {
        assert_int_equal(run_shell("ogr2ogr %s %s l.fgb", formats[i][1], formats[i][0]), 0);
        size_t lines = 0;
        for (const char *at = read_path(formats[i][0]); (at = strstr(at, "\" (1 50,2 51)")); at++)
            lines++;
        assert_int_equal(lines, 200);
        assert_int_equal(run_shell("f=%s; truncate -s $(($(stat -c %%s $f) * 3 / 5)) $f", formats[i][2]), 0);
        assert_contains(read_path(formats[i][0]), "error: a.");
    }
}

static void a_geodatabase_is_one_sheet_anywhere(void **state) {
    (void)state;
    write_lines();
    assert_int_equal(run_shell("mkdir d && ogr2ogr -f OpenFileGDB -limit 1 d/a.gdb l.fgb && cd d && python3 "
                               "-m zipfile -c b.zip a.gdb"),
                     0);
    assert_string_equal(read_path("d"), "d line name=\"A31\" (1 50,2 51)\nd line name=\"A31\" (1 50,2 51)");
    assert_string_equal(read_path("d/a.gdb/"), "a line name=\"A31\" (1 50,2 51)");
}

static void esri_json_and_workbooks(void **state) {
    (void)state;
    assert_reads(
        "e.json",
        "{'geometryType':'esriGeometryPoint','spatialReference':{'wkid':4326},'fields':[{'name':'n',"
        "'type':'esriFieldTypeString'}],'features':[{'attributes':{'n':'a'},'geometry':{'x':1,'y':2}}]}",
        "e point n=\"a\" (1 2)");
    assert_contains(read_text("e.json",
                              "\xef\xbb\xbf{'features':[{'geometry':{'y':2,'x':1},'attributes':{'n'"
                              ":'a'}}],'fieldAliases':{'n':'n'},'geometryType':'esriGeometryPoint'}"),
                    "e point n=\"a\" (1 2)");
    write_text("t.csv", "name,lon,lat,day,code\n\"A, \"\"B\"\"\",1.5,2,2020-01-02,007\n");
    write_text("t.csvt", "String,Real,Real,Date,String");
    write_text("notes.csv", "a,b\n1,2\n");
    assert_int_equal(run_shell("ogr2ogr b.xlsx t.csv && ogr2ogr -update b.xlsx notes.csv"), 0);
    assert_string_equal(read_path("b.xlsx"),
                        "b point name=\"A, \"B\"\" day=\"2020-01-02\" code=\"007\" (1.5 2)\n"
                        "! b.xlsx: skipped 1 table without geometry");
}

static void files_that_name_others_are_not_followed(void **state) {
    (void)state;
    write_lines();
    assert_int_equal(run_shell("ogr2ogr other.shp l.fgb && ogr2ogr -limit 1 -dsco SPATIALITE=YES -dsco "
                               "INIT_WITH_EPSG=NO a.sqlite l.fgb && "
                               "ogrinfo a.sqlite -sql \"CREATE VIRTUAL TABLE v USING "
                               "VirtualShape('$PWD/other', 'UTF-8', 4326)\""),
                     0);
    const char *result = read_path("a.sqlite");
    assert_contains(result, "(1 50,2 51)");
    assert_null(strstr(strstr(result, "(1 50,2 51)") + 1, "(1 50,2 51)"));
    write_text("words.txt", "word\nelsewhere\n");
    assert_int_equal(
        run_shell(
            "ogr2ogr -limit 1 a.gpkg l.fgb && s='ogrinfo a.gpkg -sql' && "
            "$s \"CREATE VIRTUAL TABLE t USING VirtualText('$PWD/words.txt', 'UTF-8', 1, POINT, DOUBLEQUOTE, "
            "',')\" && "
            "$s 'CREATE VIEW w AS SELECT fid, geom, word FROM l, t' && "
            "$s \"INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('w', 'features', 4326)\" "
            "&& "
            "$s \"INSERT INTO gpkg_geometry_columns VALUES ('w', 'geom', 'LINESTRING', 4326, 0, 0)\" && "
            "ogrinfo a.gpkg w | grep elsewhere"),
        0);
    assert_contains(read_path("a.gpkg"), "error: a.gpkg: ");
    assert_refuses("v.tab",
                   "!Table\n!Version 100\nOpen Table 'a' Hide\nOpen Table 'b' Hide\nCreate View v As\n",
                   "a MapInfo view");
    assert_reads("t.tab", "lon\tlat\n1\t2", "t point (1 2)");
}

static void a_malformed_sheet_stops_the_reading(void **state) {
    (void)state;
    assert_int_equal(run_shell("mkdir d"), 0);
    assert_reads("d/a.gml", GML(PLACE(POINT)), "a point (1 2)");
    read_text("d/b.gml", GML(PLACE(POINT) PLACE("<a:name>Fox & Hounds</a:name>" POINT)));
    assert_contains(read_path("d"), "error: d/b.gml:3:");
    assert_refuses("c.gml", GML(PLACE(POINT) PLACE(POINT_IN("EPSG:4326", "1"))), "c.gml: ");
    assert_refuses("c.kml", "\n" KML("\n<name>&</name>"), "c.kml:3:");
}

static void a_shapefile_needs_a_sound_dbf(void **state) {
    (void)state;
    write_text("p.csv", "WKT,n\nPOINT(1 2),King\xe2\x80\x99s \xe2\x82\xac\nPOINT(3 4),b\n");
    assert_int_equal(
        run_shell("ogr2ogr -a_srs EPSG:4326 -select n -lco ENCODING=CP1252 a.shp p.csv && rm a.cpg && "
                  "printf W | dd of=a.dbf bs=1 seek=29 conv=notrunc"),
        0);
    assert_string_equal(read_path("a.shp"),
                        "a point n=\"King\xe2\x80\x99s \xe2\x82\xac\" (1 2)\na point n=\"b\" (3 4)");
    assert_contains(read_input((st_input){"a.shp", .encoding = "NOPE"}), "error: unknown encoding \"NOPE\"");
    write_text("a.prj", "PROJCS[\"x\",");
    assert_contains(read_path("a.shp"), "! a.shp: GDAL warns: the coordinate system cannot be read: ");
    assert_int_equal(run_shell("printf '\\001' | dd of=a.dbf bs=1 seek=4 conv=notrunc"), 0);
    assert_contains(read_path("a.shp"), "error: a.shp: its .dbf file has 1 rows for 2 shapes");
    assert_int_equal(
        run_shell("printf '\\003' | dd of=a.dbf bs=1 seek=4 conv=notrunc && printf %%81s >> a.dbf ''"), 0);
    assert_contains(read_path("a.shp"), "! a.shp: its .dbf file has 3 rows for 2 shapes; left out");
    write_text("a.dbf", "");
    assert_contains(read_path("a.shp"), "error: a.shp: its .dbf file is empty");
}

static void sheets_of_different_formats_share_a_schema(void **state) {
    (void)state;
    write_text("p.csv", "WKT,n,m,r\nPOINT(1 2),15,,1.1\n");
    write_text("p.csvt", "WKT,Integer,String,Real(Float32)");
    assert_int_equal(run_shell("mkdir d && o='ogr2ogr -a_srs EPSG:4326 -select n,m,r' && $o d/a.shp p.csv && "
                               "$o -mapFieldType Integer=String d/b.gpkg p.csv"),
                     0);
    read_text("d/c.gml", GML(PLACE("<a:N>1.50</a:N>" POINT)));
    assert_contains(
        read_path("d"),
        "d point n=\"15\" r=1.1r (1 2)\nd point n=\"15\" r=1.1r (1 2)\nd point n=\"1.50\" (1 2)\n!");
}

static void one_of_several_geometries_is_chosen(void **state) {
    (void)state;
    assert_reads(
        "a.gml",
        GML(PLACE("<a:route><gml:LineString srsName='EPSG:4326'><gml:posList>1 2 3 "
                  "4</gml:posList></gml:LineString></a:route>" POINT)),
        "a point (1 2)\n! a.gml: features of \"place\" have several geometries, in \"route\", \"geom\"; "
        "read only \"geom\"; choose with --geometry-column");
    assert_string_equal(read_input((st_input){"a.gml", .geometry_column = "route"}), "a line (1 2,3 4)");
    assert_contains(read_input((st_input){"a.gml", .geometry_column = "rout"}), "but none in \"rout\"");
    write_text("t.csv", "n,_WKTa,_WKTb\nx,POINT(1 2),POINT(3 4)\n");
    assert_int_equal(run_shell("ogr2ogr -a_srs EPSG:4326 -select n,geom__WKTa,geom__WKTb b.gml t.csv"), 0);
    assert_contains(
        read_path("b.gml"),
        "(1 2)\n! b.gml: features of \"t\" have several geometries, in \"geom__WKTa\", \"geom__WKTb\"");
    assert_string_equal(read_input((st_input){"b.gml", .geometry_column = "geom__WKTb"}),
                        "b point n=\"x\" (3 4)");
}

static void fields_of_gml_and_kml_are_kept(void **state) {
    (void)state;
    assert_reads("a.gml", GML(PLACE("<a:use xlink:href='http://example.org/residential'/>" POINT)),
                 "a point use_href=\"http://example.org/residential\" (1 2)");
    assert_reads("a.kml",
                 KML("<name>x</name><visibility>0</visibility><ExtendedData>" DATA("icon", "cafe") DATA(
                     "visibility", "good") DATA("name", "inner") DATA("end", "north") "</ExtendedData>"),
                 "a point Name=\"x\" icon=\"cafe\" visibility=\"good\" name=\"inner\" end=\"north\" (1 2)");
}

static void xml_may_be_in_any_encoding(void **state) {
    (void)state;
    assert_reads("a.kml", "<?xml version='1.0' encoding='windows-1252'?>" KML("<name>Caf\xe9 \x80</name>"),
                 "a point Name=\"" CAFE "\" (1 2)");
    assert_reads("a.gml",
                 "\n<?xml version='1.0' encoding='UTF-16'?>\n" GML(PLACE("<a:n>" CAFE "</a:n>" POINT)),
                 "a point n=\"" CAFE "\" (1 2)");
    assert_int_equal(run_shell("iconv -f UTF-8 -t UTF-16 a.gml > b.gml"), 0);
    assert_string_equal(read_path("b.gml"), "b point n=\"" CAFE "\" (1 2)");
    assert_reads("a.kml", "<?xml version='1.0' encoding='windows-1252'?>\n<!--made-->" KML(""),
                 "a point (1 2)");
    assert_refuses("a.gml", GML(PLACE("<a:n>Caf\xe9 \x80</a:n>" POINT)), "--encoding");
    assert_string_equal(read_input((st_input){"a.gml", .encoding = "CP1252"}),
                        "a point n=\"" CAFE "\" (1 2)");
}

static void positions_land_where_their_system_puts_them(void **state) {
    (void)state;
    static const char *const stockholm[] = {
        GML(PLACE(POINT_IN("urn:ogc:def:crs:EPSG::5845", "6580000 674000 1"))),
        GML(PLACE(POINT_IN("http://www.opengis.net/def/crs/EPSG/0/5845", "6580000 674000 1"))),
        GML(PLACE(POINT_IN("urn:ogc:def:crs,crs:EPSG::3006,crs:EPSG::5613", "6580000 674000 1"))),
        GML(PLACE(POINT_IN("urn:ogc:def:crs:EPSG::3006", "6580000 674000"))),
        GML(PLACE(POINT_IN("urn:ogc:def:crs:EPSG::9518", "59.3229 18.058 1"))),
        GML(PLACE(POINT_IN("EPSG:5845", "674000 6580000 1")))};
    for (size_t i = 0; i < ST_COUNT(stockholm); i++)
        assert_reads("a.gml", stockholm[i], "a point (18.058 59.3229)");
    assert_int_equal(run_shell("gdalsrsinfo -o wkt_esri EPSG:4230 > a.prj"), 0);
    assert_reads("a.csv", "WKT\nPOINT (-0.1 51.5)", "a point (-0.1014 51.4991)");
    assert_string_equal(read_input((st_input){"a.csv", .crs = "EPSG:4326"}), "a point (-0.1 51.5)");
    assert_contains(read_input((st_input){"a.csv", .crs = "+proj=longlat +ellps=bessel"}),
                    "! a.csv: PROJ knows no datum shift");
}

static void nested_topojson_is_counted(void **state) {
    (void)state;
    assert_contains(
        read_text("n.topojson",
                  "{'type':'Topology','arcs':[],'objects':{'o':{'type':'GeometryCollection','geometries':["
                  "{'type':'Point','coordinates':[1,2]},{'type':'GeometryCollection','geometries':[{'type':'"
                  "Point','coordinates':[4,4]}]}]}}}"),
        "n point (1 2)\n! n.topojson: skipped 1 collection nested in another");
}

static void each_object_of_topojson_is_a_layer(void **state) {
    (void)state;
    assert_contains(read_text("t.topojson",
                              "{'type':'Topology','objects':{'road':{'type':'LineString','arcs':[0],"
                              "'properties':{'n':1}},'none':{'type':null}, 'town' : {'type':'Point','id':'x',"
                              "'coordinates':[1,2]}},'arcs':[[[0,0],[5,5]]]}"),
                    "road line n=1 (0 0,5 5)\ntown point id=\"x\" (1 2)\n! t.topojson: skipped 1 feature");
}

static void what_gdal_passes_over_is_noted(void **state) {
    (void)state;
    read_text("a.gml", GML(PLACE(POINT) "<gml:featureMember><a:well>" POINT "</a:well></gml:featureMember>"));
    write_text("a.gfs",
               "<GMLFeatureClassList><GMLFeatureClass><Name>place</Name><ElementPath>place</ElementPath>"
               "</GMLFeatureClass></GMLFeatureClassList>");
    assert_contains(read_path("a.gml"), "! a.gml: GDAL read only 1 of its 2 features");
    assert_contains(
        read_text("a.dxf",
                  "0\nSECTION\n2\nENTITIES\n0\nPOINT\n10\n1\n20\n2\n0\nMESH\n8\n0\n0\nENDSEC\n0\nEOF\n"),
        "entity 'MESH'");
    assert_contains(
        read_text("e.json",
                  "{'geometryType':'esriGeometryPoint','fieldAliases':{},'features':[{'attributes':{},"
                  "'geometry':{'x':1,'y':2}}],'exceededTransferLimit' : true}"),
        "! e.json: read 1 file that a server cut off");
}

static void dxf_may_have_padded_lines(void **state) {
    (void)state;
    const char *read =
        read_text("a.dxf", "  0 \r\nSECTION  \r\n2 \r\nENTITIES\t\r\n0 \r\nTEXT \r\n1 \r\nOld Mill  \r\n"
                           "10 \r\n1 \r\n20 \r\n2 \r\n0 \r\nENDSEC \r\n0 \r\nEOF ");
    assert_contains(read, "Text=\"Old Mill\" (1 2)");
    assert_contains(read, "! a.dxf: its lines are padded with spaces");
    read =
        read_text("b.dxf", "0\nSECTION\n2\nENTITIES\n0\nTEXT\n1\nMill \n10\n1\n20\n2\n0\nENDSEC\n0\nEOF\n");
    assert_contains(read, "Text=\"Mill \" (1 2)");
    assert_null(strstr(read, "padded"));
}

static void mapinfo_takes_the_given_encoding(void **state) {
    (void)state;
    write_text("a.mid", "\"\xcc\xe8\xf0\"\n");
    assert_string_equal(read_text_with((st_input){"a.mif", .encoding = "CP1251"},
                                       "Version 300\nCharset 'Neutral'\nCoordSys Earth Projection 1, "
                                       "104\nColumns 1\nn Char(9)\nData\nPoint 1 2\n"),
                        "a point n=\"\xd0\x9c\xd0\xb8\xd1\x80\" (1 2)");
    write_text("a.mid", "\xef\xbb\xbf\"a\"\n");
    assert_contains(read_path("a.mif"), "error: a.mif: its .mid file starts with a byte-order mark");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(every_format_is_read_whole_or_refused),
        SCRATCH_TEST(a_geodatabase_is_one_sheet_anywhere),
        SCRATCH_TEST(esri_json_and_workbooks),
        SCRATCH_TEST(files_that_name_others_are_not_followed),
        SCRATCH_TEST(a_malformed_sheet_stops_the_reading),
        SCRATCH_TEST(a_shapefile_needs_a_sound_dbf),
        SCRATCH_TEST(sheets_of_different_formats_share_a_schema),
        SCRATCH_TEST(one_of_several_geometries_is_chosen),
        SCRATCH_TEST(fields_of_gml_and_kml_are_kept),
        SCRATCH_TEST(xml_may_be_in_any_encoding),
        SCRATCH_TEST(positions_land_where_their_system_puts_them),
        SCRATCH_TEST(what_gdal_passes_over_is_noted),
        SCRATCH_TEST(dxf_may_have_padded_lines),
        SCRATCH_TEST(mapinfo_takes_the_given_encoding),
        SCRATCH_TEST(nested_topojson_is_counted),
        SCRATCH_TEST(each_object_of_topojson_is_a_layer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
