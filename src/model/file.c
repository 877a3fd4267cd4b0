#include "model/file.h"

#include "base/hash.h"
#include "base/spill/pager.h"
#include "model/file_check.h"
#include "model/validate.h"

#include <errno.h>
#include <fcntl.h>
#include <strings.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

bool st_model_file_detect(const char *path) {
    struct stat status;
    if (!strcmp(path, "-") || stat(path, &status) || S_ISDIR(status.st_mode))
        return false;
    const char *ending = strrchr(path, '.');
    if (ending && !strcasecmp(ending, ".lod"))
        return true;
    int file = S_ISREG(status.st_mode) ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (file < 0)
        return false;
    char magic[sizeof ST_FILE_MAGIC - 1];
    bool found =
        pread(file, magic, sizeof magic, 0) == sizeof magic && !memcmp(magic, ST_FILE_MAGIC, sizeof magic);
    close(file);
    return found;
}

static bool map_open_file(int file, const char *path, st_slice *mapping, st_error *error) {
    struct stat status;
    if (fstat(file, &status))
        return st_fail_errno(error, errno, "cannot read %s", path);
    if (!S_ISREG(status.st_mode))
        return st_fail(error, ST_ERROR_INPUT, "%s: a model must be a regular file, for it is mapped", path);
    if ((size_t)status.st_size < sizeof(st_file_header))
        return st_file_fail(path, "it is too short to hold a header", error);
    const void *at = st_map_file(file, (size_t)status.st_size);
    if (!at)
        return st_fail_errno(error, errno, "cannot map %s", path);
    *mapping = (st_slice){at, (size_t)status.st_size};
    return true;
}

static bool map_file(const char *path, st_slice *mapping, st_error *error) {
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0)
        return st_fail_errno(error, errno, "cannot open %s", path);
    bool ok = map_open_file(file, path, mapping, error);
    close(file);
    return ok;
}

/* Of the checksums that follow the index. */
static size_t sums_size(const st_file_header *header) {
    size_t blocks = st_file_index_blocks(sizeof *header + (size_t)header->index_size);
    return header->version == 1 ? 0 : blocks * sizeof(uint64_t);
}

static bool check_header(const char *path, st_slice file, st_error *error) {
    const st_file_header *header = (const void *)file.at;
    size_t rest = file.size - sizeof *header;
    if (memcmp(header->magic, ST_FILE_MAGIC, sizeof header->magic) != 0)
        return st_fail(error, ST_ERROR_INPUT,
                       "%s: not a model file, or one damaged at its start; \"seamtile prepare\" makes one",
                       path);
    if (header->version < 1 || header->version > ST_FILE_VERSION)
        return st_fail(
            error, ST_ERROR_INPUT,
            "%s: the model file is of version %u, or damaged, and this release reads versions 1 to %d; use a "
            "newer release, or run \"seamtile prepare\" again",
            path, header->version, ST_FILE_VERSION);
    if (header->header_sum != st_file_header_sum(header))
        return st_file_fail(path, "the header's checksum is wrong", error);
    size_t before_bulk =
        header->index_size > rest ? SIZE_MAX : (size_t)header->index_size + sums_size(header);
    if (before_bulk > rest || header->point_count > (rest - before_bulk) / ST_FILE_POINT_BYTES)
        return st_file_fail(path, "it is cut short", error);
    if (header->index_size % 8 || before_bulk + header->point_count * ST_FILE_POINT_BYTES != rest)
        return st_file_fail(path, "it is longer than its header says", error);
    return true;
}

/* Verifies the sums of the index's blocks, or in version 1 the index itself. */
static bool open_index(const char *path, st_model *model, st_error *error) {
    const uint8_t *file = model->mapping.at;
    const st_file_header *header = (const void *)file;
    size_t end = sizeof *header + (size_t)header->index_size, blocks = st_file_index_blocks(end);
    bool has_sums = header->version > 1;
    if (header->index_sum != (has_sums ? st_hash_bytes(file + end, sums_size(header))
                                       : st_hash_bytes(header + 1, (size_t)header->index_size)))
        return st_file_fail(path, "the index's checksum is wrong", error);
    st_model_index *index = model->index = calloc(1, sizeof *index + blocks * sizeof *index->passed);
    ST_TRY(index && (index->path = strdup(path)));
    index->file = file;
    index->end = end;
    index->sums = (const void *)(file + end);
    for (size_t block = 0; !has_sums && block < blocks; block++)
        index->passed[block] = true;
    return true;
}

/* What is left of the index and of the bulk, as the layers take their parts. */
typedef struct {
    st_model_index *index;
    st_slice rest;
    bool failed;
    st_point *points;
    uint32_t *tags;
    uint8_t *details;
    size_t points_left;
} cursor;

static void *take(cursor *c, uint64_t count, size_t item_size) {
    c->failed |= count > c->rest.size / item_size;
    size_t size = c->failed ? 0 : st_file_padded((size_t)count * item_size);
    c->rest.at += size;
    c->rest.size -= size;
    return (void *)(c->rest.at - size);
}

