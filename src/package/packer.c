#include "package/packer.h"

#include "archive/delta/hash.h"
#include "archive/metadata.h"
#include "base/sort.h"
#include "base/spill/sorter.h"
#include "package/combine.h"

#include <inttypes.h>
#include <string.h>

enum { BATCH_TILES = 2048, LARGE_TILE = 500000, MAX_SORTING = 16 << 20 };

/* About how many times its stored size a tile takes while it is decoded and combined. */
enum { DECODING_FACTOR = 40 };

typedef struct {
    const st_archive *archive;
    size_t offset, size; /* in the batch's bytes */
} batch_source;

typedef struct {
    st_address address;
    size_t first, count; /* its sources */
    bool is_copied;      /* from its first source; otherwise it is `made` */
    st_packing packing;
    st_bytes made;
    size_t repeats;
} batch_tile;

typedef struct {
    st_gzip gzip;
    st_bytes inflated, combined;
} worker;

struct st_packer {
    st_writer *writer;
    bool vector, keeps_plain;
    unsigned packings; /* a bit for each st_packing that has been written */
    st_memory_plan plan;
    st_job writing;
    st_package_report *report;
    st_sorter
        *sizes; /* in a dry run. Key: the low half of a digest; record: its high half and the tile's size */
    st_digest last_digest;
    size_t largest; /* the most bytes that the sources of one tile in the batch have */
    uint64_t large;
    ST_VEC(batch_tile) tiles;
    ST_VEC(batch_source) sources;
    st_bytes bytes;
    worker workers[];
};

st_packer *st_packer_open(const char *output, bool force, const json_t *metadata, const st_memory_plan *plan,
                          const st_job *job, st_package_report *report, st_error *error) {
    st_packer *p = calloc(1, sizeof *p + plan->threads * sizeof *p->workers);
    if (!p)
        return NULL;
    st_packing label;
    *p = (st_packer){.vector = st_metadata_is_vector(metadata),
                     .keeps_plain = st_metadata_packing(metadata, &label) && label == ST_PACKING_NONE,
                     .plan = *plan,
                     .writing = *job,
                     .report = report};
    p->writing.stage = "write";
    p->plan.writer.force = force;
    p->plan.writer.job = &p->writing;
    char folder[PATH_MAX];
    if (output)
        p->writer = st_writer_open_with(output, &p->plan.writer, error);
    else
        p->sizes = st_sorter_new(st_temp_folder(plan->writer.temp_folder, NULL, folder),
                                 ST_MIN(plan->writer.memory, MAX_SORTING));
    if (p->writer || p->sizes)
        return p;
    free(p);
    return NULL;
}

static bool emit(st_packer *p, st_address a, st_slice tile, st_packing packing, st_error *error) {
    p->packings |= 1U << packing;
    st_package_report *report = p->report;
    if (!report->tiles++)
        report->minzoom = a.z;
    report->maxzoom = a.z;
    report->bytes += tile.size;
    if (p->writer)
        return st_writer_add(p->writer, a.z, a.x, a.y, tile, error);
    st_digest digest = st_digest_of(tile);
    bool repeats = XXH128_isEqual(digest, p->last_digest);
    p->last_digest = digest;
    return repeats || st_sorter_add(p->sizes, digest.low64, &(st_pair){digest.high64, tile.size},
                                    sizeof(st_pair), error);
}

static bool count_distinct_bytes(st_packer *p, st_error *error) {
    ST_TRY(st_sorter_finish(p->sizes, error));
    for (st_digest last = {0};;) {
        st_record record;
        st_pair rest;
        ST_TRY(st_sorter_next(p->sizes, &record, error));
        if (!record.bytes.at)
            return true;
        memcpy(&rest, record.bytes.at, sizeof rest);
        p->report->distinct_bytes += record.key != last.low64 || rest.key != last.high64 ? rest.value : 0;
        last = (st_digest){record.key, rest.key};
    }
}

static st_slice bytes_of(const st_packer *p, size_t source) {
    return (st_slice){p->bytes.at + p->sources.at[source].offset, p->sources.at[source].size};
}

static bool inflate_source(const st_packer *p, size_t source, worker *w, st_slice *plain, st_error *error) {
    return st_archive_inflate(p->sources.at[source].archive, &w->gzip, bytes_of(p, source), &w->inflated,
                              plain, error);
}

static bool combine(const st_packer *p, batch_tile *tile, worker *w, size_t *source, st_error *error) {
    st_combiner combiner = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < tile->count; i++) {
        st_slice plain;
        *source = tile->first + i;
        ok = inflate_source(p, *source, w, &plain, error) && st_combiner_add(&combiner, plain, error);
    }
    ok = ok && st_combiner_finish(&combiner, &w->combined, error);
    tile->repeats = combiner.repeats;
    st_combiner_free(&combiner);
    if (ok && w->combined.count > ST_MAX_TILE_SIZE)
        return st_fail(error, ST_ERROR_INPUT, "combined, it is over the limit of %d MiB",
                       ST_MAX_TILE_SIZE >> 20);
    return ok;
}

static bool make_tile(void *context, size_t item, unsigned thread, st_error *error) {
    st_packer *p = context;
    batch_tile *tile = &p->tiles.at[item];
    worker *w = &p->workers[thread];
    size_t source = tile->first;
    if (tile->is_copied)
        return true;
    st_slice plain = {0};
    bool ok =
        tile->count > 1 ? combine(p, tile, w, &source, error) : inflate_source(p, source, w, &plain, error);
    if (!ok)
        return st_archive_fail_at(p->sources.at[source].archive, tile->address, error);
    if (tile->count > 1)
        plain = (st_slice){w->combined.at, w->combined.count};
    if (tile->packing == ST_PACKING_NONE)
        return st_vec_room(&tile->made, 1) && st_vec_append(&tile->made, plain.at, plain.size);
    return st_gzip_compress(&w->gzip, plain, &tile->made);
}

