#include "tilesets.h"

#include "geometry/mercator.h"
#include "package/area.h"

#include <math.h>
#include <stdio.h>

static const tileset world = {"roads", "kind", "lane", .maxzoom = 4};

static void boxes_take_the_tiles_that_they_overlap(void **state) {
    (void)state;
    static const char *const cases[][4] = {
        {"0,0,90,40", " 4/3 5/3", "[0.0,0.0,90.0,40.0]", "[45.0,20.0,2]"},
        {"-101,-1,-89,41", " 1/4 1/3 1/2 2/4 2/3 2/2", "[-101.0,-1.0,-89.0,41.0]", "[-100.0,40.0,3]"},
        {"170,1,-175,3", " 0/3 7/3", "[-180.0,1.0,180.0,3.0]", "[175.0,2.0,3]"},
        {"170,1,185,3", " 0/3 7/3", "[-180.0,1.0,180.0,3.0]", "[175.0,2.0,3]"},
        {"170,1,-180,3", " 7/3", "[170.0,1.0,180.0,3.0]", "[175.0,2.0,3]"},
        {"180,-90,180,-90", " 7/7", NULL, NULL},
    };
    write_tileset("a.mbtiles", world);
    write_tileset("a.pmtiles", world);
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        assert_runs("seamtile extract --bbox %s -z3 -fo b.mbtiles a.mbtiles", cases[i][0]);
        assert_runs("seamtile extract --bbox %s -z3 -fo c.mbtiles a.pmtiles && cmp b.mbtiles c.mbtiles",
                    cases[i][0]);
        assert_string_equal(list_tiles("b.mbtiles", 3), cases[i][1]);
        assert_string_equal(list_tiles("b.mbtiles", 0), " 0/0");
        assert_string_equal(list_tiles("b.mbtiles", 4), "");
        if (cases[i][2]) {
            assert_string_equal(member_of("b.mbtiles", "bounds"), cases[i][2]);
            assert_string_equal(member_of("b.mbtiles", "center"), cases[i][3]);
        }
    }
}

static void regions_may_have_holes_overlaps_lines_and_cross_180(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"'Polygon','coordinates':[[[1,-50],[100,-50],[100,30],[1,30],[1,-50]],[[44,-42],[44,1],[91,1],[91,-"
         "42],[44,-42]]]",
         " 4/5 4/4 4/3 5/5 5/3 6/5 6/4 6/3"},
        {"'MultiPolygon','coordinates':[[[[0,0],[45,0],[45,20],[0,20],[0,0]]],[[[0,0],[0,20],[45,20],[45,0],["
         "0,0]]]]",
         " 4/3"},
        {"'Polygon','coordinates':[[[170,1],[190,1],[190,3],[170,3],[170,1]]]", " 0/3 7/3"},
        {"'LineString','coordinates':[[1,0],[100,0]]", " 4/4 5/4 6/4"},
        {"'MultiPoint','coordinates':[[1,1],[-100,-1]]", " 1/4 4/3"},
    };
    write_tileset("a.pmtiles", world);
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        assert_runs("echo \"{'type':%s}\" | tr \\' '\"' > r.geojson", cases[i][0]);
        assert_runs("seamtile extract --region r.geojson -fo b.mbtiles a.pmtiles");
        assert_string_equal(list_tiles("b.mbtiles", 3), cases[i][1]);
    }
}

/* A triangle misses a square exactly when one of their sides parts them. */
static bool overlap(const st_point triangle[3], st_box box) {
    int sense = st_sign(st_cross(triangle[0], triangle[1], triangle[2]));
    for (int i = 0; i < 3; i++) {
        bool inside = false;
        for (int k = 0; k < 4; k++) {
            st_point corner = {k & 1 ? box.min_x : box.max_x, k & 2 ? box.min_y : box.max_y};
            inside = inside || st_sign(st_cross(triangle[i], triangle[(i + 1) % 3], corner)) == sense;
        }
        ST_TRY(inside);
    }
    return st_box_meets(st_box_of(triangle, 3), box);
}

