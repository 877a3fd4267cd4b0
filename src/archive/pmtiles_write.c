/* Writes clustered PMTiles. Tiles come in any order but must be stored in that of their ids, so distinct
 * ones wait in a spool file beside the target, and are copied across at the end. */
#include "archive/container.h"
#include "archive/pmtiles.h"
#include "base/sort.h"

#include <string.h>

enum { LEAF_ENTRIES = 4096, DIRECTORY_LEVEL = 9 };

typedef struct {
    st_outfile *file, *spool;
    st_u64s starts;    /* of each content in the spool, and then the spool's end */
    st_pairs placed;   /* id and content */
    unsigned packings; /* a bit for each st_packing that a tile starts with */
    st_pmtiles_header header;
    st_pmtiles_directory entries, pointers;
    st_u32s order; /* the contents as they go into the file */
    st_gzip gzip;
    st_bytes plain, packed, root, leaves;
} writer;

static bool open_writer(void *state, st_outfile *file, st_error *error) {
    writer *w = state;
    w->file = file;
    w->gzip.level = DIRECTORY_LEVEL;
    w->header = (st_pmtiles_header){.clustered = 1, .internal_compression = ST_PMTILES_GZIP};
    w->spool = st_outfile_open(st_outfile_path(file), true, error);
    return w->spool && st_vec_push(&w->starts, 0);
}

static bool fail_unfit(const writer *w, st_error *error) {
    return st_fail(
        error, ST_ERROR_INPUT,
        "%s: PMTiles needs tiles that are not empty, all compressed alike and not with zlib; write MBTiles",
        st_outfile_path(w->file));
}

/* The header has one compression for all tiles. The metadata's label decides where their bytes cannot. */
static bool choose_compression(writer *w, const json_t *metadata, st_error *error) {
    static const uint8_t codes[] = {[ST_PACKING_NONE] = ST_PMTILES_PLAIN,
                                    [ST_PACKING_GZIP] = ST_PMTILES_GZIP,
                                    [ST_PACKING_ZSTD] = ST_PMTILES_ZSTD,
                                    [ST_PACKING_BROTLI] = ST_PMTILES_BROTLI};
    st_packing label;
    unsigned seen = w->packings;
    if (st_metadata_packing(metadata, &label) &&
        (!seen || label == ST_PACKING_BROTLI ||
         (label == ST_PACKING_NONE && !(seen & 1U << ST_PACKING_GZIP))))
        seen = 1U << label;
    w->header.tile_compression = codes[seen ? __builtin_ctz(seen) : ST_PACKING_GZIP];
    return (w->header.tile_compression && !(seen & (seen - 1))) || fail_unfit(w, error);
}

static bool store(void *state, uint32_t content, st_slice tile, st_error *error) {
    writer *w = state;
    (void)content;
    w->packings |= 1U << st_packing_of(tile);
    if (!tile.size)
        return fail_unfit(w, error);
    return st_outfile_write(w->spool, tile.at, tile.size, error) &&
           st_vec_push(&w->starts, st_outfile_size(w->spool));
}

static bool place(void *state, st_address address, uint32_t content, st_error *error) {
    writer *w = state;
    (void)error;
    return st_vec_push(&w->placed, (st_pair){st_pmtiles_id(address), content});
}

static uint32_t size_of(const writer *w, uint64_t content) {
    return (uint32_t)(w->starts.at[content + 1] - w->starts.at[content]);
}

/* `offsets` holds, for each content, its offset in the file + 1, or 0 until it has one. */
static bool add_entry(writer *w, st_pair tile, uint64_t *offsets, st_error *error) {
    uint32_t size = size_of(w, tile.value);
    if (!offsets[tile.value]) {
        offsets[tile.value] = w->header.sections[ST_PMTILES_TILES].size + 1;
        w->header.sections[ST_PMTILES_TILES].size += size;
        ST_TRY(st_vec_push(&w->order, (uint32_t)tile.value));
    }
    st_pmtiles_entry entry = {tile.key, offsets[tile.value] - 1, size, 1};
    if (!w->entries.count)
        return st_vec_push(&w->entries, entry);
    st_pmtiles_entry *last = &st_vec_last(&w->entries);
    if (entry.id < last->id + last->run)
        return st_fail(error, ST_ERROR_INPUT, "%s: two tiles have one address", st_outfile_path(w->file));
    if (entry.id != last->id + last->run || entry.offset != last->offset || last->run == UINT32_MAX)
        return st_vec_push(&w->entries, entry);
    last->run++;
    return true;
}

static bool make_entries(writer *w, st_error *error) {
    st_pairs spare = {0};
    bool ok = st_sort(&w->placed, &spare);
    st_vec_free(&spare);
    uint64_t *offsets = calloc(w->starts.count, sizeof *offsets);
    ok = ok && offsets;
    for (size_t i = 0; ok && i < w->placed.count; i++)
        ok = add_entry(w, w->placed.at[i], offsets, error);
    free(offsets);
    w->header.addresses = w->placed.count;
    w->header.entries = w->entries.count;
    w->header.contents = w->order.count;
    st_vec_free(&w->placed);
    return ok;
}

