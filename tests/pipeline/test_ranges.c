/* `prepare --stage read` divides a large file among its jobs, and `join` takes the ranges only if they add up
 * to one reading of it. */
#include "tileset.h"

#include <stdio.h>
#include <string.h>

enum { ROWS = 3000, LATE_ROW = ROWS - 100 };

/* In a row's text, # stands for its number and @ for its longitude. */
#define TOWN(properties)                                                                                     \
    "{\"type\":\"Feature\",\"properties\":{" properties "},\"geometry\":{\"type\":\"Point\","                \
    "\"coordinates\":[@,50]}}"
#define PLAIN_TOWN TOWN("\"n\":#")
#define COLLECTION(members) "{\"type\":\"FeatureCollection\"," members "\"features\":[\n"
#define CRS(code) "\"crs\":{\"type\":\"name\",\"properties\":{\"name\":\"EPSG:" code "\"}}"
#define WORDS "some words that make the rows of a table about as long as those of GeoJSON"

typedef struct {
    const char *name, *head, *row, *between, *foot;
    const char *late_row; /* NULL, or what stands in place of one row near the end */
} layout;

static void write_rows(layout l) {
    FILE *file = fopen(l.name, "w");
    assert_non_null(file);
    fputs(l.head, file);
    for (unsigned i = 0; i < ROWS; i++) {
        for (const char *at = i == LATE_ROW && l.late_row ? l.late_row : l.row; *at; at++) {
            if (*at == '#')
                fprintf(file, "%u", i);
            else if (*at == '@')
                fprintf(file, "%u.%02u", i / 100, i % 100);
            else
                fputc(*at, file);
        }
        fputs(i + 1 < ROWS ? l.between : l.foot, file);
    }
    assert_int_equal(fclose(file), 0);
}

/* Leaves what the jobs print in read.log. */
static void read_in_jobs(unsigned jobs, const char *inputs) {
    assert_runs("rm -rf m.lod m.lod.work; for i in $(seq 0 %u); do "
                "seamtile prepare --stage read --shard $i/%u -z 3 -o m.lod %s || exit; done 2>read.log",
                jobs - 1, jobs, inputs);
}

/* `cause` is why `join` must parse a sheet itself, or NULL if it must not. */
static void assert_joins(const char *inputs, const char *cause) {
    assert_run(0, cause ? cause : "", "seamtile prepare --stage join -z 3 -o m.lod %s 2>&1 | tee join.log",
               inputs);
    if (!cause && strstr(shell_output(), "had to parse"))
        fail_msg("%s: %s", inputs, shell_output());
    assert_runs("for stage in rank guard finish; do seamtile prepare -q --stage $stage -z 3 -o m.lod %s || "
                "exit; done; seamtile prepare -f -z 3 -o one.lod %s 2>one.log && cmp one.lod m.lod",
                inputs, inputs);
    assert_runs("grep -v 'had to parse' join.log >notes && head -n $(wc -l <notes) one.log | diff - notes");
}

static void assert_divided(layout l, const char *cause) {
    write_rows(l);
    read_in_jobs(4, l.name);
    assert_run(0, "4\n", "grep -c 'sheets parsed: 1, 1 of them in part' read.log");
    assert_joins(l.name, cause);
}

static void geojson_is_divided_however_it_is_laid_out(void **state) {
    static const layout layouts[] = {
        {"lines.geojsonl", "", PLAIN_TOWN, "\n", "\n"},
        {"windows.geojsonl", "\xef\xbb\xbf", PLAIN_TOWN, "\r\n", ""},
        {"records.geojsons", "\x1e", PLAIN_TOWN, "\n\x1e", "\n"},
        {"touching.json", "", PLAIN_TOWN, "", ""},
        {"commas.json", "", PLAIN_TOWN, ",\n", ",\n"},
        {"array.json", "[", PLAIN_TOWN, ",", "]"},
        {"bare.geojsonl", "",
         "{\"type\":\"LineString\",\"bbox\":[0,0,0,0],\"coordinates\":[[@,50],[@,51],[@,52.5],[@,53]]}", "\n",
         "\n"},
        {"indented.json", "",
         "{\n \"properties\": {\"list\": [\n{\"a\": #},\n{\"type\": \"b\"}\n], \"text\": "
         "\"},{\\\"geometry\\\":\"},\n"
         " \"geometry\":\n{\"type\": \"Point\", \"coordinates\": [@, 89]},\n \"id\": \"#\", \"type\": "
         "\"Feature\"\n}",
         "\n", "\n"},
        {"collection.geojson", COLLECTION(""), PLAIN_TOWN, ",\n", "\n]}\n"},
        {"collections.geojsonl", "", COLLECTION("") PLAIN_TOWN "," PLAIN_TOWN "]}", "\n", "\n"},
    };
    for (size_t i = 0; i < sizeof layouts / sizeof *layouts; i++)
        assert_divided(layouts[i], NULL);
}

