#include "model/features.h"

static bool check_count(const char *layer, size_t count, size_t most, const char *what, st_error *error) {
    return count <= most || st_fail(error, ST_ERROR_INPUT, "layer %s is past the limit of %zu %s; split it",
                                    layer, most, what);
}

bool st_check_parts(const char *layer, size_t count, const char *what, st_error *error) {
    return check_count(layer, count, ST_MAX_PARTS, what, error);
}

bool st_check_layer_size(const char *layer, size_t paths, size_t points, st_error *error) {
    return st_check_parts(layer, paths, "features, lines and rings", error) &&
           check_count(layer, points, ST_MAX_POINTS, "vertices", error);
}

bool st_features_settle(st_features *features) {
    st_u32s values = {0}, sets = {0};
    bool ok = st_dictionary_settle(&features->attributes.values, &values);
    if (ok && values.count)
        st_attributes_renumber_values(&features->attributes, &values);
    st_vec_free(&values);
    ok = ok && st_dictionary_settle(&features->attributes.sets, &sets);
    for (size_t i = 0; ok && sets.count && i < features->features.count; i++)
        features->features.at[i].attributes = sets.at[features->features.at[i].attributes];
    st_vec_free(&sets);
    return ok;
}

void st_features_free_geometry(st_features *features) {
    st_vec_free(&features->features);
    st_vec_free(&features->paths);
    st_vec_free(&features->points);
    st_vec_free(&features->source);
}

void st_features_free(st_features *features) {
    st_features_free_geometry(features);
    st_attributes_free(&features->attributes);
    free(features->name);
    features->name = NULL;
}
