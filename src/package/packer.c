#include "package/packer.h"

#include "archive/digests.h"
#include "archive/metadata.h"
#include "archive/writer.h"
#include "mvt/gzip.h"
#include "package/combine.h"

#include <inttypes.h>
#include <string.h>

enum { BATCH_TILES = 2048, BATCH_BYTES = 8 << 20, LARGE_TILE = 500000 };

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
    st_job job;        /* with no listener: a batch is too short to report on */
    st_package_report *report;
    st_dictionary digests;
    uint64_t large;
    ST_VEC(batch_tile) tiles;
    ST_VEC(batch_source) sources;
    st_bytes bytes;
    worker workers[];
};

st_packer *st_packer_open(const char *output, bool force, const json_t *metadata, const st_job *job,
                          st_package_report *report, st_error *error) {
    st_packer *p = calloc(1, sizeof *p + job->threads * sizeof *p->workers);
    if (!p)
        return NULL;
    st_packing label;
    *p = (st_packer){.vector = st_metadata_is_vector(metadata),
                     .keeps_plain = st_metadata_packing(metadata, &label) && label == ST_PACKING_NONE,
                     .job = {.threads = job->threads},
                     .report = report};
    p->writer = output ? st_writer_open(output, force, error) : NULL;
    if (p->writer || !output)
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
    uint32_t number;
    bool is_new;
    ST_TRY(st_digests_add(&p->digests, st_digest_of(tile), &number, &is_new));
    report->distinct_bytes += is_new ? tile.size : 0;
    return true;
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
    p->tiles.count = p->sources.count = p->bytes.count = 0;
}

bool st_packer_flush(st_packer *p, st_error *error) {
    ST_TRY(!p->tiles.count || st_job_each(&p->job, p->tiles.count, make_tile, p, error));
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
    return (p->tiles.count < BATCH_TILES && p->bytes.count < BATCH_BYTES) || st_packer_flush(p, error);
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
           (!p->writer || st_writer_finish(p->writer, metadata, error));
}

void st_packer_close(st_packer *p) {
    if (!p)
        return;
    st_writer_close(p->writer);
    clear_batch(p);
    for (unsigned i = 0; i < p->job.threads; i++) {
        st_gzip_free(&p->workers[i].gzip);
        st_vec_free(&p->workers[i].inflated);
        st_vec_free(&p->workers[i].combined);
    }
    st_dictionary_free(&p->digests);
    st_vec_free(&p->tiles);
    st_vec_free(&p->sources);
    st_vec_free(&p->bytes);
    free(p);
}
