#include "serve/tilesets/tileset.h"

#include "base/utf8.h"
#include "serve/tilesets/tilejson.h"

#include <string.h>
#include <sys/stat.h>

static const st_tile_format formats[] = {
    {"pbf", "mvt", "application/x-protobuf", true},
    {"png", "png", "image/png", false},
    {"jpg", "jpeg", "image/jpeg", false},
    {"webp", "webp", "image/webp", false},
    {"avif", "avif", "image/avif", false},
    {"mlt", "mlt", "application/vnd.maplibre-vector-tile", true},
};

/* The archive has already turned other spellings and media types into these extensions. Any other format is
 * served as plain bytes. */
static const st_tile_format *find_format(const char *name) {
    static const st_tile_format other = {"bin", "bin", "application/octet-stream", false};
    for (const st_tile_format *f = formats; f < formats + ST_COUNT(formats); f++)
        if (!strcmp(name, f->extension))
            return f;
    return &other;
}

bool st_is_archive_name(const char *name) {
    const char *dot = strrchr(name, '.');
    return name[0] != '.' && dot && (!strcasecmp(dot, ".mbtiles") || !strcasecmp(dot, ".pmtiles"));
}

static bool take_name(st_tileset *tileset, const char *path, size_t name_start, st_error *error) {
    const char *file = path + name_start, *dot = strrchr(file, '.');
    tileset->path = strdup(path);
    tileset->name = strndup(file, dot ? (size_t)(dot - file) : strlen(file));
    ST_TRY(tileset->path && tileset->name);
    const char *name = tileset->name;
    bool fit = name[strspn(name, ".")] && st_utf8_valid((const uint8_t *)name, strlen(name));
    return fit ||
           st_fail(error, ST_ERROR_INPUT, "%s: its name cannot stand in a URL; rename it in UTF-8", path);
}

static bool describe(st_tileset *tileset, st_archive *archive) {
    const char *index = st_archive_missing_index(archive);
    tileset->missing_index = index ? strdup(index) : NULL;
    ST_TRY(!index || tileset->missing_index);
    struct stat status = {0};
    stat(tileset->path, &status);
    tileset->device = status.st_dev;
    tileset->inode = status.st_ino;
    tileset->pmtiles = !strcmp(st_archive_container(archive), "PMTiles");
    tileset->packings = st_packings_by_metadata(st_archive_metadata(archive));
    tileset->format = find_format(json_string_value(json_object_get(st_archive_metadata(archive), "format")));
    tileset->tilejson = st_tilejson_describe(archive, tileset->name, tileset->format);
    tileset->min_zoom = (unsigned)json_integer_value(json_object_get(tileset->tilejson, "minzoom"));
    tileset->max_zoom = (unsigned)json_integer_value(json_object_get(tileset->tilejson, "maxzoom"));
    return tileset->tilejson != NULL;
}

st_tileset *st_tileset_load(const char *path, size_t name_start, unsigned wait_ms, st_error *error) {
    st_tileset *tileset = calloc(1, sizeof *tileset);
    if (!tileset)
        return NULL;
    atomic_init(&tileset->references, 1);
    st_archive_options options = {.wait_ms = wait_ms, .snapshot = true};
    st_archive *archive =
        take_name(tileset, path, name_start, error) ? st_archive_open_with(path, &options, error) : NULL;
    if (!archive || !describe(tileset, archive)) {
        st_tileset_release(tileset);
        tileset = NULL;
    }
    if (archive)
        st_archive_close(archive);
    return tileset;
}

void st_tileset_release(st_tileset *tileset) {
    if (!tileset || atomic_fetch_sub(&tileset->references, 1) > 1)
        return;
    json_decref(tileset->tilejson);
    free(tileset->missing_index);
    free(tileset->name);
    free(tileset->path);
    free(tileset);
}

static int compare_name(const void *name, const void *tileset) {
    return strcmp(name, (*(st_tileset *const *)tileset)->name);
}

uint32_t st_snapshot_find(const st_snapshot *snapshot, const char *name) {
    st_tileset **all = snapshot->tilesets.at;
    st_tileset **found = all ? bsearch(name, all, snapshot->tilesets.count, sizeof *all, compare_name) : NULL;
    return found ? (uint32_t)(found - all) : ST_NONE;
}

void st_snapshot_release(st_snapshot *snapshot) {
    if (!snapshot || atomic_fetch_sub(&snapshot->references, 1) > 1)
        return;
    for (size_t i = 0; i < snapshot->tilesets.count; i++)
        st_tileset_release(snapshot->tilesets.at[i]);
    st_vec_free(&snapshot->tilesets);
    free(snapshot);
}
