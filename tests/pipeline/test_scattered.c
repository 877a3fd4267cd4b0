/* A large layer in random order is reordered for the stages, but drawn as it came. */
#include "tileset.h"

#include "base/spill/memory.h"
#include "model/reorder.h"

#include <stdio.h>
#include <string.h>

/* Zoom 0 shows one point in every STEP. */
enum { COUNT = ST_MANY_FEATURES + 1000, SHOWN = 50, STEP = COUNT / SHOWN };

static void write_point(FILE *file, unsigned row, uint64_t *seed) {
    fprintf(file,
            "{\"type\":\"Feature\",\"tippecanoe\":{\"minzoom\":%d},\"properties\":{\"key\":\"k%07u\"},"
            "\"geometry\":{\"type\":\"Point\",\"coordinates\":[%.3f,%.3f]}}\n",
            row % STEP ? 9 : 0, row, 300 * random_unit(seed) - 150, 100 * random_unit(seed) - 50);
}

/* Points between the features `first` and `last`. */
static void write_map(const char *first, const char *last) {
    FILE *file = fopen("map.geojsonl", "w");
    uint64_t seed = 3;
    assert_non_null(file);
    fputs(first, file);
    for (unsigned row = 0; row < COUNT; row++)
        write_point(file, row, &seed);
    fputs(last, file);
    assert_int_equal(fclose(file), 0);
}

static void assert_drawn(const char *path, bool backward, const char *before, const char *after) {
    st_bytes wanted = {0};
    assert_true(st_bytes_format(&wanted, "%s", before));
    for (unsigned i = 0; i <= SHOWN; i++)
        assert_true(st_bytes_format(&wanted, "map point key=k%07u\n", STEP * (backward ? SHOWN - i : i)));
    assert_true(st_bytes_format(&wanted, "%s", after));
    assert_string_equal(features_at(path, 0), (const char *)wanted.at);
    st_vec_free(&wanted);
}

#define SMALL FEATURE("\"key\":\"small\"", "Polygon", "[[[-60,0],[-50,0],[-50,9],[-60,0]]]")
#define LARGE FEATURE("\"key\":\"large\"", "Polygon", "[[[60,0],[90,0],[90,30],[60,0]]]")
#define LINES                                                                                                \
    FEATURE("\"key\":\"line\"", "LineString", "[[0,0],[9,9]]")                                               \
    FEATURE("\"key\":\"line\"", "LineString", "[[9,9],[20,9]]")

static void the_order_of_drawing_stays_with_any_memory(void **state) {
    write_map(SMALL, LINES);
    assert_runs("seamtile build -z0 -o plain.pmtiles map.geojsonl");
    assert_drawn("plain.pmtiles", false, "map polygon key=small\n", "map line key=line\n");
    assert_run(0, "in a temporary file", "seamtile build -z0 --memory 64M -o paged.pmtiles map.geojsonl");
    assert_runs("cmp plain.pmtiles paged.pmtiles");
}

#define WEST FEATURE("\"key\":\"west\"", "LineString", "[[0,0],[9,9]]")
#define EAST FEATURE("\"key\":\"east\"", "LineString", "[[9,9],[20,9]]")

static void a_joined_line_is_its_first_piece_in_the_input(void **state) {
    write_map(EAST, WEST);
    assert_runs("seamtile build -z0 --seam-ignore key -o east.pmtiles map.geojsonl");
    assert_drawn("east.pmtiles", false, "map line key=east\n", "");
    write_map(WEST, EAST);
    assert_runs("seamtile build -z0 --seam-ignore key -o west.pmtiles map.geojsonl");
    assert_drawn("west.pmtiles", false, "map line key=west\n", "");
}

#define WEST_PARTS FEATURE("\"key\":\"k\"", "MultiLineString", "[[[1,1],[1,2]],[[1,3],[2,3]]]")
#define EAST_PARTS FEATURE("\"key\":\"k\"", "MultiLineString", "[[[3,1],[3,2]],[[2,3],[3,3]]]")

static void the_parts_of_a_joined_line_are_in_the_order_of_a_small_layer(void **state) {
    const char *const pieces[] = {WEST_PARTS, EAST_PARTS};
    for (size_t i = 0; i < 2; i++) {
        write_map(pieces[i], pieces[!i]);
        assert_runs("grep MultiLine map.geojsonl > small.geojsonl && for f in map small; do "
                    "seamtile build -f -Z6 -z6 -l map -o $f.pmtiles $f.geojsonl && "
                    "seamtile extract -f --bbox 1,1,2,2 -o $f-part.pmtiles $f.pmtiles || exit; done");
        assert_contains(shell_output(), "seamed: 1 join");
        assert_int_equal(digest_of("map-part.pmtiles"), digest_of("small-part.pmtiles"));
    }
}

