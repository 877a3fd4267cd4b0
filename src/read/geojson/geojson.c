/* Members come in any order, so one routine reads every kind of object. It adds what it meets to the batch's
 * current feature, and checks that against the object's type at the closing brace. */
#include "read/geojson/geojson.h"

#include "read/files/text.h"
#include "read/shapes/crs.h"

#include <inttypes.h>
#include <math.h>

typedef enum {
    NO_TYPE,
    POINT,
    MULTI_POINT,
    LINE_STRING,
    MULTI_LINE_STRING,
    POLYGON,
    MULTI_POLYGON,
    GEOMETRY_COLLECTION,
    FEATURE,
    FEATURE_COLLECTION,
    TYPE_COUNT
} object_type;

enum { COORDINATES = 1, GEOMETRIES = 2, GEOMETRY = 4, FEATURES = 8 };

static const struct {
    const char *name, *member_name;
    unsigned member; /* the one that defines it (RFC 7946, section 7.1) */
    unsigned depth;
    st_kind kind;
} types[TYPE_COUNT] = {
    [POINT] = {"Point", "coordinates", COORDINATES, 1, ST_POINT},
    [MULTI_POINT] = {"MultiPoint", "coordinates", COORDINATES, 2, ST_POINT},
    [LINE_STRING] = {"LineString", "coordinates", COORDINATES, 2, ST_LINE},
    [MULTI_LINE_STRING] = {"MultiLineString", "coordinates", COORDINATES, 3, ST_LINE},
    [POLYGON] = {"Polygon", "coordinates", COORDINATES, 3, ST_POLYGON},
    [MULTI_POLYGON] = {"MultiPolygon", "coordinates", COORDINATES, 4, ST_POLYGON},
    [GEOMETRY_COLLECTION] = {"GeometryCollection", "geometries", GEOMETRIES, 0, ST_POINT},
    [FEATURE] = {"Feature", "geometry", GEOMETRY, 0, ST_POINT},
    [FEATURE_COLLECTION] = {"FeatureCollection", "features", FEATURES, 0, ST_POINT},
};

enum { TOP, IN_COLLECTION, IN_FEATURE }; /* and one more for each GeometryCollection */

typedef struct {
    unsigned level;
    const uint8_t *start;
    object_type type;
    unsigned members, depth;
    size_t first_part;
} object;

typedef struct {
    st_json json;
    const st_chunk *chunk;
    st_batch *batch;
    st_bytes key, text;
    char collection_crs[ST_MAX_CRS_BYTES], feature_crs[ST_MAX_CRS_BYTES];
    bool has_features; /* the current collection has some */
    bool crs_due;      /* its CRS was taken from the end of the file, and is yet to be met */
    bool array_closed; /* the bracket that ends an array of texts was met */
    unsigned nesting;  /* of collections in collections */
    bool paused;       /* the chunk ended between two features */
} parser;

#define refuse(p, ...) st_fail((p)->json.error, ST_ERROR_INPUT, __VA_ARGS__)

static bool read_object(parser *p, unsigned level);

static bool read_type(parser *p, object *o) {
    st_slice name;
    ST_TRY(st_json_string(&p->json, &p->text, &name));
#pragma GCC unroll 9
    for (object_type type = POINT; type < TYPE_COUNT; type++) {
        if (st_text_is(name, types[type].name)) {
            o->type = type;
            return true;
        }
    }
    if (st_text_is(name, "Topology"))
        return refuse(p, "this is TopoJSON; give it as a file whose name ends in .topojson");
    return refuse(p, "\"%.*s\" is not a GeoJSON type, such as \"Feature\" or \"LineString\"", ST_QUOTE(name));
}

typedef bool entry_fn(parser *p, st_slice key, st_value *value);

/* Reads an object of plain values, or null; or the empty array that PHP writes for an empty object. */
static inline bool read_entries(parser *p, entry_fn *use) {
    st_json *json = &p->json;
    if (!st_json_take(json, '{')) {
        if (st_json_take_word(json, "null") || st_json_take_word(json, "[]"))
            return true;
        return st_json_expected(json, "an object or null");
    }
    if (st_json_take(json, '}'))
        return true;
    do {
        st_slice key;
        st_value value;
        bool null;
        ST_TRY(st_json_key(json, &p->key, &key) && st_json_value(json, &p->text, &value, &null));
        ST_TRY(null || use(p, key, &value));
    } while (st_json_take(json, ','));
    return st_json_close(json, '}');
}

static bool use_property(parser *p, st_slice key, st_value *value) {
    return st_batch_attribute(p->batch, key, value, p->json.error);
}

