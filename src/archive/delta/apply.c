/* Nothing is written until all is checked:
 *
 *     the delta against its own hash -> the base, and the base with the delta, against theirs -> write */
#include "archive/delta/apply.h"

#include "archive/delta/delta.h"
#include "archive/mbtiles/edit.h"
#include "archive/scan.h"
#include "archive/writer.h"
#include "base/outfile.h"

#include <string.h>

/* PMTiles is scanned faster with more, and MBTiles is not. */
enum { MBTILES_MEMORY = 256 << 10, PMTILES_MEMORY = 2 << 20 };
enum { EDITOR_MEMORY = 1 << 20 };

typedef struct {
    const char *path;
    st_job job;
    st_delta delta;
    st_archive *base;
    json_t *rows; /* the base's metadata */
    st_tiles_hash before, after, content;
    st_inflater inflater;
    st_editor *editor;
    st_writer *writer;
    uint32_t zooms; /* a bit for each that the writer has tiles of */
} application;

/* Takes what one address holds before the delta and after it. Either may be nothing. */
typedef bool visit_fn(application *a, st_address address, st_slice before, st_slice after, st_error *error);

static bool visit_all(application *a, visit_fn *visit, st_error *error) {
    st_delta *d = &a->delta;
    st_extent extent = st_metadata_extent(st_archive_metadata(a->base));
    st_address address;
    st_slice tile;
    ST_TRY(st_delta_first(d, error) && st_archive_scan(a->base, NULL, error) &&
           st_archive_next(a->base, &address, &tile, error));
    for (uint64_t seen = 0; tile.at || d->has_row; seen++) {
        uint64_t base_key = tile.at ? st_address_key(address) : UINT64_MAX;
        uint64_t delta_key = d->has_row ? st_address_key(d->address) : UINT64_MAX;
        bool in_base = base_key <= delta_key, in_delta = delta_key <= base_key;
        st_address at = in_base ? address : d->address;
        if (seen % ST_TILES_PER_REPORT == 0)
            ST_TRY(st_job_progress(&a->job, st_scan_fraction(at, extent, extent.maxzoom), error));
        ST_TRY(visit(a, at, in_base ? tile : (st_slice){0}, in_delta ? d->tile : tile, error) &&
               (!in_base || st_archive_next(a->base, &address, &tile, error)) &&
               (!in_delta || st_delta_next(d, error)));
    }
    return true;
}

static bool hash_bytes(application *a, st_address address, st_slice before, st_slice after, st_error *error) {
    (void)error;
    if (before.at)
        st_tiles_hash_add(&a->before, address, before);
    if (after.at)
        st_tiles_hash_add(&a->after, address, after);
    return true;
}

static bool hash_content(application *a, st_address address, st_slice before, st_slice after,
                         st_error *error) {
    (void)after, (void)error;
    st_slice plain;
    if (!before.at)
        return true;
    ST_TRY(st_inflater_run(&a->inflater, a->base, before, &plain));
    st_tiles_hash_add_content(&a->content, address, st_archive_packing(a->base, before), plain);
    return true;
}

static bool matches(st_tiles_hash hash, st_hash_text stated) {
    return !strcmp(st_tiles_hash_end(hash).text, stated.text);
}

static bool changes_metadata(const application *a) {
    const char *name;
    json_t *value;
    json_object_foreach(a->delta.rows, name, value) {
        const json_t *old = json_object_get(a->rows, name);
        if (json_is_null(value) ? old != NULL : !json_equal(old, value))
            return true;
    }
    return false;
}

static bool verify(application *a, st_error *error) {
    const st_delta *d = &a->delta;
    a->before = a->after = a->content = st_tiles_hash_start();
    ST_TRY(visit_all(a, hash_bytes, error));
    bool is_base = matches(a->before, d->before), has_tiles = d->written || d->deleted;
    bool is_in_place = matches(a->before, st_tiles_hash_end(a->after)) && !changes_metadata(a);
    if (is_in_place && (has_tiles || json_object_size(d->rows)))
        return st_fail(error, ST_ERROR_INPUT, "%s: %s is already applied to it", a->path, d->path);
    if (is_base)
        return matches(a->after, d->after) ||
               st_fail(
                   error, ST_ERROR_INPUT,
                   "%s: the delta is damaged (its result would not match its hash); copy or make it again",
                   d->path);
    /* Earlier deltas leave a tile as it is if only its compression changed, so the bytes may differ. */
    ST_TRY(!d->content_before.text[0] || visit_all(a, hash_content, error));
    return matches(a->content, d->content_before) ||
           st_fail(error, ST_ERROR_INPUT,
                   "%s: is not the tileset that %s was made from (its hash is %s, and should be %s); "
                   "apply the deltas in order, or copy the whole new tileset",
                   a->path, d->path, st_tiles_hash_end(a->before).text, d->before.text);
}

