/* Writes clustered PMTiles: the header, the directories and the metadata. cluster.c orders the tiles. */
#include "archive/archive.h"
#include "archive/pmtiles/cluster.h"

#include <errno.h>
#include <string.h>

enum { LEAF_ENTRIES = 4096, ROOT_ENTRIES = 4 * LEAF_ENTRIES, MAX_LEAVES = 3000, DIRECTORY_LEVEL = 9 };

typedef struct {
    st_outfile *file;
    st_cluster cluster;
    unsigned packings; /* a bit for each st_packing that a tile starts with */
    st_pmtiles_header header;
    st_pmtiles_entry ahead; /* the first tile that is in no entry yet */
    st_pmtiles_directory entries, pointers;
    st_tempfile *leaves;
    st_gzip gzip;
    st_bytes plain, packed, root;
} writer;

static bool open_writer(void *state, const char *path, const st_writer_options *options, st_error *error) {
    writer *w = state;
    w->gzip.level = DIRECTORY_LEVEL;
    w->header = (st_pmtiles_header){.clustered = 1, .internal_compression = ST_PMTILES_GZIP};
    w->file = st_outfile_open(path, options->force, error);
    return w->file && st_cluster_open(&w->cluster, options, error);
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
    if (seen & 1U << ST_PACKING_ZLIB && st_packings_by_metadata(metadata).never_zlib)
        seen = (seen & ~(1U << ST_PACKING_ZLIB)) | 1U << ST_PACKING_NONE;
    if (st_metadata_packing(metadata, &label) &&
        (!seen || label == ST_PACKING_BROTLI ||
         (label == ST_PACKING_NONE && !(seen & 1U << ST_PACKING_GZIP))))
        seen = 1U << label;
    w->header.tile_compression = codes[seen ? __builtin_ctz(seen) : ST_PACKING_GZIP];
    return (w->header.tile_compression && !(seen & (seen - 1))) || fail_unfit(w, error);
}

static bool store(void *state, st_slice tile, uint64_t *place, st_error *error) {
    writer *w = state;
    w->packings |= 1U << st_packing_of(tile);
    if (!tile.size)
        return fail_unfit(w, error);
    errno = 0;
    if (st_cluster_store(&w->cluster, tile, place, error))
        return true;
    /* The spool is as large as the output, so beside it, a lack of room for one is a lack of room for both.
     */
    int number = errno;
    char beside[PATH_MAX];
    const char *path = st_outfile_path(w->file);
    return (number == ENOSPC || number == EFBIG) &&
           !strcmp(st_temp_folder(NULL, path, beside), w->cluster.options->temp_folder) &&
           st_outfile_fail(path, number, error);
}

static bool assign(void *state, uint64_t key, uint32_t count, st_content content, st_error *error) {
    writer *w = state;
    for (uint32_t i = 0; i < count; i++)
        ST_TRY(st_cluster_assign(&w->cluster, st_pmtiles_id(st_address_of_key(key + i)), content, error));
    return true;
}

static bool rewind_entries(writer *w, st_error *error) {
    w->header.entries = 0;
    return st_cluster_rewind(&w->cluster, error) && st_cluster_next(&w->cluster, &w->ahead, error);
}

/* Replaces `entries` with the next `count`, or as many as are left. Equal tiles in a row make one entry. */
static bool read_entries(writer *w, size_t count, st_error *error) {
    for (w->entries.count = 0; w->ahead.run && w->entries.count < count; w->header.entries++) {
        st_pmtiles_entry entry = w->ahead;
        for (;; entry.run++) {
            ST_TRY(st_cluster_next(&w->cluster, &w->ahead, error));
            if (w->ahead.run && w->ahead.id < entry.id + entry.run)
                return st_fail(error, ST_ERROR_INPUT, "%s: two tiles have one address",
                               st_outfile_path(w->file));
            if (!w->ahead.run || w->ahead.id != entry.id + entry.run || w->ahead.offset != entry.offset ||
                entry.run == UINT32_MAX)
                break;
        }
        ST_TRY(st_vec_push(&w->entries, entry) &&
               st_writer_progress(w->cluster.options, w->header.entries, w->header.addresses, error));
    }
    return true;
}

