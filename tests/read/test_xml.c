/* KML and GPX that GDAL alone would misread in silence. */
#include "reading.h"

#define ROOT(content) "<kml xmlns='http://www.opengis.net/kml/2.2'>" content "</kml>"
#define KML(content) ROOT("<Document>" content "</Document>")
#define POINT "<Point><coordinates>1,2</coordinates></Point>"
#define MARK(content) "<Placemark>" content "</Placemark>"
#define NAMED(name) MARK("<name>" name "</name>" POINT)
#define WITH(data) MARK("<ExtendedData>" data "</ExtendedData>" POINT)
#define FOLDER(name, content) "<Folder><name>" name "</name>" content "</Folder>"
#define DATA(name, value) "<Data name='" name "'><value>" value "</value></Data>"
#define SCHEMA(id, fields) "<Schema id='" id "'>" fields "</Schema>"
#define FIELD(name, type) "<SimpleField name='" name "' type='" type "'/>"
#define OF(id, values) "<SchemaData schemaUrl='#" id "'>" values "</SchemaData>"
#define SIMPLE(name, value) "<SimpleData name='" name "'>" value "</SimpleData>"
#define RING(points) "<LinearRing><coordinates>" points "</coordinates></LinearRing>"
#define SHELL RING("0,0 9,0 9,9 0,9 0,0")
#define OUTER(rings) "<outerBoundaryIs>" rings "</outerBoundaryIs>"
#define GPX(content) "<gpx version='1.1' xmlns='http://www.topografix.com/GPX/1/1'>" content "</gpx>"

static void names_stay_as_they_are(void **state) {
    (void)state;
    assert_reads("a.kml",
                 KML(WITH(DATA("Мир", "a") DATA("Дом", "b") DATA("a ($)", "1") DATA("a (&amp;)", "2")
                              DATA("ref", "c") DATA("REF", "<![CDATA[<d>]]>"))),
                 "a point Мир=\"a\" Дом=\"b\" a ($)=\"1\" a (&)=\"2\" ref=\"c\" REF=\"<d>\" (1 2)");
    assert_reads("a.kml", "<?xml version='1.0' encoding='ISO-8859-1'?>" KML(WITH(DATA("\xe9", "\xe8"))),
                 "a point é=\"è\" (1 2)");
}

static void the_root_may_hold_several_features(void **state) {
    (void)state;
    assert_reads("a.kml", ROOT(NAMED("x") NAMED("y")), "a point Name=\"x\" (1 2)\na point Name=\"y\" (1 2)");
    assert_reads("a.kml", ROOT(FOLDER("C", NAMED("x")) FOLDER("B", NAMED("y")) NAMED("z")),
                 "a point Name=\"z\" (1 2)\nC point Name=\"x\" (1 2)\nB point Name=\"y\" (1 2)");
}

static void no_ring_or_geometry_is_lost(void **state) {
    (void)state;
    assert_reads("a.kml",
                 KML(MARK("<Polygon>" OUTER(SHELL) "<innerBoundaryIs>" RING("1,1 2,2 2,1 1,1")
                              RING("4,4 5,5 5,4 4,4") "</innerBoundaryIs></Polygon>")),
                 "a polygon (0 0,9 0,9 9,0 9,0 0) hole(1 1,2 2,2 1,1 1) hole(4 4,5 5,5 4,4 4)");
    assert_refuses("a.kml", KML(MARK("<Polygon>" OUTER(SHELL SHELL) "</Polygon>")), "several outer rings");
    assert_refuses("a.kml", KML(MARK("<Polygon>" OUTER(SHELL) OUTER(SHELL) "</Polygon>")), "several outer");
    assert_refuses("a.kml", KML(MARK(POINT "\n" POINT)), "a.kml:2:1: a Placemark has several geometries");
}

static void values_need_no_schema(void **state) {
    (void)state;
    assert_reads("a.kml", KML(WITH(OF("s", SIMPLE("n", "\n  03\n  ")))), "a point n=\"03\" (1 2)");
    assert_reads(
        "a.kml",
        KML(SCHEMA("s", FIELD("n", "int")) WITH(DATA("d", "x") OF("s", SIMPLE("n", "3") SIMPLE("u", "y")))),
        "a point d=\"x\" n=3 u=\"y\" (1 2)");
}