static bool set_hash(const application *a, json_t *rows) {
    return st_json_set(rows, ST_HASH_OWN, json_string(st_tiles_hash_end(a->after).text));
}

static bool edit_in_place(application *a, st_error *error) {
    st_delta *d = &a->delta;
    st_archive_close(a->base);
    a->base = NULL;
    ST_TRY(st_job_progress(&a->job, 0, error) && st_editor_begin(a->editor, error) &&
           st_delta_first(d, error));
    while (d->has_row)
        ST_TRY(st_delta_progress(d, &a->job, error) &&
               st_editor_put_tile(a->editor, d->address, d->tile, error) && st_delta_next(d, error));
    return set_hash(a, d->rows) && st_job_progress(&a->job, 1, error) &&
           st_editor_commit(a->editor, d->rows, error);
}

static bool write_tile(application *a, st_address address, st_slice before, st_slice after, st_error *error) {
    (void)before;
    a->zooms |= after.at ? 1U << address.z : 0;
    return !after.at || st_writer_add(a->writer, address.z, address.x, address.y, after, error);
}

/* Turns `rows` into the new metadata, which must have a format and a zoom range even if the delta deletes
 * them. */
static bool update_metadata(application *a) {
    const char *name;
    json_t *value;
    json_object_foreach(a->delta.rows, name, value) {
        if (!json_is_null(value))
            ST_TRY(!json_object_set(a->rows, name, value));
        else if (strcmp(name, "format") != 0)
            json_object_del(a->rows, name);
    }
    if (a->zooms && (st_metadata_zoom(a->rows, "minzoom") < 0 || st_metadata_zoom(a->rows, "maxzoom") < 0))
        ST_TRY(st_json_set(a->rows, "minzoom", json_integer(__builtin_ctz(a->zooms))) &&
               st_json_set(a->rows, "maxzoom", json_integer(31 - __builtin_clz(a->zooms))));
    return (!json_object_get(a->rows, ST_HASH_OWN) || set_hash(a, a->rows)) && st_metadata_lift(a->rows);
}

static bool replace(application *a, st_error *error) {
    ST_TRY(visit_all(a, write_tile, error) && update_metadata(a));
    a->job.stage = "write";
    return st_job_progress(&a->job, 0, error) && st_writer_finish(a->writer, a->rows, error);
}

/* An MBTiles file is locked against other writers before it is read, so that what is checked is what is
 * changed. */
static bool open_base(application *a, st_error *error) {
    a->base = st_archive_open(a->path, error);
    ST_TRY(a->base);
    st_writer_options options = {.force = true,
                                 .container = st_archive_kind(a->base),
                                 .memory = ST_WRITER_LEAST_MEMORY,
                                 .job = &a->job};
    st_archive_close(a->base);
    a->base = NULL;
    if (options.container == ST_CONTAINER_MBTILES)
        ST_TRY(a->editor = st_editor_open(a->path, EDITOR_MEMORY, error));
    else
        ST_TRY(a->writer = st_writer_open_with(a->path, &options, error));
    a->base = st_archive_open_with(
        a->path,
        &(st_archive_options){.memory = a->editor ? MBTILES_MEMORY : PMTILES_MEMORY, .snapshot = true},
        error);
    a->rows = a->base ? st_archive_rows(a->base, error) : NULL;
    return a->rows != NULL;
}

bool st_apply(const char *delta, const char *path, const st_job *job, st_apply_report *report,
              st_error *error) {
    application a = {.path = path, .job = *job};
    a.job.stage = "verify";
    bool ok = st_outfile_check_input(path, delta, error) && st_delta_open(&a.delta, delta, &a.job, error) &&
              open_base(&a, error) && verify(&a, error);
    a.job.stage = "apply";
    ok = ok && (a.editor ? edit_in_place(&a, error) : replace(&a, error));
    *report = (st_apply_report){a.delta.written, a.delta.deleted};
    st_archive_close(a.base);
    st_editor_close(a.editor);
    st_writer_close(a.writer);
    st_delta_close(&a.delta);
    st_inflater_free(&a.inflater);
    json_decref(a.rows);
    return ok;
}
