#include "cut/tile/pins.h"

#include "base/parallel.h"

enum { FEW_SEGMENTS = 48 };

/* Whether two points round to different units at some zoom up to this one. */
static bool ever_apart(const st_zoom *zoom, st_point a, st_point b) {
    for (st_zoom coarser = *zoom; coarser.shift <= zoom->shift + (int)zoom->z; coarser.shift++)
        if (st_zoom_unit(&coarser, a.x) != st_zoom_unit(&coarser, b.x) ||
            st_zoom_unit(&coarser, a.y) != st_zoom_unit(&coarser, b.y))
            return true;
    return false;
}

static st_point point_of_place(const st_zoom *zoom, st_place place, int wrap) {
    st_place origin = st_zoom_place_of(zoom, (st_point){0, 0}, wrap);
    return (st_point){(int32_t)((place.x - origin.x) / 2), (int32_t)((place.y - origin.y) / 2)};
}

bool st_find_stub(const st_tile_layer *layer, st_span parts, st_point stub[2]) {
    const st_clipped *clipped = &layer->clipped;
    const st_zoom *zoom = clipped->zoom;
    int64_t size = layer->model->features.at[st_part_feature(parts.at)].size;
    bool shows = zoom->is_maximum || 2 * size >= st_zoom_unit_width(zoom);
    st_point from = {0}, to = {0};
    for (const st_pair *part = parts.at + parts.count; part-- > parts.at;) {
        const st_clipped_path *path = &clipped->paths.at[st_part_path(part)];
        ST_TRY(path->opens && path->closes);
        stub[0] = st_snap_cell(&layer->snapped, clipped->units.at[path->first]);
        for (uint32_t i = 1; i < path->count; i++)
            ST_TRY(
                st_point_equal(stub[0], st_snap_cell(&layer->snapped, clipped->units.at[path->first + i])));
        from = point_of_place(zoom, clipped->places[path->place], path->wrap);
        to = point_of_place(zoom, clipped->places[path->place + path->count - 1], path->wrap);
        shows = shows || ever_apart(zoom, from, to);
    }
    int64_t dx = (int64_t)to.x - from.x, dy = (int64_t)to.y - from.y;
    if (parts.at->value & ST_PART_REVERSED) {
        dx = -dx;
        dy = -dy;
    }
    stub[1] = stub[0];
    if (llabs(dy) > llabs(dx))
        stub[1].y += dy < 0 ? -1 : 1;
    else
        stub[1].x += dx < 0 ? -1 : 1;
    return shows && st_box_holds((st_box){0, 0, layer->snapped.last, layer->snapped.last}, stub[1]);
}

/* Both cells of a stub are hot, so whatever passes between them is bent through one, and cannot cross it. */
static bool pin_stub(const st_tile_layer *layer, st_span parts, st_points *pins) {
    st_point stub[2];
    return !st_find_stub(layer, parts, stub) || st_vec_push(pins, st_snap_unit(&layer->snapped, stub[1]));
}

static st_wide turn(st_place a, st_place b, st_place c) {
    return (st_wide)(b.x - a.x) * (c.y - a.y) - (st_wide)(b.y - a.y) * (c.x - a.x);
}

static bool are_opposite(st_wide a, st_wide b) {
    return (a < 0 && b > 0) || (a > 0 && b < 0);
}

static bool same_place(st_place a, st_place b) {
    return (a.x == b.x) & (a.y == b.y);
}

static bool pin_crossing(const st_clipped *clipped, uint32_t one, uint32_t other, st_points *pins) {
    st_place a = st_clip_place(clipped, one), b = st_clip_place(clipped, one + 1);
    st_place c = st_clip_place(clipped, other), d = st_clip_place(clipped, other + 1);
    if (same_place(a, c) | same_place(a, d) | same_place(b, c) | same_place(b, d)) /* as nearly all do */
        return true;
    st_wide before = turn(c, d, a), after = turn(c, d, b);
    if (!are_opposite(before, after) || !are_opposite(turn(a, b, c), turn(a, b, d)))
        return true;
    int64_t x = (a.x + st_floor_divide(before * (b.x - a.x), before - after)) >> clipped->zoom->shift;
    int64_t y = (a.y + st_floor_divide(before * (b.y - a.y), before - after)) >> clipped->zoom->shift;
    return x < 0 || y < 0 || x > clipped->last || y > clipped->last ||
           st_vec_push(pins, (st_point){(int32_t)x, (int32_t)y});
}