static void of_two_copies_the_earlier_sheets_stays(void **state) {
    write_map("", SMALL);
    write_text("a.geojsonl", SMALL);
    write_text("z.geojsonl", LARGE SMALL);
    assert_run(0, "3 sheets", "seamtile build -z0 -l map -o a.pmtiles a.geojsonl map.geojsonl z.geojsonl");
    assert_drawn("a.pmtiles", false, "map polygon key=small\n", "map polygon key=large\n");
}

#define EAST_CELL                                                                                            \
    FEATURE("\"key\":\"east\"", "Polygon", "[[[1.002,0.1],[1.9,0.1],[1.9,0.9],[1.002,0.9],[1.002,0.1]]]")
#define WEST_CELL                                                                                            \
    FEATURE("\"key\":\"west\"", "Polygon", "[[[0.1,0.1],[0.998,0.1],[0.998,0.9],[0.1,0.9],[0.1,0.1]]]")

static void the_later_cell_of_a_grid_gives_way_as_in_a_small_layer(void **state) {
    write_map(EAST_CELL, WEST_CELL);
    write_text("small.geojsonl", EAST_CELL WEST_CELL);
    assert_runs(
        "for f in map small; do seamtile build -Z7 -z7 -l map --sheet-grid 1 --seam-tolerance 600 -o "
        "$f.pmtiles "
        "$f.geojsonl && seamtile extract --bbox 0.5,0.4,0.6,0.5 -o $f-part.pmtiles $f.pmtiles || exit; done");
    assert_int_equal(digest_of("map-part.pmtiles"), digest_of("small-part.pmtiles"));
}

/* Lots that cover their ground, and the streets between them, named in pairs. */
static void write_town(void) {
    enum { SIDE = 370, LOTS = SIDE * SIDE, STRIDE = 100003 };
    FILE *file = fopen("town.csv", "w");
    assert_non_null(file);
    fputs("wkt,name\n", file);
    for (uint64_t i = 0; i < LOTS; i++) {
        unsigned lot = (unsigned)(i * STRIDE % LOTS), x = 1000 + lot % SIDE, y = 1000 + lot / SIDE;
        fprintf(file, "\"POLYGON((.%u .%u,.%u .%u,.%u .%u,.%u .%u,.%u .%u))\",lot %u\n", x, y, x + 1, y,
                x + 1, y + 1, x, y + 1, x, y, lot);
        fprintf(file, "\"LINESTRING(.%u .%u,.%u .%u)\",street %u\n", x, y, x + 1, y, lot / 2);
    }
    assert_int_equal(fclose(file), 0);
}

/* The size that follows `label` in the last summary. */
static uint64_t size_after(const char *label) {
    char text[16];
    uint64_t size = 0;
    st_error error = {0};
    assert_contains(shell_output(), label);
    assert_int_equal(sscanf(strstr(shell_output(), label) + strlen(label), "%15s", text), 1);
    assert_ok(st_size_parse(text, &size, &error), &error);
    return size;
}

/* A sanitizer's shadow memory counts against --memory, and leaves the pager so little that any stage pages
 * ten times as much. */
static void assert_paged_in_runs(void) {
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
    assert_true(size_after("and paged ") < 40 * size_after("kept up to "));
#endif
}

/* One stage that visited its arrays at random would page thousands of times their size. */
static void no_stage_jumps_about_in_the_temporary_file(void **state) {
    write_town();
    assert_runs("seamtile build -Z8 -z9 --memory 64M --generate-ids -o town.pmtiles town.csv");
    assert_true(size_after("and paged ") < 300 * size_after("kept up to "));
    assert_runs("seamtile build -Z9 -z9 --memory 64M --sheet-grid 0.005 -o grid.pmtiles town.csv");
    assert_true(size_after("and paged ") < 300 * size_after("kept up to "));
}

/* As from a database that exports in parallel: every file has a share of every street. */
static void files_that_lie_among_each_other_are_seamed_without_jumps(void **state) {
    write_town();
    assert_runs("mkdir town && tail -n +2 town.csv | split -n r/41 --filter '(echo wkt,name; cat) > "
                "$FILE.csv' - town/");
    assert_runs("seamtile build -Z9 -z9 --memory 64M -o town.pmtiles town");
    assert_true(size_after("and paged ") < 300 * size_after("kept up to "));
}