static bool pack_directory(writer *w, const st_pmtiles_entry *entries, size_t count, st_bytes *out) {
    return st_pmtiles_put_directory(entries, count, &w->plain) &&
           st_gzip_compress(&w->gzip, (st_slice){w->plain.at, w->plain.count}, out);
}

static bool pack_leaves(writer *w, size_t step) {
    w->leaves.count = w->pointers.count = 0;
    for (size_t first = 0; first < w->entries.count; first += step) {
        ST_TRY(pack_directory(w, w->entries.at + first, ST_MIN(step, w->entries.count - first), &w->packed));
        st_pmtiles_entry pointer = {w->entries.at[first].id, w->leaves.count, (uint32_t)w->packed.count, 0};
        ST_TRY(st_vec_push(&w->pointers, pointer) &&
               st_vec_append(&w->leaves, w->packed.at, w->packed.count));
    }
    return pack_directory(w, w->pointers.at, w->pointers.count, &w->root);
}

/* The header and the root must come within the 16 KiB that a client fetches first. */
static bool pack_directories(writer *w) {
    const size_t room = ST_PMTILES_ROOT_END - ST_PMTILES_HEADER_SIZE;
    if (w->entries.count <= (size_t)4 * LEAF_ENTRIES) {
        ST_TRY(pack_directory(w, w->entries.at, w->entries.count, &w->root));
        if (w->root.count < room)
            return true;
    }
    for (size_t step = ST_MAX(LEAF_ENTRIES, w->entries.count / 3000);; step *= 2) {
        ST_TRY(pack_leaves(w, step));
        if (w->root.count < room)
            return true;
    }
}

/* Leaves the JSON in `w->packed`. What the header holds is not repeated in it. */
static bool pack_metadata(writer *w, const json_t *metadata) {
    w->header.extent = st_metadata_extent(metadata);
    w->header.tile_type = st_pmtiles_type(metadata);
    json_t *rest = json_object(), *value;
    bool ok = rest != NULL;
    const char *name;
    json_object_foreach((json_t *)metadata, name, value) {
        ok = ok && (st_metadata_is_extent(name) || !strcmp(name, "pmtiles_type") ||
                    !json_object_set(rest, name, value));
    }
    w->plain.count = 0;
    ok = ok && st_json_dump(rest, JSON_COMPACT, &w->plain) &&
         st_gzip_compress(&w->gzip, (st_slice){w->plain.at, w->plain.count}, &w->packed);
    json_decref(rest);
    return ok;
}

static bool write_front(writer *w, st_error *error) {
    const st_bytes *parts[] = {&w->root, &w->packed, &w->leaves};
    uint64_t offset = ST_PMTILES_HEADER_SIZE;
    for (size_t i = 0; i < ST_COUNT(parts); offset += parts[i++]->count)
        w->header.sections[i] = (st_pmtiles_section){offset, parts[i]->count};
    w->header.sections[ST_PMTILES_TILES].offset = offset;
    uint8_t header[ST_PMTILES_HEADER_SIZE];
    st_pmtiles_put_header(&w->header, header);
    ST_TRY(st_outfile_write(w->file, header, sizeof header, error));
    for (size_t i = 0; i < ST_COUNT(parts); i++)
        ST_TRY(st_outfile_write(w->file, parts[i]->at, parts[i]->count, error));
    return true;
}

static bool copy_tiles(writer *w, st_error *error) {
    for (size_t i = 0; i < w->order.count; i++) {
        uint32_t content = w->order.at[i], size = size_of(w, content);
        ST_TRY(st_vec_reserve(&w->plain, size));
        ST_TRY(st_outfile_read_at(w->spool, w->starts.at[content], w->plain.at, size, error));
        ST_TRY(st_outfile_write(w->file, w->plain.at, size, error));
    }
    st_outfile_close(w->spool);
    w->spool = NULL;
    return true;
}

static bool finish(void *state, const json_t *metadata, st_error *error) {
    writer *w = state;
    return choose_compression(w, metadata, error) && make_entries(w, error) && pack_directories(w) &&
           pack_metadata(w, metadata) && write_front(w, error) && copy_tiles(w, error) &&
           st_outfile_commit(w->file, error);
}

static void close_writer(void *state) {
    writer *w = state;
    st_outfile_close(w->spool);
    st_vec_free(&w->starts);
    st_vec_free(&w->placed);
    st_vec_free(&w->entries);
    st_vec_free(&w->pointers);
    st_vec_free(&w->order);
    st_gzip_free(&w->gzip);
    st_vec_free(&w->plain);
    st_vec_free(&w->packed);
    st_vec_free(&w->root);
    st_vec_free(&w->leaves);
}

const st_container_writer st_pmtiles_writer = {sizeof(writer), open_writer, store,
                                               place,          finish,      close_writer};
