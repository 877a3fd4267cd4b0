#include "cut/geometry.h"

/* A path as one link runs along it. */
typedef struct {
    const st_clipped_path *clipped_path;
    st_path cells;
    uint32_t link;
    bool reversed;
} leg;

static leg leg_of(const st_tile_layer *layer, const st_pair *part) {
    uint32_t link = st_part_link(part);
    return (leg){&layer->clipped.paths.at[part->value], layer->snapped.paths.at[part->value], link,
                 layer->model->links.at[link].reversed != 0};
}

static bool starts_at_node(leg l) {
    return l.reversed ? l.clipped_path->closes : l.clipped_path->opens;
}

static bool ends_at_node(leg l) {
    return l.reversed ? l.clipped_path->opens : l.clipped_path->closes;
}

/* Appends a leg as a new path or, if `joined`, to the last one, which ends where the leg starts. */
static bool append_leg(st_geometry_builder *s, const st_snapped *snapped, leg l, bool joined) {
    st_outline *outline = &s->outline;
    size_t first = outline->points.count - joined, count = l.cells.count;
    ST_TRY(joined || st_vec_push(&outline->paths, (st_path){(uint32_t)first, 0, 0}));
    ST_TRY(st_vec_resize(&outline->points, first + count) && st_vec_resize(&s->bends, first + count));
    const st_point *cells = snapped->cells.at + l.cells.first;
    const uint8_t *bends = snapped->bends.at + l.cells.first;
    if (l.reversed) {
        for (size_t i = 0; i < count; i++) {
            outline->points.at[first + i] = cells[count - 1 - i];
            s->bends.at[first + i] = bends[count - 1 - i];
        }
    } else {
        memcpy(outline->points.at + first, cells, count * sizeof *cells);
        memcpy(s->bends.at + first, bends, count);
    }
    st_vec_last(&outline->paths).count = (uint32_t)outline->points.count - st_vec_last(&outline->paths).first;
    return true;
}

static bool starts_at(const st_snapped *snapped, leg l, st_point cell) {
    return st_point_equal(snapped->cells.at[l.cells.first + (l.reversed ? l.cells.count - 1 : 0)], cell);
}

static void clear(st_geometry_builder *s) {
    s->outline.points.count = s->outline.paths.count = s->bends.count = s->border.count = s->line.count = 0;
}

static bool lies_between(st_point a, st_point p, st_point b) {
    return !st_cross(a, p, b) && !st_point_equal(a, b) && st_box_holds(st_box_of_segment(a, b), p);
}

/* Appends a path to the line being written, without the bends that turned out straight. */
static bool extend_line(st_geometry_builder *s, st_path path) {
    const st_point *points = s->outline.points.at;
    ST_TRY(st_vec_room(&s->line, path.count));
    st_point *out = s->line.at + s->line.count;
    for (uint32_t i = path.first + (s->line.count > 0); i < path.first + path.count; i++)
        if (!s->bends.at[i] || !lies_between(out[-1], points[i], points[i + 1]))
            *out++ = points[i];
    s->line.count = (size_t)(out - s->line.at);
    return true;
}

/* Writes the paths of one chain. If it is `whole` at both ends and they meet, its last path runs on into its
 * first. */
static bool write_chain(st_geometry_builder *s, int32_t origin, bool whole, st_mvt_encoder *encoder) {
    const st_paths *paths = &s->outline.paths;
    bool rejoin =
        whole && paths->count > 1 && st_point_equal(s->outline.points.at[0], st_vec_last(&s->outline.points));
    for (size_t i = rejoin; i < paths->count; i++) {
        s->line.count = 0;
        ST_TRY(extend_line(s, paths->at[i]));
        ST_TRY(!rejoin || i + 1 < paths->count || extend_line(s, paths->at[0]));
        ST_TRY(s->line.count < 2 || st_mvt_add_path(encoder, &s->line.at->x, s->line.count, origin, false));
    }
    return true;
}

/* The leg that comes `i`th along the chain. A reversed link takes its paths last first. */
static leg leg_along(const st_tile_layer *layer, st_span parts, size_t i, size_t *first, size_t *end) {
    if (i == *end)
        for (*first = i; *end < parts.count && parts.at[*end].key == parts.at[i].key;)
            ++*end;
    leg l = leg_of(layer, parts.at + i);
    return l.reversed ? leg_of(layer, parts.at + *first + *end - 1 - i) : l;
}