static bool use_zoom(parser *p, st_value value, uint8_t *zoom) {
    st_value number;
    if (value.type == ST_VALUE_TEXT && st_number_of_text(value.text, '.', &number))
        value = number;
    if (value.type == ST_VALUE_UNSIGNED)
        *zoom = (uint8_t)ST_MIN(value.whole, ST_MAX_ZOOM);
    else if (value.type == ST_VALUE_REAL && value.real >= 0)
        *zoom = (uint8_t)fmin(value.real, ST_MAX_ZOOM);
    else
        return refuse(p, "a zoom in the \"tippecanoe\" member must be a number from 0");
    return true;
}

static bool use_tippecanoe(parser *p, st_slice key, st_value *value) {
    if (st_text_is(key, "minzoom"))
        return use_zoom(p, *value, &p->batch->feature.minzoom);
    if (st_text_is(key, "maxzoom"))
        return use_zoom(p, *value, &p->batch->feature.maxzoom);
    if (!st_text_is(key, "layer"))
        return true;
    if (value->type != ST_VALUE_TEXT)
        return refuse(p, "the layer in the \"tippecanoe\" member must be a string");
    return st_batch_layer(p->batch, value->text, p->json.error);
}

static bool read_id(parser *p) {
    st_value id;
    bool null;
    ST_TRY(st_json_value(&p->json, &p->text, &id, &null));
    /* "123" is the number; "0123" would not come back as it was. */
    st_value number;
    if (!null && id.type == ST_VALUE_TEXT && st_number_of_text(id.text, '.', &number) &&
        number.type == ST_VALUE_UNSIGNED && st_is_digit(id.text.at[0]) &&
        (id.text.at[0] != '0' || id.text.size == 1)) {
        id = number;
        p->batch->tally.counts[ST_TALLY_TEXT_IDS]++;
    }
    if (!null)
        st_batch_id(p->batch, id);
    return true;
}

static bool read_geometry(parser *p, unsigned level) {
    return st_json_take_word(&p->json, "null") || read_object(p, level);
}

static bool read_geometries(parser *p, unsigned level) {
    if (level > ST_MAX_NESTING)
        return refuse(p, "geometries nest deeper than the limit of %d", ST_MAX_NESTING);
    if (!st_json_take(&p->json, '['))
        return st_json_take_word(&p->json, "null") || st_json_expected(&p->json, "an array of geometries");
    if (st_json_take(&p->json, ']'))
        return true;
    do
        ST_TRY(read_geometry(p, level));
    while (st_json_take(&p->json, ','));
    return st_json_close(&p->json, ']');
}

static void enter_features(parser *p) {
    p->has_features = true;
    p->crs_due = !*p->collection_crs && !st_crs_is_wgs84(p->chunk->late_crs);
    if (p->crs_due)
        memcpy(p->collection_crs, p->chunk->late_crs, ST_MAX_CRS_BYTES);
}

static bool read_feature(parser *p) {
    if (!st_json_take_word(&p->json, "null"))
        return read_object(p, IN_COLLECTION);
    p->batch->tally.counts[ST_TALLY_NO_GEOMETRY]++;
    return true;
}

static bool read_more_features(parser *p) {
    while (st_json_take(&p->json, ','))
        ST_TRY(read_feature(p));
    p->paused = p->json.at == p->json.end && !p->chunk->ends_file;
    return p->paused || st_json_close(&p->json, ']');
}

static bool read_features(parser *p, bool is_top) {
    if (!st_json_take(&p->json, '['))
        return st_json_take_word(&p->json, "null") || st_json_expected(&p->json, "an array of features");
    if (st_json_take(&p->json, ']'))
        return true;
    if (is_top)
        enter_features(p);
    return read_feature(p) && read_more_features(p);
}

/* tippecanoe-decode nests a collection for each layer in one for each tile. Chunks never end inside those. */
static bool read_nested_features(parser *p) {
    char outer_crs[ST_MAX_CRS_BYTES];
    if (p->nesting == ST_MAX_NESTING)
        return refuse(p, "collections nest deeper than the limit of %d", ST_MAX_NESTING);
    memcpy(outer_crs, p->collection_crs, sizeof outer_crs);
    if (*p->feature_crs)
        memcpy(p->collection_crs, p->feature_crs, sizeof outer_crs);
    p->nesting++;
    ST_TRY(read_features(p, false));
    p->nesting--;
    memcpy(p->collection_crs, outer_crs, sizeof outer_crs);
    return true;
}

static bool uses_file_crs(const parser *p) {
    return !p->batch->sheet->input->crs && p->batch->options->mode != ST_READ_PLANAR;
}

