#include "cut/cutting.h"

#include "base/parallel.h"
#include "cut/summary.h"
#include "cut/tile/attributes.h"
#include "cut/verify.h"
#include "model/file.h"

enum { STEP = 1 << 16 };

static uint64_t count_zoom_ranges(void *context, size_t first, size_t end) {
    const st_feature *features = context;
    uint64_t count = 0;
    for (size_t i = first; i < end; i++)
        count += (features[i].minzoom > 0) | (features[i].maxzoom < ST_MAX_ZOOM);
    return count;
}

bool st_count_zoom_ranges(const st_layer *layer, uint64_t *count) {
    st_u64s counts = {0};
    bool ok = st_parallel_prefix_sum(layer->point_features.count ? layer->features.count : 0, STEP,
                                     count_zoom_ranges, layer->features.at, &counts);
    *count = ok ? st_vec_last(&counts) : 0;
    st_vec_free(&counts);
    return ok;
}

static bool describe_layer(const st_cut_options *options, size_t number, st_cut_layer *out) {
    const st_layer *layer = &options->layers[number];
    uint64_t zoom_ranges = st_summary_zoom_ranges(options, number);
    ST_TRY(options->summary.size || st_count_zoom_ranges(layer, &zoom_ranges));
    ST_TRY(st_model_file_is_checked(layer) || (out->verified = st_verified_new(layer)));
    out->has_zoom_ranges = zoom_ranges > 0;
    out[1].first_feature = out->first_feature + (uint32_t)layer->features.count;
    return out[1].first_feature >= out->first_feature && st_rank_keys(layer, &out->key_ranks);
}

bool st_cutting_start(st_cutting *cutting, const st_cut_options *options, bool on_trial) {
    *cutting = (st_cutting){options, calloc(options->layer_count + 1, sizeof *cutting->layers), on_trial};
    ST_TRY(cutting->layers);
    for (size_t i = 0; i < options->layer_count; i++)
        ST_TRY(describe_layer(options, i, &cutting->layers[i]));
    return true;
}

void st_cutting_free(st_cutting *cutting) {
    for (size_t i = 0; cutting->layers && i < cutting->options->layer_count; i++) {
        st_vec_free(&cutting->layers[i].key_ranks);
        st_array_free(cutting->layers[i].verified);
    }
    free(cutting->layers);
}