static void values_have_their_declared_types(void **state) {
    (void)state;
    assert_reads("a.kml",
                 KML(SCHEMA("s", FIELD("n", "int") FIELD("f", "float") FIELD("b", "bool"))
                         WITH(OF("s", SIMPLE("n", "36061000100") SIMPLE("f", "2") SIMPLE("b", "true")))
                             WITH(OF("s", "<SimpleData name='n'/>" SIMPLE("f", "n/a") SIMPLE("b", "0")))),
                 "a point n=36061000100 f=2r b=true (1 2)\na point b=false (1 2)");
    assert_reads("a.kml",
                 KML(WITH(OF("s", SIMPLE("n", "1"))) WITH(OF("t", SIMPLE("n", "2")))
                         WITH(OF("lost", SIMPLE("n", "3"))) SCHEMA("s", FIELD("n", "int"))
                             SCHEMA("t", FIELD("n", "string"))),
                 "a point n=1 (1 2)\na point n=\"2\" (1 2)\na point n=3 (1 2)");
    assert_contains(read_text("a.kml", KML(SCHEMA("s", FIELD("n", "int")) WITH(OF("s", SIMPLE("n", "1")))
                                               WITH(OF("s", SIMPLE("n", "many"))))),
                    "a point n=\"1\" (1 2)\na point n=\"many\" (1 2)\n! a.kml: kept \"n\" as text");
}

static void what_cannot_be_read_is_noted(void **state) {
    (void)state;
    assert_contains(read_text("a.kml", KML(WITH(DATA("n", "1") DATA("n", "2")))),
                    "several values named \"n\"");
    assert_contains(read_text("a.kml", KML(WITH("<c:n xmlns:c='c'>1</c:n>"))), "other than Data");
    assert_contains(read_text("a.kml", KML(WITH(DATA("", "1")))), "without a name");
    assert_contains(read_text("a.kml", KML("<NetworkLink/>" NAMED("x"))), "a NetworkLink is not followed");
    assert_contains(read_text("a.kml", KML("<k:Placemark>" POINT "</k:Placemark>" NAMED("x"))),
                    "a prefix that is not declared as KML's");
    assert_refuses("a.kml", KML(MARK("<ExtendedData/><ExtendedData/>" POINT)), "merge them");
    assert_contains(read_text("a.kml", KML("<Schema name='well' parent='Placemark'>" FIELD(
                                           "n", "int") "</Schema><well><n>3</n>" POINT "</well>")),
                    "a point n=3 (1 2)\n! a.kml: its Schema is of KML 2.0");
}

static void a_prefix_for_kml_changes_nothing(void **state) {
    (void)state;
    const char *expected =
        "a point d=\"x\" n=3 (1 2)\n"
        "B polygon Name=\"y\" (0 0,9 0,9 9,0 9,0 0) hole(1 1,2 2,2 1,1 1) hole(4 4,5 5,5 4,4 4)";
    assert_reads("a.kml",
                 ROOT(SCHEMA("s", FIELD("n", "int")) WITH(DATA("d", "x") OF("s", SIMPLE("n", "3"))) FOLDER(
                     "B", MARK("<name>y</name><Style/><Polygon>" OUTER(SHELL) "<innerBoundaryIs>" RING(
                              "1,1 2,2 2,1 1,1") RING("4,4 5,5 5,4 4,4") "</innerBoundaryIs></Polygon>"))),
                 expected);
    assert_int_equal(
        run_shell("mkdir k kml && for p in k kml; do "
                  "sed -E \"s,(</?)([A-Za-z]),\\1$p:\\2,g; s,xmlns,xmlns:$p,\" a.kml >$p/a.kml; done && "
                  "grep -q '</k:Placemark>' k/a.kml"),
        0);
    assert_string_equal(read_input((st_input){.path = "k/a.kml"}), expected);
    assert_string_equal(read_input((st_input){.path = "kml/a.kml"}), expected);
}

static void a_prefix_holds_only_within_its_element(void **state) {
    (void)state;
    assert_reads(
        "a.kml",
        KML("<k:Placemark xmlns:k='http://earth.google.com/kml/2.1'><k:description xmlns:k='other'>no"
            "</k:description><k:name>x</k:name>" POINT "</k:Placemark>" MARK("<k:name>no</k:name>" POINT)),
        "a point Name=\"x\" (1 2)\na point (1 2)");
    st_bytes text = {0};
    assert_true(st_bytes_format(&text, "<kml"));
    for (int i = 0; i < 65; i++)
        assert_true(st_bytes_format(&text, " xmlns:k%d='http://www.opengis.net/kml/2.2'", i));
    assert_true(st_bytes_format(&text, "/>"));
    assert_refuses("a.kml", (char *)text.at, "a.kml:1:1: it has too many prefixes");
    st_vec_free(&text);
}

