/* Opens a model file and cuts its tiles: first as shards, which check only what they read, and then whole.
 * The checksums are mended first, so that the checks behind them run. */
#include "fuzz.h"

#include "base/hash.h"
#include "model/file_check.h"
#include "pipeline/metadata/metadata.h"

static void mend_index(uint8_t *file, size_t size) {
    st_file_header *header = (void *)file;
    size_t end = sizeof *header + ST_MIN(header->index_size, size), blocks = st_file_index_blocks(end);
    if (header->version == 1 && end <= size) {
        header->index_sum = st_hash_bytes(header + 1, header->index_size);
    } else if (end % 8 == 0 && end + blocks * sizeof(uint64_t) <= size) {
        uint64_t *sums = (void *)(file + end);
        for (size_t block = 0; block < blocks; block++) {
            st_slice bytes = st_file_index_block(file, end, block);
            sums[block] = st_hash_bytes(bytes.at, bytes.size);
        }
        header->index_sum = st_hash_bytes(sums, blocks * sizeof *sums);
    }
    header->header_sum = st_file_header_sum(header);
}

static void mend_blocks(uint8_t *file, size_t size) {
    st_model model = {0};
    bool opened = st_model_file_open(fuzz_file(file, size), &model, &(st_error){0});
    for (size_t i = 0; opened && i < model.layers.count; i++) {
        const st_layer *layer = &model.layers.at[i];
        uint64_t *sums = (void *)(file + ((const uint8_t *)layer->file->sums - model.mapping.at));
        for (size_t block = 0; block < st_file_block_count(layer->points.count); block++)
            sums[block] = st_file_block_sum(layer, block);
    }
    st_model_free(&model);
}

static bool check_tiles(void *context, const st_tile_run *runs, size_t count, st_error *error) {
    (void)context, (void)error;
    for (const st_tile_run *run = runs; count--; run++)
        fuzz_require(run->x >> run->z == 0 && run->y >> run->z == 0 && run->count - 1 <= run->y &&
                     run->bytes.size);
    return true;
}

/* Moves each array to a block of its own, where the address sanitizer sees a step out of it. */
static void *isolate(const void *items, size_t size) {
    void *copy = malloc(size + !size);
    fuzz_require(copy);
    st_vec_copy(copy, 0, items, size, 1);
    return copy;
}

static void isolate_layer(st_layer *layer) {
    for (size_t place = 0; place < ST_FILE_ARRAYS; place++) {
        st_file_array array = st_file_array_of(layer, place);
        st_file_array_set(layer, place, isolate(array.at, array.count * array.item_size), array.count);
    }
    /* A new selection's hash tables are not among the arrays, and stay with the original. */
    st_attributes *sums = &layer->selection.attributes;
    sums->keys.table = sums->values.table = sums->sets.table = (st_hash_table){0};
    layer->name = isolate(layer->name, strlen(layer->name) + 1);
    layer->points.at = isolate(layer->points.at, layer->points.count * sizeof *layer->points.at);
    layer->tags.at = isolate(layer->tags.at, layer->tags.count * sizeof *layer->tags.at);
    layer->details.at = isolate(layer->details.at, layer->details.count);
}

static void cut(st_cut_options options, const st_job *job) {
    st_layer *layers = isolate(options.layers, options.layer_count * sizeof *layers);
    for (size_t i = 0; i < options.layer_count; i++)
        isolate_layer(&layers[i]);
    options.layers = layers;
    options.summary.at = isolate(options.summary.at, options.summary.size);
    options.overview.at = isolate(options.overview.at, options.overview.size);
    st_cut_report report;
    st_cut(&options, job, check_tiles, NULL, &report, &(st_error){0});
    st_vec_free(&report.layers);
    options.tiling.maxzoom = ST_MAX_ZOOM;
    if (st_model_file_is_checked(layers))
        st_cut_estimate_tiles(&options);
    for (size_t i = 0; i < options.layer_count; i++)
        st_layer_free(&layers[i]);
    free((void *)options.summary.at);
    free((void *)options.overview.at);
    free(layers);
}

/* Does as a shard that keeps the stored selection, whichever release made that. Deep zooms would take long.
 */
static void cut_shards(st_build *build, size_t variety) {
    const st_model *model = &build->model;
    st_error error = {0};
    if (!build->selected.reports.count || build->selected.maxzoom > 5)
        return;
    build->cut = (st_cut_options){model->layers.at,
                                  model->layers.count,
                                  st_tiling_default(0, build->selected.maxzoom),
                                  .shard_count = 2 + variety % 3,
                                  .summary = {model->summary.at, model->summary.count},
                                  .overview = {model->overview.at, model->overview.count}};
    build->cut.tiling.max_bytes = variety & 4 ? 100 : 0;
    if (st_steerings_make(&build->steerings, &build->plan, model, build->selected.base_zoom, &error) &&
        st_build_check_zooms(build, &error))
        json_decref(st_build_metadata(build));
    for (; build->cut.shard < build->cut.shard_count; build->cut.shard++)
        cut(build->cut, &build->job);
}

static void cut_whole(const st_build *build, st_tiling tiling, size_t variety) {
    tiling.minzoom = 0;
    tiling.maxzoom = variety % 4;
    tiling.max_bytes = variety & 4 ? 100 : 0;
    cut((st_cut_options){build->model.layers.at, build->model.layers.count, tiling,
                         .shard_count = variety & 8 ? 2 : 1},
        &build->job);
}

static void cut_in_all_ways(st_build *build, size_t variety) {
    st_error error = {0};
    cut_shards(build, variety);
    if (!st_model_file_check_all(&build->model, &build->job, &error))
        return;
    cut_whole(build, st_tiling_default(0, 0), variety);
    if (!st_build_select(build, &error))
        return;
    json_decref(st_build_metadata(build));
    cut_whole(build, build->cut.tiling, variety);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    uint8_t *file = isolate(size ? (const void *)data : "", size);
    if (size >= sizeof(st_file_header)) {
        mend_index(file, size);
        mend_blocks(file, size);
        mend_index(file, size);
    }
    st_options flags = {.values[ST_OPTION_SHARD].out_of = 2}; /* so that loading does not check it all */
    flags.values[ST_OPTION_SHARD].given = true;
    /* Deep zooms of a large map would take long to select. */
    size_t variety = (size_t)st_hash_bytes(data, size);
    flags.values[ST_OPTION_MAXZOOM] = (st_option_value){.given = true, .number = (double)(variety % 4)};
    flags.values[ST_OPTION_MINZOOM].given = true;
    flags.values[ST_OPTION_MAX_TILE_BYTES] =
        (st_option_value){.given = true, .number = variety & 4 ? 100 : 0};
    st_build_report report = {0};
    st_build build = {.plan.flags = &flags, .job.threads = 1, .report = &report};
    st_error error = {0};
    if (st_build_load(&build, fuzz_file(file, size), &error) && st_build_settle_layers(&build, &error))
        cut_in_all_ways(&build, variety);
    st_steerings_free(&build.steerings);
    st_vec_free(&build.selected.reason);
    st_vec_free(&build.selected.reports);
    st_vec_free(&build.selected.showings);
    st_model_free(&build.model);
    json_decref(build.statistics);
    st_plan_free(&build.plan);
    st_build_report_free(&report);
    free(file);
    return 0;
}
