#include "base/hash.h"
#include "base/spill/pager.h"
#include "model/file.h"
#include "model/file_layout.h"

typedef struct {
    st_outfile *out;
    uint8_t block[ST_FILE_BLOCK_BYTES]; /* of the index, as far as it is filled */
    size_t filled;
    st_u64s sums; /* of the blocks before it */
    const st_job *job;
    uint64_t bulk_size, bulk_written;
    st_error *error;
} writer;

static bool end_block(writer *w) {
    size_t start = w->sums.count ? 0 : sizeof(st_file_header), size = w->filled - start;
    w->filled = 0;
    return st_vec_push(&w->sums, st_hash_bytes(w->block + start, size));
}

static bool sum_blocks(writer *w, st_slice bytes) {
    for (size_t done = 0, part; done < bytes.size; done += part) {
        part = ST_MIN(bytes.size - done, sizeof w->block - w->filled);
        memcpy(w->block + w->filled, bytes.at + done, part);
        w->filled += part;
        ST_TRY(w->filled < sizeof w->block || end_block(w));
    }
    return true;
}

static bool put_index(writer *w, const void *bytes, size_t size) {
    static const uint8_t zeros[8];
    st_slice parts[] = {{bytes, size}, {zeros, st_file_padded(size) - size}};
    for (size_t i = 0; i < ST_COUNT(parts); i++)
        ST_TRY(!parts[i].size ||
               (sum_blocks(w, parts[i]) && st_outfile_write(w->out, parts[i].at, parts[i].size, w->error)));
    return true;
}

static bool put_record(writer *w, const st_layer *layer) {
    st_file_record record = {.box = layer->box,
                             .threshold = layer->threshold,
                             .minzoom = layer->minzoom,
                             .maxzoom = layer->maxzoom,
                             .group = layer->group,
                             .name_size = strlen(layer->name) + 1,
                             .point_count = layer->points.count};
    for (size_t place = 0; place < ST_FILE_ARRAYS; place++)
        record.counts[place] = st_file_array_of(layer, place).count;
    return put_index(w, &record, sizeof record);
}

static bool put_layer_index(writer *w, const st_layer *layer) {
    ST_TRY(put_index(w, layer->name, strlen(layer->name) + 1));
    for (size_t place = 0; place < ST_FILE_ARRAYS; place++) {
        st_file_array array = st_file_array_of(layer, place);
        ST_TRY(put_index(w, array.at, array.count * array.item_size));
    }
    for (size_t block = 0; block < st_file_block_count(layer->points.count); block++) {
        uint64_t sum = st_file_block_sum(layer, block);
        ST_TRY(put_index(w, &sum, sizeof sum));
    }
    return true;
}

static bool put_bulk(writer *w, const void *bytes, size_t size) {
    enum { STEP = 16 << 20 };
    for (size_t done = 0, part; done < size; done += part) {
        part = ST_MIN(size - done, (size_t)STEP);
        ST_TRY(st_outfile_write(w->out, (const uint8_t *)bytes + done, part, w->error));
        st_pager_discard((const uint8_t *)bytes + done, part);
        w->bulk_written += part;
        ST_TRY(st_job_progress(w->job, (double)w->bulk_written / (double)w->bulk_size, w->error));
    }
    return true;
}

static bool put_all_bulk(writer *w, const st_layer *layers, size_t count) {
    for (size_t i = 0; i < count; i++)
        ST_TRY(put_bulk(w, layers[i].points.at, layers[i].points.count * sizeof(st_point)));
    for (size_t i = 0; i < count; i++)
        ST_TRY(put_bulk(w, layers[i].tags.at, layers[i].points.count * sizeof(uint32_t)));
    for (size_t i = 0; i < count; i++)
        ST_TRY(put_bulk(w, layers[i].details.at, layers[i].points.count));
    return true;
}

static bool put_model(writer *w, const st_model *model) {
    st_file_header header = {.version = ST_FILE_VERSION,
                             .layer_count = (uint32_t)model->layers.count,
                             .description_size = model->description.count};
    memcpy(header.magic, ST_FILE_MAGIC, sizeof header.magic);
    ST_TRY(st_outfile_write(w->out, &header, sizeof header, w->error));
    for (size_t i = 0; i < model->layers.count; i++) {
        ST_TRY(put_record(w, &model->layers.at[i]));
        header.point_count += model->layers.at[i].points.count;
    }
    ST_TRY(put_index(w, model->description.at, model->description.count));
    uint64_t summary_size = model->summary.count;
    ST_TRY(put_index(w, &summary_size, sizeof summary_size) &&
           put_index(w, model->summary.at, model->summary.count));
    for (size_t i = 0; i < model->layers.count; i++)
        ST_TRY(put_layer_index(w, &model->layers.at[i]));
    ST_TRY(put_index(w, model->overview.at, model->overview.count));
    header.index_size = st_outfile_size(w->out) - sizeof header;
    ST_TRY(!w->filled || end_block(w));
    size_t sums_size = w->sums.count * sizeof *w->sums.at;
    ST_TRY(st_outfile_write(w->out, w->sums.at, sums_size, w->error));
    header.index_sum = st_hash_bytes(w->sums.at, sums_size);
    header.header_sum = st_file_header_sum(&header);
    w->bulk_size = header.point_count * ST_FILE_POINT_BYTES;
    return put_all_bulk(w, model->layers.at, model->layers.count) &&
           st_outfile_write_at(w->out, 0, &header, sizeof header, w->error);
}

bool st_model_file_write(st_model *model, st_outfile *out, const st_job *job, st_error *error) {
    writer w = {.out = out, .filled = sizeof(st_file_header), .job = job, .error = error};
    bool ok = put_model(&w, model);
    st_vec_free(&w.sums);
    return ok;
}