/* For a part that every build reads. */
static void *take_intact(cursor *c, uint64_t count, size_t item_size) {
    uint8_t *start = take(c, count, item_size);
    c->failed |= !st_index_intact(c->index, start, (size_t)(c->rest.at - start));
    return start;
}

static st_bytes take_bytes(cursor *c, uint64_t size) {
    uint8_t *start = take_intact(c, size, 1);
    return (st_bytes){start, c->failed ? 0 : (size_t)size, 0};
}

static void take_bulk(cursor *c, uint64_t wanted, st_layer *layer) {
    c->failed |= wanted > ST_MIN(c->points_left, ST_MAX_POINTS);
    size_t count = c->failed ? 0 : (size_t)wanted;
    layer->points = (st_points){c->points, count, count};
    layer->tags = (st_u32s){c->tags, count, count};
    layer->details = (st_bytes){c->details, count, count};
    c->points += count;
    c->tags += count;
    c->details += count;
    c->points_left -= count;
}

static bool take_layer(cursor *c, const st_file_record *record, st_layer *layer, st_error *error) {
    *layer = (st_layer){.name = take_intact(c, record->name_size, 1),
                        .box = record->box,
                        .threshold = record->threshold,
                        .minzoom = record->minzoom,
                        .maxzoom = record->maxzoom,
                        .group = record->group};
    for (size_t place = 0; place < ST_FILE_ARRAYS; place++) {
        uint64_t count = record->counts[place];
        st_file_array_set(layer, place, take(c, count, st_file_array_of(layer, place).item_size),
                          (size_t)count);
    }
    take_bulk(c, record->point_count, layer);
    size_t blocks = st_file_block_count(layer->points.count);
    const uint64_t *sums = take(c, blocks, sizeof *sums);
    if (c->failed || strnlen(layer->name, (size_t)record->name_size) + 1 != record->name_size)
        return st_index_fail(c->index, "a layer does not fit it", error);
    layer->file = calloc(1, sizeof *layer->file + blocks * sizeof(atomic_bool));
    ST_TRY(layer->file);
    layer->file->index = c->index;
    layer->file->sums = sums;
    const char *fault = st_layer_head_fault(layer);
    return !fault || st_index_fail(c->index, fault, error);
}

static bool take_model(st_model *model, st_error *error) {
    const st_file_header *header = (const void *)model->mapping.at;
    cursor c = {.index = model->index,
                .rest = {(const uint8_t *)(header + 1), (size_t)header->index_size},
                .points_left = (size_t)header->point_count};
    c.points = (void *)(c.rest.at + c.rest.size + sums_size(header));
    c.tags = (void *)(c.points + c.points_left);
    c.details = (void *)(c.tags + c.points_left);
    size_t record_size = st_file_record_size(header->version);
    const uint8_t *records = take_intact(&c, header->layer_count, record_size);
    model->description = take_bytes(&c, header->description_size);
    if (header->version > 1) {
        const uint64_t *size = take_intact(&c, 1, sizeof *size);
        model->summary = take_bytes(&c, c.failed ? 0 : *size);
    }
    model->fingerprint = header->index_sum;
    if (c.failed || !header->layer_count)
        return st_index_fail(c.index, "its layers do not fit it", error);
    ST_TRY(st_vec_reserve(&model->layers, header->layer_count));
    for (size_t i = 0; i < header->layer_count; i++) {
        st_file_record record = {0};
        memcpy(&record, records + i * record_size, record_size);
        ST_TRY(take_layer(&c, &record, &model->layers.at[model->layers.count++], error));
    }
    model->overview = (st_bytes){(uint8_t *)c.rest.at, c.rest.size, 0};
    return (!c.points_left && (!c.rest.size || model->summary.count)) ||
           st_index_fail(c.index, "its layers do not fill it", error);
}

bool st_model_file_open(const char *path, st_model *model, st_error *error) {
    ST_TRY(map_file(path, &model->mapping, error) && check_header(path, model->mapping, error) &&
           open_index(path, model, error));
    /* Turn off read-ahead, which would make a shard fetch nearly all of the file to use a few blocks. */
    st_file_advise(model->mapping.at, model->mapping.size, MADV_RANDOM);
    return take_model(model, error);
}

void st_model_drop_selections(st_model *model) {
    for (size_t i = 0; i < model->layers.count; i++) {
        if (model->mapping.at && !model->owns_selections)
            model->layers.at[i].selection = (st_selection){0};
        st_selection_free(&model->layers.at[i].selection);
    }
    model->owns_selections = true;
}

void st_model_free(st_model *model) {
    for (size_t i = 0; i < model->layers.count; i++) {
        st_layer *layer = &model->layers.at[i];
        free(layer->file);
        if (!model->mapping.at)
            st_layer_free(layer);
        else if (model->owns_selections)
            st_selection_free(&layer->selection);
    }
    if (model->mapping.at) {
        st_unmap_file(model->mapping.at, model->mapping.size);
    } else {
        st_array_free(model->description.at);
        st_array_free(model->summary.at);
        st_array_free(model->overview.at);
    }
    if (model->index)
        free(model->index->path);
    free(model->index);
    st_array_free(model->layers.at);
    *model = (st_model){0};
}
