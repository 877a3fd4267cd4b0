#include "package/inspect.h"

#include "archive/digests.h"
#include "archive/scan.h"
#include "mvt/decode.h"
#include "mvt/gzip.h"

#include <string.h>

enum { ZOOMS = ST_ARCHIVE_MAX_ZOOM + 1, LARGEST = 10, MAX_FAULTS = 5, MAX_LAYERS = 10000 };

typedef struct {
    uint64_t tiles, bytes, largest, features, vertices;
} totals;

typedef struct {
    totals zooms[ZOOMS];
} zoom_totals;

typedef struct {
    uint32_t layer;
    totals totals;
} layer_totals;

typedef struct {
    st_address address;
    size_t size;
} sized_tile;

typedef struct {
    st_archive *archive;
    zoom_totals whole;
    st_dictionary digests, names;
    ST_VEC(zoom_totals) layers; /* by the numbers in `names` */
    uint64_t distinct_bytes, invalid;
    sized_tile largest[LARGEST + 1];
    json_t *faults;
    /* The last tile decoded, which the next so often repeats. */
    uint32_t content;
    bool valid;
    ST_VEC(layer_totals) tile_layers;
    st_gzip gzip;
    st_bytes inflated;
    st_mvt_shape shape;
} inspection;

static void add_totals(totals *sum, totals more) {
    *sum = (totals){sum->tiles + more.tiles, sum->bytes + more.bytes, ST_MAX(sum->largest, more.largest),
                    sum->features + more.features, sum->vertices + more.vertices};
}

static bool measure_layer(inspection *s, const st_mvt_layer *layer, st_error *error) {
    size_t size = mvt__layer__get_packed_size(layer);
    layer_totals part = {.totals = {1, size, size, layer->n_features, 0}};
    for (size_t i = 0; i < layer->n_features; i++) {
        ST_TRY(st_mvt_decode_shape(layer, layer->features[i], &s->shape, error));
        bool rings = layer->features[i]->kind == MVT__KIND__POLYGON;
        part.totals.vertices += s->shape.points.count - (rings ? s->shape.parts.count : 0);
    }
    if (s->layers.count == MAX_LAYERS &&
        st_dictionary_find(&s->names, layer->name.data, layer->name.len) == ST_NONE)
        return st_fail(error, ST_ERROR_INPUT, "the archive has more than the limit of %d layers", MAX_LAYERS);
    ST_TRY(st_dictionary_add(&s->names, layer->name.data, layer->name.len, &part.layer));
    ST_TRY(part.layer < s->layers.count || st_vec_push(&s->layers, (zoom_totals){0}));
    return st_vec_push(&s->tile_layers, part);
}

static bool measure_tile(inspection *s, st_slice bytes, st_error *error) {
    s->tile_layers.count = 0;
    ST_TRY(st_archive_inflate(s->archive, &s->gzip, bytes, &s->inflated, &bytes, error));
    st_mvt_tile *tile = st_mvt_decode(bytes, error);
    bool ok = tile != NULL;
    for (size_t i = 0; ok && i < tile->n_layers; i++)
        ok = measure_layer(s, tile->layers[i], error);
    ok = ok && st_mvt_check(tile, error);
    st_mvt_free(tile);
    return ok;
}

static json_t *name_tile(st_address address) {
    return json_sprintf(ST_ADDRESS_FORMAT, ST_ADDRESS_PARTS(address));
}

static bool decode_tile(inspection *s, st_address address, st_slice bytes) {
    st_error fault = {0};
    s->valid = measure_tile(s, bytes, &fault);
    ST_TRY(s->valid || fault.kind != ST_ERROR_MEMORY);
    if (s->valid || json_array_size(s->faults) == MAX_FAULTS)
        return true;
    json_t *message = st_json_text((st_slice){(const uint8_t *)fault.message, strlen(fault.message)});
    return !json_array_append_new(s->faults,
                                  json_pack("{soso}", "tile", name_tile(address), "message", message));
}

static bool add_tile(inspection *s, st_address address, st_slice bytes, bool vector) {
    uint32_t content;
    bool is_new;
    ST_TRY(st_digests_add(&s->digests, st_digest_of(bytes), &content, &is_new));
    s->distinct_bytes += is_new ? bytes.size : 0;
    size_t place = LARGEST;
    for (; place && s->largest[place - 1].size < bytes.size; place--)
        s->largest[place] = s->largest[place - 1];
    s->largest[place] = (sized_tile){address, bytes.size};
    ST_TRY(!vector || content == s->content || decode_tile(s, address, bytes));
    s->tile_layers.count = vector ? s->tile_layers.count : 0;
    s->content = content;
    s->invalid += vector && !s->valid;
    totals own = {1, bytes.size, bytes.size, 0, 0};
    for (size_t i = 0; i < s->tile_layers.count; i++) {
        const layer_totals *part = &s->tile_layers.at[i];
        add_totals(&s->layers.at[part->layer].zooms[address.z], part->totals);
        own.features += part->totals.features;
        own.vertices += part->totals.vertices;
    }
    add_totals(&s->whole.zooms[address.z], own);
    return true;
}

