#include "cut/tile/tile.h"

#include "base/hash.h"
#include "base/parallel.h"

/* Layers that share borders are rounded against the same hot units, so that the borders stay the same. */
static bool snap_layer(st_tile_builder *b, st_tile_layer *layer) {
    b->shared_units.count = 0;
    for (const st_tile_layer *other = b->layers.at;
         layer->model->group && other < b->layers.at + b->layer_count; other++)
        if (other != layer && other->model->group == layer->model->group)
            ST_TRY(st_vec_append(&b->shared_units, other->clipped.units.at, other->clipped.units.count) &&
                   st_vec_append(&b->shared_units, other->clipped.pins.at, other->clipped.pins.count));
    return st_snap(&layer->clipped, &b->shared_units, &layer->snapped);
}

static bool set_layers(st_tile_builder *b, const st_cut_options *options, const st_zoom *zoom,
                       st_gathered *gathered, st_tile_source source) {
    for (b->layer_count = 0; st_tile_source_next_layer(gathered, &source) != ST_NONE; b->layer_count++) {
        ST_TRY(b->layer_count < b->layers.count || st_vec_push(&b->layers, (st_tile_layer){0}));
        st_tile_layer *layer = &b->layers.at[b->layer_count];
        ST_TRY(st_tile_layer_set(layer, options, zoom, gathered, &source));
        st_snap_set_grid(&layer->snapped, zoom,
                         (int)st_selection_cutoff(&layer->model->selection, zoom->z).coarseness);
        ST_TRY(st_pin_layer(&b->pinning, layer));
    }
    for (size_t i = 0; i < b->layer_count; i++)
        ST_TRY(snap_layer(b, &b->layers.at[i]));
    return true;
}

/* Asks early for a later feature, since those of a tile lie all over the model. */
static void prefetch_feature(const st_tile_layer *layer, size_t part) {
    enum { AHEAD = 16 };
    const st_pair *later = &layer->parts.at[ST_MIN(part + AHEAD, layer->parts.count - 1)];
    __builtin_prefetch(&layer->model->features.at[st_part_feature(later)]);
}

/* About which share of each layer's features is drawn: the first in the order of drawing, or some by lot. */
typedef struct {
    double share;
    bool takes_first; /* the layers' places must have been listed */
} portion;

typedef struct {
    st_tile_builder *builder;
    const st_tile_layer *layer;
    portion portion;
} shaper;

/* Of the feature that starts at this part. */
static bool is_left_out(const shaper *s, size_t part) {
    const st_tile_layer *layer = s->layer;
    if (s->portion.share >= 1)
        return false;
    if (!s->portion.takes_first)
        return st_hash_fraction(part) >= s->portion.share;
    return st_feature_place(layer->model->features.at, st_part_feature(&layer->parts.at[part])) >=
           layer->places.at[(size_t)(s->portion.share * (double)layer->places.count)].key;
}

/* The first range has the builder's working memory, and is most often the only one. */
static bool shape_features(void *context, size_t first, size_t end, void *list) {
    const shaper *s = context;
    const st_tile_layer *layer = s->layer;
    st_u32s *words = list;
    uint32_t *lengths = s->builder->lengths.at;
    st_geometry_builder own, *geometry = first ? memset(&own, 0, sizeof own) : &s->builder->geometry;
    memset(lengths + first, 0, (end - first) * sizeof *lengths);
    bool ok = true;
    st_span parts;
    for (size_t i = st_tile_layer_next_feature(layer, first, end); ok && i < end; i += parts.count) {
        prefetch_feature(layer, i);
        parts = st_tile_layer_feature(layer, i);
        size_t before = words->count;
        ok = is_left_out(s, i) || st_shape_feature(geometry, layer, parts, words);
        lengths[i] = (uint32_t)(words->count - before);
    }
    if (first)
        st_geometry_builder_free(&own);
    return ok;
}