static void random_triangles_touch_the_right_tiles(void **state) {
    (void)state;
    enum { Z = 6, SIDE = 1 << (ST_WORLD_BITS - Z) };
    for (uint64_t round = 0, seed = 3; round < 40; round++) {
        st_xy d[3];
        st_point triangle[3];
        for (int i = 0; i < 3; i++) {
            d[i] = (st_xy){random_unit(&seed) * 170 - 85, random_unit(&seed) * 160 - 80};
            triangle[i] = st_mercator_project(d[i]);
        }
        char text[400];
        snprintf(text, sizeof text,
                 "{\"type\":\"Polygon\",\"coordinates\":[[[%.17g,%.17g],[%.17g,%.17g],[%.17g,%.17g],[%.17g,%."
                 "17g]]]}",
                 d[0].x, d[0].y, d[1].x, d[1].y, d[2].x, d[2].y, d[0].x, d[0].y);
        write_text("r.geojson", text);
        st_area area = {0};
        st_bytes notes = {0};
        st_error error = {0};
        assert_ok(st_area_of_file(&area, "r.geojson", NULL, &(st_job){.threads = 1}, &notes, &error), &error);
        for (uint32_t i = 0; i < 1 << 2 * Z; i++) {
            st_address a = {Z, i >> Z, i % (1 << Z)};
            int32_t x = (int32_t)a.x * SIDE - ST_WORLD_EDGE, y = (int32_t)a.y * SIDE - ST_WORLD_EDGE;
            bool touches;
            assert_true(st_area_touches(&area, a, &touches));
            assert_int_equal(touches, overlap(triangle, (st_box){x, y, x + SIDE, y + SIDE}));
        }
        st_area_free(&area);
        st_vec_free(&notes);
    }
}

static void zooms_narrow_the_layers(void **state) {
    (void)state;
    tileset set = world;
    set.metadata = "{'vector_layers':[{'id':'roads','minzoom':4},{'id':'b','minzoom':0,'maxzoom':4}]}";
    write_tileset("a.mbtiles", set);
    assert_runs("seamtile extract -Z1 -z2 -o b.pmtiles a.mbtiles");
    assert_contains(shell_output(), "b.pmtiles: 20 tiles");
    assert_string_equal(member_of("b.pmtiles", "vector_layers"), "[{'id':'b','minzoom':1,'maxzoom':2}]");
    assert_string_equal(member_of("b.pmtiles", "tilestats"), "{'layerCount':0,'layers':[]}");
    assert_string_equal(member_of("b.pmtiles", "minzoom"), "1");
    assert_string_equal(member_of("b.pmtiles", "maxzoom"), "2");
}

static void conversion_loses_nothing_and_gzips(void **state) {
    (void)state;
    tileset plain = world;
    plain.plain = true;
    write_tileset("a.mbtiles", world);
    write_tileset("plain.pmtiles", plain);
    assert_runs(
        "seamtile extract -o b.pmtiles a.mbtiles && seamtile extract -o b.mbtiles b.pmtiles && "
        "seamtile extract -o c.mbtiles plain.pmtiles && cmp a.mbtiles b.mbtiles && cmp a.mbtiles c.mbtiles");
}

static void a_dry_run_counts_what_a_real_one_writes(void **state) {
    (void)state;
    write_tileset("a.mbtiles", world);
    assert_runs(
        "seamtile extract --bbox=-9,-9,9,9 --dry-run -o b.mbtiles a.mbtiles | cut -d';' -f1 > said && "
        "seamtile extract --bbox=-9,-9,9,9 -o b.mbtiles a.mbtiles && sqlite3 b.mbtiles \"SELECT count(*) || "
        "' tiles, ' || sum(length(tile_data)) || ' bytes' FROM tiles\" | cmp - said && cat said");
    assert_contains(shell_output(), "\n17 tiles, ");
}

static void mistakes_are_refused(void **state) {
    (void)state;
    write_tileset("a.mbtiles", world);
    assert_refused("seamtile extract -o out.mbtiles --bbox 1,2,3 a.mbtiles", 2, "four numbers");
    assert_refused("seamtile extract -o out.mbtiles --bbox 1,9,3,4 a.mbtiles", 2, "south not above north");
    assert_refused("seamtile extract -o out.mbtiles --bbox 1,2,nan,4 a.mbtiles", 2, "in degrees");
    assert_refused("seamtile extract -o out.mbtiles --bbox 1,2,0x3,4 a.mbtiles", 2, "four numbers");
    assert_refused("seamtile extract -o out.mbtiles -Z3 -z2 a.mbtiles", 2, "is above the highest");
    assert_refused("seamtile extract -o out.mbtiles -Z5 a.mbtiles", 1,
                   "has no tile there; it has zooms 0 to 4");
    assert_refused("seamtile extract -o out.mbtiles --region none.json a.mbtiles", 1, "none.json");
    assert_refused("seamtile extract a.mbtiles", 2, "name the output");
    assert_refused("seamtile extract -fo ./a.mbtiles a.mbtiles", 2, "also the input");
    assert_refused("ulimit -f 16; seamtile extract -o out.mbtiles a.mbtiles", 1, "limit on file size");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(boxes_take_the_tiles_that_they_overlap),
        SCRATCH_TEST(regions_may_have_holes_overlaps_lines_and_cross_180),
        SCRATCH_TEST(random_triangles_touch_the_right_tiles),
        SCRATCH_TEST(zooms_narrow_the_layers),
        SCRATCH_TEST(conversion_loses_nothing_and_gzips),
        SCRATCH_TEST(a_dry_run_counts_what_a_real_one_writes),
        SCRATCH_TEST(mistakes_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
