/* Any text as a filter: it is refused with a reason, or gives the same answer each time and applies to a
 * layer. */
#include "fuzz.h"
#include "pipeline/layers/json.h"
#include "rules/rules.h"

static void add_feature(st_features *layer, st_kind kind, st_value a, st_value b) {
    st_attribute pairs[2] = {{.key = 0}, {.key = 1}};
    st_feature feature = {.id = 7,
                          .first_path = (uint32_t)layer->paths.count,
                          .path_count = 1,
                          .kind = (uint8_t)kind,
                          .flags = kind == ST_LINE ? ST_FEATURE_HAS_ID : 0,
                          .maxzoom = ST_MAX_ZOOM};
    fuzz_require(st_attributes_add_value(&layer->attributes, a, &pairs[0].value) &&
                 st_attributes_add_value(&layer->attributes, b, &pairs[1].value));
    fuzz_require(st_dictionary_add(&layer->attributes.sets, pairs, sizeof pairs, &feature.attributes));
    fuzz_require(st_vec_push(&layer->features, feature) &&
                 st_vec_push(&layer->paths, (st_path){feature.first_path, 1, 0}) &&
                 st_vec_push(&layer->points, (st_point){1, 2}));
}

/* Each feature comes twice, so the second half of the result must repeat the first. */
static void apply(st_rules *rules) {
    st_features source = {0}, layer = {0};
    uint8_t taken[6] = {0};
    uint32_t key;
    st_error error = {0};
    fuzz_require(st_dictionary_add(&source.attributes.keys, "a", 1, &key) &&
                 st_dictionary_add(&source.attributes.keys, "b", 1, &key));
    for (int round = 0; round < 2; round++) {
        add_feature(&source, ST_POINT, st_text_value(st_text_of("\xc3\x89tang 12")), st_real_value(-2.5));
        add_feature(&source, ST_LINE, (st_value){.type = ST_VALUE_UNSIGNED, .whole = UINT64_MAX},
                    st_boolean_value(true));
        add_feature(&source, ST_POLYGON, st_text_value(st_text_of("")), st_text_value(st_text_of("1e3")));
    }
    fuzz_require(st_rules_apply(rules, &source, true, taken, &layer, &(st_job){.threads = 1}, &error));
    size_t half = layer.features.count / 2;
    fuzz_require(!memcmp(taken, taken + 3, 3) && layer.features.count == 2 * half &&
                 layer.points.count == 2 * half);
    for (size_t i = 0; i < half; i++) {
        st_feature first = layer.features.at[i], again = layer.features.at[half + i];
        fuzz_require(first.minzoom <= first.maxzoom && first.minzoom == again.minzoom &&
                     first.maxzoom == again.maxzoom && first.attributes == again.attributes);
    }
    st_features_free(&source);
    st_features_free(&layer);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *text = strndup(size ? (const char *)data : "", size);
    st_error error = {0};
    st_rules rules = {0};
    json_t *json = st_config_parse_json(text, &error);
    if (json && st_rules_add_filter(&rules, json, &error))
        apply(&rules);
    else
        fuzz_require(error.kind == ST_ERROR_USAGE && *error.message);
    json_decref(json);
    st_rules_free(&rules);
    free(text);
    return 0;
}