static void every_range_has_the_coordinate_system_of_the_collection(void **state) {
    if (!SEAMTILE_GDAL)
        skip();
    assert_divided((layout){"early.geojson", COLLECTION(CRS("27700") ","), PLAIN_TOWN, ",", "]}"}, NULL);
    assert_divided((layout){"late.geojson", COLLECTION(""), PLAIN_TOWN, ",", "]," CRS("27700") "}"}, NULL);
    assert_runs("cp early.geojson two.json && sed s/27700/3857/ early.geojson >>two.json");
    read_in_jobs(5, "two.json");
    assert_joins("two.json", "two.json could not be read in parts");
}

static void csv_is_divided_however_it_is_laid_out(void **state) {
    static const layout layouts[] = {
        {"plain.csv", "lon,lat,n,text\n", "@,50,#," WORDS, "\n", "\n"},
        {"windows.csv", "\xef\xbb\xbfTowns\r\n\r\nlon;lat;share;text\r\n", "@;50;#,5;" WORDS, "\r\n", ""},
        {"mac.tsv", "lon\tlat\ttext\r", "@\t50\t" WORDS, "\r", "\r\x1a"},
        {"breaks.csv", "text,lon,lat\n", "\"" WORDS "\nx,1,2\nx,3,4\n\"\"#\"\"\n\",@,50", "\n", "\n"},
        {"shapes.csv", "WKT,text\n", "\"LINESTRING (@ 50,@ 51)\"," WORDS, "\n", "\n"},
        {"sparse.csv", "lon,lat,text,rare\n", "@,50," WORDS ",", "\n", "\n", "@,50,x,7"},
    };
    for (size_t i = 0; i < sizeof layouts / sizeof *layouts; i++)
        assert_divided(layouts[i], NULL);
    assert_divided((layout){"grouped.csv", "lon,lat,n,text\n", "@,50,1 200," WORDS, "\n", "\n"}, NULL);
    assert_run(0, "kept 1 column of numbers as text", "cat join.log");
}

static void a_column_has_the_type_that_all_rows_give_it(void **state) {
    static const char *const late_rows[] = {"@,50,007,x", "@,50,many,x", "@,50,\"1,5\",x"};
    layout l = {"codes.csv", "lon,lat,n,text\n", "@,50,#.5," WORDS, "\n", "\n"};
    for (size_t i = 0; i < sizeof late_rows / sizeof *late_rows; i++) {
        l.late_row = late_rows[i];
        assert_divided(l, "give the types in a .csvt file");
    }
    write_text("codes.csvt", "Real,Real,String,String\n");
    assert_divided(l, NULL);
}

static void a_wrong_guess_costs_only_time(void **state) {
    static const layout layouts[] = {
        {"nested.json", COLLECTION("") COLLECTION(""), PLAIN_TOWN, ",\n", "]}]}"},
        {"held.json", "{\"type\":\"Point\",\"coordinates\":[1,2],\"others\":[", PLAIN_TOWN, ",\n", "]}"},
        {"cell.csv", "lon,lat,text\n1,2,\"", "@,50," WORDS, "\n", "\n\"\n3,4,x\n"},
        {"cell.tsv", "lon\tlat\ttext\n1\t2\t\"", "@\t50\t" WORDS, "\n", "\n\"\n3\t4\tx\n"},
        {"totals.csv", "text,lon,lat\n", WORDS ",0.01,0.02", "\n", "\nTotal,30,60\n"},
    };
    for (size_t i = 0; i < sizeof layouts / sizeof *layouts; i++) {
        assert_divided(layouts[i], "could not be read in parts");
        assert_run(0, "join will parse that sheet whole", "cat read.log");
    }
}

