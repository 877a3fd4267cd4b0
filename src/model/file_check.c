#include "model/file_check.h"

#include "base/hash.h"
#include "model/validate.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

enum { TASK_BYTES = 1 << 20, TASK_RUNS = 8192 };

bool st_file_fail(const char *path, const char *fault, st_error *error) {
    return st_fail(error, ST_ERROR_INPUT,
                   "%s: the model file is damaged (%s); copy it again, or run \"seamtile prepare\" again",
                   path, fault);
}

bool st_index_fail(const st_model_index *index, const char *fault, st_error *error) {
    char text[80];
    size_t damaged = index->damaged;
    snprintf(text, sizeof text, "the checksum of the block at byte %zu is wrong", damaged);
    return st_file_fail(index->path, damaged ? text : fault, error);
}

void st_file_advise(const void *start, size_t size, int advice) {
    size_t before = (uintptr_t)start % (size_t)sysconf(_SC_PAGESIZE);
    madvise((char *)start - before, size + before, advice);
}

bool st_index_check_blocks(st_model_index *index, size_t offset, size_t size) {
    enum { READ_AHEAD = 64 * ST_FILE_BLOCK_BYTES };
    size_t end = offset + size, fetched = 0;
    for (size_t block = offset / ST_FILE_BLOCK_BYTES; block < st_file_index_blocks(end); block++) {
        if (atomic_load_explicit(&index->passed[block], memory_order_relaxed))
            continue;
        st_slice bytes = st_file_index_block(index->file, index->end, block);
        size_t start = (size_t)(bytes.at - index->file);
        if (start >= fetched && end - start > ST_FILE_BLOCK_BYTES) {
            fetched = ST_MIN(end, start + READ_AHEAD);
            st_file_advise(bytes.at, fetched - start, MADV_WILLNEED);
        }
        if (st_hash_bytes(bytes.at, bytes.size) != index->sums[block]) {
            index->damaged = start;
            return false;
        }
        atomic_store_explicit(&index->passed[block], true, memory_order_relaxed);
    }
    return true;
}

double st_model_file_share_read(const st_model *model) {
    size_t blocks = st_file_index_blocks(model->index->end), passed = 0;
    for (size_t block = 0; block < blocks; block++)
        passed += model->index->passed[block];
    return (double)passed / (double)blocks;
}

bool st_model_file_is_checked(const st_layer *layer) {
    return !layer->file || layer->file->index->is_checked;
}

bool st_model_file_fail(const st_layer *layer, const char *fault, st_error *error) {
    return st_index_fail(layer->file->index, fault, error);
}

/* Asks for a block in three reads, and not a page at a time. */
static void fetch_block(const st_layer *layer, size_t block) {
    size_t first = block * ST_FILE_BLOCK_POINTS;
    size_t count = ST_MIN(layer->points.count - first, (size_t)ST_FILE_BLOCK_POINTS);
    st_file_advise(layer->points.at + first, count * sizeof *layer->points.at, MADV_WILLNEED);
    st_file_advise(layer->tags.at + first, count * sizeof *layer->tags.at, MADV_WILLNEED);
    st_file_advise(layer->details.at + first, count, MADV_WILLNEED);
}

static bool check_block(const st_layer *layer, size_t block, st_error *error) {
    const uint64_t *sum = &layer->file->sums[block];
    fetch_block(layer, block);
    if (!st_index_intact(layer->file->index, sum, sizeof *sum) || st_file_block_sum(layer, block) != *sum)
        return st_model_file_fail(layer, "the checksum of a block of points is wrong", error);
    atomic_store_explicit(&layer->file->passed[block], true, memory_order_relaxed);
    return true;
}

bool st_model_file_check_points(const st_layer *layer, const st_run *run, st_error *error) {
    size_t end = st_file_block_count(st_run_end(run));
    for (size_t block = st_run_first(run) / ST_FILE_BLOCK_POINTS; block < end; block++)
        if (!atomic_load_explicit(&layer->file->passed[block], memory_order_relaxed))
            ST_TRY(check_block(layer, block, error));
    return st_valid_points(layer, run) || st_model_file_fail(layer, ST_FAULT_POINTS, error);
}

static bool check_index_task(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    st_model_index *index = context;
    size_t offset = item * TASK_BYTES;
    return st_index_check_blocks(index, offset, ST_MIN(index->end - offset, (size_t)TASK_BYTES)) ||
           st_index_fail(index, "", error);
}

static bool check_points_task(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    const st_layer *layer = context;
    for (size_t i = item * TASK_RUNS; i < ST_MIN((item + 1) * TASK_RUNS, layer->runs.count); i++)
        ST_TRY(st_model_file_check_points(layer, &layer->runs.at[i], error));
    return true;
}

bool st_model_file_check_all(const st_model *model, const st_job *job, st_error *error) {
    st_model_index *index = model->index;
    if (!index || index->is_checked)
        return true;
    st_file_advise(model->mapping.at, model->mapping.size, MADV_NORMAL);
    ST_TRY(st_job_each(job, (index->end + TASK_BYTES - 1) / TASK_BYTES, check_index_task, index, error));
    index->is_intact = true;
    for (st_layer *layer = model->layers.at; layer < model->layers.at + model->layers.count; layer++) {
        const char *fault = st_layer_index_fault(layer);
        if (fault)
            return st_index_fail(index, fault, error);
        ST_TRY(st_job_each(job, (layer->runs.count + TASK_RUNS - 1) / TASK_RUNS, check_points_task, layer,
                           error));
    }
    index->is_checked = true;
    return true;
}
