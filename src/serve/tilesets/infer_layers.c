#include "serve/tilesets/infer_layers.h"

#include "archive/json.h"
#include "mvt/decode.h"
#include "mvt/gzip.h"
#include "serve/tilesets/tilejson.h"

enum { TILES_FOR_EACH_END = 8, MAX_TILE_BYTES = 4 << 20, MAX_NAMES = 1000 };

typedef struct {
    st_archive *archive;
    json_t *fields; /* by layer name */
    st_gzip gzip;
    st_bytes buffer;
} inference;

/* The member called `name`, which becomes `initial` if it is new and there is room. Takes over `initial`. */
static bool member(json_t *object, ProtobufCBinaryData name, json_t *initial, json_t **found) {
    json_t *text = st_json_text(st_mvt_text(name));
    const char *key = json_string_value(text);
    bool ok = text && initial;
    if (ok && *key && !json_object_get(object, key) && json_object_size(object) < MAX_NAMES)
        ok = !json_object_set(object, key, initial);
    *found = ok ? json_object_get(object, key) : NULL;
    json_decref(initial);
    json_decref(text);
    return ok;
}

static bool note_layer(inference *s, const st_mvt_layer *layer) {
    json_t *fields, *field;
    ST_TRY(member(s->fields, layer->name, json_object(), &fields));
    for (size_t i = 0; fields && i < layer->n_keys; i++)
        ST_TRY(member(fields, layer->keys[i], json_string(""), &field));
    return true;
}

static bool note_tile(inference *s, st_slice stored) {
    st_error error = {0};
    st_slice plain;
    st_mvt_tile *tile = st_gzip_inflate(&s->gzip, stored, MAX_TILE_BYTES, &s->buffer, &plain, &error)
                            ? st_mvt_decode(plain, &error)
                            : NULL;
    bool ok = tile || error.kind != ST_ERROR_MEMORY;
    for (size_t i = 0; ok && tile && i < tile->n_layers; i++)
        ok = note_layer(s, tile->layers[i]);
    st_mvt_free(tile);
    return ok;
}

static bool note_first_tiles(inference *s, const st_window *window) {
    st_error error = {0};
    bool readable = st_archive_scan(s->archive, window, &error);
    for (size_t i = 0; readable && i < TILES_FOR_EACH_END; i++) {
        st_address address;
        st_slice tile;
        readable = st_archive_next(s->archive, &address, &tile, &error);
        if (!readable || !tile.at)
            break;
        ST_TRY(note_tile(s, tile));
    }
    st_archive_end_scan(s->archive);
    return readable || error.kind != ST_ERROR_MEMORY;
}

json_t *st_infer_layers(st_archive *archive, unsigned max_zoom) {
    inference s = {.archive = archive, .fields = json_object()};
    uint32_t last = (1U << max_zoom) - 1;
    json_t *layers = json_array(), *fields;
    bool ok = s.fields && layers && note_first_tiles(&s, NULL) &&
              note_first_tiles(&s, &(st_window){max_zoom, 0, 0, last, last});
    const char *name;
    json_object_foreach(s.fields, name, fields) {
        ok = ok && !json_array_append_new(layers, json_pack("{ss sO}", "id", name, "fields", fields));
    }
    json_decref(s.fields);
    st_gzip_free(&s.gzip);
    st_vec_free(&s.buffer);
    return st_json_if(ok, layers);
}