/* Features have been projected by the time a later `crs` is met, so it must match `late_crs`. */
static bool read_collection_crs(parser *p) {
    char used[ST_MAX_CRS_BYTES];
    memcpy(used, p->collection_crs, sizeof used);
    *p->collection_crs = 0;
    p->crs_due = false;
    ST_TRY(st_geojson_crs(&p->json, &p->text, p->collection_crs));
    if (!p->has_features || !uses_file_crs(p) || !strcmp(used, p->collection_crs) ||
        (st_crs_is_wgs84(used) && st_crs_is_wgs84(p->collection_crs)))
        return true;
    return refuse(p, "the \"crs\" comes too late, after the features; give it as -s %s", p->collection_crs);
}

static bool read_late_nested_crs(parser *p) {
    char crs[ST_MAX_CRS_BYTES] = "";
    ST_TRY(st_geojson_crs(&p->json, &p->text, crs));
    return !uses_file_crs(p) || (st_crs_is_wgs84(crs) && st_crs_is_wgs84(p->collection_crs)) ||
           refuse(p, "the \"crs\" comes too late, after the features; give it as -s %s", crs);
}

static bool note_member(parser *p, object *o, unsigned member, st_slice key) {
    if (o->members & member)
        return refuse(p, "the member \"%.*s\" comes twice", ST_QUOTE(key));
    if (o->members)
        return refuse(
            p,
            "an object may have only one of \"coordinates\", \"geometries\", \"geometry\" and \"features\"");
    o->members = member;
    o->first_part = p->batch->draft.parts.count;
    return true;
}

static bool read_member(parser *p, object *o) {
    st_slice key;
    ST_TRY(st_json_key(&p->json, &p->key, &key));
    bool outer = o->level < IN_FEATURE;
    if (st_text_is(key, "type"))
        return read_type(p, o);
    if (st_text_is(key, "coordinates") && o->type != FEATURE)
        return note_member(p, o, COORDINATES, key) &&
               st_geojson_coordinates(&p->json, &p->batch->draft, &o->depth);
    if (outer && st_text_is(key, "geometry"))
        return note_member(p, o, GEOMETRY, key) && read_geometry(p, IN_FEATURE);
    if (outer && st_text_is(key, "properties") && o->members != FEATURES)
        return read_entries(p, use_property);
    if (outer && st_text_is(key, "id") && o->members != FEATURES && o->type != FEATURE_COLLECTION)
        return read_id(p);
    if (outer && st_text_is(key, "tippecanoe"))
        return read_entries(p, use_tippecanoe);
    if (st_text_is(key, "geometries"))
        return note_member(p, o, GEOMETRIES, key) && read_geometries(p, ST_MAX(o->level + 1, IN_FEATURE));
    if (st_text_is(key, "features") && !outer)
        return refuse(p, "a FeatureCollection cannot be inside a feature");
    if (st_text_is(key, "features")) {
        p->batch->pairs.count = p->batch->first_pair; /* the collection's own properties */
        /* The type is checked now, since the object may end in a chunk that does not know it. */
        return note_member(p, o, FEATURES, key) &&
               (!o->type || o->type == FEATURE_COLLECTION ||
                refuse(p, "this %s has \"features\"; make its type \"FeatureCollection\"",
                       types[o->type].name)) &&
               (o->level == TOP ? read_features(p, true) : read_nested_features(p));
    }
    if (st_text_is(key, "crs") && o->level != TOP && o->members == FEATURES)
        return read_late_nested_crs(p);
    if (st_text_is(key, "crs"))
        return o->level == TOP ? read_collection_crs(p) : st_geojson_crs(&p->json, &p->text, p->feature_crs);
    return st_json_skip(&p->json, &p->text);
}

static bool check_type(parser *p, object *o) {
    if (!o->type && o->members == FEATURES)
        o->type = FEATURE_COLLECTION; /* its type may be in another chunk */
    if (!o->type)
        return refuse(p, "this object has no \"type\", so it is not GeoJSON");
    const char *name = types[o->type].name;
    if (o->type >= FEATURE && o->level >= IN_FEATURE)
        return refuse(p, "expected a geometry but found a %s", name);
    if (o->members != types[o->type].member && (o->members || o->type != FEATURE))
        return refuse(p, "this %s has no \"%s\"", name, types[o->type].member_name);
    if (o->depth && o->depth != types[o->type].depth)
        return refuse(p, "the coordinates of a %s are nested %u deep, but these are %u", name,
                      types[o->type].depth, o->depth);
    return true;
}

