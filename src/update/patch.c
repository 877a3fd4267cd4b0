#include "update/patch.h"

#include "archive/archive.h"
#include "archive/mbtiles/edit.h"
#include "archive/metadata.h"
#include "archive/scan.h"
#include "base/spill/sorter.h"

enum { SORTER_MEMORY = 64 << 20, EDITOR_MEMORY = 8 << 20 };

/* Editing MBTiles shuts out its readers. Within these limits that lasts a few seconds, which a server waits
 * out. Editing a tile also takes about as long as copying COPIES_PER_EDIT. */
enum { MOST_EDITS = 100000, MOST_EDITED_BYTES = 256 << 20, COPIES_PER_EDIT = 8 };

struct st_patch {
    const char *path;
    const st_tile_ranges *stale;
    size_t range;  /* the stale tile that comes next is in this range, */
    uint32_t done; /* after so many */
    st_archive *old;
    st_editor *editor;
    st_changes *changes;
    st_sorter *edits; /* by address; a deletion has no bytes */
    uint64_t edited_bytes;
    st_patch_report report;
};

static bool open_old(st_patch *p, st_error *error) {
    ST_TRY(p->old = st_archive_open(p->path, error));
    if (st_archive_kind(p->old) != ST_CONTAINER_MBTILES)
        return true;
    st_archive_close(p->old);
    p->old = NULL;
    ST_TRY(p->editor = st_editor_open(p->path, EDITOR_MEMORY, error));
    p->old = st_archive_open_with(p->path, &(st_archive_options){.snapshot = true}, error);
    return p->old != NULL;
}

st_patch *st_patch_open(const char *path, const st_tile_ranges *stale, st_changes *changes,
                        const char *temp_folder, st_error *error) {
    char folder[PATH_MAX];
    st_patch *p = malloc(sizeof *p);
    if (!p)
        return NULL;
    *p = (st_patch){path, stale, .changes = changes,
                    .edits = st_sorter_new(st_temp_folder(temp_folder, path, folder), SORTER_MEMORY)};
    if (p->edits && open_old(p, error))
        return p;
    st_patch_close(p);
    return NULL;
}

static st_address next_stale(const st_patch *p) {
    const st_tile_range *range = &p->stale->at[p->range];
    return (st_address){range->z, range->x, range->south - p->done};
}

/* Compares the next stale tile with what it is to be. */
static bool settle_next(st_patch *p, st_slice tile, st_error *error) {
    st_address address = next_stale(p);
    bool ends_range = address.y == p->stale->at[p->range].north;
    p->range += ends_range;
    p->done = ends_range ? 0 : p->done + 1;
    st_slice old;
    ST_TRY(st_archive_tile(p->old, address.z, address.x, address.y, &old, error));
    if (!old.at == !tile.at && (!old.at || (old.size == tile.size && !memcmp(old.at, tile.at, old.size))))
        return true;
    ++*(!old.at ? &p->report.added : tile.at ? &p->report.changed : &p->report.deleted);
    p->edited_bytes += tile.size;
    return st_sorter_add(p->edits, st_address_key(address), tile.at ? tile.at : (const uint8_t *)"",
                         tile.size, error) &&
           (!p->changes || st_changes_list(p->changes, address, error));
}

static bool delete_before(st_patch *p, uint64_t key, st_error *error) {
    while (p->range < p->stale->count && st_address_key(next_stale(p)) < key)
        ST_TRY(settle_next(p, (st_slice){0}, error));
    return true;
}

bool st_patch_add(void *patch, const st_tile_run *runs, size_t count, st_error *error) {
    st_patch *p = patch;
    for (const st_tile_run *run = runs; count--; run++) {
        ST_TRY(delete_before(p, st_address_key((st_address){run->z, run->x, run->y}), error));
        for (uint32_t i = 0; i < run->count; i++) {
            assert(p->range < p->stale->count && next_stale(p).y == run->y - i);
            ST_TRY(settle_next(p, run->bytes, error));
        }
    }
    return true;
}

