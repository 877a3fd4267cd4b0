/* Tagging with the results of an earlier build gives what tagging afresh does. */
#include "maps.h"
#include "tag/tag.h"
#include "topology/topology.h"

enum { LINES = 120, MOST_POINTS = 90, EDITS = 12 };

/* Each line follows from its seed, and 0 leaves it out. They crowd each other, so the guard has much to do.
 */
static void add_line(map *m, uint64_t seed, uint32_t room) {
    st_xy points[MOST_POINTS] = {{random_below(&seed, room), random_below(&seed, room)}};
    uint32_t step = 40U << random_below(&seed, 5);
    size_t count = 4 + random_below(&seed, MOST_POINTS - 4);
    for (size_t i = 1; i < count; i++)
        points[i] = (st_xy){points[i - 1].x + random_below(&seed, 2 * step + 1) - step,
                            points[i - 1].y + random_below(&seed, 2 * step + 1) - step};
    points[count - 1] = count % 3 ? points[count - 1] : points[0];
    add_feature(m, ST_LINE);
    add_path(m, points, count, false);
}

static map tag_lines(const uint64_t *seeds, uint32_t room, st_tag_cache *cache) {
    map m = map_open(19);
    for (size_t i = 0; i < LINES; i++)
        if (seeds[i])
            add_line(&m, seeds[i], room);
    st_job job = {.threads = 2};
    st_error error = {0};
    assert_ok(st_repair(&m.source, &job, &m.repairs, &error), &error);
    assert_ok(st_topology(&m.source, &(st_topology_options){0}, &job, &m.layer, &error), &error);
    assert_ok(st_tag(&m.layer, ST_METHOD_AREA, ST_FAVOUR_NONE, cache, &job, &error), &error);
    return m;
}

static void edit_series(uint64_t seed, uint32_t room) {
    uint64_t seeds[LINES];
    for (size_t i = 0; i < LINES; i++)
        seeds[i] = 1 + random_below(&seed, UINT32_MAX);
    st_tag_cache cache = {st_memo_open("memo", "test"), .key = room};
    for (int edit = 0; edit < EDITS; edit++) {
        for (uint32_t changes = 1 + random_below(&seed, 3); changes--;)
            seeds[random_below(&seed, LINES)] = edit % 2 ? 0 : random_below(&seed, UINT32_MAX);
        map updated = tag_lines(seeds, room, &cache), fresh = tag_lines(seeds, room, NULL);
        const st_layer *a = &updated.layer, *b = &fresh.layer;
        assert_int_equal(a->points.count, b->points.count);
        assert_memory_equal(a->points.at, b->points.at, b->points.count * sizeof *b->points.at);
        assert_memory_equal(a->tags.at, b->tags.at, b->tags.count * sizeof *b->tags.at);
        assert_memory_equal(a->details.at, b->details.at, b->details.count);
        map_close(&updated);
        map_close(&fresh);
    }
    assert_true(2 * cache.reused > cache.points && cache.reused < cache.points);
    st_memo_close(cache.memo);
}

static void tags_after_edits_are_those_of_a_fresh_build(void **state) {
    (void)state;
    for (uint32_t room = 300, seed = 1; room < 100000; room *= 5)
        edit_series(seed++, room);
}

int main(void) {
    const struct CMUnitTest tests[] = {SCRATCH_TEST(tags_after_edits_are_those_of_a_fresh_build)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
