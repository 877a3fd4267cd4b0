/* Layers that share borders. */
#include "support/attributes.h"
#include "support/starve.h"
#include "support/support.h"
#include "tag/tag.h"
#include "topology/groups.h"

enum { SIDE = 1 << 16, STEPS = 80 };

static const st_job job = {.threads = 1};

static void add(st_features *layer, st_kind kind, const st_point *points, size_t count) {
    st_feature feature = {
        .first_path = (uint32_t)layer->paths.count, .path_count = 1, .kind = kind, .maxzoom = ST_MAX_ZOOM};
    layer->name = layer->name ? layer->name : strdup("layer");
    st_attribute pair = {0};
    assert_true(st_dictionary_add(&layer->attributes.keys, "n", 1, &pair.key));
    assert_true(st_attributes_add_value(
        &layer->attributes, (st_value){ST_VALUE_UNSIGNED, .whole = layer->features.count}, &pair.value));
    assert_true(add_attribute_set(&layer->attributes, &pair, 1, &feature.attributes));
    assert_true(st_vec_push(&layer->features, feature));
    assert_true(st_vec_push(&layer->paths, (st_path){layer->points.count, (uint32_t)count, 0}));
    assert_true(st_vec_append(&layer->points, points, count));
}

/* A place on a lattice whose lines wander. */
static st_point wander(int x, int y) {
    uint64_t seed = (uint64_t)x * 1000 + (uint64_t)y;
    return (st_point){x * SIDE + (int)random_below(&seed, SIDE / 3),
                      y * SIDE + (int)random_below(&seed, SIDE / 3)};
}

/* The outline of `width` cells in a row. */
static void add_cells(st_features *layer, st_kind kind, int first, int width) {
    st_points ring = {0};
    int west = first * STEPS, east = west + width * STEPS;
    for (int x = west; x < east; x++)
        assert_true(st_vec_push(&ring, wander(x, 0)));
    for (int y = 0; y < STEPS; y++)
        assert_true(st_vec_push(&ring, wander(east, y)));
    for (int x = east; x > west; x--)
        assert_true(st_vec_push(&ring, wander(x, STEPS)));
    for (int y = STEPS; y >= 0; y--)
        assert_true(st_vec_push(&ring, wander(west, y)));
    add(layer, kind, ring.at, ring.count);
    st_vec_free(&ring);
}

static void finds_layers_with_a_segment_in_common(void **state) {
    (void)state;
    st_features layers[8] = {0};
    add(&layers[0], ST_LINE, (st_point[]){{0, 0}, {1, 0}, {2, 5}}, 3);
    add(&layers[1], ST_LINE, (st_point[]){{0, 0}, {2, 5}}, 2); /* only vertices */
    add(&layers[2], ST_LINE, (st_point[]){{7, 7}, {8, 8}}, 2);
    add(&layers[3], ST_LINE, (st_point[]){{3, 3}, {4, 4}, {2, 5}, {1, 0}}, 4); /* against layer 0 */
    add(&layers[4], ST_POINT, (st_point[]){{0, 0}, {1, 0}}, 2);
    add(&layers[5], ST_LINE, (st_point[]){{3, 3}, {4, 4}}, 2); /* with layer 0 only through layer 3 */
    add(&layers[6], ST_LINE, (st_point[]){{0, 0}, {1, 0}}, 2); /* of another family */
    add(&layers[7], ST_LINE, (st_point[]){{7, 7}, {8, 8}}, 2);
    uint32_t groups[8], expected[] = {1, 0, 2, 1, 0, 1, 0, 2};
    st_error error = {0};
    assert_ok(st_find_groups(layers, (uint32_t[]){0, 0, 0, 0, 0, 0, 1, 0}, 8, &job, groups, &error), &error);
    assert_memory_equal(groups, expected, sizeof groups);
    for (size_t i = 0; i < ST_COUNT(layers); i++)
        st_features_free(&layers[i]);
}

