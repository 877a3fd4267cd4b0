#include "base/pool.h"
#include "support/support.h"
#include "tag/rank.h"

#include <math.h>
#include <string.h>

enum { MOST = 4000 };

static st_xy path[MOST];

static double square(st_xy a, st_xy b) {
    return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y);
}

static double distance(st_xy a, st_xy b, st_xy c) {
    double along = square(a, c) ? ((b.x - a.x) * (c.x - a.x) + (b.y - a.y) * (c.y - a.y)) / square(a, c) : 0;
    along = fmax(0, fmin(1, along));
    return sqrt(square(b, (st_xy){a.x + along * (c.x - a.x), a.y + along * (c.y - a.y)}));
}

static double plain_value(st_method method, st_xy a, st_xy b, st_xy c) {
    double area = fabs((b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x)) / 2;
    double angle = atan2(a.y - b.y, a.x - b.x) - atan2(c.y - b.y, c.x - b.x);
    if (method == ST_METHOD_HEIGHT)
        return distance(a, b, c);
    return method == ST_METHOD_AREA ? area : area * (1 - 0.7 * cos(angle));
}

static void assert_near(double actual, double expected) {
    if (!(fabs(actual - expected) <= 1e-6 * expected + 1e-9))
        fail_msg("%.12g is not %.12g", actual, expected);
}

static void random_walk(uint64_t *seed, size_t count, bool whole) {
    for (size_t i = 0; i < count; i++) {
        st_xy step = {random_unit(seed) * 5 - 2, random_unit(seed) * 5 - 2}, from = i ? path[i - 1] : step;
        path[i] = whole ? (st_xy){floor(from.x + step.x), floor(from.y + step.y)}
                        : (st_xy){from.x + step.x, from.y + step.y};
    }
}

/* Each vertex names the neighbours that it has as it leaves. */
static void assert_replays(const st_ranking *r, size_t count, bool ring) {
    uint32_t *left = malloc(2 * count * sizeof *left), *right = left + count;
    for (size_t i = 0; i < count; i++) {
        left[i] = (i + count - 1) % count;
        right[i] = (i + 1) % count;
    }
    for (size_t rank = 0; rank < count; rank++) {
        uint32_t v = r->order.at[rank];
        bool stays = rank + (ring ? 3 : 2) >= count;
        assert_true(!stays || r->tags.at[v] == (ring ? r->tags.at[r->order.at[count - 1]] : INFINITY));
        assert_int_equal(r->left.at[v], stays && !ring ? v : left[v]);
        assert_int_equal(r->right.at[v], stays && !ring ? v : right[v]);
        if (!stays) {
            right[left[v]] = right[v];
            left[right[v]] = left[v];
        }
    }
    free(left);
}

static void assert_consistent(const st_ranking *r, size_t count, bool ring) {
    assert_replays(r, count, ring);
    for (size_t rank = 1; rank < count; rank++)
        assert_true(r->tags.at[r->order.at[rank]] >= r->tags.at[r->order.at[rank - 1]]);
}

static void assert_plain_removal(const st_ranking *r, size_t count, st_method method) {
    uint32_t alive[MOST];
    for (size_t i = 0; i < count; i++)
        alive[i] = i;
    double tag = 0;
    for (size_t rank = 0; count > 2; rank++, count--) {
        size_t best = 0;
        double least = INFINITY;
        for (size_t i = 1; i + 1 < count; i++) {
            double value = plain_value(method, path[alive[i - 1]], path[alive[i]], path[alive[i + 1]]);
            best = value < least * (1 - 1e-9) ? i : best;
            least = fmin(least, value);
        }
        tag = fmax(tag, least);
        assert_int_equal(r->order.at[rank], alive[best]);
        assert_near(r->tags.at[alive[best]], tag);
        memmove(alive + best, alive + best + 1, (count - best - 1) * sizeof *alive);
    }
}

