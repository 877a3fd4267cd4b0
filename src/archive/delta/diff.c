/* Scans both tilesets side by side. A tile whose content is the same keeps its old bytes, so the hash after
 * applying is that of the old tileset with the delta, and not always that of the new one. */
#include "archive/delta/diff.h"

#include "archive/delta/hash.h"
#include "archive/mbtiles/new_database.h"
#include "archive/mbtiles/rows.h"
#include "archive/scan.h"

#include <string.h>
#include <strings.h>

static const char schema[] = "CREATE TABLE metadata (name text NOT NULL PRIMARY KEY, value text);"
                             "CREATE TABLE tiles (zoom_level integer NOT NULL, tile_column integer NOT NULL, "
                             "tile_row integer NOT NULL, "
                             "tile_data blob, PRIMARY KEY (zoom_level, tile_column, tile_row));"
                             "CREATE TABLE " ST_DELTA_CHECKS " (name text, value text)";

typedef struct {
    st_archive *archive;
    json_t *rows;
    st_address address;
    st_slice tile;
    uint64_t key;       /* of `address`; UINT64_MAX at the end */
    st_packing packing; /* of the first tile */
    st_inflater inflater;
} side;

typedef struct {
    st_job job;
    st_diff_report *report;
    side old, new;
    bool recompresses; /* new tiles as the old ones are, since a tileset should not mix the two */
    st_bytes packed;
    st_tiles_hash own, before, after, content;
    st_new_database delta;
    sqlite3_stmt *insert;
    json_t *rows, *checks;
} comparison;

static bool advance(side *s, st_error *error) {
    ST_TRY(st_archive_next(s->archive, &s->address, &s->tile, error));
    s->key = s->tile.at ? st_address_key(s->address) : UINT64_MAX;
    return true;
}

/* Only MBTiles can do without a zoom range or a format, so any other `old` gets completed metadata from the
 * new. */
static bool open_side(side *s, const char *path, const st_archive *old, st_error *error) {
    s->archive = st_archive_open_with(path, &(st_archive_options){.snapshot = true}, error);
    ST_TRY(s->archive);
    s->rows = old && st_archive_kind(old) != ST_CONTAINER_MBTILES
                  ? st_metadata_rows(st_archive_metadata(s->archive))
                  : st_archive_rows(s->archive, error);
    ST_TRY(s->rows);
    if (json_object_get(s->rows, ST_HASH_AFTER))
        return st_fail(error, ST_ERROR_INPUT, "%s: is a delta; name two tilesets", path);
    st_rows_drop_hashes(s->rows);
    ST_TRY(st_archive_scan(s->archive, NULL, error) && advance(s, error));
    s->packing = st_archive_packing(s->archive, s->tile);
    return true;
}

static bool check_comparable(comparison *c, st_error *error) {
    bool packed_unlike = c->old.tile.at && c->new.tile.at && c->old.packing != c->new.packing;
    bool same_format = json_equal(json_object_get(st_archive_metadata(c->old.archive), "format"),
                                  json_object_get(st_archive_metadata(c->new.archive), "format"));
    if (!same_format || (packed_unlike && ST_MAX(c->old.packing, c->new.packing) >= ST_PACKING_ZSTD))
        return st_fail(error, ST_ERROR_INPUT,
                       "%s: its tiles have another %s than those of %s; send the whole tileset",
                       st_archive_path(c->new.archive), same_format ? "compression" : "format",
                       st_archive_path(c->old.archive));
    c->recompresses = packed_unlike && c->old.packing != ST_PACKING_ZLIB;
    if (c->recompresses) {
        json_object_del(c->old.rows, "compression");
        json_object_del(c->new.rows, "compression");
    }
    return true;
}

static bool same_bytes(st_slice a, st_slice b) {
    return a.size == b.size && !memcmp(a.at, b.at, a.size);
}

/* `tile.at` is NULL for a deletion. */
static bool add_row(comparison *c, st_address address, st_slice tile, st_error *error) {
    st_tiles_hash_add(&c->own, address, tile);
    st_mbtiles_bind_address(c->insert, address);
    sqlite3_bind_blob(c->insert, 4, tile.at, (int)tile.size, SQLITE_STATIC);
    return st_new_database_run(&c->delta, c->insert, error);
}

static bool add_new_tile(comparison *c, st_error *error) {
    side *s = &c->new;
    st_slice tile = s->tile;
    if (c->recompresses &&
        !st_archive_inflate(s->archive, &s->inflater.gzip, tile, &s->inflater.buffer, &tile, error))
        return st_archive_fail_at(s->archive, s->address, error);
    if (c->recompresses && c->old.packing == ST_PACKING_GZIP) {
        ST_TRY(st_gzip_compress(&s->inflater.gzip, tile, &c->packed));
        tile = (st_slice){c->packed.at, c->packed.count};
    }
    st_tiles_hash_add(&c->after, s->address, tile);
    return add_row(c, s->address, tile, error);
}