static void the_stages_of_one_job_page_too(void **state) {
    write_town();
    const char *stages[] = {"read", "join", "rank", "guard", "finish"};
    for (size_t i = 0; i < ST_COUNT(stages); i++)
        assert_run(0, i == 1 || i == 4 ? "in a temporary file" : "",
                   "seamtile prepare -Z8 -z9 --memory 64M --stage %s -o paged.lod town.csv", stages[i]);
    assert_runs("seamtile prepare -Z8 -z9 -o plain.lod town.csv && cmp plain.lod paged.lod");
}

static void a_tile_far_over_the_limit_is_tried_without_jumps(void **state) {
    enum { POINTS = 800000 };
    FILE *file = fopen("points.csv", "w");
    uint64_t seed = 7;
    assert_non_null(file);
    fputs("lon,lat,key\n", file);
    for (unsigned row = 0; row < POINTS; row++)
        fprintf(file, "%.2f,%.2f,k%u\n", 300 * random_unit(&seed) - 150, 100 * random_unit(&seed) - 50, row);
    assert_int_equal(fclose(file), 0);
    assert_run(0, "of the 800000 features", "seamtile build -z0 --memory 64M -o a.pmtiles points.csv");
    assert_paged_in_runs();
    st_bytes tiles = read_file("a.pmtiles");
    assert_in_range(tiles.count, 250000, 510000);
    st_vec_free(&tiles);
}

/* The same stations again and again compress well, though a sample of them would not. */
static void a_huge_tile_that_fits_is_kept_whole(void **state) {
    FILE *file = fopen("points.csv", "w");
    assert_non_null(file);
    fputs("lon,lat\n", file);
    for (unsigned round = 0; round < 600; round++) {
        uint64_t seed = 7;
        for (unsigned station = 0; station < 1000; station++)
            fprintf(file, "%.1f,%.1f\n", 300 * random_unit(&seed) - 150, 100 * random_unit(&seed) - 50);
    }
    assert_int_equal(fclose(file), 0);
    assert_run(0, "z0 600000\n", "seamtile build -z0 -M 150000 -o a.pmtiles points.csv");
}

/* Only the first points have names. Those alone pass the limit, but the whole tile is not much larger. */
static void a_huge_tile_is_not_judged_by_its_heavy_start(void **state) {
    enum { POINTS = 800000, NAMED = 1 << 17 };
    FILE *file = fopen("points.csv", "w");
    uint64_t seed = 7;
    assert_non_null(file);
    fputs("lon,lat,name\n", file);
    for (unsigned row = 0; row < POINTS; row++) {
        fprintf(file, "%u,%u,", row % 100, row / 100 % 50);
        for (unsigned letter = 0; row < NAMED && letter < 12; letter++)
            fputc('a' + (int)random_below(&seed, 26), file);
        fputc('\n', file);
    }
    assert_int_equal(fclose(file), 0);
    assert_run(0, "of the 800000 features", "seamtile build -z0 -M 1500000 -o a.pmtiles points.csv");
    st_bytes tiles = read_file("a.pmtiles");
    assert_in_range(tiles.count, 1000000, 1510000);
    st_vec_free(&tiles);
}

/* Lots in rows, named in pairs. Most of their edges are near the lines of a grid of 0.001. */
static void write_rows(void) {
    enum { SIDE = 510 };
    FILE *file = fopen("rows.csv", "w");
    assert_non_null(file);
    fputs("wkt,name\n", file);
    for (unsigned lot = 0; lot < SIDE * SIDE; lot++) {
        unsigned x = 1000 + lot % SIDE, y = 1000 + lot / SIDE;
        fprintf(file, "\"POLYGON((.%u .%u,.%u .%u,.%u .%u,.%u .%u,.%u .%u))\",lot %u\n", x, y, x + 1, y,
                x + 1, y + 1, x, y + 1, x, y, (lot + 1) / 2);
    }
    assert_int_equal(fclose(file), 0);
}

static void polygons_in_order_are_seamed_along_a_grid_without_jumps(void **state) {
    write_rows();
    assert_runs("seamtile build -Z9 -z9 --sheet-grid 0.001 -o plain.pmtiles rows.csv");
    assert_runs("seamtile build -Z9 -z9 --sheet-grid 0.001 --memory 64M -o paged.pmtiles rows.csv");
    assert_paged_in_runs();
    assert_runs("cmp plain.pmtiles paged.pmtiles");
}

/* Wells, and two tables. The first is in random order, and gives the key to the second. Some rows are missing
 * or repeated, some are found only without their zeros, and some have empty cells. */