static void clear_batch(st_packer *p) {
    for (size_t i = 0; i < p->tiles.count; i++)
        st_vec_free(&p->tiles.at[i].made);
    p->tiles.count = p->sources.count = p->bytes.count = p->largest = 0;
}

bool st_packer_flush(st_packer *p, st_error *error) {
    /* Large tiles get fewer threads. A batch is too short to report its progress. */
    size_t fit = p->plan.decoding / DECODING_FACTOR / (p->largest + 1);
    st_job job = {.threads = (unsigned)ST_MAX(ST_MIN(p->plan.threads, fit), 1)};
    ST_TRY(!p->tiles.count || st_job_each(&job, p->tiles.count, make_tile, p, error));
    for (size_t i = 0; i < p->tiles.count; i++) {
        const batch_tile *tile = &p->tiles.at[i];
        st_slice made = {tile->made.at, tile->made.count};
        p->report->repeated_layers += tile->repeats;
        p->large += tile->count > 1 && made.size > LARGE_TILE;
        ST_TRY(
            emit(p, tile->address, tile->is_copied ? bytes_of(p, tile->first) : made, tile->packing, error));
    }
    clear_batch(p);
    return true;
}

static bool check_sources_agree(st_address address, const st_source_tile *sources, size_t count,
                                st_error *error) {
    for (size_t i = 1; i < count; i++) {
        st_slice a = sources[0].bytes, b = sources[i].bytes;
        if (a.size != b.size || memcmp(a.at, b.at, a.size) != 0) {
            st_error_set(error, ST_ERROR_INPUT,
                         "differs from that in %s, and only vector tiles can be combined, in gzip, zlib or "
                         "no compression; extract parts that do not overlap",
                         st_archive_path(sources[0].archive));
            return st_archive_fail_at(sources[i].archive, address, error);
        }
    }
    return true;
}

bool st_packer_add(st_packer *p, st_address address, const st_source_tile *sources, size_t count,
                   st_error *error) {
    assert(count);
    p->report->combined += count > 1;
    st_packing stored = st_archive_packing(sources->archive, sources->bytes);
    st_packing wanted = p->keeps_plain ? ST_PACKING_NONE : ST_PACKING_GZIP;
    bool is_opaque = !p->vector || stored >= ST_PACKING_ZSTD;
    ST_TRY(!is_opaque || check_sources_agree(address, sources, count, error));
    batch_tile tile = {.address = address,
                       .first = p->sources.count,
                       .count = count,
                       .is_copied = is_opaque || (count == 1 && stored == wanted),
                       .packing = is_opaque ? stored : wanted};
    if (!p->tiles.count && tile.is_copied)
        return emit(p, address, sources->bytes, stored, error);
    ST_TRY(st_vec_push(&p->tiles, tile));
    for (size_t i = 0; i < count; i++) {
        st_slice bytes = sources[i].bytes;
        ST_TRY(st_vec_push(&p->sources, (batch_source){sources[i].archive, p->bytes.count, bytes.size}));
        ST_TRY(st_vec_room(&p->bytes, bytes.size + 1) && st_vec_append(&p->bytes, bytes.at, bytes.size));
    }
    if (!tile.is_copied)
        p->largest = ST_MAX(p->largest, p->bytes.count - p->sources.at[tile.first].offset);
    return (p->tiles.count < BATCH_TILES && p->bytes.count < p->plan.batch) || st_packer_flush(p, error);
}

/* Makes the member `compression` true of what was written. Plain and gzip tiles need none. */
static bool label_compression(const st_packer *p, json_t *metadata) {
    if (!p->packings)
        return true;
    st_packing first = (st_packing)__builtin_ctz(p->packings);
    if (p->packings == 1U << first && (first >= ST_PACKING_ZSTD || json_object_get(metadata, "compression")))
        return st_metadata_set_packing(metadata, first);
    json_object_del(metadata, "compression");
    return true;
}

bool st_packer_finish(st_packer *p, json_t *metadata, st_error *error) {
    st_extent extent = st_metadata_extent(metadata);
    if (p->report->tiles) {
        extent.minzoom = ST_MIN(extent.minzoom, p->report->minzoom);
        extent.maxzoom = ST_MAX(extent.maxzoom, p->report->maxzoom);
    }
    json_object_del(metadata, ST_SHARD_MEMBER);
    st_rows_drop_hashes(metadata);
    ST_TRY(label_compression(p, metadata));
    if (!json_object_get(metadata, "name")) /* MBTiles 1.3 requires one */
        ST_TRY(st_json_set(metadata, "name", json_string("tileset")));
    if (p->large)
        ST_TRY(st_bytes_format(&p->report->warnings,
                               "%" PRIu64
                               " combined tiles are over %d bytes; to keep a size limit, build the "
                               "layers together\n",
                               p->large, LARGE_TILE));
    return st_metadata_set_extent(metadata, extent) &&
           (p->writer ? st_writer_finish(p->writer, metadata, error) : count_distinct_bytes(p, error));
}

void st_packer_close(st_packer *p) {
    if (!p)
        return;
    st_writer_close(p->writer);
    clear_batch(p);
    for (unsigned i = 0; i < p->plan.threads; i++) {
        st_gzip_free(&p->workers[i].gzip);
        st_vec_free(&p->workers[i].inflated);
        st_vec_free(&p->workers[i].combined);
    }
    st_sorter_free(p->sizes);
    st_vec_free(&p->tiles);
    st_vec_free(&p->sources);
    st_vec_free(&p->bytes);
    free(p);
}
