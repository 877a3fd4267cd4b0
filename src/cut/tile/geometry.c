#include "cut/tile/geometry.h"

#include "cut/tile/pins.h"

/* A path as one link runs along it. */
typedef struct {
    const st_clipped_path *clipped_path;
    st_path cells;
    uint32_t link;
    bool reversed;
} leg;

static leg leg_of(const st_tile_layer *layer, const st_pair *part) {
    return (leg){&layer->clipped.paths.at[st_part_path(part)], layer->snapped.paths.at[st_part_path(part)],
                 st_part_link(part), (part->value & ST_PART_REVERSED) != 0};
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
    ST_TRY(joined || st_vec_push(&outline->paths, (st_path){first, 0, 0}));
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
    st_vec_last(&outline->paths).count =
        (uint32_t)(outline->points.count - st_vec_last(&outline->paths).first);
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
    for (size_t i = path.first + (s->line.count > 0); i < path.first + path.count; i++)
        if (!s->bends.at[i] || !lies_between(out[-1], points[i], points[i + 1]))
            *out++ = points[i];
    s->line.count = (size_t)(out - s->line.at);
    return true;
}

/* Writes the paths of one chain. If it is `whole` at both ends and they meet, its last path runs on into its
 * first. They come in order of their first points. */
static bool write_chain(st_geometry_builder *s, int32_t origin, bool whole, st_mvt_pen *pen) {
    const st_paths *paths = &s->outline.paths;
    bool rejoin =
        whole && paths->count > 1 && st_point_equal(s->outline.points.at[0], st_vec_last(&s->outline.points));
    s->order.count = 0;
    for (size_t i = rejoin; i < paths->count; i++)
        ST_TRY(st_vec_push(&s->order, (st_pair){st_point_key(s->outline.points.at[paths->at[i].first]), i}));
    ST_TRY(st_sort(&s->order, &s->spare));
    for (size_t k = 0; k < s->order.count; k++) {
        size_t i = s->order.at[k].value;
        s->line.count = 0;
        ST_TRY(extend_line(s, paths->at[i]));
        ST_TRY(!rejoin || i + 1 < paths->count || extend_line(s, paths->at[0]));
        ST_TRY(s->line.count < 2 || st_mvt_add_path(pen, &s->line.at->x, s->line.count, origin, false));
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

static bool shape_chain(st_geometry_builder *s, const st_tile_layer *layer, st_span parts, st_mvt_pen *pen) {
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
    return write_chain(s, layer->snapped.origin, whole, pen);
}

static bool shape_line(st_geometry_builder *s, const st_tile_layer *layer, st_span parts, st_mvt_pen *pen) {
    const st_link *links = layer->model->links.at;
    size_t words = pen->words->count;
    for (size_t first = 0, end = 1; first < parts.count; end++) {
        const st_pair *one = parts.at + first, *other = parts.at + end;
        if (end < parts.count && st_part_wrap(one) == st_part_wrap(other) &&
            links[st_part_link(one)].chain == links[st_part_link(other)].chain)
            continue;
        ST_TRY(shape_chain(s, layer, (st_span){one, end - first}, pen));
        first = end;
    }
    st_point stub[3];
    if (pen->words->count > words || !st_find_stub(layer, parts, stub))
        return true;
    const st_layer *model = layer->model;
    stub[2] = stub[0]; /* a ring stays closed */
    bool is_ring = model->arcs.at[links[st_part_link(parts.at)].arc].flags & ST_ARC_RING;
    return st_mvt_add_path(pen, &stub->x, 2 + is_ring, layer->snapped.origin, false);
}

static bool shape_points(st_geometry_builder *s, const st_tile_layer *layer, st_span parts, st_mvt_pen *pen) {
    ST_TRY(st_vec_reserve(&s->line, parts.count));
    for (size_t i = 0; i < parts.count; i++) {
        st_box box = layer->boxes.at[parts.at[i].value];
        s->line.at[i] = st_snap_cell(&layer->snapped, (st_point){box.min_x, box.min_y});
    }
    return st_mvt_add_points(pen, &s->line.at->x, parts.count, layer->snapped.origin);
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

/* With `straighten`, it leaves out every vertex that lies on a straight line, and not only bends. */
static bool write_ring(st_geometry_builder *s, uint32_t number, bool straighten, int32_t origin,
                       st_mvt_pen *pen) {
    st_path ring = s->outline.rings.at[number];
    const st_point *points = s->outline.ring_points.at + ring.first;
    const uint32_t *origins = s->outline.origins.at + ring.first;
    ST_TRY(st_vec_reserve(&s->line, ring.count));
    size_t count = 0;
    for (uint32_t k = 1, i = s->starts.at[number]; k < ring.count; k++, i = i + 2 < ring.count ? i + 1 : 0)
        if (!(straighten || s->bends.at[origins[i]]) ||
            !lies_between(points[i ? i - 1 : ring.count - 2], points[i], points[i + 1]))
            s->line.at[count++] = points[i];
    return st_mvt_add_path(pen, &s->line.at->x, count, origin, true);
}

/* Starts each ring at its least vertex, and keys it by its first edge. */
static bool key_rings(st_geometry_builder *s) {
    const st_paths *rings = &s->outline.rings;
    ST_TRY(st_vec_resize(&s->starts, rings->count) && st_vec_resize(&s->order, rings->count));
    for (uint32_t number = 0; number < rings->count; number++) {
        const st_point *points = s->outline.ring_points.at + rings->at[number].first;
        uint32_t start = 0;
        for (uint32_t i = 1; i + 1 < rings->at[number].count; i++)
            start = st_point_key(points[i]) < st_point_key(points[start]) ? i : start;
        s->starts.at[number] = start;
        s->order.at[number] = (st_pair){st_pack(st_hot_pack(points[start].y, points[start].x),
                                                st_hot_pack(points[start + 1].y, points[start + 1].x)),
                                        number};
    }
    return true;
}

/* Sorts the shells by their keys, and the holes after each shell likewise. */
static bool order_rings(st_geometry_builder *s) {
    ST_TRY(key_rings(s));
    const st_paths *rings = &s->outline.rings;
    if (rings->count < 2)
        return true;
    ST_TRY(st_vec_resize(&s->border, rings->count));
    for (size_t i = 0, shell = 0; i < rings->count; i++) {
        shell = rings->at[i].hole ? shell : i;
        s->border.at[i].key = s->order.at[shell].key << 1 | rings->at[i].hole;
    }
    ST_TRY(st_sort(&s->order, &s->spare));
    for (size_t i = 0; i < rings->count; i++)
        s->order.at[i].key = s->border.at[s->order.at[i].value].key;
    return st_sort(&s->order, &s->spare);
}

/* The corners of a square, clockwise, with the first repeated. False if clipping has left no area. */
static bool find_corners(const st_tile_layer *layer, const st_pair *part, st_point corners[5]) {
    st_box box = layer->boxes.at[part->value];
    st_point low = st_snap_cell(&layer->snapped, (st_point){box.min_x, box.min_y});
    st_point high = st_snap_cell(&layer->snapped, (st_point){box.max_x, box.max_y});
    memcpy(corners, (st_point[]){low, {high.x, low.y}, high, {low.x, high.y}, low}, 5 * sizeof *corners);
    return low.x < high.x && low.y < high.y;
}

static bool add_square(st_geometry_builder *s, const st_tile_layer *layer, const st_pair *part) {
    st_point corners[5];
    st_outline *outline = &s->outline;
    return !find_corners(layer, part, corners) ||
           (st_vec_push(&outline->paths, (st_path){outline->points.count, 5, 0}) &&
            st_vec_append(&outline->points, corners, 5) && st_vec_append(&s->bends, (uint8_t[5]){0}, 5));
}

/* Adds a part's directed edges to the outline. */
static bool add_part(st_geometry_builder *s, const st_tile_layer *layer, const st_pair *part) {
    if (st_part_link(part) == ST_PART_SQUARE)
        return add_square(s, layer, part);
    const st_points *points = &s->outline.points;
    const st_path *paths = layer->snapped.paths.at;
    size_t far = st_tile_layer_later_path(layer, part, 16), near = st_tile_layer_later_path(layer, part, 8);
    __builtin_prefetch(&layer->clipped.paths.at[far]);
    __builtin_prefetch(&paths[far]);
    __builtin_prefetch(&layer->snapped.cells.at[paths[near].first]);
    leg l = leg_of(layer, part);
    return note_border(s, &layer->snapped, l) &&
           (l.cells.count < 2 ||
            append_leg(s, &layer->snapped, l,
                       points->count && starts_at(&layer->snapped, l, st_vec_last(points))));
}

static bool shape_polygon(st_geometry_builder *s, const st_tile_layer *layer, st_span parts,
                          st_mvt_pen *pen) {
    const st_snapped *snapped = &layer->snapped;
    st_point corners[5];
    if (parts.count == 1 && st_part_link(parts.at) == ST_PART_SQUARE)
        return !find_corners(layer, parts.at, corners) ||
               st_mvt_add_path(pen, &corners->x, 4, snapped->origin, true);
    int64_t winding = 0;
    bool has_squares = false;
    clear(s);
    for (const st_pair *part = parts.at; part < parts.at + parts.count; part++) {
        has_squares |= st_part_link(part) == ST_PART_SQUARE;
        if (st_part_link(part) == ST_PART_FILL)
            winding = (int64_t)part->value;
        else
            ST_TRY(add_part(s, layer, part));
    }
    ST_TRY(st_border_close(s, snapped->last, winding));
    if (s->outline.points.count < 4)
        return true;
    /* Faces that overlap in the source may have merged, so their union is taken. */
    bool merged = st_parts_are_merged(parts);
    ST_TRY(st_outline_build(&s->outline, merged || has_squares ? ST_FILL_SHELLS : ST_FILL_AS_DIRECTED) &&
           order_rings(s));
    for (size_t i = 0; i < s->order.count; i++)
        ST_TRY(write_ring(s, (uint32_t)s->order.at[i].value, merged && !layer->model->group, snapped->origin,
                          pen));
    return true;
}

bool st_shape_feature(st_geometry_builder *s, const st_tile_layer *layer, st_span parts, st_u32s *words) {
    if (st_parts_are_kept(parts))
        return st_drawing_copy(layer->drawing, (uint32_t)parts.at[parts.count - 1].value, words);
    st_kind kind = layer->model->features.at[st_part_feature(parts.at)].kind;
    st_mvt_pen pen = {.words = words};
    return (kind == ST_POINT  ? shape_points
            : kind == ST_LINE ? shape_line
                              : shape_polygon)(s, layer, parts, &pen);
}

void st_geometry_builder_free(st_geometry_builder *geometry) {
    st_outline_free(&geometry->outline);
    st_vec_free(&geometry->bends);
    st_vec_free(&geometry->line);
    st_vec_free(&geometry->border);
    st_vec_free(&geometry->order);
    st_vec_free(&geometry->starts);
    st_vec_free(&geometry->spare);
}