static bool encode_feature(st_tile_builder *b, const st_cutting *cutting, const st_tile_layer *layer,
                           uint32_t number, size_t words) {
    const st_feature *feature = &layer->model->features.at[number];
    return st_tile_attributes_add(&b->numbering, layer->model, &cutting->layers[layer->number].key_ranks,
                                  number, layer->clipped.zoom->z, &b->encoder) &&
           st_vec_push(&b->features, cutting->layers[layer->number].first_feature + number) &&
           st_mvt_end_feature(&b->encoder, words, (Mvt__Kind)feature->kind,
                              st_feature_place(layer->model->features.at, number),
                              feature->flags & ST_FEATURE_HAS_ID ? &feature->id : NULL);
}

/* Encodes the next few features that have geometry, from `part` on. */
static bool encode_batch(st_tile_builder *b, const st_cutting *cutting, const st_tile_layer *layer,
                         size_t *part) {
    enum { BATCH = 32 };
    uint32_t features[BATCH], words[BATCH];
    size_t count = 0;
    for (; *part < layer->parts.count && count < BATCH; ++*part) {
        features[count] = st_part_feature(&layer->parts.at[*part]);
        words[count] = b->lengths.at[*part];
        count += words[count] > 0;
    }
    st_tile_attributes_prefetch(layer->model, features, count);
    for (size_t i = 0; i < count; i++)
        ST_TRY(encode_feature(b, cutting, layer, features[i], words[i]));
    return true;
}

/* Gives the layer's drawing the commands that were not copied from it. They start at `word`. */
static bool note_shapes(const st_tile_builder *b, const st_tile_layer *layer, size_t word) {
    st_span parts;
    for (size_t i = 0; layer->drawing && i < layer->parts.count; word += b->lengths.at[i], i += parts.count) {
        parts = st_tile_layer_feature(layer, i);
        ST_TRY(!b->lengths.at[i] || st_parts_are_kept(parts) ||
               st_drawing_note(layer->drawing, st_part_feature(parts.at), b->encoder.geometry.at + word,
                               b->lengths.at[i]));
    }
    return true;
}

static bool encode_layer(st_tile_builder *b, const st_cutting *cutting, const st_tile_layer *layer,
                         portion drawn) {
    size_t count = layer->parts.count, first_word = b->encoder.geometry.count;
    ST_TRY(st_vec_resize(&b->lengths, count) &&
           st_parallel_collect(&b->encoder.geometry, count, ST_PARTS_A_TASK, shape_features,
                               &(shaper){b, layer, drawn}) &&
           note_shapes(b, layer, first_word) &&
           st_mvt_begin_layer(&b->encoder, layer->model->name,
                              (uint32_t)layer->clipped.zoom->extent >> layer->snapped.coarseness));
    st_tile_attributes_begin_layer(&b->numbering);
    for (size_t part = 0; part < count;)
        ST_TRY(encode_batch(b, cutting, layer, &part));
    st_mvt_end_layer(&b->encoder);
    return true;
}

/* A word of geometry takes a byte or two. What a tile has beyond that is attributes, which repay a thorough
 * search. */
static bool compress(st_tile_builder *b, size_t geometry_words) {
    enum { LAYER_HEADER = 48, LEVEL = 5 };
    st_slice plain = {b->plain.at, b->plain.count};
    if (plain.size <= 2 * geometry_words + LAYER_HEADER && plain.size <= ST_DEFLATE_LARGEST)
        return st_deflate_gzip(&b->deflater, plain, &b->tile);
    b->gzip.level = LEVEL;
    return st_gzip_compress(&b->gzip, plain, &b->tile);
}

static bool encode_tile(st_tile_builder *b, const st_cutting *cutting, portion drawn) {
    b->tile.count = b->features.count = 0;
    for (size_t i = 0; i < b->layer_count; i++)
        ST_TRY(encode_layer(b, cutting, &b->layers.at[i], drawn));
    size_t geometry_words = b->encoder.geometry.count;
    ST_TRY(st_mvt_finish(&b->encoder, &b->plain));
    if (b->plain.count)
        ST_TRY(cutting->options->uncompressed ? st_vec_append(&b->tile, b->plain.at, b->plain.count)
                                              : compress(b, geometry_words));
    /* Whatever the limit, readers refuse a tile that inflates to more than ST_MAX_TILE_SIZE. */
    double inflated = (double)b->plain.count / ST_MAX_TILE_SIZE * (double)cutting->options->tiling.max_bytes;
    b->size = ST_MAX(b->tile.count, (size_t)ceil(inflated));
    b->feature_count = b->features.count;
    return true;
}

