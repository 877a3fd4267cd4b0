/* A client enlarges tiles only from an archive's maximum zoom, which a merge may raise. */
#include "package/zoom_gaps.h"

#include "archive/metadata.h"

enum { MAX_NAMED = 8 };

typedef struct {
    st_archive *const *archives;
    size_t count;
    const json_t *layers; /* of the archive in question */
    st_extent extent;
} comparison;

static const json_t *layers_of(const st_archive *archive) {
    return json_object_get(st_archive_metadata(archive), "vector_layers");
}

/* `id` is NULL for an archive that lists no layers, such as one of images. */
static bool lists_layer(const st_archive *archive, const json_t *id) {
    const json_t *layers = layers_of(archive);
    for (size_t i = 0; i < json_array_size(layers); i++)
        if (json_equal(json_object_get(json_array_get(layers, i), "id"), id))
            return true;
    return !id && !json_array_size(layers);
}

static bool goes_on(const comparison *c, const json_t *id, unsigned zoom) {
    for (size_t i = 0; i < c->count; i++) {
        st_extent e = st_metadata_extent(st_archive_metadata(c->archives[i])), own = c->extent;
        if (zoom >= e.minzoom && zoom <= e.maxzoom && e.west <= own.east && e.east >= own.west &&
            e.south <= own.north && e.north >= own.south && lists_layer(c->archives[i], id))
            return true;
    }
    return false;
}

/* Replaces `text` with the words for what no archive has at `zoom`, or with nothing. */
static bool name_missing(const comparison *c, unsigned zoom, st_bytes *text) {
    text->count = 0;
    if (!json_array_size(c->layers))
        return goes_on(c, NULL, zoom) || st_bytes_format(text, "its content");
    const char *names[MAX_NAMED + 1];
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(c->layers) && count <= MAX_NAMED; i++) {
        const json_t *id = json_object_get(json_array_get(c->layers, i), "id");
        if (!goes_on(c, id, zoom))
            names[count++] = json_string_value(id);
    }
    for (size_t i = 0; i < count; i++)
        ST_TRY(st_bytes_format(text, "%s %s",
                               i           ? ","
                               : count > 1 ? "its layers"
                                           : "its layer",
                               names[i] && i < MAX_NAMED ? names[i] : "..."));
    return true;
}

static bool warn(const comparison *c, const char *path, st_bytes *missing, st_bytes *warnings) {
    unsigned low = c->extent.minzoom, high = c->extent.maxzoom, minzoom = low, maxzoom = high;
    for (size_t i = 0; i < c->count; i++) {
        minzoom = ST_MIN(minzoom, (unsigned)st_metadata_zoom(st_archive_metadata(c->archives[i]), "minzoom"));
        maxzoom = ST_MAX(maxzoom, (unsigned)st_metadata_zoom(st_archive_metadata(c->archives[i]), "maxzoom"));
    }
    ST_TRY(high == maxzoom || name_missing(c, high + 1, missing));
    if (missing->count)
        ST_TRY(st_bytes_format(
            warnings,
            "%s ends at zoom %u, and the merge at %u: %s will vanish from zoom %u on; build it "
            "with -z %u, or serve it apart\n",
            path, high, maxzoom, (char *)missing->at, high + 1, maxzoom));
    missing->count = 0;
    ST_TRY(low == minzoom || name_missing(c, low - 1, missing));
    return !missing->count ||
           st_bytes_format(warnings,
                           "%s starts at zoom %u, and the merge at %u: %s will vanish below zoom %u\n", path,
                           low, minzoom, (char *)missing->at, low);
}

bool st_warn_of_zooms(st_archive *const *archives, size_t count, size_t own, st_bytes *warnings) {
    comparison c = {archives, count, layers_of(archives[own]),
                    st_metadata_extent(st_archive_metadata(archives[own]))};
    st_bytes missing = {0};
    bool ok = warn(&c, st_archive_path(archives[own]), &missing, warnings);
    st_vec_free(&missing);
    return ok;
}
