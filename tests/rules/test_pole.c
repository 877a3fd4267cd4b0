/* A label lies inside its polygon, with nearly as much room as the best point of a fine grid has. */
#include "rules/pole.h"
#include "support/support.h"

#include <math.h>

enum { MOST = 200, GRID = 40 };

/* The distance to the ring; negative outside. */
static double room(const st_point *ring, size_t count, double x, double y) {
    double least = INFINITY;
    bool inside = false;
    for (size_t i = 1; i < count; i++) {
        double ax = ring[i - 1].x, ay = ring[i - 1].y, dx = ring[i].x - ax, dy = ring[i].y - ay;
        double along = fmin(fmax(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy), 0), 1);
        least = fmin(least, hypot(ax + along * dx - x, ay + along * dy - y));
        inside ^= (ay > y) != (ay + dy > y) && x < ax + (y - ay) / dy * dx;
    }
    return inside ? least : -least;
}

static double room_of_pole(const st_point *ring, uint32_t count) {
    st_pole_finder finder = {0};
    st_point pole;
    assert_true(st_find_pole(&finder, ring, &(st_path){0, count, 0}, 1, &pole));
    st_pole_finder_free(&finder);
    return room(ring, count, pole.x, pole.y);
}

static void stars_are_labelled_where_there_is_most_room(void **state) {
    uint64_t seed = 7;
    for (int trial = 0; trial < 150; trial++) {
        st_point ring[MOST + 1];
        uint32_t count = 5 + (uint32_t)random_below(&seed, MOST - 5);
        double size = trial % 2 ? 1e4 : 1e9, best = 0;
        for (uint32_t i = 0; i < count; i++) {
            double angle = 2 * M_PI * i / count,
                   reach = size *
                           (0.02 + (double)random_below(&seed, 300) / 1e3 + 0.6 * pow(sin(angle * 1.5), 2));
            ring[i] = (st_point){(int32_t)(reach * cos(angle)), (int32_t)(reach * sin(angle))};
        }
        ring[count] = ring[0];
        for (int i = 0; i < GRID * GRID; i++)
            best = fmax(best, room(ring, count + 1, size * (2.0 * (i % GRID) / GRID - 1),
                                   size * (2.0 * floor((double)i / GRID) / GRID - 1)));
        assert_true(room_of_pole(ring, count + 1) >= best / 1.11);
    }
}

static void a_long_thin_bend_is_labelled_inside(void **state) {
    const st_point ring[] = {{0, 0},          {500000000, 500000000}, {1000000000, 0},
                             {1000000000, 9}, {500000000, 500000009}, {0, 9},
                             {0, 0}};
    assert_true(room_of_pole(ring, ST_COUNT(ring)) > 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(stars_are_labelled_where_there_is_most_room),
                                       cmocka_unit_test(a_long_thin_bend_is_labelled_inside)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
