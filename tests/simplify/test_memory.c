/* Memory that runs out, in every product and in the ranking of long paths. */
#include "seamtile/line.h"
#include "simplify/simplify.h"
#include "support/starve.h"
#include "support/support.h"
#include "tag/rank.h"

#define FEATURE(type, coordinates)                                                                           \
    "{\"type\":\"Feature\",\"properties\":{\"a\":1},\"geometry\":{\"type\":\"" type                          \
    "\",\"coordinates\":" coordinates "}}\n"

static bool discard(void *user, const void *bytes, size_t size, st_error *error) {
    return true;
}

static bool produce(void *own, st_error *error) {
    st_options options = {0};
    st_build_report report = {0};
    bool ok = st_options_set(&options, ST_OPTION_INPUTS, "in.geojson", "", error) &&
              st_options_set(&options, ST_OPTION_SHEET_GRID, "2", "", error) &&
              st_simplify(&options, own, (st_job){.threads = 1}, &report, error);
    st_build_report_free(&report);
    st_options_free(&options);
    return ok;
}

static void every_product_fails_cleanly(void **state) {
    write_text("in.geojson",
               FEATURE("LineString", "[[0,0],[1,2],[2,1]]") FEATURE("LineString", "[[2,1],[3,3],[4,0]]")
                   FEATURE("Polygon", "[[[0,5],[4,5],[4,9],[2,8],[0,9],[0,5]]]") FEATURE("Point", "[7,7]"));
    for (st_simplify_product product = ST_SIMPLIFY_SEQUENCE; product <= ST_SIMPLIFY_PAGE; product++) {
        st_simplify_options options = {.product = product,
                                       .planar = true,
                                       .keep_ends = product == ST_SIMPLIFY_SEQUENCE,
                                       .threshold = -1,
                                       .percent = 70,
                                       .write = discard};
        assert_true(starve_each_allocation(produce, &options) > 10);
    }
}

enum { LONG = 17000 };
static st_xy zigzag[LONG], rough[LONG];

static bool rank_long_paths(void *context, st_error *error) {
    seamtile_line *line = NULL;
    st_ranking ranking = {0};
    seamtile_status status = seamtile_line_new(&zigzag->x, 1000, SEAMTILE_METHOD_DOUGLAS_PEUCKER,
                                               SEAMTILE_LINE_PLANAR, &line, NULL);
    assert_int_equal(status, line ? SEAMTILE_OK : SEAMTILE_NO_MEMORY);
    bool ok = line && st_rank(rough, LONG, true, &(st_rank_options){.any_order = true}, &ranking);
    seamtile_line_free(line);
    st_ranking_free(&ranking);
    return ok;
}

static void long_paths_fail_cleanly(void **state) {
    uint64_t seed = 1;
    for (int i = 1; i < LONG; i++) {
        zigzag[i] = (st_xy){i, i % 2 * (LONG - i)};
        rough[i] = (st_xy){i, rough[i - 1].y + random_below(&seed, 9) - 4};
    }
    assert_true(starve_each_allocation(rank_long_paths, NULL) > 20);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_product_fails_cleanly),
        cmocka_unit_test(long_paths_fail_cleanly),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