static bool end_object(parser *p, object *o) {
    st_batch *batch = p->batch;
    ST_TRY(check_type(p, o));
    for (size_t i = o->first_part; o->depth && i < batch->draft.parts.count; i++) {
        batch->draft.parts.at[i].kind = (uint8_t)types[o->type].kind;
        batch->draft.parts.at[i].hole &= types[o->type].kind == ST_POLYGON;
    }
    if (o->type == FEATURE_COLLECTION && o->level == TOP && p->crs_due && uses_file_crs(p))
        return refuse(
            p, "this collection has no \"crs\", but the file ends with one; put each before its features");
    if (o->level >= IN_FEATURE || o->type == FEATURE_COLLECTION)
        return true;
    const char *crs = *p->feature_crs ? p->feature_crs : p->collection_crs;
    batch->crs = *crs ? crs : NULL;
    return st_batch_end(batch, p->json.error);
}

/* Goes on after a member. A fault of a whole feature or geometry is reported at its start. */
static bool read_rest(parser *p, object *o) {
    while (!p->paused && st_json_take(&p->json, ','))
        ST_TRY(read_member(p, o));
    if (p->paused)
        return true;
    ST_TRY(st_json_close(&p->json, '}'));
    if (end_object(p, o))
        return true;
    if (o->type != FEATURE_COLLECTION)
        p->json.at = o->start;
    return false;
}

static bool read_object(parser *p, unsigned level) {
    if (!st_json_take(&p->json, '{'))
        return st_json_expected(&p->json,
                                level < IN_FEATURE ? "'{' and a GeoJSON object" : "a geometry or null");
    object o = {.level = level, .start = p->json.at - 1};
    if (level < IN_FEATURE) {
        st_batch_begin(p->batch);
        *p->feature_crs = 0;
    }
    if (st_json_peek(&p->json) == '}' && level >= IN_FEATURE)
        return st_json_close(&p->json, '}');
    ST_TRY(st_json_peek(&p->json) == '}' || read_member(p, &o));
    return read_rest(p, &o);
}

/* Between texts there may be commas, record separators, the byte-order marks of files that were put end to
 * end, and DOS's end-of-file mark. */
static bool is_at_text(parser *p) {
    st_json *json = &p->json;
    while (st_json_take(json, ',') || st_json_take(json, 0x1e) || st_json_take(json, 0x1a) ||
           st_json_take_word(json, "\xef\xbb\xbf"))
        continue;
    if (p->chunk->in_array && !p->array_closed && st_json_take(json, ']')) {
        p->array_closed = true;
        return is_at_text(p);
    }
    return json->at < json->end;
}

static bool read_chunk(parser *p) {
    if (p->chunk->in_collection) {
        object collection = {.level = TOP, .start = p->json.at, .members = FEATURES};
        memcpy(p->collection_crs, p->chunk->crs, ST_MAX_CRS_BYTES);
        enter_features(p);
        st_batch_begin(p->batch);
        ST_TRY(read_more_features(p) && read_rest(p, &collection));
    }
    if (p->chunk->in_array && !p->chunk->line && !p->chunk->column)
        st_json_take(&p->json, '[');
    while (is_at_text(p)) {
        *p->collection_crs = 0;
        p->has_features = p->crs_due = false;
        ST_TRY(p->array_closed ? st_json_expected(&p->json, "the end of the file") : read_object(p, TOP));
    }
    return !p->chunk->in_array || !p->chunk->ends_file || p->array_closed ||
           st_json_expected(&p->json, "']'");
}

static void name_place(const st_chunk *chunk, const uint8_t *place, const char *name, st_error *error) {
    uint64_t line = chunk->line + 1, column = chunk->column + 1;
    for (const uint8_t *at = chunk->bytes.at; at < place; at++) {
        line += *at == '\n';
        column = *at == '\n' ? 1 : column + 1;
    }
    st_error_prefix(error, "%s:%" PRIu64 ":%" PRIu64, name, line, column);
}

bool st_geojson_parse(const st_chunk *chunk, st_batch *batch, st_error *error) {
    parser p = {.json = {.at = chunk->bytes.at, .end = chunk->bytes.at + chunk->bytes.count, .error = error},
                .chunk = chunk,
                .batch = batch};
    bool ok = read_chunk(&p);
    if (chunk->overlong && (ok || p.json.end - p.json.at < ST_TEXT_PADDING)) {
        ok = refuse(&p, "the next feature is past the limit of %d MB; split it", ST_MAX_FEATURE_BYTES >> 20);
        p.json.at = chunk->bytes.at;
    }
    if (!ok)
        name_place(chunk, p.json.at, batch->sheet->name, error);
    batch->tally.counts[ST_TALLY_SURROGATES] += p.json.lone_surrogates;
    st_vec_free(&p.key);
    st_vec_free(&p.text);
    return ok;
}
