#include "read/gdal/topojson.h"

#include "read/files/text.h"
#include "read/geojson/json.h"

/* {"objects": {NAME: {"geometries": [{"type": null}]}}} */
typedef enum { TOPOLOGY, OBJECTS, OBJECT, GEOMETRY } level;

typedef struct {
    st_json json;
    st_bytes spare;
    st_tally *tally;
} counter;

static bool read_object(counter *c, level at);

static bool read_geometries(counter *c) {
    if (st_json_take(&c->json, ']'))
        return true;
    do
        ST_TRY(read_object(c, GEOMETRY));
    while (st_json_take(&c->json, ','));
    return st_json_close(&c->json, ']');
}

static bool read_member(counter *c, level at) {
    st_slice key;
    ST_TRY(st_json_key(&c->json, &c->spare, &key));
    if (at == OBJECTS || (at == TOPOLOGY && st_text_is(key, "objects")))
        return read_object(c, at == OBJECTS ? OBJECT : OBJECTS);
    if (at == OBJECT && st_text_is(key, "geometries") && st_json_take(&c->json, '['))
        return read_geometries(c);
    c->tally->counts[ST_TALLY_NO_GEOMETRY] += st_text_is(key, "type") && st_json_peek(&c->json) == 'n';
    c->tally->counts[ST_TALLY_NESTED] += at == GEOMETRY && st_text_is(key, "geometries");
    return st_json_skip(&c->json, &c->spare);
}

static bool read_object(counter *c, level at) {
    if (!st_json_take(&c->json, '{'))
        return st_json_skip(&c->json, &c->spare);
    if (st_json_take(&c->json, '}'))
        return true;
    do
        ST_TRY(read_member(c, at));
    while (st_json_take(&c->json, ','));
    return st_json_close(&c->json, '}');
}

bool st_topojson_count_skipped(st_slice text, st_tally *tally) {
    st_error fault = {0};
    counter c = {{text.at, text.at + text.size, &fault, 0}, .tally = tally};
    bool ok = read_object(&c, TOPOLOGY) || fault.kind != ST_ERROR_MEMORY;
    st_vec_free(&c.spare);
    return ok;
}