static void the_rewritten_text_is_well_formed(void **state) {
    (void)state;
    assert_reads("a.kml", KML(WITH("]]<SchemaData>>" SIMPLE("n", "1") "]</SchemaData>]>")),
                 "a point n=\"1\" (1 2)");
    assert_reads("a.kml", KML(NAMED("a]]<Schema/>>b") NAMED("<![CDATA[c]]]]>>")),
                 "a point Name=\"a]]>b\" (1 2)\na point Name=\"c]]>\" (1 2)");
    assert_reads("a.kml", KML(MARK("<k:1 xmlns:k='http://www.opengis.net/kml/2.2'/>" POINT)),
                 "a point (1 2)");
}

static void a_name_that_xml_forbids_is_refused(void **state) {
    (void)state;
    assert_refuses("a.kml", "<?xml version='1.0' encoding='ISO-8859-1'?>" KML(MARK("<n\xba/>" POINT)),
                   "it cannot be read as KML: ERROR parsing kml a.kml");
}

static void a_schema_takes_no_feature_with_it(void **state) {
    (void)state;
    assert_refuses("a.kml", KML(NAMED("x") SCHEMA("s", "<a>\n" NAMED("y") "</a>")),
                   "a.kml:2:1: a Schema holds a Placemark");
}

#define GML(content)                                                                                         \
    "<c xmlns:gml='http://www.opengis.net/gml'><gml:featureMember><f>" content "</f></gml:featureMember></"  \
    "c>"
#define AT(position) "<gml:Point><gml:pos>" position "</gml:pos></gml:Point>"

static void geometry_columns_of_gml_may_nest(void **state) {
    (void)state;
    st_input input = {"a.gml", .geometry_column = "g", .crs = "EPSG:4326"};
    assert_string_equal(read_text_with(input, GML("<a>" AT("3 4") "<g>" AT("1 2") "</g></a>")),
                        "a point (1 2)");
    assert_string_equal(
        read_text_with(input, GML("<g>" AT("1 2") "</g><a>" AT("3 4") "<b>" AT("5 6") "</b></a>")),
        "a point (1 2)");
    const char *entity = "<!DOCTYPE c [<!ENTITY e '<g>" AT("1 2") "</g><a>" AT("3 4") "</a>'>]>\n" GML("&e;");
    assert_contains(read_text_with(input, entity), "a.gml:2: a geometry comes from an XML entity");
}

#define EUROS "€€€€€€€€€€€"

static void messages_split_no_character(void **state) {
    (void)state;
    assert_refuses("a.gpx", GPX("<wpt lat='" EUROS EUROS "'/>"), "lat=\"" EUROS "€€\" is not");
    assert_contains(
        read_text("a.kml", KML(WITH(DATA(EUROS EUROS EUROS "€", "1") DATA(EUROS EUROS EUROS "€", "2")))),
        "named \"" EUROS EUROS EUROS "\", of which");
}

static void positions_of_gpx_are_checked(void **state) {
    (void)state;
    assert_reads("a.gpx",
                 GPX("<wpt lat=' 2' lon='+1'/><wpt lat='' lon=''/><wpt lat='2'/><trk><trkseg><trkpt lat='2' "
                     "lon='1'/><trkpt lon='2'/><trkpt lat='4' lon='3'/></trkseg></trk>"),
                 "waypoints point (1 2)\ntracks line (1 2,3 4)\n! a.gpx: skipped 2 features with nothing to "
                 "draw\n! a.gpx: skipped 1 point of a route or track, for lack of lat or lon");
    assert_refuses("a.gpx", GPX("\n<wpt lat='45,5' lon='5'/>"), "a.gpx:2:1: lat=\"45,5\" is not a number");
    assert_refuses("a.gpx", GPX("<rte><rtept lat='45' lon='5W'/></rte>"), "lon=\"5W\" is not a number");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(names_stay_as_they_are),
        SCRATCH_TEST(the_root_may_hold_several_features),
        SCRATCH_TEST(no_ring_or_geometry_is_lost),
        SCRATCH_TEST(values_need_no_schema),
        SCRATCH_TEST(values_have_their_declared_types),
        SCRATCH_TEST(what_cannot_be_read_is_noted),
        SCRATCH_TEST(a_prefix_for_kml_changes_nothing),
        SCRATCH_TEST(a_prefix_holds_only_within_its_element),
        SCRATCH_TEST(the_rewritten_text_is_well_formed),
        SCRATCH_TEST(a_name_that_xml_forbids_is_refused),
        SCRATCH_TEST(a_schema_takes_no_feature_with_it),
        SCRATCH_TEST(geometry_columns_of_gml_may_nest),
        SCRATCH_TEST(messages_split_no_character),
        SCRATCH_TEST(positions_of_gpx_are_checked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
