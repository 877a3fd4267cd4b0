#include "read/gdal/topojson.h"

#include "read/files/stream.h"
#include "read/files/text.h"
#include "read/geojson/json.h"

/* {"objects": {NAME: {"geometries": [{"type": null}]}}} */
typedef enum { TOPOLOGY, OBJECTS, OBJECT, GEOMETRY } level;

typedef struct {
    st_json json;
    st_bytes spare;
    uint64_t nulls;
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
    c->nulls += st_text_is(key, "type") && st_json_peek(&c->json) == 'n';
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

bool st_topojson_count_nulls(const char *path, uint64_t *count, st_error *error) {
    st_job unwatched = {0};
    st_stream *stream = st_stream_open(path, NULL, NULL, &unwatched, error);
    st_bytes text = {0};
    st_error fault = {0};
    bool ok = stream && st_stream_read_all(stream, &text, error);
    counter c = {{text.at, ok ? text.at + text.count : NULL, &fault, 0}, .nulls = 0};
    ok = ok && (read_object(&c, TOPOLOGY) || fault.kind != ST_ERROR_MEMORY);
    *count = c.nulls;
    st_vec_free(&c.spare);
    st_vec_free(&text);
    st_stream_close(stream);
    return ok;
}
