/* Unites the polygons that two sheets both hold in a shared margin, and reports the overlaps that are left.
 *
 * Most such pieces have some of their outline in common, and polygons.c has dissolved them. A polygon that
 * fills the margin has none there. Its pieces are known by their crossing at a place where each is bounded by
 * the frame of its own sheet: the box round all of that file, in the source's coordinates. */
#include "seam/polygons/edges.h"

typedef struct {
    st_seaming *s;
    st_dictionary files;
    ST_VEC(st_source_box) frames; /* by number in `files`; empty until one is needed */
} framer;

static bool find_frames(framer *f) {
    const st_features *layer = f->s->layer;
    for (const st_feature *feature = layer->features.at; feature < layer->features.at + layer->features.count;
         feature++) {
        uint32_t number;
        ST_TRY(st_dictionary_add(&f->files, &feature->sheet, sizeof feature->sheet, &number) &&
               (number < f->frames.count || st_vec_push(&f->frames, ST_SOURCE_BOX_EMPTY)));
        for (uint32_t p = feature->first_path; p < feature->first_path + feature->path_count; p++)
            f->frames.at[number] =
                st_source_box_union(f->frames.at[number], st_seam_source_box(f->s, layer->paths.at[p].first,
                                                                             layer->paths.at[p].count));
    }
    return true;
}

static bool is_on_frame(const framer *f, const st_edge *edge) {
    uint32_t file = f->s->layer->features.at[edge->feature].sheet;
    assert(f->frames.at);
    return st_seam_runs_along(f->s, edge->from,
                              f->frames.at[st_dictionary_find(&f->files, &file, sizeof file)]);
}

static bool unite_at_frames(framer *f, const st_borders *borders, const st_edge_match *crossing) {
    st_seaming *s = f->s;
    const st_edge *a = &borders->edges.at[crossing->edges[0]], *b = &borders->edges.at[crossing->edges[1]];
    if (!st_match_agrees(s, borders, crossing) ||
        st_seam_root(s->leaders.at, a->feature) == st_seam_root(s->leaders.at, b->feature))
        return true;
    ST_TRY(f->frames.count || find_frames(f));
    if (is_on_frame(f, a) && is_on_frame(f, b))
        st_seam_dissolve(s, a->feature, b->feature);
    return true;
}

/* Two different polygons may overlap in the source itself, and so in both sheets. That is not reported if
 * either has been joined across the edge. */
static bool report_overlap(st_seaming *s, const st_borders *borders, const st_edge_match *match) {
    uint32_t a = st_match_feature(borders, match, 0), b = st_match_feature(borders, match, 1);
    bool joined = (s->layer->features.at[a].flags | s->layer->features.at[b].flags) & ST_FEATURE_ASSEMBLED;
    if (st_seam_root(s->leaders.at, a) == st_seam_root(s->leaders.at, b) ||
        (joined && !st_match_agrees(s, borders, match)))
        return true;
    st_point from = s->layer->points.at[match->limits[0]], to = s->layer->points.at[match->limits[1]];
    return st_seam_report_overlap(s, a, from, b, to, st_seam_length(from, to));
}

bool st_seam_resolve_polygon_overlaps(st_seaming *s, const st_borders *borders) {
    framer f = {.s = s};
    bool ok = true;
    for (size_t i = 0; ok && i < borders->crossings.count; i++)
        ok = unite_at_frames(&f, borders, &borders->crossings.at[i]);
    st_dictionary_free(&f.files);
    st_vec_free(&f.frames);
    for (size_t i = 0; ok && i < borders->matches.count; i++) {
        const st_edge_match *match = &borders->matches.at[i];
        ok = match->relation != ST_EDGES_REPEAT || match->length < ST_SEAM_ROUNDING ||
             report_overlap(s, borders, match);
    }
    for (size_t i = 0; ok && i < borders->crossings.count; i++)
        ok = report_overlap(s, borders, &borders->crossings.at[i]);
    return ok;
}
