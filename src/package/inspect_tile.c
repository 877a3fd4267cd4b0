#include "package/inspect.h"

#include "archive/metadata.h"
#include "geometry/mercator.h"
#include "mvt/decode.h"
#include "mvt/gzip.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

typedef struct {
    st_bytes *out;
    st_address address;
    const st_mvt_layer *layer;
    st_mvt_shape shape;
    size_t features;
} printer;

static bool put(printer *p, const char *text) {
    size_t size = strlen(text);
    return st_vec_append(p->out, text, size);
}

/* Takes over `value`. */
static bool put_json(printer *p, json_t *value) {
    bool ok = value && st_json_dump(value, 0, p->out);
    json_decref(value);
    return ok;
}

static bool put_text(printer *p, ProtobufCBinaryData text) {
    return put_json(p, st_json_text(st_mvt_text(text)));
}

/* The number with the fewest decimal digits that is still the same float: 3.1 for 3.0999999. */
static double shorten(float value) {
    int magnitude = value != 0 && isfinite(value) ? (int)floor(log10(fabs((double)value))) : 0;
    for (int decimals = -magnitude; decimals < 9 - magnitude; decimals++) {
        double scale = pow(10, abs(decimals));
        double shorter = decimals < 0 ? round(value / scale) * scale : round(value * scale) / scale;
        if (fabs(shorter) <= 0x1.fffffep127 && (float)shorter == value)
            return shorter;
    }
    return value;
}

static bool put_value(printer *p, const st_mvt_value *v) {
    if (v->has_text)
        return put_text(p, v->text);
    if (v->has_boolean)
        return put(p, v->boolean ? "true" : "false");
    if (v->has_uint64)
        return st_bytes_format(p->out, "%" PRIu64, v->uint64);
    if (v->has_int64 || v->has_sint64)
        return st_bytes_format(p->out, "%" PRId64, v->has_int64 ? v->int64 : v->sint64);
    double real = v->has_float64 ? v->float64 : shorten(v->float32);
    return isfinite(real) ? put_json(p, json_real(real)) : put(p, "null");
}

/* By way of an integer, because printf's decimal point follows the locale. */
static bool put_degrees(printer *p, double degrees, int decimals) {
    uint64_t scale = (uint64_t)llround(pow(10, decimals));
    uint64_t units = (uint64_t)llround(fmin(fabs(degrees), 1e6) * (double)scale);
    return st_bytes_format(p->out, "%s%" PRIu64 ".%0*" PRIu64, degrees < 0 && units ? "-" : "", units / scale,
                           decimals, units % scale);
}

static bool put_point(printer *p, st_mvt_point point) {
    double side = ldexp(1, ST_WORLD_BITS - (int)p->address.z), extent = p->layer->extent;
    st_xy degrees = st_mercator_unproject((p->address.x + (double)point.x / extent) * side - ST_WORLD_EDGE,
                                          (p->address.y + (double)point.y / extent) * side - ST_WORLD_EDGE);
    /* Enough to find the same grid point again, even at the top of the map. */
    int decimals = (int)fmin(fmax(ceil(log10(ldexp(extent, (int)p->address.z))), 6), 12);
    return put(p, "[") && put_degrees(p, degrees.x, decimals) && put(p, ",") &&
           put_degrees(p, degrees.y, decimals) && put(p, "]");
}

static bool put_part(printer *p, st_mvt_part part, bool backwards) {
    for (size_t i = 0; i < part.count; i++)
        ST_TRY(put(p, i ? "," : "") &&
               put_point(p, p->shape.points.at[part.first + (backwards ? part.count - 1 - i : i)]));
    return true;
}

/* Version 1 tiles may wind either way, so a shell is a ring that winds as the first does. */
static bool is_shell(const st_mvt_shape *shape, size_t part) {
    return !part || shape->parts.at[part].winding == shape->parts.at[0].winding;
}

/* RFC 7946, 3.1.6: shells run anticlockwise, which is the other way than in a tile. */
static bool put_polygons(printer *p) {
    for (size_t i = 0; i < p->shape.parts.count; i++) {
        ST_TRY(put(p, !i ? "[[" : is_shell(&p->shape, i) ? "]],[[" : "],["));
        ST_TRY(put_part(p, p->shape.parts.at[i], p->shape.parts.at[0].winding > 0));
    }
    return put(p, "]]");
}