static void an_error_in_a_late_range_has_its_line(void **state) {
    static const layout layouts[] = {
        {"syntax.geojsonl", "", PLAIN_TOWN, "\n", "\n", TOWN("\"n\":#,")},
        {"quote.geojsonl", "", PLAIN_TOWN, "\n", "\n", TOWN("\"n:#")},
        {"brace.geojsonl", "", PLAIN_TOWN, "\n", "\n", PLAIN_TOWN "}"},
        {"short.json", "[", PLAIN_TOWN, ",\n", "\n"},
        {"wide.csv", "lon,lat,text\n", "@,50," WORDS, "\n", "\n", "@,50,a,b"},
        {"far.csv", "lon,lat,text\n", "@,50," WORDS, "\n", "\n", "@,500,a"},
    };
    static const char *const places[] = {":2901:", ":2901:", ":2901:", ":3001:", ":2902:", ":2902:"};
    for (size_t i = 0; i < sizeof layouts / sizeof *layouts; i++) {
        const char *name = layouts[i].name;
        write_rows(layouts[i]);
        read_in_jobs(4, name);
        assert_run(1, places[i], "seamtile prepare --stage join -z 3 -o m.lod %s", name);
        assert_runs("seamtile prepare --stage join -z 3 -o m.lod %s 2>join.log; "
                    "seamtile prepare -z 3 -o one.lod %s 2>&1 | diff - join.log",
                    name, name);
    }
}

/* Three lines of 150 kB. Most shares lie inside one, and have nothing to read. */
static void a_feature_may_be_longer_than_a_share(void **state) {
    write_rows((layout){"one", "{\"type\":\"LineString\",\"coordinates\":[",
                        "[@,50.000000000000000000000000000000000000000#]", ",", "]}\n"});
    assert_runs("(cat one; sed s/,50/,51/g one; sed s/,50/,52/g one) >long.geojsonl");
    read_in_jobs(20, "long.geojsonl");
    assert_run(0, "3\n", "grep -c 'in part' read.log");
    assert_joins("long.geojsonl", NULL);
}

static void divided_and_whole_files_mix(void **state) {
    static const char inputs[] = "a.geojsonl roads b.csv c.geojsonl.gz d.geojsonl towns.geojson a.geojsonl";
    write_rows((layout){"a.geojsonl", "", PLAIN_TOWN, "\n", "\n"});
    write_rows((layout){"b.csv", "lon,lat,text\n", "@,50," WORDS, "\n", "\n"});
    assert_runs("gzip <a.geojsonl >c.geojsonl.gz && iconv -t UTF-16 a.geojsonl >d.geojsonl");
    for (unsigned jobs = 2; jobs < 30; jobs = 2 * jobs + 1) {
        read_in_jobs(jobs, inputs);
        assert_joins(inputs, "parse 1 of 8 sheets"); /* the one that is named twice */
    }
}

static void a_job_is_run_again_alone(void **state) {
    write_rows((layout){"a.csv", "lon,lat,n,text\n", "@,50,#," WORDS, "\n", "\n"});
    assert_runs("for i in 2 0; do "
                "seamtile prepare --stage read --shard $i/3 -z 3 -o m.lod a.csv; done");
    assert_run(1, "job 1 of the stage read is missing", "seamtile prepare --stage join -z 3 -o m.lod a.csv");
    assert_runs("seamtile prepare --stage read --shard 1/3 --threads 3 -z 3 -o m.lod a.csv");
    assert_joins("a.csv", NULL);
    read_in_jobs(3, "a.csv");
    assert_runs("echo >>m.lod.work/$(ls -S m.lod.work | head -n 1)");
    assert_joins("a.csv", "parsed ones were damaged");
}

static void the_shares_are_about_equal(void **state) {
    write_rows((layout){"a.geojsonl", "", TOWN("\"text\":\"# " WORDS "\""), "\n", "\n"});
    assert_runs("for i in 0 1 2 3; do seamtile prepare -q --stage read --shard $i/4 -o $i.lod a.geojsonl && "
                "cat $i.lod.work/* | wc -c; done | sort -n >sizes && "
                "test $(tail -n 1 sizes) -lt $(($(head -n 1 sizes) * 11 / 10))");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SHEETS_TEST(geojson_is_divided_however_it_is_laid_out),
        SHEETS_TEST(every_range_has_the_coordinate_system_of_the_collection),
        SHEETS_TEST(csv_is_divided_however_it_is_laid_out),
        SHEETS_TEST(a_column_has_the_type_that_all_rows_give_it),
        SHEETS_TEST(a_wrong_guess_costs_only_time),
        SHEETS_TEST(an_error_in_a_late_range_has_its_line),
        SHEETS_TEST(a_feature_may_be_longer_than_a_share),
        SHEETS_TEST(divided_and_whole_files_mix),
        SHEETS_TEST(a_job_is_run_again_alone),
        SHEETS_TEST(the_shares_are_about_equal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