static void assert_plain_splitting(const st_ranking *r, size_t from, size_t to, double cap) {
    while (to - from > 1) {
        double most = 0;
        for (size_t i = from + 1; i < to; i++)
            most = fmax(most, distance(path[from], path[i], path[to]));
        size_t best = from + 1;
        while (distance(path[from], path[best], path[to]) < most * (1 - 1e-9) - 1e-13)
            best++;
        cap = fmin(cap, most);
        assert_near(r->tags.at[best], cap);
        assert_int_equal(r->left.at[best], from);
        assert_int_equal(r->right.at[best], to);
        assert_plain_splitting(r, from, best, cap);
        from = best;
    }
}

static void lines_match_the_plain_rules(void **state) {
    uint64_t seed = 1;
    st_ranking r = {0};
    for (int round = 0; round < 600; round++) {
        st_method method = round % 4;
        bool whole = round % 8 == 0 || round % 8 == 3; /* many ties */
        size_t count = 2 + random_below(&seed, 90);
        random_walk(&seed, count, whole);
        assert_true(st_rank(path, count, false, &(st_rank_options){method, 0, round % 16 ? 1e-9 : 0}, &r));
        assert_consistent(&r, count, false);
        if (method == ST_METHOD_DOUGLAS_PEUCKER)
            assert_plain_splitting(&r, 0, count - 1, INFINITY);
        else
            assert_plain_removal(&r, count, method);
    }
    st_ranking_free(&r);
}

/* Shapes on which every split peels off one end. */
static st_xy lopsided(int shape, double i, double count) {
    double sign = fmod(i, 2) ? -1 : 1, rest = count - i;
    switch (shape) {
    case 0:
        return (st_xy){i, sign};
    case 1:
        return (st_xy){i + sign * rest, i - sign * rest};
    case 2:
        return (st_xy){i, sign * sqrt(count * count - i * i / 2)};
    case 3:
        return (st_xy){rest * cos(i / 3), rest * sin(i / 3)};
    default:
        return (st_xy){i * cos(i * 6 / sqrt(count)), i * sin(i * 6 / sqrt(count))};
    }
}

static void hulls_choose_what_a_scan_would(void **state) {
    st_ranking r = {0};
    for (int shape = 0; shape < 5; shape++) {
        for (size_t i = 0; i < MOST; i++)
            path[i] = lopsided(shape, i, MOST);
        assert_true(st_rank(path, MOST, false, &(st_rank_options){ST_METHOD_DOUGLAS_PEUCKER, 0, 1e-9}, &r));
        assert_plain_splitting(&r, 0, MOST - 1, INFINITY);
    }
    st_ranking_free(&r);
}

static void long_spirals_and_zigzags_are_ranked(void **state) {
    enum { COUNT = 30000 };
    st_xy *points = malloc(COUNT * sizeof *points);
    st_ranking r = {0};
    for (int shape = 0; shape < 5; shape++) {
        for (size_t i = 0; i < COUNT; i++)
            points[i] = lopsided(shape, i, COUNT);
        st_rank_options options = {ST_METHOD_DOUGLAS_PEUCKER, shape % 3, 1e-9};
        assert_true(st_rank(points, COUNT, shape % 2, &options, &r));
        assert_consistent(&r, COUNT, shape % 2);
    }
    st_ranking_free(&r);
    free(points);
}

/* Rough ground, with stretches that are straight, fine or coarse, and with many ties. */
static void rough_walk(uint64_t *seed, st_xy *points, size_t count, uint32_t stretch) {
    st_xy at = {0, 0};
    uint32_t reach = 8;
    for (size_t i = 0; i < count; i++) {
        if (stretch && i % stretch == 0)
            reach = 1U << random_below(seed, 8);
        points[i] = at =
            (st_xy){at.x + random_below(seed, reach) + 1, at.y + random_below(seed, reach) - (reach >> 1)};
    }
}

