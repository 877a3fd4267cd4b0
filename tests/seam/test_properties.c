/* Random networks and coverages, cut into sheets, shuffled and reversed, must come out as they were. */
#include "sheets.h"

#include <math.h>

enum { ROUNDS = 40, SHEET = 1000, SIDE = 3, CELLS = 40, LINES = 30 };

typedef struct {
    GEOSGeometry *geometry;
    uint32_t file, whole;
} piece;

typedef ST_VEC(piece) pieces;

typedef struct {
    uint64_t seed;
    bool one_file;
    double miss;    /* how far each sheet is shifted at most, along each axis */
    double spacing; /* of extra vertices; 0 for none */
    double margin;  /* by which each sheet reaches into its neighbours */
    st_xy shift;
} cutter;

static int shift_point(double *x, double *y, void *context) {
    const cutter *c = context;
    *x += c->shift.x;
    *y += c->shift.y;
    return 1;
}

static void add_piece(cutter *c, const GEOSGeometry *part, uint32_t sheet, uint32_t whole, pieces *out) {
    GEOSGeometry *dense = c->spacing ? GEOSDensify(part, c->spacing) : GEOSGeom_clone(part);
    GEOSGeometry *turned = random_below(&c->seed, 2) ? GEOSReverse(dense) : GEOSGeom_clone(dense);
    piece next = {GEOSGeom_transformXY(turned, shift_point, c), c->one_file ? 0 : sheet, whole};
    assert_true(st_vec_push(out, next));
    GEOSGeom_destroy(dense);
    GEOSGeom_destroy(turned);
}

static void cut_sheet(cutter *c, const GEOSGeometry *wholes, uint32_t sheet, pieces *out) {
    uint32_t x = sheet % SIDE * SHEET, y = sheet / SIDE * SHEET;
    GEOSGeometry *box =
        GEOSGeom_createRectangle(x - c->margin, y - c->margin, x + SHEET + c->margin, y + SHEET + c->margin);
    c->shift = (st_xy){c->miss * (2 * random_unit(&c->seed) - 1), c->miss * (2 * random_unit(&c->seed) - 1)};
    for (int i = 0; i < GEOSGetNumGeometries(wholes); i++) {
        GEOSGeometry *parts = GEOSIntersection(GEOSGetGeometryN(wholes, i), box);
        for (int k = 0; !GEOSisEmpty(parts) && k < GEOSGetNumGeometries(parts); k++)
            add_piece(c, GEOSGetGeometryN(parts, k), sheet, (uint32_t)i, out);
        GEOSGeom_destroy(parts);
    }
    GEOSGeom_destroy(box);
}

/* Each whole gets its number as an id. */
static void add_shuffled(sheets *s, cutter *c, pieces *all) {
    for (; all->count; all->count--) {
        piece *next = &all->at[random_below(&c->seed, (uint32_t)all->count)];
        st_feature *feature = add_geometry(s, next->file, "", next->geometry);
        feature->flags = ST_FEATURE_HAS_ID;
        feature->id = next->whole;
        GEOSGeom_destroy(next->geometry);
        *next = st_vec_last(all);
    }
    st_vec_free(all);
}

/* With `densify`, each sheet has vertices along its edges that its neighbours lack. */
static void cut_and_seam(sheets *s, cutter *c, const GEOSGeometry *wholes, double densify) {
    pieces all = {0};
    for (uint32_t sheet = 0; sheet < SIDE * SIDE; sheet++) {
        c->spacing = densify * (1 + 3 * random_unit(&c->seed));
        cut_sheet(c, wholes, sheet, &all);
    }
    add_shuffled(s, c, &all);
    s->options = (st_seam_options){.tolerance = 4 * c->miss, .sheet_grid = c->one_file ? SHEET : 0};
    seam(s);
}

static int to_units(double *x, double *y, void *context) {
    (void)context;
    *x *= 1000;
    *y *= 1000;
    return 1;
}

/* Every whole is one feature again, of one part, and within `metres` of where it was. */
static void assert_restored(const sheets *s, const GEOSGeometry *wholes, double metres) {
    assert_int_equal(s->layer.features.count, GEOSGetNumGeometries(wholes));
    assert_int_equal(s->report.near_misses.count, 0);
    for (size_t i = 0; i < s->layer.features.count; i++) {
        const st_feature *f = &s->layer.features.at[i];
        GEOSGeometry *whole = GEOSGeom_transformXY(GEOSGetGeometryN(wholes, (int)f->id), to_units, NULL);
        GEOSGeometry *joined = f->kind == ST_LINE ? geometry_of(s, i) : union_of(s, i, i + 1);
        double distance;
        assert_int_equal(GEOSGetNumGeometries(joined), 1);
        assert_int_equal(GEOSHausdorffDistance(whole, joined, &distance), 1);
        assert_in_range((uint64_t)distance, 0, (uint64_t)(1000 * metres));
        if (f->kind == ST_LINE)
            assert_int_equal(GEOSisClosed(whole), GEOSisClosed(GEOSGetGeometryN(joined, 0)));
        GEOSGeom_destroy(whole);
        GEOSGeom_destroy(joined);
    }
}

