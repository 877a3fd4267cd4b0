#include "cut/draw.h"

#include "cut/prominence.h"
#include "mvt/deflate_large.h"

bool st_painter_set(st_painter *p, const st_cut_options *options, const st_zoom *zoom, st_gathered *gathered,
                    st_tile_source source) {
    for (p->scene_count = 0; st_scene_next_layer(gathered, &source) != ST_NONE; p->scene_count++) {
        ST_TRY(p->scene_count < p->scenes.count || st_vec_push(&p->scenes, (st_scene){0}));
        ST_TRY(st_scene_set(&p->scenes.at[p->scene_count], options, zoom, gathered, &source));
    }
    return true;
}

static bool shape_points(st_painter *p, const st_scene *scene, st_span parts, uint32_t cutoff,
                         st_drawing *out) {
    st_points *cells = &p->drafter.line;
    cells->count = 0;
    for (const st_pair *part = parts.at; part < parts.at + parts.count; part++) {
        st_point pixel = scene->marks.at[part->value];
        if (cutoff && scene->prominence.at[part->value] < cutoff)
            out->dropped[ST_POINT] += st_scene_owns(scene, pixel);
        else
            ST_TRY(st_vec_push(cells, st_snap_cell(&scene->snapped, pixel)));
    }
    return !cells->count ||
           st_mvt_add_points(&p->encoder, &cells->at->x, cells->count, scene->snapped.origin);
}

/* Whether the whole of a feature lies in the frame, and starts in the tile itself. */
static bool is_at_home(const st_scene *scene, st_span parts) {
    for (const st_pair *part = parts.at; part < parts.at + parts.count; part++) {
        if (st_part_link(part) == ST_PART_FILL)
            return false;
        const st_trail *trail = &scene->clipped.trails.at[part->value];
        if (!trail->opens || !trail->closes)
            return false;
    }
    return st_scene_owns(scene, scene->clipped.pixels.at[scene->clipped.trails.at[parts.at->value].first]);
}

static bool shape_feature(st_painter *p, const st_scene *scene, st_span parts, uint32_t cutoff,
                          st_drawing *out) {
    uint32_t number = st_part_feature(parts.at);
    st_kind kind = scene->layer->features.at[number].kind;
    if (kind == ST_POINT)
        return shape_points(p, scene, parts, cutoff, out);
    if (cutoff && st_prominence_of_feature(scene, number) < cutoff) {
        out->dropped[kind]++;
        return true;
    }
    ST_TRY((kind == ST_LINE ? st_shape_line : st_shape_polygon)(&p->drafter, scene, parts, &p->encoder));
    out->too_small[kind] +=
        scene->clipped.zoom->top && !st_mvt_has_geometry(&p->encoder) && is_at_home(scene, parts);
    return true;
}

static bool draw_feature(st_painter *p, const st_scene *scene, st_span parts, uint32_t cutoff,
                         st_drawing *out) {
    const st_feature *feature = &scene->layer->features.at[st_part_feature(parts.at)];
    st_mvt_encoder *encoder = &p->encoder;
    ST_TRY(shape_feature(p, scene, parts, cutoff, out));
    if (!st_mvt_has_geometry(encoder))
        return true;
    ST_TRY(st_labels_add(&p->labels, &scene->layer->attributes, feature->attributes, encoder));
    size_t words = encoder->geometry.count + encoder->tags.count;
    out->coverage_words += feature->flags & ST_FEATURE_COVERAGE ? words - out->words : 0;
    out->words = words;
    return st_mvt_end_feature(encoder, (Mvt__Kind)feature->kind,
                              feature->flags & ST_FEATURE_HAS_ID ? &feature->id : NULL);
}

static bool draw_scene(st_painter *p, st_scene *scene, st_thinning thinning, st_drawing *out) {
    int coarseness = scene->clipped.trails.count ? thinning.coarseness : 0;
    if (!scene->is_snapped || scene->snapped.coarseness != coarseness)
        ST_TRY(st_snap(&scene->clipped, coarseness, &scene->snapped));
    scene->is_snapped = true;
    ST_TRY(st_mvt_begin_layer(&p->encoder, scene->layer->name,
                              (uint32_t)scene->clipped.zoom->extent >> coarseness));
    ST_TRY(st_labels_begin_layer(&p->labels, &scene->layer->attributes));
    for (size_t first = 0; first < scene->parts.count;) {
        st_span parts = st_scene_feature(scene, first);
        ST_TRY(draw_feature(p, scene, parts, thinning.cutoff, out));
        first += parts.count;
    }
    st_mvt_end_layer(&p->encoder);
    return true;
}

/* A word of geometry takes a byte or two. What a tile has beyond that is attributes, which repay a thorough
 * search. */
static bool compress(st_painter *p, size_t geometry_words, st_bytes *out) {
    enum { LAYER_HEADER = 48, LEVEL = 5 };
    st_slice plain = {p->plain.at, p->plain.count};
    if (plain.size <= 2 * geometry_words + LAYER_HEADER && plain.size <= ST_DEFLATE_LARGEST)
        return st_deflate_gzip(&p->deflater, plain, out);
    if (plain.size >= 4 * (size_t)ST_DEFLATE_PIECE)
        return st_deflate_large(plain, out);
    p->gzip.level = LEVEL;
    return st_gzip_compress(&p->gzip, plain, out);
}

bool st_draw(st_painter *p, st_thinning thinning, st_drawing *out) {
    *out = (st_drawing){.tile = {out->tile.at, 0, out->tile.capacity}};
    for (size_t i = 0; i < p->scene_count; i++)
        ST_TRY(draw_scene(p, &p->scenes.at[i], thinning, out));
    size_t geometry_words = p->encoder.geometry.count;
    ST_TRY(st_mvt_finish(&p->encoder, &p->plain));
    out->plain_size = p->plain.count;
    return !p->plain.count || compress(p, geometry_words, &out->tile);
}

void st_painter_free(st_painter *p) {
    for (size_t i = 0; i < p->scenes.count; i++)
        st_scene_free(&p->scenes.at[i]);
    st_vec_free(&p->scenes);
    st_drafter_free(&p->drafter);
    st_labels_free(&p->labels);
    st_mvt_encoder_free(&p->encoder);
    st_vec_free(&p->plain);
    st_gzip_free(&p->gzip);
    st_deflater_free(&p->deflater);
}
