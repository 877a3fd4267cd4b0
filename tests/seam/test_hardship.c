/* Tangled input, any number of threads, and memory that runs out. */
#include "sheets.h"

#include "support/starve.h"

static void add_a_little_of_everything(sheets *s) {
    s->coordinates = NATIONAL_GRID;
    s->options = (st_seam_options){.tolerance = 1, .sheet_grid = 100, .on_count = 1};
    static const char *const on[] = {"a"};
    s->options.on = on;
    add(s, 0, "a1 b1", "POLYGON((0 0,100 0,100 90,0 90,0 0))");
    add(s, 1, "a1 b2", "POLYGON((100.5 0,200 0,200 40,100.5 40,100.5 0))");
    add(s, 1, "a2", "POLYGON((103 50,200 50,200 90,103 90,103 50))");
    add(s, 0, "a3", "POLYGON((0 110,100 110,100 190,0 190,0 110))");
    add(s, 1, "a3", "POLYGON((103 110,200 110,200 190,103 190,103 110))");
    add(s, 0, "a1", "MULTILINESTRING((0 220,100 220),(0 260,100 260))");
    add(s, 1, "a1", "MULTILINESTRING((100.5 220,200 220),(103 260,200 260))");
    add(s, 0, "b1", "POINT(100 300)")->flags = ST_FEATURE_HAS_ID;
    add(s, 1, "b1", "POINT(100 300)")->flags = ST_FEATURE_HAS_ID;
}

static bool attempt(void *context, st_error *error) {
    sheets *s = context;
    starve_spare(true);
    add_a_little_of_everything(s);
    starve_spare(false);
    bool ok = st_seam(&s->layer, &s->options, &(st_job){.threads = 1}, &s->report, error);
    assert_int_equal(ok, !starve_struck());
    if (ok) {
        assert_int_equal(s->report.joins, 1);
        assert_int_equal(s->report.dissolved, 1);
        assert_int_equal(s->report.duplicates, 1);
        assert_int_equal(s->report.near_misses.count, 2);
    }
    sheets_clear(s);
    return ok;
}

static void fails_cleanly_at_each_allocation(void **state) {
    assert_true(starve_each_allocation(attempt, *state) > 20);
}

/* A few points of a small lattice, so that they repeat, cross, fold and coincide. */
static void add_scribble(sheets *s, uint64_t *seed, uint32_t room, double step) {
    unsigned closed = random_below(seed, 2), count = 2 + closed + random_below(seed, 6);
    st_xy corner = {random_below(seed, room), random_below(seed, room)};
    GEOSCoordSequence *sequence = GEOSCoordSeq_create(count + closed, 2);
    for (unsigned i = 0; i < count; i++) {
        st_xy at = {(corner.x + random_below(seed, 4)) * step, (corner.y + random_below(seed, 4)) * step};
        GEOSCoordSeq_setXY(sequence, i, at.x, at.y);
        if (closed && !i)
            GEOSCoordSeq_setXY(sequence, count, at.x, at.y);
    }
    GEOSGeometry *geometry = closed ? GEOSGeom_createPolygon(GEOSGeom_createLinearRing(sequence), NULL, 0)
                                    : GEOSGeom_createLineString(sequence);
    add_geometry(s, random_below(seed, 12), random_below(seed, 2) ? "a1" : "a2", geometry);
    GEOSGeom_destroy(geometry);
}

static void add_scribbles(sheets *s, uint64_t seed, unsigned count, uint32_t room) {
    s->coordinates = (coordinates)(seed % 3);
    double step = s->coordinates == DEGREES ? 1e-5 : 1;
    s->options.tolerance = (double)(seed / 3 % 3) * 1.25;
    s->options.sheet_grid = (double)(seed / 9 % 2) * 4 * step;
    for (unsigned i = 0; i < count; i++)
        add_scribble(s, &seed, room, step);
}

static void accounts_for_every_scribble(void **state) {
    sheets *s = *state;
    for (uint64_t seed = 0; seed < 180; seed++) {
        sheets_clear(s);
        add_scribbles(s, seed, 60, 12);
        seam(s);
        assert_in_range(s->layer.paths.count + s->report.duplicates + s->report.joins - s->report.rings, 60,
                        60);
        for (size_t i = 1; i < s->report.near_misses.count; i++)
            assert_true(s->report.near_misses.at[i - 1].metres <= s->report.near_misses.at[i].metres);
    }
}

static void is_the_same_on_any_number_of_threads(void **state) {
    sheets *s = *state, other = {0};
    st_error error = {0};
    add_scribbles(s, 4, 5000, 300);
    add_scribbles(&other, 4, 5000, 300);
    assert_ok(st_seam(&s->layer, &s->options, &(st_job){.threads = 1}, &s->report, &error), &error);
    assert_ok(st_seam(&other.layer, &other.options, &(st_job){.threads = 5}, &other.report, &error), &error);
    assert_true(s->report.moved > 100);
    assert_int_equal(s->layer.points.count, other.layer.points.count);
    assert_memory_equal(s->layer.points.at, other.layer.points.at, s->layer.points.count * sizeof(st_point));
    sheets_clear(&other);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        sheets_test(fails_cleanly_at_each_allocation),
        sheets_test(accounts_for_every_scribble),
        sheets_test(is_the_same_on_any_number_of_threads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