static bool pack_directory(writer *w, const st_pmtiles_directory *directory, st_bytes *out) {
    return st_pmtiles_put_directory(directory->at, directory->count, &w->plain) &&
           st_gzip_compress(&w->gzip, (st_slice){w->plain.at, w->plain.count}, out);
}

static bool pack_leaves(writer *w, size_t step, st_error *error) {
    st_tempfile_close(w->leaves);
    w->leaves = st_tempfile_open(w->cluster.options->temp_folder, error);
    w->pointers.count = 0;
    ST_TRY(w->leaves && rewind_entries(w, error));
    while (w->ahead.run) {
        ST_TRY(read_entries(w, step, error) && pack_directory(w, &w->entries, &w->packed));
        st_pmtiles_entry pointer = {w->entries.at[0].id, st_tempfile_size(w->leaves),
                                    (uint32_t)w->packed.count, 0};
        ST_TRY(st_vec_push(&w->pointers, pointer) &&
               st_tempfile_write(w->leaves, w->packed.at, w->packed.count, error));
    }
    return pack_directory(w, &w->pointers, &w->root);
}

/* The header and the root must come within the 16 KiB that a client fetches first. */
static bool pack_directories(writer *w, st_error *error) {
    const size_t room = ST_PMTILES_ROOT_END - ST_PMTILES_HEADER_SIZE;
    ST_TRY(rewind_entries(w, error) && read_entries(w, ROOT_ENTRIES, error));
    if (!w->ahead.run) {
        ST_TRY(pack_directory(w, &w->entries, &w->root));
        if (w->root.count < room)
            return true;
    }
    while (w->ahead.run && w->header.addresses / MAX_LEAVES > LEAF_ENTRIES) /* only to count them */
        ST_TRY(read_entries(w, ROOT_ENTRIES, error));
    for (size_t step = (size_t)ST_MAX(LEAF_ENTRIES, w->header.entries / MAX_LEAVES);; step *= 2) {
        ST_TRY(pack_leaves(w, step, error));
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
    const uint64_t sizes[] = {w->root.count, w->packed.count, w->leaves ? st_tempfile_size(w->leaves) : 0};
    uint64_t offset = ST_PMTILES_HEADER_SIZE;
    for (size_t i = 0; i < ST_COUNT(sizes); offset += sizes[i++])
        w->header.sections[i] = (st_pmtiles_section){offset, sizes[i]};
    w->header.sections[ST_PMTILES_TILES].offset = offset;
    uint8_t header[ST_PMTILES_HEADER_SIZE];
    st_pmtiles_put_header(&w->header, header);
    ST_TRY(st_outfile_write(w->file, header, sizeof header, error) &&
           st_outfile_write(w->file, w->root.at, w->root.count, error) &&
           st_outfile_write(w->file, w->packed.at, w->packed.count, error) &&
           st_vec_reserve(&w->plain, ST_TEMPFILE_BUFFER));
    for (uint64_t done = 0; done < sizes[ST_PMTILES_LEAVES]; done += ST_TEMPFILE_BUFFER) {
        size_t size = (size_t)ST_MIN(sizes[ST_PMTILES_LEAVES] - done, ST_TEMPFILE_BUFFER);
        ST_TRY(st_tempfile_read_at(w->leaves, done, w->plain.at, size, error) &&
               st_outfile_write(w->file, w->plain.at, size, error));
    }
    return true;
}

static bool finish(void *state, const json_t *metadata, st_error *error) {
    writer *w = state;
    return choose_compression(w, metadata, error) && st_cluster_arrange(&w->cluster, &w->header, error) &&
           pack_directories(w, error) && pack_metadata(w, metadata) && write_front(w, error) &&
           st_cluster_copy(&w->cluster, w->file, error) && st_outfile_commit(w->file, error);
}

static void close_writer(void *state) {
    writer *w = state;
    st_outfile_close(w->file);
    st_cluster_free(&w->cluster);
    st_tempfile_close(w->leaves);
    st_vec_free(&w->entries);
    st_vec_free(&w->pointers);
    st_gzip_free(&w->gzip);
    st_vec_free(&w->plain);
    st_vec_free(&w->packed);
    st_vec_free(&w->root);
}

const st_container_writer st_pmtiles_writer = {.size = sizeof(writer),
                                               .open = open_writer,
                                               .store = store,
                                               .assign = assign,
                                               .finish = finish,
                                               .close = close_writer};