static bool shape_chain(st_geometry_builder *s, const st_tile_layer *layer, st_span parts,
                        st_mvt_encoder *encoder) {
    const st_chain *chain = &layer->model->chains.at[layer->model->links.at[st_part_link(parts.at)].chain];
    size_t first = 0, end = 0;
    leg before = leg_along(layer, parts, 0, &first, &end);
    bool whole = before.link == chain->first_link && starts_at_node(before);
    clear(s);
    ST_TRY(append_leg(s, &layer->snapped, before, false));
    for (size_t i = 1; i < parts.count; i++) {
        leg l = leg_along(layer, parts, i, &first, &end);
        bool joined = l.link == before.link + 1 && ends_at_node(before) && starts_at_node(l) &&
                      starts_at(&layer->snapped, l, st_vec_last(&s->outline.points));
        ST_TRY(append_leg(s, &layer->snapped, l, joined));
        before = l;
    }
    whole &= before.link == chain->first_link + chain->link_count - 1 && ends_at_node(before);
    return write_chain(s, layer->snapped.origin, whole, encoder);
}

bool st_shape_line(st_geometry_builder *s, const st_tile_layer *layer, st_span parts,
                   st_mvt_encoder *encoder) {
    const st_link *links = layer->model->links.at;
    for (size_t first = 0, end = 1; first < parts.count; end++) {
        const st_pair *one = parts.at + first, *other = parts.at + end;
        if (end < parts.count && one->key >> 31 == other->key >> 31 &&
            links[st_part_link(one)].chain == links[st_part_link(other)].chain)
            continue;
        ST_TRY(shape_chain(s, layer, (st_span){one, end - first}, encoder));
        first = end;
    }
    return true;
}

static bool note_border(st_geometry_builder *s, const st_snapped *snapped, leg l) {
    uint8_t sides[] = {l.clipped_path->entry, l.clipped_path->exit};
    for (uint32_t end = 0; end < 2; end++) {
        if (sides[end] == ST_SIDE_NONE)
            continue;
        st_point cell = snapped->cells.at[l.cells.first + end * (l.cells.count - 1)];
        int64_t change = end != l.reversed ? 1 : -1;
        ST_TRY(st_vec_push(&s->border,
                           (st_pair){st_border_distance(cell, sides[end], snapped->last), (uint64_t)change}));
    }
    return true;
}

static bool write_ring(st_geometry_builder *s, st_path ring, int32_t origin, st_mvt_encoder *encoder) {
    const st_point *points = s->outline.ring_points.at + ring.first;
    const uint32_t *origins = s->outline.origins.at + ring.first;
    ST_TRY(st_vec_reserve(&s->line, ring.count));
    size_t count = 0;
    for (uint32_t i = 0; i + 1 < ring.count; i++)
        if (!s->bends.at[origins[i]] ||
            !lies_between(points[i ? i - 1 : ring.count - 2], points[i], points[i + 1]))
            s->line.at[count++] = points[i];
    return st_mvt_add_path(encoder, &s->line.at->x, count, origin, true);
}

bool st_shape_polygon(st_geometry_builder *s, const st_tile_layer *layer, st_span parts,
                      st_mvt_encoder *encoder) {
    const st_snapped *snapped = &layer->snapped;
    st_outline *outline = &s->outline;
    int64_t winding = 0;
    clear(s);
    for (const st_pair *part = parts.at; part < parts.at + parts.count; part++) {
        if (st_part_link(part) == ST_PART_FILL) {
            winding = (int64_t)part->value;
            continue;
        }
        leg l = leg_of(layer, part);
        ST_TRY(note_border(s, snapped, l));
        if (l.cells.count > 1)
            ST_TRY(append_leg(s, snapped, l,
                              outline->points.count && starts_at(snapped, l, st_vec_last(&outline->points))));
    }
    ST_TRY(st_border_close(s, snapped->last, winding));
    if (outline->points.count < 4)
        return true;
    ST_TRY(st_outline_build(outline, ST_FILL_AS_DIRECTED));
    for (size_t i = 0; i < outline->rings.count; i++)
        ST_TRY(write_ring(s, outline->rings.at[i], snapped->origin, encoder));
    return true;
}

void st_geometry_builder_free(st_geometry_builder *geometry) {
    st_outline_free(&geometry->outline);
    st_vec_free(&geometry->bends);
    st_vec_free(&geometry->line);
    st_vec_free(&geometry->border);
    st_vec_free(&geometry->spare);
}