static double excess_of(const st_tile_builder *b, const st_cutting *cutting) {
    return st_tiling_excess(&cutting->options->tiling, (double)b->size, (double)b->feature_count);
}

static size_t count_features(const st_tile_builder *b) {
    size_t count = 0;
    for (const st_tile_layer *layer = b->layers.at; layer < b->layers.at + b->layer_count; layer++)
        for (size_t i = 0; i < layer->parts.count; i += st_tile_layer_feature(layer, i).count)
            count++;
    return count;
}

/* Follows a trial in which the first `share` of the features were too many. An estimate that is too low only
 * costs another trial, but one that is too high would cost features. The first may be heavier than the rest,
 * and some taken by lot may compress worse than all. So it is half of what the smaller of the two suggests.
 */
static bool estimate_tile(st_tile_builder *b, const st_cutting *cutting, double share) {
    size_t size = b->size, feature_count = b->feature_count;
    ST_TRY(encode_tile(b, cutting, (portion){.share = share}));
    b->size = ST_MAX(size, (size_t)((double)ST_MIN(size, b->size) / (2 * share)));
    b->feature_count = ST_MAX(feature_count, (size_t)((double)b->feature_count / (2 * share)));
    return true;
}

/* Encoding visits a tile's features in the order of drawing, which for millions of them would jump all over
 * the temporary file. So ever more of the first are tried, up to half, and if those are too large so is the
 * tile. */
static bool try_tile(st_tile_builder *b, const st_cutting *cutting, bool has_drawings, st_pairs *spare) {
    enum { FEWEST = ST_HUGE_TILE / 2 };
    size_t count = count_features(b);
    b->gave_up = has_drawings && count >= ST_HUGE_TILE;
    if (b->gave_up)
        return true;
    for (size_t i = 0; count / 2 >= FEWEST && i < b->layer_count; i++)
        ST_TRY(st_tile_layer_list_places(&b->layers.at[i], spare));
    for (size_t taken = FEWEST; taken <= count / 2; taken *= 2) {
        double share = (double)taken / (double)count;
        ST_TRY(encode_tile(b, cutting, (portion){share, .takes_first = true}));
        if (excess_of(b, cutting) > 1)
            return estimate_tile(b, cutting, share);
    }
    return encode_tile(b, cutting, (portion){.share = 1});
}

bool st_tile_build(st_tile_builder *b, const st_cutting *cutting, const st_zoom *zoom, st_gathered *gathered,
                   st_tile_source source) {
    ST_TRY(set_layers(b, cutting->options, zoom, gathered, source));
    b->overflowed = false;
    if (cutting->on_trial)
        return try_tile(b, cutting, source.drawing_count > 0, &gathered->spare);
    /* The selection tries every tile that it expects to be large. It cannot foresee all, such as a tile deep
     * inside thousands of polygons, and then the limits still hold. */
    for (double share = 1;;) {
        ST_TRY(encode_tile(b, cutting, (portion){.share = share}));
        double excess = excess_of(b, cutting);
        b->overflowed = share < 1;
        if (excess <= 1)
            return true;
        for (size_t i = 0; share >= 1 && i < b->layer_count; i++)
            ST_TRY(st_tile_layer_order(&b->layers.at[i], &gathered->spare));
        share *= 0.95 / excess;
    }
}

void st_tile_builder_free(st_tile_builder *b) {
    for (size_t i = 0; i < b->layers.count; i++)
        st_tile_layer_free(&b->layers.at[i]);
    st_vec_free(&b->layers);
    st_vec_free(&b->tile);
    st_vec_free(&b->features);
    st_vec_free(&b->shared_units);
    st_pinning_free(&b->pinning);
    st_geometry_builder_free(&b->geometry);
    st_vec_free(&b->lengths);
    st_tile_attributes_free(&b->numbering);
    st_mvt_encoder_free(&b->encoder);
    st_vec_free(&b->plain);
    st_gzip_free(&b->gzip);
    st_deflater_free(&b->deflater);
}