/* So many segments pass the filter by chance. */
static void takes_no_chance_hit_for_a_border(void **state) {
    (void)state;
    st_features layers[2] = {0};
    for (int i = 0; i < 200; i++)
        add_cells(&layers[i % 2], ST_LINE, 2 * (i - 100), 1);
    uint32_t groups[2];
    st_error error = {0};
    assert_ok(st_find_groups(layers, (uint32_t[]){0, 0}, 2, &(st_job){.threads = 3}, groups, &error), &error);
    assert_int_equal(groups[0] + groups[1], 0);
    st_features_free(&layers[0]);
    st_features_free(&layers[1]);
}

static void assert_arcs_are_in(const st_layer *part, const st_layer *all) {
    for (const st_arc *arc = part->arcs.at; arc < part->arcs.at + part->arcs.count; arc++) {
        size_t found = 0;
        for (const st_arc *other = all->arcs.at; other < all->arcs.at + all->arcs.count; other++)
            found += other->count == arc->count &&
                     !memcmp(part->points.at + st_arc_first(arc), all->points.at + st_arc_first(other),
                             arc->count * sizeof(st_point)) &&
                     !memcmp(part->tags.at + st_arc_first(arc), all->tags.at + st_arc_first(other),
                             arc->count * sizeof(uint32_t)) &&
                     !memcmp(part->details.at + st_arc_first(arc), all->details.at + st_arc_first(other),
                             arc->count);
        assert_int_equal(found, 1);
    }
}

static void assert_split(const st_layer *state, const st_layer *counties) {
    assert_null(st_layer_validate(state));
    assert_null(st_layer_validate(counties));
    assert_int_equal(state->group, 1);
    assert_int_equal(counties->group, 1);
    assert_int_equal(state->arcs.count, 4);
    assert_int_equal(counties->arcs.count, 6);
    assert_arcs_are_in(state, counties);
    assert_int_equal(state->point_features.count, 1);
    assert_int_equal(state->features.at[1].size, 77);
    assert_int_equal(state->box.min_x, -5);
    assert_true(counties->box.min_x >= 0);
    assert_false(state->features.at[0].flags & ST_FEATURE_COVERAGE);
    assert_true(counties->features.at[0].flags & ST_FEATURE_COVERAGE);
    assert_int_equal(counties->features.at[2].attributes, 2);
}

static bool simplify_together(void *context, st_error *error) {
    (void)context;
    st_features layers[3] = {0};
    starve_spare(true);
    add_cells(&layers[0], ST_POLYGON, 0, 3);
    add(&layers[0], ST_POINT, &(st_point){-5, 9}, 1);
    st_vec_last(&layers[0].features).flags = ST_FEATURE_LABEL;
    st_vec_last(&layers[0].features).size = 77;
    add_cells(&layers[1], ST_POLYGON, 9, 1);
    for (int i = 0; i < 3; i++)
        add_cells(&layers[2], ST_POLYGON, i, 1);
    starve_spare(false);
    uint32_t groups[3];
    st_group group = {.number = 1};
    st_layer split[3] = {0};
    bool ok = st_find_groups(layers, (uint32_t[]){0, 0, 0}, 3, &job, groups, error) &&
              st_group_topology(&group, layers, groups, split, 3, &(st_topology_options){0}, &job, error) &&
              st_tag(&group.whole, ST_METHOD_AREA, ST_FAVOUR_NONE, NULL, &job, error) &&
              st_group_split(&group, split, 3, &job, error);
    if (ok)
        assert_split(&split[0], &split[2]);
    assert_int_equal(layers[1].features.count, 1);
    st_group_free(&group);
    for (size_t i = 0; i < 3; i++) {
        st_features_free(&layers[i]);
        st_layer_free(&split[i]);
    }
    return ok;
}

static void splits_into_layers_with_the_same_arcs_or_fails_cleanly(void **state) {
    assert_true(starve_each_allocation(simplify_together, *state) > 20);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(finds_layers_with_a_segment_in_common),
        cmocka_unit_test(takes_no_chance_hit_for_a_border),
        cmocka_unit_test(splits_into_layers_with_the_same_arcs_or_fails_cleanly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
