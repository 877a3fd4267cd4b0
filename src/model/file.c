#include "model/file.h"

#include "base/hash.h"
#include "base/spill/pager.h"
#include "model/file_layout.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <strings.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* One layer's share of the file. */
struct st_model_file {
    char *path;
    const uint64_t *sums;
    atomic_bool passed[]; /* for each block */
};

static bool fail_damaged(const char *path, const char *fault, st_error *error) {
    return st_fail(error, ST_ERROR_INPUT,
                   "%s: the model file is damaged (%s); copy it again, or run \"seamtile prepare\" again",
                   path, fault);
}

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
        return fail_damaged(path, "it is too short to hold a header", error);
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

/* A hint to the kernel, which may ignore it. */
static void advise(const void *start, size_t size, int advice) {
    size_t before = (uintptr_t)start % (size_t)sysconf(_SC_PAGESIZE);
    madvise((char *)start - before, size + before, advice);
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
        return fail_damaged(path, "the header's checksum is wrong", error);
    if (header->index_size > rest || header->point_count > (rest - header->index_size) / ST_FILE_POINT_BYTES)
        return fail_damaged(path, "it is cut short", error);
    if (header->index_size % 8 || header->index_size + header->point_count * ST_FILE_POINT_BYTES != rest)
        return fail_damaged(path, "it is longer than its header says", error);
    /* Turn off read-ahead, which would make a shard fetch nearly all points to use a few blocks.
     */
    advise(file.at + sizeof *header + header->index_size, rest - (size_t)header->index_size, MADV_RANDOM);
    if (header->index_sum != st_hash_bytes(header + 1, (size_t)header->index_size))
        return fail_damaged(path, "the index's checksum is wrong", error);
    return true;
}

/* What is left of the index and of the bulk, as the layers take their parts. */
typedef struct {
    const char *path;
    st_slice index;
    bool overrun;
    st_point *points;
    uint32_t *tags;
    uint8_t *details;
    size_t points_left;
} cursor;

static void *take(cursor *c, uint64_t count, size_t item_size) {
    c->overrun |= count > c->index.size / item_size;
    size_t size = c->overrun ? 0 : st_file_padded((size_t)count * item_size);
    c->index.at += size;
    c->index.size -= size;
    return (void *)(c->index.at - size);
}

static void take_bulk(cursor *c, uint64_t wanted, st_layer *layer) {
    c->overrun |= wanted > ST_MIN(c->points_left, ST_MAX_POINTS);
    size_t count = c->overrun ? 0 : (size_t)wanted;
    layer->points = (st_points){c->points, count, count};
    layer->tags = (st_u32s){c->tags, count, count};
    layer->details = (st_bytes){c->details, count, count};
    c->points += count;
    c->tags += count;
    c->details += count;
    c->points_left -= count;
}

static bool take_layer(cursor *c, const st_file_record *record, st_layer *layer, st_error *error) {
    *layer = (st_layer){.name = take(c, record->name_size, 1),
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
    if (c->overrun || strnlen(layer->name, (size_t)record->name_size) + 1 != record->name_size)
        return fail_damaged(c->path, "a layer does not fit it", error);
    const char *fault = st_file_index_fault(layer);
    if (fault)
        return fail_damaged(c->path, fault, error);
    layer->file = calloc(1, sizeof *layer->file + blocks * sizeof(atomic_bool));
    ST_TRY(layer->file);
    layer->file->sums = sums;
    layer->file->path = strdup(c->path);
    return layer->file->path != NULL;
}

bool st_model_file_open(const char *path, st_model *model, st_error *error) {
    ST_TRY(map_file(path, &model->mapping, error) && check_header(path, model->mapping, error));
    const st_file_header *header = (const void *)model->mapping.at;
    cursor c = {.path = path,
                .index = {(const uint8_t *)(header + 1), (size_t)header->index_size},
                .points_left = (size_t)header->point_count};
    c.points = (void *)(c.index.at + c.index.size);
    c.tags = (void *)(c.points + c.points_left);
    c.details = (void *)(c.tags + c.points_left);
    size_t record_size = st_file_record_size(header->version);
    const uint8_t *records = take(&c, header->layer_count, record_size);
    model->description.at = take(&c, header->description_size, 1);
    model->description.count = (size_t)header->description_size;
    model->fingerprint = header->index_sum;
    if (c.overrun || !header->layer_count)
        return fail_damaged(path, "its layers do not fit it", error);
    ST_TRY(st_vec_reserve(&model->layers, header->layer_count));
    for (size_t i = 0; i < header->layer_count; i++) {
        st_file_record record = {0};
        memcpy(&record, records + i * record_size, record_size);
        ST_TRY(take_layer(&c, &record, &model->layers.at[model->layers.count++], error));
    }
    return (!c.index.size && !c.points_left) || fail_damaged(path, "its layers do not fill it", error);
}

/* Asks for a block in three reads, and not a page at a time. */
static void fetch_block(const st_layer *layer, size_t block) {
    size_t first = block * ST_FILE_BLOCK_POINTS;
    size_t count = ST_MIN(layer->points.count - first, (size_t)ST_FILE_BLOCK_POINTS);
    advise(layer->points.at + first, count * sizeof *layer->points.at, MADV_WILLNEED);
    advise(layer->tags.at + first, count * sizeof *layer->tags.at, MADV_WILLNEED);
    advise(layer->details.at + first, count, MADV_WILLNEED);
}

/* Two threads may check one block at once, which does no harm. */
static bool check_block(const st_layer *layer, size_t block, st_error *error) {
    fetch_block(layer, block);
    const char *fault = st_file_block_sum(layer, block) == layer->file->sums[block]
                            ? st_file_block_fault(layer, block)
                            : "the checksum of a block of points is wrong";
    if (fault)
        return fail_damaged(layer->file->path, fault, error);
    atomic_store_explicit(&layer->file->passed[block], true, memory_order_relaxed);
    return true;
}

bool st_model_file_check(const st_layer *layer, size_t first_point, size_t count, st_error *error) {
    if (!layer->file || !count)
        return true;
    size_t end = st_file_block_count(ST_MIN(first_point + count, layer->points.count));
    for (size_t block = first_point / ST_FILE_BLOCK_POINTS; block < end; block++)
        if (!atomic_load_explicit(&layer->file->passed[block], memory_order_relaxed))
            ST_TRY(check_block(layer, block, error));
    return true;
}

enum { TASK_POINTS = 64 * ST_FILE_BLOCK_POINTS };

static bool check_task(void *layer, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    return st_model_file_check(layer, item * TASK_POINTS, TASK_POINTS, error);
}

bool st_model_file_check_all(const st_model *model, const st_job *job, st_error *error) {
    if (model->mapping.at)
        advise(model->mapping.at, model->mapping.size, MADV_NORMAL);
    for (size_t i = 0; i < model->layers.count; i++) {
        st_layer *layer = &model->layers.at[i];
        ST_TRY(st_job_each(job, (layer->points.count + TASK_POINTS - 1) / TASK_POINTS, check_task, layer,
                           error));
    }
    return true;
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
        if (layer->file)
            free(layer->file->path);
        free(layer->file);
        if (!model->mapping.at)
            st_layer_free(layer);
        else if (model->owns_selections)
            st_selection_free(&layer->selection);
    }
    if (model->mapping.at)
        st_unmap_file(model->mapping.at, model->mapping.size);
    else
        st_array_free(model->description.at);
    st_array_free(model->layers.at);
    *model = (st_model){0};
}
