/* Writes one vector tile at a time, reusing its memory:
 *
 *     st_mvt_begin_layer; { st_mvt_add_tag ...; st_mvt_end_feature } ...; st_mvt_end_layer; ...;
 * st_mvt_finish
 *
 * The features' geometry is drawn with pens beforehand, and put into `geometry` in the same order.
 * A layer's name is borrowed until st_mvt_finish. */
#ifndef ST_MVT_ENCODE_H
#define ST_MVT_ENCODE_H

#include "mvt/values.h"

/* Where a layer starts in each of the encoder's arrays. */
typedef struct {
    const char *name;
    uint32_t extent;
    size_t feature, key, value;
} st_mvt_open_layer;

/* Where a feature ends in the encoder's `tags` and `geometry`. */
typedef struct {
    uint64_t id;
    uint32_t tag_end, word_end, place;
    uint8_t kind;
    bool has_id;
} st_mvt_open_feature;

/* Starts zeroed. */
typedef struct {
    ST_VEC(st_mvt_open_layer) layers;
    ST_VEC(st_mvt_open_feature) features;
    st_bytes keys; /* as encoded fields */
    st_u64s key_ends;
    st_mvt_values values;
    st_u32s tags, geometry;
    /* For the layer being written: its features by place, its keys by first use, and each key's rank in that.
     */
    st_pairs order, spare;
    st_u32s key_order, key_numbers;
} st_mvt_encoder;

/* Appends the commands of one feature to a list. The other members start zeroed. */
typedef struct {
    st_u32s *words;
    int32_t x, y; /* the cursor */
} st_mvt_pen;

bool st_mvt_begin_layer(st_mvt_encoder *encoder, const char *name, uint32_t extent);

/* A layer without features is left out. */
void st_mvt_end_layer(st_mvt_encoder *encoder);

/* Each gives the number for st_mvt_add_tag. They are renumbered when the tile is finished, so that it does
 * not matter in which order they came. */
bool st_mvt_add_key(st_mvt_encoder *encoder, st_slice key, uint32_t *number);
bool st_mvt_add_value(st_mvt_encoder *encoder, const Mvt__Value *value, uint32_t *number);

/* `xy` holds `count` pairs, from which `origin` is subtracted. A feature's points come in one call. */
bool st_mvt_add_points(st_mvt_pen *pen, const int32_t *xy, size_t count, int32_t origin);

/* A line, or a ring without the repeat of its first point. No two points in a row are equal. */
bool st_mvt_add_path(st_mvt_pen *pen, const int32_t *xy, size_t count, int32_t origin, bool ring);

static inline bool st_mvt_add_tag(st_mvt_encoder *encoder, uint32_t key, uint32_t value) {
    return st_vec_push(&encoder->tags, key) && st_vec_push(&encoder->tags, value);
}

/* The feature takes the next `words` of the geometry. A layer's features are written in order of their
 * places, and else as they came. `id` may be NULL. */
bool st_mvt_end_feature(st_mvt_encoder *encoder, size_t words, Mvt__Kind kind, uint32_t place,
                        const uint64_t *id);

/* Replaces the content of `out`, with nothing if there are no layers, and starts the next tile. */
bool st_mvt_finish(st_mvt_encoder *encoder, st_bytes *out);

void st_mvt_encoder_free(st_mvt_encoder *encoder);

#endif
