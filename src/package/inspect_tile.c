#include "package/inspect.h"

#include "archive/metadata.h"
#include "geometry/mercator.h"
#include "mvt/decode.h"
#include "mvt/gzip.h"
#include "write/geojson.h"

#include <math.h>

typedef struct {
    st_geojson json;
    st_address address;
    const st_mvt_layer *layer;
    st_mvt_shape shape;
} tile_printer;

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

static st_value value_of(const st_mvt_value *v) {
    if (v->has_text)
        return st_text_value(st_mvt_text(v->text));
    if (v->has_boolean)
        return (st_value){.type = ST_VALUE_BOOLEAN, .boolean = v->boolean};
    if (v->has_uint64)
        return (st_value){.type = ST_VALUE_UNSIGNED, .whole = v->uint64};
    if (v->has_int64 || v->has_sint64)
        return (st_value){.type = ST_VALUE_NEGATIVE, .negative = v->has_int64 ? v->int64 : v->sint64};
    return st_real_value(v->has_float64 ? v->float64 : shorten(v->float32));
}

static st_xy degrees_of(const tile_printer *p, st_mvt_point point) {
    double side = ldexp(1, ST_WORLD_BITS - (int)p->address.z), extent = p->layer->extent;
    return st_mercator_unproject((p->address.x + (double)point.x / extent) * side - ST_WORLD_EDGE,
                                 (p->address.y + (double)point.y / extent) * side - ST_WORLD_EDGE);
}

/* Version 1 tiles may wind either way, so a shell is a ring that winds as the first does. In GeoJSON shells
 * run anticlockwise (RFC 7946, 3.1.6), which is the other way than in a tile. */
static bool put_geometry(tile_printer *p, st_kind kind) {
    for (size_t i = 0; i < p->shape.parts.count; i++) {
        st_mvt_part part = p->shape.parts.at[i];
        int shell = p->shape.parts.at[0].winding;
        bool backwards = kind == ST_POLYGON && shell > 0;
        st_geojson_path(&p->json, kind == ST_POLYGON && part.winding != shell);
        for (size_t k = 0; k < part.count; k++)
            st_geojson_point(
                &p->json,
                degrees_of(p, p->shape.points.at[part.first + (backwards ? part.count - 1 - k : k)]));
    }
    return st_geojson_geometry(&p->json, kind);
}

static bool put_feature(tile_printer *p, const st_mvt_feature *feature, st_error *error) {
    ST_TRY(st_mvt_decode_shape(p->layer, feature, &p->shape, error));
    st_feature header = {
        .id = feature->id, .flags = feature->has_id ? ST_FEATURE_HAS_ID : 0, .maxzoom = ST_MAX_ZOOM};
    st_geojson_feature(&p->json, &header, st_mvt_text(p->layer->name));
    for (size_t i = 0; i < feature->n_tags; i += 2) {
        st_write_member(p->json.out, st_mvt_text(p->layer->keys[feature->tags[i]]),
                        value_of(p->layer->values[feature->tags[i + 1]]));
        if (p->json.out->text.count > (size_t)16 * ST_MAX_TILE_SIZE)
            return st_fail(error, ST_ERROR_INPUT, "as GeoJSON it is over the limit of 1 GiB");
    }
    return put_geometry(p, (st_kind)feature->kind);
}

static bool put_tile(tile_printer *p, const st_mvt_tile *tile, st_error *error) {
    st_geojson_begin(&p->json);
    for (size_t i = 0; i < tile->n_layers; i++) {
        p->layer = tile->layers[i];
        /* Enough to find the same grid point again, even at the top of the map. */
        p->json.decimals = (int)fmin(fmax(ceil(log10(ldexp(p->layer->extent, (int)p->address.z))), 6), 12);
        for (size_t k = 0; k < p->layer->n_features; k++)
            ST_TRY(put_feature(p, p->layer->features[k], error));
    }
    return st_geojson_end(&p->json);
}

bool st_tile_to_geojson(st_slice stored, st_address address, st_bytes *geojson, st_error *error) {
    st_gzip gzip = {0};
    st_bytes inflated = {0};
    st_printer out = {.text = *geojson};
    tile_printer p = {.json.out = &out, .address = address};
    st_slice plain;
    bool ok = st_gzip_inflate(&gzip, stored, ST_MAX_TILE_SIZE, &inflated, &plain, error);
    st_mvt_tile *tile = ok ? st_mvt_decode(plain, error) : NULL;
    ok = tile && put_tile(&p, tile, error);
    *geojson = out.text;
    st_geojson_free(&p.json);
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
    else if (st_archive_packing(archive, stored) == ST_PACKING_BROTLI)
        st_error_set(error, ST_ERROR_INPUT, "compressed with Brotli; only gzip and zlib can be read");
    else if (st_tile_to_geojson(stored, address, geojson, error))
        return true;
    return st_archive_fail_at(archive, address, error);
}
