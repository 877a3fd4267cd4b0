#include "cut/tile.h"

#include "cut/prominence.h"

bool st_tile_builder_set(st_tile_builder *p, const st_cut_options *options, const st_zoom *zoom,
                         st_gathered *gathered, st_tile_source source) {
    for (p->layer_count = 0; st_tile_layer_next_layer(gathered, &source) != ST_NONE; p->layer_count++) {
        ST_TRY(p->layer_count < p->layers.count || st_vec_push(&p->layers, (st_tile_layer){0}));
        ST_TRY(st_tile_layer_set(&p->layers.at[p->layer_count], options, zoom, gathered, &source));
    }
    return true;
}

static bool shape_points(st_tile_builder *p, const st_tile_layer *layer, st_span parts, uint32_t cutoff,
                         st_drawing *out) {
    st_points *cells = &p->geometry.line;
    cells->count = 0;
    for (const st_pair *part = parts.at; part < parts.at + parts.count; part++) {
        st_point unit = layer->points.at[part->value];
        if (cutoff && layer->prominence.at[part->value] < cutoff)
            out->dropped[ST_POINT] += st_tile_layer_owns(layer, unit);
        else
            ST_TRY(st_vec_push(cells, st_snap_cell(&layer->snapped, unit)));
    }
    return !cells->count ||
           st_mvt_add_points(&p->encoder, &cells->at->x, cells->count, layer->snapped.origin);
}

/* Whether the whole of a feature lies in the frame, and starts in the tile itself. */
static bool is_at_home(const st_tile_layer *layer, st_span parts) {
    for (const st_pair *part = parts.at; part < parts.at + parts.count; part++) {
        if (st_part_link(part) == ST_PART_FILL)
            return false;
        const st_clipped_path *clipped_path = &layer->clipped.paths.at[part->value];
        if (!clipped_path->opens || !clipped_path->closes)
            return false;
    }
    return st_tile_layer_owns(layer, layer->clipped.units.at[layer->clipped.paths.at[parts.at->value].first]);
}

static bool shape_feature(st_tile_builder *p, const st_tile_layer *layer, st_span parts, uint32_t cutoff,
                          st_drawing *out) {
    uint32_t number = st_part_feature(parts.at);
    st_kind kind = layer->model->features.at[number].kind;
    if (kind == ST_POINT)
        return shape_points(p, layer, parts, cutoff, out);
    if (cutoff && st_prominence_of_feature(layer, number) < cutoff) {
        out->dropped[kind]++;
        return true;
    }
    ST_TRY((kind == ST_LINE ? st_shape_line : st_shape_polygon)(&p->geometry, layer, parts, &p->encoder));
    out->too_small[kind] +=
        layer->clipped.zoom->is_maximum && !st_mvt_has_geometry(&p->encoder) && is_at_home(layer, parts);
    return true;
}

static bool draw_feature(st_tile_builder *p, const st_tile_layer *layer, st_span parts, uint32_t cutoff,
                         st_drawing *out) {
    const st_feature *feature = &layer->model->features.at[st_part_feature(parts.at)];
    st_mvt_encoder *encoder = &p->encoder;
    ST_TRY(shape_feature(p, layer, parts, cutoff, out));
    if (!st_mvt_has_geometry(encoder))
        return true;
    ST_TRY(st_tile_attributes_add(&p->numbering, &layer->model->attributes, feature->attributes, encoder));
    size_t words = encoder->geometry.count + encoder->tags.count;
    out->coverage_words += feature->flags & ST_FEATURE_COVERAGE ? words - out->words : 0;
    out->words = words;
    return st_mvt_end_feature(encoder, (Mvt__Kind)feature->kind,
                              feature->flags & ST_FEATURE_HAS_ID ? &feature->id : NULL);
}

static bool draw_layer(st_tile_builder *p, st_tile_layer *layer, st_thinning thinning, st_drawing *out) {
    int coarseness = layer->clipped.paths.count ? thinning.coarseness : 0;
    if (!layer->is_snapped || layer->snapped.coarseness != coarseness)
        ST_TRY(st_snap(&layer->clipped, coarseness, &layer->snapped));
    layer->is_snapped = true;
    ST_TRY(st_mvt_begin_layer(&p->encoder, layer->model->name,
                              (uint32_t)layer->clipped.zoom->extent >> coarseness));
    ST_TRY(st_tile_attributes_begin_layer(&p->numbering, &layer->model->attributes));
    for (size_t first = 0; first < layer->parts.count;) {
        st_span parts = st_tile_layer_feature(layer, first);
        ST_TRY(draw_feature(p, layer, parts, thinning.cutoff, out));
        first += parts.count;
    }
    st_mvt_end_layer(&p->encoder);
    return true;
}

/* A word of geometry takes a byte or two. What a tile has beyond that is attributes, which repay a thorough
 * search. */
static bool compress(st_tile_builder *p, size_t geometry_words, st_bytes *out) {
    enum { LAYER_HEADER = 48, LEVEL = 5 };
    st_slice plain = {p->plain.at, p->plain.count};
    if (plain.size <= 2 * geometry_words + LAYER_HEADER && plain.size <= ST_DEFLATE_LARGEST)
        return st_deflate_gzip(&p->deflater, plain, out);
    p->gzip.level = LEVEL;
    return st_gzip_compress(&p->gzip, plain, out);
}

bool st_draw(st_tile_builder *p, st_thinning thinning, st_drawing *out) {
    *out = (st_drawing){.tile = {out->tile.at, 0, out->tile.capacity}};
    for (size_t i = 0; i < p->layer_count; i++)
        ST_TRY(draw_layer(p, &p->layers.at[i], thinning, out));
    size_t geometry_words = p->encoder.geometry.count;
    ST_TRY(st_mvt_finish(&p->encoder, &p->plain));
    out->plain_size = p->plain.count;
    return !p->plain.count || compress(p, geometry_words, &out->tile);
}

void st_tile_builder_free(st_tile_builder *p) {
    for (size_t i = 0; i < p->layers.count; i++)
        st_tile_layer_free(&p->layers.at[i]);
    st_vec_free(&p->layers);
    st_geometry_builder_free(&p->geometry);
    st_tile_attributes_free(&p->numbering);
    st_mvt_encoder_free(&p->encoder);
    st_vec_free(&p->plain);
    st_gzip_free(&p->gzip);
    st_deflater_free(&p->deflater);
}