/* Takes the old tile, and the new one if it has the same address. */
static bool compare_old_tile(comparison *c, st_error *error) {
    side *old = &c->old, *new = &c->new;
    st_slice plain, new_plain;
    ST_TRY(st_inflater_run(&old->inflater, old->archive, old->tile, &plain));
    st_tiles_hash_add(&c->before, old->address, old->tile);
    st_tiles_hash_add_content(&c->content, old->address, st_archive_packing(old->archive, old->tile), plain);
    if (old->key != new->key) {
        c->report->deleted++;
        return add_row(c, old->address, (st_slice){0}, error);
    }
    if (!same_bytes(old->tile, new->tile)) {
        ST_TRY(st_inflater_run(&new->inflater, new->archive, new->tile, &new_plain));
        if (!same_bytes(plain, new_plain)) {
            c->report->changed++;
            return add_new_tile(c, error);
        }
    }
    c->report->unchanged++;
    st_tiles_hash_add(&c->after, old->address, old->tile);
    return true;
}

static bool compare_tiles(comparison *c, st_error *error) {
    st_extent extent = st_metadata_extent(st_archive_metadata(c->new.archive));
    c->own = c->before = c->after = c->content = st_tiles_hash_start();
    int code =
        sqlite3_prepare_v2(c->delta.handle, "INSERT INTO tiles VALUES (?, ?, ?, ?)", -1, &c->insert, NULL);
    ST_TRY(st_new_database_check(&c->delta, code, error));
    for (uint64_t seen = 0, key; (key = ST_MIN(c->old.key, c->new.key)) != UINT64_MAX; seen++) {
        if (seen % ST_TILES_PER_REPORT == 0)
            ST_TRY(st_job_progress(&c->job, st_scan_fraction(st_address_of_key(key), extent, extent.maxzoom),
                                   error));
        c->report->added += c->old.key != key;
        ST_TRY(c->old.key == key ? compare_old_tile(c, error) && advance(&c->old, error)
                                 : add_new_tile(c, error));
        ST_TRY(c->new.key != key || advance(&c->new, error));
    }
    return st_warn_of_faults(c->old.archive, &c->report->warnings) &&
           st_warn_of_faults(c->new.archive, &c->report->warnings);
}

static bool set_hash(json_t *rows, const char *name, st_hash_text hash) {
    return st_json_set(rows, name, json_string(hash.text));
}

static bool compare_metadata(comparison *c) {
    c->rows = json_object();
    c->checks = json_object();
    ST_TRY(c->rows && c->checks);
    const char *name;
    json_t *value;
    json_object_foreach(c->new.rows, name, value) {
        ST_TRY(json_equal(json_object_get(c->old.rows, name), value) ||
               !json_object_set(c->rows, name, value));
    }
    json_object_foreach(c->old.rows, name, value) {
        ST_TRY(json_object_get(c->new.rows, name) || st_json_set(c->rows, name, json_null()));
    }
    c->report->rows = json_object_size(c->rows);
    return set_hash(c->rows, ST_HASH_OWN, st_tiles_hash_end(c->own)) &&
           set_hash(c->rows, ST_HASH_BEFORE, st_tiles_hash_end(c->before)) &&
           set_hash(c->rows, ST_HASH_AFTER, st_tiles_hash_end(c->after)) &&
           set_hash(c->checks, ST_HASH_CONTENT_BEFORE, st_tiles_hash_end(c->content)) &&
           set_hash(c->checks, ST_HASH_METADATA, st_rows_hash(c->rows));
}

static void close_side(side *s) {
    st_archive_close(s->archive);
    json_decref(s->rows);
    st_inflater_free(&s->inflater);
}

bool st_diff(const st_diff_options *o, const st_job *job, st_diff_report *report, st_error *error) {
    ST_TRY(st_outfile_check_input(o->output, o->old, error) &&
           st_outfile_check_input(o->output, o->new, error));
    const char *dot = strrchr(o->output, '.');
    if (dot && !strcasecmp(dot, ".pmtiles"))
        return st_fail(error, ST_ERROR_USAGE, "%s: a delta is always MBTiles, even for PMTiles; name it so",
                       o->output);
    comparison c = {.job = *job, .report = report};
    c.job.stage = "diff";
    bool ok = open_side(&c.old, o->old, NULL, error) && open_side(&c.new, o->new, c.old.archive, error) &&
              check_comparable(&c, error) &&
              st_new_database_open(&c.delta, o->output, o->force, schema, error) &&
              compare_tiles(&c, error) && compare_metadata(&c) &&
              st_new_database_add_metadata(&c.delta, "metadata", c.rows, error) &&
              st_new_database_add_metadata(&c.delta, ST_DELTA_CHECKS, c.checks, error) &&
              st_job_progress(&c.job, 1, error) && st_new_database_commit(&c.delta, error);
    report->bytes = ok ? st_outfile_size(c.delta.file) : 0;
    sqlite3_finalize(c.insert);
    st_new_database_close(&c.delta);
    close_side(&c.old);
    close_side(&c.new);
    st_vec_free(&c.packed);
    json_decref(c.rows);
    json_decref(c.checks);
    return ok;
}