static st_xy random_place(uint64_t *seed) {
    return (st_xy){SIDE * SHEET * random_unit(seed), SIDE * SHEET * random_unit(seed)};
}

/* Star-shaped, so that it does not cross itself; half of them are closed. */
static GEOSGeometry *random_line(uint64_t *seed) {
    st_xy centre = random_place(seed);
    unsigned count = 5 + random_below(seed, 12), closed = random_below(seed, 2);
    GEOSCoordSequence *sequence = GEOSCoordSeq_create(count + closed, 2);
    for (unsigned i = 0; i < count; i++) {
        double radius = 300 + 400 * random_unit(seed), angle = 2 * M_PI * (i + random_unit(seed) / 2) / count;
        st_xy at = {750 + centre.x / 2 + radius * cos(angle), 750 + centre.y / 2 + radius * sin(angle)};
        GEOSCoordSeq_setXY(sequence, i, at.x, at.y);
        if (closed && !i)
            GEOSCoordSeq_setXY(sequence, count, at.x, at.y);
    }
    return GEOSGeom_createLineString(sequence);
}

static GEOSGeometry *random_network(uint64_t *seed) {
    GEOSGeometry *lines[LINES];
    for (size_t i = 0; i < LINES; i++)
        lines[i] = random_line(seed);
    return GEOSGeom_createCollection(GEOS_GEOMETRYCOLLECTION, lines, LINES);
}

static GEOSGeometry *random_coverage(uint64_t *seed) {
    GEOSGeometry *sites[CELLS], *cells[CELLS];
    for (size_t i = 0; i < CELLS; i++) {
        st_xy at = random_place(seed);
        sites[i] = GEOSGeom_createPointFromXY(at.x, at.y);
    }
    GEOSGeometry *all = GEOSGeom_createCollection(GEOS_MULTIPOINT, sites, CELLS);
    GEOSGeometry *frame = GEOSGeom_createRectangle(0, 0, SIDE * SHEET, SIDE * SHEET);
    GEOSGeometry *diagram = GEOSVoronoiDiagram(all, frame, 0, 0);
    for (int i = 0; i < CELLS; i++)
        cells[i] = GEOSIntersection(GEOSGetGeometryN(diagram, i), frame);
    GEOSGeom_destroy(all);
    GEOSGeom_destroy(frame);
    GEOSGeom_destroy(diagram);
    return GEOSGeom_createCollection(GEOS_GEOMETRYCOLLECTION, cells, CELLS);
}

static bool passes_near(const GEOSGeometry *whole, st_xy place, double metres) {
    GEOSGeometry *line = GEOSGeom_getDimensions(whole) == 2 ? GEOSBoundary(whole) : GEOSGeom_clone(whole);
    GEOSGeometry *point = GEOSGeom_createPointFromXY(place.x, place.y);
    bool near = GEOSDistanceWithin(line, point, metres) == 1;
    GEOSGeom_destroy(line);
    GEOSGeom_destroy(point);
    return near;
}

/* Whether cutting would leave a scrap smaller than `metres`: beyond a vertex near a sheet edge, or at a
 * sheet's corner. A shift of that size turns a scrap inside out, and nothing can tell how it was. */
static bool leaves_scraps(const GEOSGeometry *wholes, double metres) {
    GEOSGeometry *vertices = GEOSGeom_extractUniquePoints(wholes);
    bool scraps = false;
    for (int x = SHEET; x < SIDE * SHEET; x += SHEET) {
        for (int i = 0; i < GEOSGetNumGeometries(vertices); i++) {
            st_xy at;
            GEOSGeomGetX(GEOSGetGeometryN(vertices, i), &at.x);
            GEOSGeomGetY(GEOSGetGeometryN(vertices, i), &at.y);
            scraps |= fabs(at.x - x) < metres || fabs(at.y - x) < metres;
        }
        for (int y = SHEET; y < SIDE * SHEET; y += SHEET)
            for (int i = 0; i < GEOSGetNumGeometries(wholes); i++)
                scraps |= passes_near(GEOSGetGeometryN(wholes, i), (st_xy){x, y}, metres);
    }
    GEOSGeom_destroy(vertices);
    return scraps;
}