static bool put_lines(printer *p) {
    for (size_t i = 0; i < p->shape.parts.count; i++)
        ST_TRY(put(p, i ? ",[" : "[") && put_part(p, p->shape.parts.at[i], false) && put(p, "]"));
    return true;
}

static bool put_geometry(printer *p, Mvt__Kind kind) {
    static const char *const types[] = {NULL, "Point", "LineString", "Polygon"};
    if (!p->shape.parts.count)
        return put(p, "null");
    size_t count = kind == MVT__KIND__POINT ? p->shape.points.count : p->shape.parts.count;
    for (size_t i = 0; kind == MVT__KIND__POLYGON && i < p->shape.parts.count; i++)
        count -= !is_shell(&p->shape, i);
    ST_TRY(st_bytes_format(p->out, "{\"type\":\"%s%s\",\"coordinates\":%s", count > 1 ? "Multi" : "",
                           types[kind], count > 1 ? "[" : ""));
    if (kind == MVT__KIND__POINT)
        ST_TRY(put_part(p, p->shape.parts.at[0], false));
    else
        ST_TRY(kind == MVT__KIND__LINE ? put_lines(p) : put_polygons(p));
    return put(p, count > 1 ? "]}" : "}");
}

/* The layer is named as a build reads it. */
static bool put_feature(printer *p, const st_mvt_feature *feature, st_error *error) {
    ST_TRY(st_mvt_decode_shape(p->layer, feature, &p->shape, error));
    ST_TRY(put(p, p->features++ ? ",\n" : "\n") && put(p, "{\"type\":\"Feature\","));
    ST_TRY(!feature->has_id || st_bytes_format(p->out, "\"id\":%" PRIu64 ",", feature->id));
    ST_TRY(put(p, "\"tippecanoe\":{\"layer\":") && put_text(p, p->layer->name) &&
           put(p, "},\"properties\":{"));
    for (size_t i = 0; i < feature->n_tags; i += 2) {
        ST_TRY(put(p, i ? "," : "") && put_text(p, p->layer->keys[feature->tags[i]]) && put(p, ":") &&
               put_value(p, p->layer->values[feature->tags[i + 1]]));
        if (p->out->count > (size_t)16 * ST_MAX_TILE_SIZE)
            return st_fail(error, ST_ERROR_INPUT, "as GeoJSON it is over the limit of 1 GiB");
    }
    return put(p, "},\"geometry\":") && put_geometry(p, feature->kind) && put(p, "}");
}

static bool put_tile(printer *p, const st_mvt_tile *tile, st_error *error) {
    ST_TRY(put(p, "{\"type\":\"FeatureCollection\",\"features\":["));
    for (size_t i = 0; i < tile->n_layers; i++) {
        p->layer = tile->layers[i];
        for (size_t k = 0; k < p->layer->n_features; k++)
            ST_TRY(put_feature(p, p->layer->features[k], error));
    }
    return put(p, "\n]}\n");
}

bool st_tile_to_geojson(st_slice stored, st_address address, st_bytes *geojson, st_error *error) {
    st_gzip gzip = {0};
    st_bytes inflated = {0};
    printer p = {.out = geojson, .address = address};
    st_slice plain;
    bool ok = st_gzip_inflate(&gzip, stored, ST_MAX_TILE_SIZE, &inflated, &plain, error);
    st_mvt_tile *tile = ok ? st_mvt_decode(plain, error) : NULL;
    ok = tile && put_tile(&p, tile, error);
    st_mvt_free(tile);
    st_mvt_shape_free(&p.shape);
    st_vec_free(&inflated);
    st_gzip_free(&gzip);
    return ok;
}

bool st_inspect_tile(st_archive *archive, st_address address, st_bytes *geojson, st_error *error) {
    st_extent extent = st_metadata_extent(st_archive_metadata(archive));
    st_slice stored;
    ST_TRY(st_archive_tile(archive, address.z, address.x, address.y, &stored, error));
    if (!stored.at)
        st_error_set(error, ST_ERROR_INPUT,
                     "there is none; the zooms are %u to %u, and y counts from the north", extent.minzoom,
                     extent.maxzoom);
    else if (!st_metadata_is_vector(st_archive_metadata(archive)))
        st_error_set(error, ST_ERROR_INPUT, "is not a vector tile, and so has no GeoJSON");
    else if (st_tile_to_geojson(stored, address, geojson, error))
        return true;
    return st_archive_fail_at(archive, address, error);
}