static void any_order_gives_the_same_tags(void **state) {
    enum { COUNT = 90000 };
    uint64_t seed = 3;
    st_xy *points = malloc(COUNT * sizeof *points);
    st_ranking sorted = {0}, local = {0};
    int reordered = 0;
    for (int round = 0; round < 12; round++) {
        bool ring = round % 2;
        size_t count = COUNT - random_below(&seed, 72000);
        rough_walk(&seed, points, count, (uint32_t[]){0, 300, 6000}[round % 3]);
        st_rank_options options = {.favour = round / 4};
        assert_true(st_rank(points, count, ring, &options, &sorted));
        options.any_order = true;
        st_pool *pool = st_pool_start(1 + round % 4);
        assert_true(pool && st_rank(points, count, ring, &options, &local));
        st_pool_stop(pool);
        assert_memory_equal(local.left.at, sorted.left.at, count * sizeof(uint32_t));
        assert_memory_equal(local.right.at, sorted.right.at, count * sizeof(uint32_t));
        assert_memory_equal(local.tags.at, sorted.tags.at, count * sizeof(double));
        assert_replays(&local, count, ring);
        reordered += memcmp(local.order.at, sorted.order.at, count * sizeof(uint32_t)) != 0;
    }
    assert_true(reordered >= 8);
    st_ranking_free(&sorted);
    st_ranking_free(&local);
    free(points);
}

static void assert_same_from(size_t start, bool backward, size_t count, st_rank_options options,
                             const st_ranking *first) {
    st_xy turned[64];
    st_ranking r = {0};
    for (size_t i = 0; i < count; i++)
        turned[i] = path[(start + (backward ? count - i : i)) % count];
    if (backward && options.favour)
        options.favour = options.favour == ST_FAVOUR_LEFT ? ST_FAVOUR_RIGHT : ST_FAVOUR_LEFT;
    assert_true(st_rank(turned, count, true, &options, &r));
    assert_consistent(&r, count, true);
    for (size_t rank = 0; rank < count; rank++) {
        assert_true(square(turned[r.order.at[rank]], path[first->order.at[rank]]) == 0);
        assert_true(r.tags.at[r.order.at[rank]] == first->tags.at[first->order.at[rank]]);
    }
    st_ranking_free(&r);
}

static void rings_do_not_depend_on_digitising(void **state) {
    uint64_t seed = 2;
    st_ranking first = {0};
    for (int round = 0; round < 480; round++) {
        size_t count = 8 + random_below(&seed, 30);
        count = round % 5 ? count : 3 + round % 3;
        random_walk(&seed, count, round % 5);
        if (round % 5 == 1) /* the least vertex comes twice */
            path[1] = path[4] = (st_xy){-99, 0};
        st_rank_options options = {round % 4, round / 4 % 3, round / 12 % 2 * 1e-9};
        assert_true(st_rank(path, count, true, &options, &first));
        for (size_t start = 0; start < 2 * count; start++)
            assert_same_from(start / 2, start % 2, count, options, &first);
    }
    st_ranking_free(&first);
}

static void the_favoured_side_gains_ground(void **state) {
    /* Going east: a bay in the left side, then a headland of it. */
    const st_xy coast[] = {{0, 0}, {10, 0}, {14, 3}, {18, 0}, {40, 0}, {44, -3}, {48, 0}, {58, 0}};
    st_ranking r = {0};
    for (st_method method = 0; method < 4; method++) {
        assert_true(st_rank(coast, 8, false, &(st_rank_options){method, ST_FAVOUR_LEFT, 0}, &r));
        assert_true(r.tags.at[2] < r.tags.at[5]);
        assert_true(st_rank(coast, 8, false, &(st_rank_options){method, ST_FAVOUR_RIGHT, 0}, &r));
        assert_true(r.tags.at[2] > r.tags.at[5]);
    }
    st_ranking_free(&r);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_match_the_plain_rules),
        cmocka_unit_test(hulls_choose_what_a_scan_would),
        cmocka_unit_test(long_spirals_and_zigzags_are_ranked),
        cmocka_unit_test(any_order_gives_the_same_tags),
        cmocka_unit_test(rings_do_not_depend_on_digitising),
        cmocka_unit_test(the_favoured_side_gains_ground),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
