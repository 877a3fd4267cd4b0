/* Scans all inputs at once, in the order in which a build writes. So merged shards are the very file that one
 * build would have made. */
#include "archive/scan.h"
#include "base/heap.h"
#include "base/outfile.h"
#include "package/describe.h"
#include "package/packer.h"
#include "package/shards.h"
#include "package/zoom_gaps.h"

#include <string.h>

typedef struct {
    const st_merge_options *options;
    st_job job;
    st_package_report *report;
    ST_VEC(st_archive *) archives;
    ST_VEC(st_slice) tiles; /* the current tile of each input's scan */
    st_pairs heap;          /* those tiles' keys, each with its input's number */
    ST_VEC(st_source_tile) sources;
    st_u32s taken; /* the inputs that the sources are from */
    bool are_shards;
    json_t *metadata;
    st_memory_plan plan;
    st_packer *packer;
} merger;

static bool same_member(const json_t *a, const json_t *b, const char *key) {
    return json_object_get(a, key) == json_object_get(b, key) ||
           json_equal(json_object_get(a, key), json_object_get(b, key));
}

static bool is_brotli(const json_t *metadata) {
    st_packing label;
    return st_metadata_packing(metadata, &label) && label == ST_PACKING_BROTLI;
}

/* Brotli is known only by the label of a whole archive, so it cannot be mixed with anything. */
static bool check_alike(const st_archive *archive, const st_archive *first, st_error *error) {
    const json_t *a = st_archive_metadata(archive), *b = st_archive_metadata(first);
    bool same_format = same_member(a, b, "format") && same_member(a, b, "pmtiles_type");
    return (same_format && is_brotli(a) == is_brotli(b)) ||
           st_fail(error, ST_ERROR_INPUT, "%s: its tiles have another %s than those of %s; serve both",
                   st_archive_path(archive), same_format ? "compression" : "format", st_archive_path(first));
}

static bool open_inputs(merger *m, st_error *error) {
    const st_merge_options *o = m->options;
    ST_TRY(st_vec_reserve(&m->archives, o->input_count) && st_vec_resize(&m->tiles, o->input_count));
    for (size_t i = 0; i < o->input_count; i++) {
        ST_TRY(st_outfile_check_input(o->output, o->inputs[i], error));
        m->archives.at[i] = st_archive_open_with(o->inputs[i], &m->plan.reader, error);
        ST_TRY(m->archives.at[i]);
        m->archives.count++;
        ST_TRY(check_alike(m->archives.at[i], m->archives.at[0], error));
    }
    return st_check_shards(m->archives.at, m->archives.count, &m->are_shards, error);
}

static bool warn_of_unlisted(const st_archive *archive, st_bytes *text) {
    const json_t *metadata = st_archive_metadata(archive);
    return !st_metadata_is_vector(metadata) || json_is_array(json_object_get(metadata, "vector_layers")) ||
           st_bytes_format(text,
                           "%s has no vector_layers, so the merge lists none of its layers, and GDAL will "
                           "not find them\n",
                           st_archive_path(archive));
}

static bool override(json_t *metadata, const char *key, const char *text) {
    return !text || st_json_set(metadata, key, st_json_text((st_slice){(const uint8_t *)text, strlen(text)}));
}

/* The flags that set these change no tile, so a shard's fingerprint leaves them out. */
static bool warn_of_unlike_shards(merger *m) {
    const st_merge_options *o = m->options;
    const char *const members[][2] = {
        {"name", o->name}, {"description", o->description}, {"attribution", o->attribution}, {"tilestats"}};
    for (size_t k = 0; k < ST_COUNT(members); k++) {
        size_t i = 1;
        while (i < m->archives.count &&
               same_member(m->metadata, st_archive_metadata(m->archives.at[i]), members[k][0]))
            i++;
        ST_TRY(i == m->archives.count || members[k][1] ||
               st_bytes_format(&m->report->warnings,
                               "the shards %s and %s differ in their %s, and the merge follows the first; "
                               "give all shards the same flags\n",
                               st_archive_path(m->archives.at[0]), st_archive_path(m->archives.at[i]),
                               members[k][0]));
    }
    return true;
}