static void write_wells(void) {
    enum { WELLS = 150000, NOTE = 400 };
    static unsigned order[WELLS];
    uint64_t seed = 5;
    for (unsigned i = 0; i < WELLS; i++) {
        unsigned other = random_below(&seed, i + 1);
        order[i] = order[other];
        order[other] = i;
    }
    FILE *wells = fopen("wells.csv", "w"), *logs = fopen("logs.csv", "w"), *crews = fopen("crews.csv", "w");
    assert_true(wells && logs && crews);
    fputs("lon,lat,well\n", wells);
    fputs("well,crew,depth,dry,note\n", logs);
    fputs("crew,name\n", crews);
    for (unsigned row = 0; row < WELLS; row++) {
        unsigned well = order[row];
        fprintf(wells, "%.2f,%.2f,%u\n", row % 400 * 0.01, (row - row % 400) * 0.000025, row);
        if (well % 1000 == 1)
            fprintf(logs, "00%u,,,,\n0%u,,,,\n", well, well);
        else if (well % 1000 != 2)
            fprintf(logs, "%s%u,c%u,%u.5,%s,n%0*u\n", well % 3 ? "" : "0", well, well % 500, well % 70,
                    well % 5 ? "true" : "", NOTE, well);
        if (well % 1000 == 3)
            fprintf(logs, "%s%u,c0,0,false,again\n", well % 3 ? "" : "0", well);
        if (row < 500)
            fprintf(crews, "c%u,crew %u\n", row, row);
    }
    assert_int_equal(fclose(wells) | fclose(logs) | fclose(crews), 0);
}

#define JOIN_WELLS                                                                                           \
    "seamtile build -Z9 -z9 --join logs.csv --join-on well --join crews.csv --join-on crew -x note "         \
    "wells.csv"

static void a_large_table_in_another_order_is_joined_without_jumps(void **state) {
    write_wells();
    assert_runs(JOIN_WELLS " -o plain.pmtiles");
    assert_run(0, "on crew: 149700 of 150000", JOIN_WELLS " --memory 64M -o paged.pmtiles");
    assert_contains(shell_output(), "for 150 of them several rows differ only in their zeros");
    assert_contains(shell_output(), "150 rows left out for repeating");
    assert_paged_in_runs();
    assert_runs("cmp plain.pmtiles paged.pmtiles");
}

static void options_order_it_through_a_model(void **state) {
    write_map(SMALL, LARGE);
    assert_runs("seamtile prepare -z0 --order-by key:descending --label-points -o map.lod map.geojsonl && "
                "seamtile build -o a.pmtiles map.lod");
    assert_drawn("a.pmtiles", true, "map polygon key=small\nmap polygon key=large\n",
                 "map_labels point key=large\nmap_labels point key=small\n");
    assert_runs("seamtile build -z0 --convert-polygons-to-label-points -o b.pmtiles map.geojsonl");
    assert_drawn("b.pmtiles", false, "map point key=large\nmap point key=small\n", "");
}

static void an_update_sees_a_change_of_order_alone(void **state) {
    write_map(SMALL, LARGE);
    assert_runs("seamtile build -z0 --cache cache -o a.pmtiles map.geojsonl");
    write_map(LARGE, SMALL);
    assert_runs("seamtile build -z0 --cache cache -o a.pmtiles map.geojsonl");
    assert_drawn("a.pmtiles", false, "map polygon key=large\n", "map polygon key=small\n");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(the_order_of_drawing_stays_with_any_memory),
        SCRATCH_TEST(a_joined_line_is_its_first_piece_in_the_input),
        SCRATCH_TEST(the_parts_of_a_joined_line_are_in_the_order_of_a_small_layer),
        SCRATCH_TEST(of_two_copies_the_earlier_sheets_stays),
        SCRATCH_TEST(the_later_cell_of_a_grid_gives_way_as_in_a_small_layer),
        SCRATCH_TEST(no_stage_jumps_about_in_the_temporary_file),
        SCRATCH_TEST(files_that_lie_among_each_other_are_seamed_without_jumps),
        SCRATCH_TEST(the_stages_of_one_job_page_too),
        SCRATCH_TEST(a_tile_far_over_the_limit_is_tried_without_jumps),
        SCRATCH_TEST(a_huge_tile_that_fits_is_kept_whole),
        SCRATCH_TEST(a_huge_tile_is_not_judged_by_its_heavy_start),
        SCRATCH_TEST(polygons_in_order_are_seamed_along_a_grid_without_jumps),
        SCRATCH_TEST(a_large_table_in_another_order_is_joined_without_jumps),
        SCRATCH_TEST(options_order_it_through_a_model),
        SCRATCH_TEST(an_update_sees_a_change_of_order_alone)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