static void check(sheets *s, GEOSGeometry *(*make)(uint64_t *), double miss, double densify) {
    uint64_t rounds = densify > 0 ? ROUNDS / 4 : ROUNDS;
    for (uint64_t round = 0; round < rounds; round++) {
        cutter c = {.seed = round, .one_file = round % 2, .miss = miss};
        GEOSGeometry *wholes = make(&c.seed);
        while (miss > 0 && leaves_scraps(wholes, 4 * miss)) {
            GEOSGeom_destroy(wholes);
            wholes = make(&c.seed);
        }
        sheets_clear(s);
        cut_and_seam(s, &c, wholes, densify);
        if (make == random_coverage)
            assert_watertight(s, 0);
        assert_restored(s, wholes, 4 * miss + 0.003);
        GEOSGeom_destroy(wholes);
    }
}

static void networks(void **state) {
    check(*state, random_network, 0, 0);
}

static void networks_in_shifted_sheets(void **state) {
    check(*state, random_network, 0.25, 0);
}

static void coverages(void **state) {
    check(*state, random_coverage, 0, 0);
}

static void coverages_with_other_vertices(void **state) {
    check(*state, random_coverage, 0, 30);
}

/* The tolerance is 8 m, and vertices are 3 to 12 m apart. */
static void dense_coverages_in_shifted_sheets(void **state) {
    check(*state, random_coverage, 2, 3);
}

static void coverages_in_shifted_sheets(void **state) {
    check(*state, random_coverage, 0.25, 0);
}

static void coverages_in_shifted_sheets_with_other_vertices(void **state) {
    check(*state, random_coverage, 0.25, 30);
}

/* No line is drawn twice anywhere. */
static void assert_same_length(const sheets *s, const GEOSGeometry *wholes, double metres) {
    for (size_t i = 0; i < s->layer.features.count; i++) {
        GEOSGeometry *joined = geometry_of(s, i);
        double length, expected;
        GEOSLength(joined, &length);
        GEOSLength(GEOSGetGeometryN(wholes, (int)s->layer.features.at[i].id), &expected);
        assert_float_equal(length / 1000, expected, metres);
        GEOSGeom_destroy(joined);
    }
}

static void assert_tiled(const sheets *s, double square_metres) {
    double sum = 0, area;
    for (size_t i = 0; i < s->layer.features.count; i++) {
        GEOSGeometry *cell = union_of(s, i, i + 1);
        GEOSArea(cell, &area);
        sum += area;
        GEOSGeom_destroy(cell);
    }
    GEOSGeometry *all = union_of(s, 0, s->layer.features.count);
    GEOSArea(all, &area);
    assert_true(fabs(sum - area) < 1e6 * square_metres);
    assert_int_equal(GEOSGetNumInteriorRings(all), 0);
    GEOSGeom_destroy(all);
}

static void check_margins(sheets *s, GEOSGeometry *(*make)(uint64_t *), double miss, double densify) {
    for (uint64_t round = 0; round < ROUNDS / 4; round++) {
        cutter c = {.seed = round, .miss = miss, .margin = round % 2 ? 20 : 150};
        GEOSGeometry *wholes = make(&c.seed);
        sheets_clear(s);
        cut_and_seam(s, &c, wholes, densify);
        assert_restored(s, wholes, 4 * miss + 0.003);
        if (make == random_network)
            assert_same_length(s, wholes, 40 * miss + 0.05);
        else
            assert_tiled(s, miss * 100 + 0.001); /* shifted sheets may leave a sliver within the tolerance */
        assert_int_equal(s->report.overlaps.count, 0);
        assert_int_equal(s->report.blocked.by.count, 0);
        GEOSGeom_destroy(wholes);
    }
}

static void networks_in_overlapping_sheets(void **state) {
    check_margins(*state, random_network, 0, 0);
}

static void networks_in_overlapping_sheets_with_other_vertices(void **state) {
    check_margins(*state, random_network, 0, 30);
}

static void networks_in_overlapping_shifted_sheets(void **state) {
    check_margins(*state, random_network, 0.02, 0);
}

static void coverages_in_overlapping_sheets(void **state) {
    check_margins(*state, random_coverage, 0, 0);
}

static void coverages_in_overlapping_shifted_sheets(void **state) {
    check_margins(*state, random_coverage, 0.02, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        sheets_test(networks),

        sheets_test(networks_in_shifted_sheets),
        sheets_test(coverages),
        sheets_test(networks_in_overlapping_sheets),
        sheets_test(networks_in_overlapping_sheets_with_other_vertices),
        sheets_test(networks_in_overlapping_shifted_sheets),
        sheets_test(coverages_in_overlapping_sheets),
        sheets_test(coverages_in_overlapping_shifted_sheets),
        sheets_test(coverages_with_other_vertices),
        sheets_test(dense_coverages_in_shifted_sheets),
        sheets_test(coverages_in_shifted_sheets),
        sheets_test(coverages_in_shifted_sheets_with_other_vertices),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