static bool describe(merger *m) {
    m->metadata = json_deep_copy(st_archive_metadata(m->archives.at[0]));
    ST_TRY(m->metadata && (!m->are_shards || warn_of_unlike_shards(m)));
    for (size_t i = 1; !m->are_shards && i < m->archives.count; i++)
        ST_TRY(st_describe_union(m->metadata, st_archive_metadata(m->archives.at[i])));
    ST_TRY(m->are_shards || st_describe_counts(m->metadata, m->archives.at, m->archives.count));
    for (size_t i = 0; i < m->archives.count; i++)
        ST_TRY(
            (m->are_shards || st_warn_of_zooms(m->archives.at, m->archives.count, i, &m->report->warnings)) &&
            warn_of_unlisted(m->archives.at[i], &m->report->warnings));
    return override(m->metadata, "name", m->options->name) &&
           override(m->metadata, "description", m->options->description) &&
           override(m->metadata, "attribution", m->options->attribution);
}

static bool advance(merger *m, size_t input, st_error *error) {
    st_address address;
    ST_TRY(st_archive_next(m->archives.at[input], &address, &m->tiles.at[input], error));
    if (!m->tiles.at[input].at)
        return st_warn_of_faults(m->archives.at[input], &m->report->warnings);
    return st_heap_push(&m->heap, (st_pair){st_address_key(address), input});
}

static bool merge_address(merger *m, uint64_t key, st_error *error) {
    m->sources.count = m->taken.count = 0;
    for (; m->heap.count && m->heap.at[0].key == key; st_heap_pop(&m->heap)) {
        uint32_t input = (uint32_t)m->heap.at[0].value;
        ST_TRY(st_vec_push(&m->taken, input) &&
               st_vec_push(&m->sources, (st_source_tile){m->archives.at[input], m->tiles.at[input]}));
    }
    if (m->are_shards && m->sources.count > 1) {
        st_error_set(error, ST_ERROR_INPUT, "is in the shard %s too; build both again",
                     st_archive_path(m->sources.at[0].archive));
        return st_archive_fail_at(m->sources.at[1].archive, st_address_of_key(key), error);
    }
    ST_TRY(st_packer_add(m->packer, st_address_of_key(key), m->sources.at, m->sources.count, error));
    for (size_t i = 0; i < m->taken.count; i++)
        ST_TRY(advance(m, m->taken.at[i], error));
    return true;
}

static bool merge_tiles(merger *m, st_error *error) {
    const st_merge_options *o = m->options;
    st_extent extent = st_metadata_extent(m->metadata);
    m->packer = st_packer_open(o->output, o->force, m->metadata, &m->plan, &m->job, m->report, error);
    ST_TRY(m->packer);
    for (size_t i = 0; i < m->archives.count; i++)
        ST_TRY(st_archive_scan(m->archives.at[i], NULL, error) && advance(m, i, error));
    for (size_t seen = 0; m->heap.count; seen++) {
        uint64_t key = m->heap.at[0].key;
        if (seen % ST_TILES_PER_REPORT == 0)
            ST_TRY(st_job_progress(&m->job, st_scan_fraction(st_address_of_key(key), extent, extent.maxzoom),
                                   error));
        ST_TRY(merge_address(m, key, error));
    }
    return st_packer_flush(m->packer, error) && st_job_progress(&m->job, 1, error) &&
           st_packer_finish(m->packer, m->metadata, error);
}

bool st_merge(const st_merge_options *options, const st_job *job, st_package_report *report,
              st_error *error) {
    if (!options->input_count)
        return st_fail(error, ST_ERROR_USAGE, "name the archives to merge");
    merger m = {.options = options, .job = *job, .report = report};
    m.job.stage = "merge";
    bool ok = st_memory_plan_make(options->limits, options->input_count, job->threads, &m.plan, error) &&
              open_inputs(&m, error) && describe(&m) && merge_tiles(&m, error);
    st_packer_close(m.packer);
    json_decref(m.metadata);
    for (size_t i = 0; i < m.archives.count; i++)
        st_archive_close(m.archives.at[i]);
    st_vec_free(&m.archives);
    st_vec_free(&m.tiles);
    st_vec_free(&m.heap);
    st_vec_free(&m.sources);
    st_vec_free(&m.taken);
    return ok;
}