static bool scan(inspection *s, const st_job *job, st_error *error) {
    const json_t *metadata = st_archive_metadata(s->archive);
    st_extent extent = st_metadata_extent(metadata);
    bool vector = st_metadata_is_vector(metadata);
    ST_TRY(st_archive_scan(s->archive, NULL, error));
    for (size_t seen = 0;; seen++) {
        st_address address;
        st_slice bytes;
        ST_TRY(st_archive_next(s->archive, &address, &bytes, error));
        if (!bytes.at)
            return true;
        if (seen % ST_TILES_PER_REPORT == 0)
            ST_TRY(st_job_progress(job, st_scan_fraction(address, extent, extent.maxzoom), error));
        ST_TRY(
            add_tile(s, address, bytes, vector && st_archive_packing(s->archive, bytes) < ST_PACKING_ZSTD));
    }
}

static bool put_count(json_t *object, const char *key, uint64_t count) {
    return st_json_set(object, key, json_integer((json_int_t)count));
}

static bool put_totals(json_t *object, totals t) {
    return put_count(object, "tiles", t.tiles) && put_count(object, "bytes", t.bytes) &&
           put_count(object, "largest", t.largest) && put_count(object, "features", t.features) &&
           put_count(object, "vertices", t.vertices);
}

/* These two return what they added, which its parent owns. */
static json_t *add_object(json_t *array) {
    json_t *object = json_object();
    return json_array_append_new(array, object) ? NULL : object;
}

static json_t *add_array(json_t *object, const char *key) {
    json_t *array = json_array();
    return st_json_set(object, key, array) ? array : NULL;
}

static bool put_zooms(json_t *object, const zoom_totals *by_zoom) {
    totals sum = {0};
    for (size_t z = 0; z < ZOOMS; z++)
        add_totals(&sum, by_zoom->zooms[z]);
    json_t *zooms = put_totals(object, sum) ? add_array(object, "zooms") : NULL;
    ST_TRY(zooms);
    for (size_t z = 0; z < ZOOMS; z++) {
        if (by_zoom->zooms[z].tiles) {
            json_t *zoom = add_object(zooms);
            ST_TRY(put_count(zoom, "zoom", z) && put_totals(zoom, by_zoom->zooms[z]));
        }
    }
    return true;
}

static bool put_lists(json_t *summary, const inspection *s) {
    json_t *layers = add_array(summary, "layers"), *largest = add_array(summary, "largest_tiles");
    ST_TRY(layers && largest);
    for (uint32_t i = 0; i < s->layers.count; i++) {
        json_t *layer = add_object(layers);
        ST_TRY(st_json_set(layer, "name", st_json_text(st_dictionary_get(&s->names, i))) &&
               put_zooms(layer, &s->layers.at[i]));
    }
    for (size_t i = 0; i < LARGEST && s->largest[i].size; i++) {
        json_t *tile = add_object(largest);
        ST_TRY(st_json_set(tile, "tile", name_tile(s->largest[i].address)) &&
               put_count(tile, "bytes", s->largest[i].size));
    }
    return true;
}

static bool put_summary(json_t *summary, const inspection *s) {
    return st_json_set(summary, "container", json_string(st_archive_container(s->archive))) &&
           put_count(summary, "distinct_tiles", st_dictionary_count(&s->digests)) &&
           put_count(summary, "distinct_bytes", s->distinct_bytes) && put_zooms(summary, &s->whole) &&
           put_lists(summary, s) && put_count(summary, "stray_rows", st_archive_skipped_rows(s->archive)) &&
           put_count(summary, "invalid_tiles", s->invalid) &&
           !json_object_set(summary, "faults", s->faults) &&
           !json_object_set(summary, "metadata", (json_t *)st_archive_metadata(s->archive));
}

json_t *st_inspect_archive(st_archive *archive, const st_job *job, st_error *error) {
    inspection s = {.archive = archive, .content = ST_NONE, .faults = json_array()};
    st_job own = *job;
    own.stage = "inspect";
    json_t *summary = json_object();
    if (!summary || !s.faults || !scan(&s, &own, error) || !put_summary(summary, &s)) {
        json_decref(summary);
        summary = NULL;
    }
    json_decref(s.faults);
    st_dictionary_free(&s.digests);
    st_dictionary_free(&s.names);
    st_vec_free(&s.layers);
    st_vec_free(&s.tile_layers);
    st_gzip_free(&s.gzip);
    st_vec_free(&s.inflated);
    st_mvt_shape_free(&s.shape);
    return summary;
}
