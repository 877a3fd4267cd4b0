/* Tangled input, any number of threads, and memory that runs out. */
#include "sheets.h"

#include "support/starve.h"

#include <stdio.h>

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
    add(s, 0, "a4", "POLYGON((10 95,20 95,15 90,10 95))");
    add(s, 0, "a5", "LINESTRING(0 450,110 450)");
    add(s, 1, "a5", "LINESTRING(90 450,200 450)");
    add(s, 0, "a6", "LINESTRING(0 750,110 750)");
    add(s, 1, "a7", "LINESTRING(90 750,200 750)");
    add(s, 0, "a8", "POLYGON((0 900,120 900,120 950,0 950,0 900))");
    add(s, 1, "a8", "POLYGON((80 920,200 920,200 980,80 980,80 920))");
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
        assert_int_equal(s->report.joins, 2);
        assert_int_equal(s->report.noded, 1);
        assert_int_equal(s->report.blocked.joins, 1);
        assert_int_equal(s->report.dissolved, 2);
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

/* Half of a square, whose side at the sheet edge has `count` edges. */
static void add_dense_half(sheets *s, uint32_t file, double edge, double far, double shift, unsigned count) {
    GEOSCoordSequence *ring = GEOSCoordSeq_create(count + 4, 2);
    for (unsigned i = 0; i <= count; i++)
        GEOSCoordSeq_setXY(ring, i, edge, shift + 2000.0 * i / count);
    GEOSCoordSeq_setXY(ring, count + 1, far, shift + 2000);
    GEOSCoordSeq_setXY(ring, count + 2, far, shift);
    GEOSCoordSeq_setXY(ring, count + 3, edge, shift);
    GEOSGeometry *half = GEOSGeom_createPolygon(GEOSGeom_createLinearRing(ring), NULL, 0);
    add_geometry(s, file, "", half);
    GEOSGeom_destroy(half);
}

static void closes_a_gap_with_a_tolerance_that_takes_in_thousands_of_vertices(void **state) {
    sheets *s = *state;
    s->options.tolerance = 400;
    add_dense_half(s, 0, 0, -2000, 0, 9000);
    add_dense_half(s, 1, 100, 2000, 50, 7000);
    for (unsigned i = 0; i < 2 * 3000; i++) {
        char wkt[80];
        double y = 5000 + (i >> 1) * 0.1;
        snprintf(wkt, sizeof wkt, i % 2 ? "LINESTRING(100 %f,2000 %f)" : "LINESTRING(-2000 %f,0 %f)", y, y);
        add(s, i % 2, "", wkt);
    }
    seam(s);
    assert_int_equal(s->report.dissolved, 1);
    assert_int_equal(s->report.joins, 3000);
    GEOSGeometry *square = union_of(s, 0, 1);
    assert_int_equal(GEOSGeomTypeId(square), GEOS_POLYGON);
    assert_int_equal(GEOSGetNumInteriorRings(square), 0);
    GEOSGeom_destroy(square);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        sheets_test(fails_cleanly_at_each_allocation),
        sheets_test(accounts_for_every_scribble),
        sheets_test(closes_a_gap_with_a_tolerance_that_takes_in_thousands_of_vertices),
        sheets_test(is_the_same_on_any_number_of_threads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
