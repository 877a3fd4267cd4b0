#include "serve/tilesets/tileset.h"

#include "base/utf8.h"
#include "serve/tilesets/tilejson.h"

#include <string.h>

static const st_tile_format formats[] = {
    {"pbf", "mvt", "application/x-protobuf", true}, {"png", "png", "image/png", false},
    {"jpg", "jpeg", "image/jpeg", false},           {"webp", "webp", "image/webp", false},
    {"avif", "avif", "image/avif", false},
};

/* MBTiles 1.3 allows a media type too. Any other format is served as plain bytes. */
static const st_tile_format *find_format(const char *name) {
    static const st_tile_format other = {"bin", "bin", "application/octet-stream", false};
    if (!name || !strcmp(name, "application/vnd.mapbox-vector-tile"))
        return &formats[0];
    for (const st_tile_format *f = formats; f < formats + ST_COUNT(formats); f++)
        if (!strcasecmp(name, f->extension) || !strcasecmp(name, f->other_extension) ||
            !strcmp(name, f->type))
            return f;
    return &other;
}

static bool take_name(st_tileset *tileset, const char *path, st_error *error) {
    const char *slash = strrchr(path, '/'), *file = slash ? slash + 1 : path, *dot = strrchr(file, '.');
    tileset->path = strdup(path);
    tileset->name = strndup(file, dot ? (size_t)(dot - file) : strlen(file));
    ST_TRY(tileset->path && tileset->name);
    const char *name = tileset->name;
    bool fit = name[strspn(name, ".")] && st_utf8_valid((const uint8_t *)name, strlen(name));
    return fit ||
           st_fail(error, ST_ERROR_INPUT, "%s: its name cannot stand in a URL; rename it in UTF-8", path);
}

static bool describe(st_tileset *tileset, st_archive *archive) {
    tileset->format = find_format(json_string_value(json_object_get(st_archive_metadata(archive), "format")));
    tileset->tilejson = st_tilejson_describe(archive, tileset->name, tileset->format);
    tileset->min_zoom = (unsigned)json_integer_value(json_object_get(tileset->tilejson, "minzoom"));
    tileset->max_zoom = (unsigned)json_integer_value(json_object_get(tileset->tilejson, "maxzoom"));
    return tileset->tilejson != NULL;
}

st_tileset *st_tileset_load(const char *path, uint64_t version, st_error *error) {
    st_tileset *tileset = calloc(1, sizeof *tileset);
    if (!tileset)
        return NULL;
    atomic_init(&tileset->references, 1);
    tileset->version = version;
    st_archive *archive = take_name(tileset, path, error) ? st_archive_open(path, error) : NULL;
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
