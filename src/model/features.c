#include "model/features.h"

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