/* A segment within one cell, or two that share a side, can cross another only in a cell that is hot already.
 */
static bool list_long_segments(st_pinning *p, const st_tile_layer *layer, st_span parts) {
    p->segments.count = p->boxes.count = 0;
    for (const st_pair *part = parts.at; part < parts.at + parts.count; part++) {
        if (!st_part_is_path(part))
            continue;
        const st_clipped_path *paths = layer->clipped.paths.at, *path = &paths[st_part_path(part)],
                              *near = &paths[st_tile_layer_later_path(layer, part, 8)];
        __builtin_prefetch(&paths[st_tile_layer_later_path(layer, part, 16)]);
        __builtin_prefetch(&layer->clipped.units.at[near->first]);
        __builtin_prefetch(&layer->clipped.places[near->place]);
        const st_point *units = layer->clipped.units.at + path->first;
        for (uint32_t i = 0; i + 1 < path->count; i++) {
            st_point a = st_snap_cell(&layer->snapped, units[i]),
                     b = st_snap_cell(&layer->snapped, units[i + 1]);
            ST_TRY(abs(a.x - b.x) + abs(a.y - b.y) <= 1 || (st_vec_push(&p->segments, path->place + i) &&
                                                            st_vec_push(&p->boxes, st_box_of_segment(a, b))));
        }
    }
    return true;
}

/* Lists the segments before segment `i` whose boxes meet its own, and perhaps later ones. */
static bool find_near(st_pinning *p, uint32_t i) {
    const st_box *boxes = p->boxes.at, own = boxes[i];
    p->found.count = 0;
    if (p->boxes.count > FEW_SEGMENTS)
        return st_rtree_search(&p->tree, own, &p->found);
    ST_TRY(st_vec_reserve(&p->found, FEW_SEGMENTS));
    uint32_t *found = p->found.at, count = 0;
    for (uint32_t k = 0; k < i; k++) {
        found[count] = k;
        count += st_box_meets(own, boxes[k]);
    }
    p->found.count = count;
    return true;
}

/* Each face is valid, but two that overlap in the source may have merged into one polygon. */
static bool pin_crossings(st_pinning *p, const st_tile_layer *layer, st_span parts, st_points *pins) {
    ST_TRY(list_long_segments(p, layer, parts));
    size_t count = p->segments.count;
    ST_TRY(count <= FEW_SEGMENTS || st_rtree_build(&p->tree, p->boxes.at, count));
    for (uint32_t i = 1; i < count; i++) {
        ST_TRY(find_near(p, i));
        for (size_t k = 0; k < p->found.count; k++)
            ST_TRY(p->found.at[k] >= i ||
                   pin_crossing(&layer->clipped, p->segments.at[i], p->segments.at[p->found.at[k]], pins));
    }
    return true;
}

typedef struct {
    const st_tile_layer *layer;
    st_pinning *first; /* working memory for the first range, which is most often the only one */
} pinner;

static bool pin_features(void *context, size_t first, size_t end, void *pins) {
    const pinner *p = context;
    const st_tile_layer *layer = p->layer;
    st_pinning own, *pinning = first ? memset(&own, 0, sizeof own) : p->first;
    bool ok = true;
    st_span parts;
    for (size_t i = st_tile_layer_next_feature(layer, first, end); ok && i < end; i += parts.count) {
        parts = st_tile_layer_feature(layer, i);
        st_kind kind = layer->model->features.at[st_part_feature(parts.at)].kind;
        ok =
            (kind != ST_LINE || pin_stub(layer, parts, pins)) &&
            (kind != ST_POLYGON || !st_parts_are_merged(parts) || pin_crossings(pinning, layer, parts, pins));
    }
    if (first)
        st_pinning_free(&own);
    return ok;
}

bool st_pin_layer(st_pinning *pinning, st_tile_layer *layer) {
    return !layer->clipped.paths.count ||
           st_parallel_collect(&layer->clipped.pins, layer->parts.count, ST_PARTS_A_TASK, pin_features,
                               &(pinner){layer, pinning});
}

void st_pinning_free(st_pinning *pinning) {
    st_vec_free(&pinning->segments);
    st_vec_free(&pinning->boxes);
    st_rtree_free(&pinning->tree);
    st_vec_free(&pinning->found);
}