bool st_patch_end(st_patch *p, st_patch_report *report, st_error *error) {
    ST_TRY(delete_before(p, UINT64_MAX, error) && st_sorter_finish(p->edits, error));
    *report = p->report;
    return true;
}

/* The new rows, and null for each old one that is not among them. */
static json_t *rows_to_put(st_patch *p, const json_t *metadata, st_error *error) {
    json_t *old = st_archive_rows(p->old, error), *stored = old ? st_metadata_as_stored(metadata) : NULL;
    json_t *rows = stored ? st_metadata_rows(stored) : NULL, *value;
    json_decref(stored);
    const char *name;
    bool ok = rows != NULL;
    json_object_foreach(old, name, value) {
        ok = ok && (json_object_get(rows, name) || st_json_set(rows, name, json_null()));
    }
    json_decref(old);
    if (!ok)
        json_decref(rows);
    return ok ? rows : NULL;
}

static bool put_tiles(st_patch *p, const st_job *job, st_error *error) {
    for (uint64_t done = 0;; done++) {
        st_record edit;
        ST_TRY(st_sorter_next(p->edits, &edit, error));
        if (!edit.bytes.at)
            return true;
        ST_TRY(done % ST_TILES_PER_REPORT ||
               st_job_progress(job, (double)done / (double)st_sorter_count(p->edits), error));
        ST_TRY(st_editor_put_tile(p->editor, st_address_of_key(edit.key),
                                  edit.bytes.size ? edit.bytes : (st_slice){0}, error));
    }
}

static bool edit_in_place(st_patch *p, const json_t *metadata, const st_job *job, st_error *error) {
    json_t *rows = rows_to_put(p, metadata, error);
    st_archive_close(p->old);
    p->old = NULL;
    bool ok = rows && st_editor_begin(p->editor, error) && put_tiles(p, job, error) &&
              st_editor_commit(p->editor, rows, error);
    json_decref(rows);
    return ok;
}

/* Merges the old tiles with the edits, both of which come in order of their addresses. */
static bool write_anew(st_patch *p, st_writer *writer, const st_job *job, st_error *error) {
    st_extent extent = st_metadata_extent(st_archive_metadata(p->old));
    st_record edit;
    st_address address;
    st_slice tile;
    ST_TRY(st_sorter_next(p->edits, &edit, error) && st_archive_scan(p->old, NULL, error) &&
           st_archive_next(p->old, &address, &tile, error));
    for (uint64_t done = 0; tile.at || edit.bytes.at; done++) {
        uint64_t old_key = tile.at ? st_address_key(address) : UINT64_MAX,
                 new_key = edit.bytes.at ? edit.key : UINT64_MAX;
        st_address at = st_address_of_key(ST_MIN(old_key, new_key));
        st_slice bytes = new_key <= old_key ? edit.bytes : tile;
        ST_TRY(done % ST_TILES_PER_REPORT ||
               st_job_progress(job, st_scan_fraction(at, extent, extent.maxzoom), error));
        ST_TRY(!bytes.size || st_writer_add(writer, at.z, at.x, at.y, bytes, error));
        ST_TRY((new_key > old_key || st_sorter_next(p->edits, &edit, error)) &&
               (old_key > new_key || st_archive_next(p->old, &address, &tile, error)));
    }
    return true;
}

bool st_patch_commit(st_patch *p, uint64_t tiles, st_writer *writer, const json_t *metadata,
                     const st_job *job, st_error *error) {
    uint64_t most = ST_MIN(ST_MAX(tiles / COPIES_PER_EDIT, ST_FEW_TILES), MOST_EDITS);
    bool is_small = st_sorter_count(p->edits) <= most && p->edited_bytes <= MOST_EDITED_BYTES;
    return p->editor && is_small
               ? edit_in_place(p, metadata, job, error)
               : write_anew(p, writer, job, error) && st_writer_finish(writer, metadata, error);
}

void st_patch_close(st_patch *p) {
    if (!p)
        return;
    st_archive_close(p->old);
    st_editor_close(p->editor);
    st_sorter_free(p->edits);
    free(p);
}
