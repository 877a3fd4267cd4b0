#include "maps.h"
#include "tag/guard/guard.h"
#include "topology/topology.h"

static bool on_segment(st_point a, st_point b, st_point p) {
    return !st_cross(a, b, p) && st_box_holds(st_box_of_segment(a, b), p);
}

static bool is_swept(st_point left, st_point tip, st_point right, st_point p) {
    int turn = st_sign(st_cross(left, tip, right));
    if (!turn)
        return (on_segment(left, tip, p) || on_segment(tip, right, p)) && !on_segment(left, right, p);
    return st_sign(st_cross(left, tip, p)) != -turn && st_sign(st_cross(tip, right, p)) != -turn &&
           st_sign(st_cross(right, left, p)) != -turn && !st_point_equal(p, left) &&
           !st_point_equal(p, right);
}

static void raise_plainly(const st_points *points, const st_lineage *lineage, uint32_t *tags) {
    for (bool changed = true; changed;) {
        changed = false;
        for (uint32_t v = 0; v < points->count; v++) {
            st_point left = points->at[st_parents_of(lineage, v).left],
                     right = points->at[st_parents_of(lineage, v).right];
            for (uint32_t p = 0; p < points->count; p++) {
                if (tags[p] > tags[v] &&
                    (v == st_parents_of(lineage, p).left || v == st_parents_of(lineage, p).right ||
                     is_swept(left, points->at[v], right, points->at[p]))) {
                    tags[v] = tags[p];
                    changed = true;
                }
            }
        }
    }
}

static void rank_arc(st_layer *layer, const st_arc *arc, const st_lineage *lineage) {
    st_xy points[256];
    st_ranking ranking = {0};
    bool ring = arc->flags & ST_ARC_RING;
    uint32_t count = arc->count - ring;
    for (uint32_t i = 0; i < count; i++)
        points[i] =
            (st_xy){layer->points.at[st_arc_first(arc) + i].x, layer->points.at[st_arc_first(arc) + i].y};
    assert_true(st_rank(points, count, ring, &(st_rank_options){0}, &ranking));
    uint32_t start = st_guard_adopt(layer, arc, &ranking, lineage);
    for (uint32_t i = 0; i < arc->count; i++)
        layer->tags.at[st_arc_first(arc) + i] = st_tag_from_area(ranking.tags.at[(i + start) % count]);
    st_ranking_free(&ranking);
}

static void the_guard_raises_exactly_what_a_plain_search_does(void **state) {
    (void)state;
    size_t raised = 0;
    for (uint64_t round = 0, seed = 1; round < 30; round++) {
        map m = map_open(19);
        uint32_t step = round < 3 ? 300 : 3U << round % 20;
        for (int line = 0; line < (round < 3 ? 120 : 4); line++) {
            st_xy points[150] = {{0, random_below(&seed, 20 * step)}};
            size_t count = 4 + random_below(&seed, round < 3 ? 50 : 146);
            for (size_t i = 1; i < count; i++)
                points[i] = (st_xy){points[i - 1].x + random_below(&seed, 3 * step) - step,
                                    points[i - 1].y + random_below(&seed, 2 * step + 1) - step};
            points[count - 1] = line % 2 ? points[0] : points[count - 1];
            add_feature(&m, ST_LINE);
            add_path(&m, points, count, false);
        }
        st_job job = {.threads = 2};
        st_error error = {0};
        assert_ok(st_repair(&m.source, &job, &m.repairs, &error), &error);
        assert_ok(st_topology(&m.source, &(st_topology_options){0}, &job, &m.layer, &error), &error);
        st_lineage lineage;
        uint32_t expected[7000];
        size_t count = m.layer.points.count;
        assert_true(st_lineage_start(&lineage, count) && count <= ST_COUNT(expected) &&
                    st_vec_resize(&m.layer.tags, count));
        for (size_t i = 0; i < m.layer.arcs.count; i++)
            rank_arc(&m.layer, &m.layer.arcs.at[i], &lineage);
        memcpy(expected, m.layer.tags.at, count * sizeof *expected);
        raise_plainly(&m.layer.points, &lineage, expected);
        for (size_t i = 0; i < count; i++)
            raised += expected[i] != m.layer.tags.at[i];
        assert_ok(st_guard(&m.layer, &lineage, NULL, &job, &error), &error);
        assert_memory_equal(m.layer.tags.at, expected, count * sizeof *expected);
        st_lineage_free(&lineage);
        map_close(&m);
    }
    assert_true(raised > 100);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_guard_raises_exactly_what_a_plain_search_does)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
