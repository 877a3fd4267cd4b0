#include "model/file.h"
#include "support/support.h"

static st_model model;

static void assert_fault(const st_layer *layer, const char *part) {
    assert_non_null(st_layer_validate(layer));
    assert_contains(st_layer_validate(layer), part);
}

/* Validates a copy of the layer in which `change` has altered the `first` item of one array. */
#define assert_seen(layer, array, change, part)                                                              \
    do {                                                                                                     \
        st_layer broken = *(layer);                                                                          \
        size_t size = broken.array.count * sizeof *broken.array.at;                                          \
        broken.array.at = memcpy(test_malloc(size), (layer)->array.at, size);                                \
        __typeof__(broken.array.at) first = broken.array.at;                                                 \
        (change);                                                                                            \
        assert_fault(&broken, part);                                                                         \
        test_free(broken.array.at);                                                                          \
    } while (0)

static void each_broken_array_is_named(void **state) {
    st_error error = {0};
    assert_ok(st_model_file_open(SEAMTILE_SOURCE "/tests/promises/stored/map.lod", &model, &error), &error);
    for (size_t i = 0; i < model.layers.count; i++)
        assert_null(st_layer_validate(&model.layers.at[i]));
    const st_layer *roads = &model.layers.at[0], *places = &st_vec_last(&model.layers);
    assert_seen(roads, features, first->attributes = 99, "features");
    assert_seen(roads, links, first->arc = 99, "chains");
    assert_seen(roads, uses, *first = 99, "arcs");
    assert_seen(roads, runs, first->count = 0, "runs");
    assert_seen(roads, points, first->x = 0, "outside its run");
    assert_seen(places, point_features, first->feature = 99, "point features");

    st_layer zoomed = *roads;
    zoomed.key_zooms = (st_bytes){(uint8_t[64]){0}, roads->attributes.keys.ends.count + 1, 0};
    assert_fault(&zoomed, "attributes");

    st_layer padded = *roads;
    padded.attributes.values.bytes.count++;
    assert_fault(&padded, "attributes");
    padded = *roads;
    padded.attributes.sets.bytes.count += sizeof(st_attribute);
    assert_fault(&padded, "attributes");

    st_layer untagged = *roads;
    untagged.tags.count = 0;
    assert_fault(&untagged, "tags");
    untagged.details.count = 0;
    assert_fault(&untagged, "runs");
    untagged.runs.count = 0;
    assert_null(st_layer_validate(&untagged));
    assert_null(st_layer_validate(&(st_layer){0}));
    st_model_free(&model);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_broken_array_is_named)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
