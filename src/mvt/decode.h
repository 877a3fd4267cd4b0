/* Decodes vector tiles, and checks them against MVT 2.1:
 *
 *     st_mvt_tile *tile = st_mvt_decode(plain, error);
 *     const st_mvt_layer *layer = tile->layers[0];
 *     st_mvt_shape shape = {0};
 *     st_mvt_decode_shape(layer, layer->features[0], &shape, error);
 *
 * The messages are those generated from vector_tile.proto. Errors give the place within the tile. */
#ifndef ST_MVT_DECODE_H
#define ST_MVT_DECODE_H

#include "base/error.h"
#include "base/vec.h"

#include <vector_tile.pb-c.h>

typedef Mvt__Tile st_mvt_tile;
typedef Mvt__Layer st_mvt_layer;
typedef Mvt__Feature st_mvt_feature;
typedef Mvt__Value st_mvt_value;

/* In tile units. Steps of 32 bits may add up to more. */
typedef struct {
    int64_t x, y;
} st_mvt_point;

typedef struct {
    size_t first, count;
    int winding; /* of a ring: 1 for a shell, -1 for a hole, 0 if it has no area */
} st_mvt_part;

/* A feature's geometry: one part for all its points, or one for each line or ring. A ring's last point
 * repeats its first. A zeroed one is empty. */
typedef struct {
    ST_VEC(st_mvt_point) points;
    ST_VEC(st_mvt_part) parts;
} st_mvt_shape;

/* Takes a tile that is not compressed. Checks all but geometry, so that every tag is in range and every
 * value has one type. */
st_mvt_tile *st_mvt_decode(st_slice bytes, st_error *error);

/* `tile` may be NULL. */
void st_mvt_free(st_mvt_tile *tile);

/* Replaces the content of `shape`. A feature of unknown kind has no parts. */
bool st_mvt_decode_shape(const st_mvt_layer *layer, const st_mvt_feature *feature, st_mvt_shape *shape,
                         st_error *error);

void st_mvt_shape_free(st_mvt_shape *shape);

/* Checks every geometry, and also the rules that a reader can do without: distinct layer names, a kind and a
 * geometry for each feature, no step of length zero, and a shell first in each polygon. */
bool st_mvt_check(const st_mvt_tile *tile, st_error *error);

static inline st_slice st_mvt_text(ProtobufCBinaryData text) {
    return (st_slice){text.data, text.len};
}

#endif
