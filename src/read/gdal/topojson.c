#include "read/gdal/topojson.h"

#include "read/files/text.h"
#include "read/geojson/json.h"

/* {"objects": {NAME: {"geometries": [{"type": null}]}}} */
typedef enum { TOPOLOGY, OBJECTS, OBJECT, GEOMETRY } level;

typedef struct {
    st_json json;
    st_bytes spare;
    st_tally *tally;
    bool is_geometry;      /* the current object has arcs or coordinates of its own */
    st_bytes changed;      /* the new text, if an object has been put in a collection */
    const uint8_t *copied; /* how far `changed` has got in the old text */
} scanner;

static bool read_object(scanner *s, level at);

static bool read_geometries(scanner *s) {
    if (st_json_take(&s->json, ']'))
        return true;
    do
        ST_TRY(read_object(s, GEOMETRY));
    while (st_json_take(&s->json, ','));
    return st_json_close(&s->json, ']');
}

static bool insert(scanner *s, const uint8_t *place, const char *text) {
    const uint8_t *from = s->copied;
    s->copied = place;
    return st_vec_append(&s->changed, from, (size_t)(place - from)) &&
           st_bytes_format(&s->changed, "%s", text);
}

static bool read_named_object(scanner *s) {
    const uint8_t *start = s->json.at;
    s->is_geometry = false;
    ST_TRY(read_object(s, OBJECT));
    return !s->is_geometry || (insert(s, start, "{\"type\":\"GeometryCollection\",\"geometries\":[") &&
                               insert(s, s->json.at, "]}"));
}

static bool read_member(scanner *s, level at) {
    st_slice key;
    ST_TRY(st_json_key(&s->json, &s->spare, &key));
    if (at == OBJECTS)
        return read_named_object(s);
    if (at == TOPOLOGY && st_text_is(key, "objects"))
        return read_object(s, OBJECTS);
    if (at == OBJECT && st_text_is(key, "geometries") && st_json_take(&s->json, '['))
        return read_geometries(s);
    s->is_geometry |= at == OBJECT && (st_text_is(key, "arcs") || st_text_is(key, "coordinates"));
    s->tally->counts[ST_TALLY_NO_GEOMETRY] += st_text_is(key, "type") && st_json_peek(&s->json) == 'n';
    s->tally->counts[ST_TALLY_NESTED] += at == GEOMETRY && st_text_is(key, "geometries");
    return st_json_skip(&s->json, &s->spare);
}

static bool read_object(scanner *s, level at) {
    if (!st_json_take(&s->json, '{'))
        return st_json_skip(&s->json, &s->spare);
    if (st_json_take(&s->json, '}'))
        return true;
    do
        ST_TRY(read_member(s, at));
    while (st_json_take(&s->json, ','));
    return st_json_close(&s->json, '}');
}

bool st_topojson_prepare(st_bytes *text, st_tally *tally) {
    st_error fault = {0};
    scanner s = {{text->at, text->at + text->count, &fault, 0}, .tally = tally, .copied = text->at};
    bool sound = read_object(&s, TOPOLOGY), ok = sound || fault.kind != ST_ERROR_MEMORY;
    if (sound && s.changed.count) {
        ok = insert(&s, s.json.end, "");
        st_bytes old = *text;
        *text = s.changed;
        s.changed = old;
    }
    st_vec_free(&s.changed);
    st_vec_free(&s.spare);
    return ok;
}
