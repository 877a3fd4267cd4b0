#include "pipeline/update/early.h"

/* Where a zoom has more large tiles, the lowest zooms take too little of the time for this to pay. */
enum { MOST_TILES = 256 };

static bool suits(const st_cut_options *cut, unsigned z) {
    for (size_t i = 0; i < cut->layer_count; i++) {
        const st_layer *layer = &cut->layers[i];
        ST_TRY(!st_dictionary_count(&layer->selection.attributes.sets) && !layer->selection.summed.count &&
               (z < layer->minzoom || z > layer->maxzoom ||
                (st_reused_coverage(cut->reuse, i) && !layer->point_features.count)));
    }
    return true;
}

bool st_early_copy(st_early_trials *early, const st_cut_options *cut, unsigned z, const st_u64s *tiles) {
    if (!tiles->count || tiles->count > MOST_TILES || !suits(cut, z))
        return true;
    st_layer *layers = early->layers[z] = calloc(cut->layer_count + 1, sizeof *layers);
    ST_TRY(layers);
    for (size_t i = 0; i < cut->layer_count; i++) {
        layers[i] = cut->layers[i];
        layers[i].selection = (st_selection){0};
        ST_TRY(st_selection_copy(&layers[i].selection, &cut->layers[i].selection));
    }
    return true;
}

static void free_zoom(st_early_trials *early, unsigned z, size_t layer_count) {
    for (size_t i = 0; early->layers[z] && i < layer_count; i++)
        st_selection_free(&early->layers[z][i].selection);
    free(early->layers[z]);
    early->layers[z] = NULL;
}

bool st_early_try(st_early_trials *early, const st_cut_options *cut, unsigned z, const st_u64s *tiles,
                  const st_job *job, st_error *error) {
    if (!early->layers[z])
        return true;
    ST_TRY(early->coverages || (early->coverages = calloc(cut->layer_count + 1, sizeof *early->coverages)));
    for (size_t i = 0; i < cut->layer_count; i++)
        st_coverage_lend(&cut->reuse->coverages[i], &early->layers[z][i], &early->coverages[i]);
    st_reuse reuse = *cut->reuse;
    st_cut_options options = *cut;
    reuse.coverages = early->coverages;
    options.reuse = &reuse;
    options.layers = early->layers[z];
    st_tile_size sizes[MOST_TILES];
    for (size_t i = 0; i < tiles->count; i++)
        sizes[i] = (st_tile_size){.key = tiles->at[i]};
    bool ok = st_cut_trial(&options, z, false, sizes, tiles->count, job, error);
    free_zoom(early, z, cut->layer_count);
    return ok;
}

void st_early_free(st_early_trials *early, size_t layer_count) {
    for (unsigned z = 0; z <= ST_MAX_ZOOM; z++)
        free_zoom(early, z, layer_count);
    for (size_t i = 0; early->coverages && i < layer_count; i++)
        st_coverage_free_sums(&early->coverages[i]);
    free(early->coverages);
    early->coverages = NULL;
}
