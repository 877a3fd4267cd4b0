#include "cut/gather.h"

enum { RECENT_PIECES = 4, AHEAD = 4 };

typedef struct {
    int64_t first, last;
} range;

typedef struct {
    const st_stripe *stripe;
    const st_zoom *zoom;
    range own; /* the places in the stripe's columns, without their buffers */
    st_gathered *out;
    /* What is being read: */
    const st_layer *layer;
    bool has_zoom_ranges;
    st_filter filter;
    st_visit visit;
    const st_arc *arc;
    uint32_t opening, closing; /* the places of the arc's ends, where they are among those read */
} gatherer;

static range tiles_between(const st_zoom *zoom, int64_t a, int64_t b, int64_t least, int64_t most) {
    int64_t first = st_zoom_first_tile(zoom, ST_MIN(a, b) >> zoom->shift);
    int64_t last = st_zoom_last_tile(zoom, ST_MAX(a, b) >> zoom->shift);
    return (range){ST_MAX(first, least), ST_MIN(last, most)};
}

/* Gives a tile `count` segments from place `first` on, by lengthening its last piece if they follow that. */
static bool add_segments(gatherer *g, uint64_t tile, uint32_t first, uint32_t count) {
    st_gathered *out = g->out;
    bool closes = first + count == g->closing;
    for (size_t i = out->pieces.count; i-- && out->pieces.count - i <= RECENT_PIECES;) {
        st_piece *piece = &out->pieces.at[i];
        if (out->tile_pieces.at[i].key == tile && piece->first + piece->count - 1 == first) {
            piece->count += count;
            piece->closes = closes;
            return true;
        }
    }
    st_piece piece = {first,
                      count + 1,
                      g->visit.layer,
                      (uint32_t)(g->arc - g->layer->arcs.at),
                      (int8_t)g->visit.wrap,
                      first == g->opening,
                      closes};
    return st_vec_push(&out->tile_pieces, (st_pair){tile, out->pieces.count}) &&
           st_vec_push(&out->pieces, piece);
}

/* A polygon has its inside south of an edge that runs east. */
static bool add_crossings(gatherer *g, int64_t column, int64_t unit_row, bool eastward) {
    const st_layer *layer = g->layer;
    uint64_t tile = st_tile_key(column, st_zoom_last_tile(g->zoom, unit_row));
    for (uint32_t use = 0; use < g->arc->use_count; use++) {
        uint32_t link = layer->uses.at[g->arc->first_use + use],
                 number = st_zoom_owner(g->zoom, layer, layer->links.at[link].chain);
        if (number == ST_NONE || layer->features.at[number].kind != ST_POLYGON)
            continue;
        bool enters = eastward == (layer->links.at[link].reversed != 0);
        ST_TRY(st_vec_push(&g->out->crossings, (st_pair){tile, st_crossing(g->visit.layer, number, enters)}));
    }
    return true;
}

/* Finds the rows that one segment reaches in each column. */
static bool spread_segment(gatherer *g, uint32_t first) {
    const st_zoom *zoom = g->zoom;
    st_place a = g->out->places.at[first], b = g->out->places.at[first + 1];
    st_place west = a.x < b.x ? a : b, east = a.x < b.x ? b : a;
    range columns = tiles_between(zoom, a.x, b.x, g->stripe->first, g->stripe->last);
    int64_t width = (int64_t)(zoom->extent + 2 * zoom->buffer + 1) << zoom->shift,
            unit = (int64_t)1 << zoom->shift;
    for (int64_t column = columns.first; column <= columns.last; column++) {
        int64_t left = st_zoom_frame_place(zoom, column), right = left + width;
        int64_t from = west.x < left ? st_row_at(a, b, left, zoom->shift) : west.y >> zoom->shift;
        int64_t to = east.x >= right ? st_row_at(a, b, right, zoom->shift) : east.y >> zoom->shift;
        if (west.x < left && g->arc->flags & ST_ARC_POLYGONS)
            ST_TRY(add_crossings(g, column, from, a.x < b.x));
        range rows = tiles_between(zoom, from * unit, to * unit, g->stripe->north, g->stripe->south);
        for (int64_t row = rows.first; row <= rows.last; row++)
            ST_TRY(add_segments(g, st_tile_key(column, row), first, 1));
    }
    return true;
}

/* The places round one that lie in the same frames as it, along one axis. */
static range same_frames(const st_zoom *zoom, int64_t place) {
    int64_t first = st_zoom_first_tile(zoom, place >> zoom->shift),
            last = st_zoom_last_tile(zoom, place >> zoom->shift);
    int64_t overlap = (int64_t)(2 * zoom->buffer + 1) << zoom->shift, start = st_zoom_frame_place(zoom, last);
    if (first < last)
        return (range){start, start + overlap - 1};
    return (range){start + overlap, st_zoom_frame_place(zoom, last + 1) - 1};
}

/* Gives segments whose ends all lie in the same frames to those tiles. */
static bool spread_together(gatherer *g, uint32_t first, uint32_t count) {
    st_place p = g->out->places.at[first];
    range columns = tiles_between(g->zoom, p.x, p.x, g->stripe->first, g->stripe->last);
    range rows = tiles_between(g->zoom, p.y, p.y, g->stripe->north, g->stripe->south);
    for (int64_t column = columns.first; column <= columns.last; column++)
        for (int64_t row = rows.first; row <= rows.last; row++)
            ST_TRY(add_segments(g, st_tile_key(column, row), first, count));
    return true;
}

static bool spread_places(gatherer *g, uint32_t first) {
    const st_place *places = g->out->places.at;
    for (uint32_t last = (uint32_t)g->out->places.count - 1, i = first; i < last; first = ++i) {
        range x = same_frames(g->zoom, places[i].x), y = same_frames(g->zoom, places[i].y);
        while (i < last && (x.first <= places[i + 1].x) & (places[i + 1].x <= x.last) &
                               (y.first <= places[i + 1].y) & (places[i + 1].y <= y.last))
            i++;
        ST_TRY(i == first || spread_together(g, first, i - first));
        ST_TRY(i == last || spread_segment(g, i));
    }
    return true;
}

/* Appends the first kept vertex after the run, if there is one. */
static void follow_run(const gatherer *g, const st_run *run, size_t *kept, uint32_t *count) {
    const st_run *next = st_filter_next_run(g->filter, g->layer, run);
    if (!next)
        return;
    for (size_t v = st_run_first(next); v < st_run_end(next); v++) {
        if (st_filter_keeps(g->filter, g->layer->tags.at[v], g->layer->details.at[v])) {
            kept[(*count)++] = v;
            break;
        }
    }
}

static bool is_in_stripe(range own, int64_t place) {
    return (own.first <= place) & (place <= own.last);
}

/* The places in the stripe's own columns. */
static range own_places(const st_stripe *stripe) {
    int bits = stripe->zoom.shift + stripe->zoom.extent_bits;
    return (range){stripe->first << bits,
                   stripe->last + 1 < stripe->zoom.tiles ? ((stripe->last + 1) << bits) - 1 : INT64_MAX};
}

static void place_vertices(const gatherer *g, const size_t *kept, uint32_t count, st_place *restrict places) {
    st_place origin = st_zoom_place_of(g->zoom, (st_point){0, 0}, g->visit.wrap);
    const st_point *points = g->layer->points.at;
    for (uint32_t i = 0; i < count; i++)
        places[i] =
            (st_place){origin.x + 2 * (int64_t)points[kept[i]].x, origin.y + 2 * (int64_t)points[kept[i]].y};
}

/* Reads the segments that start in a run. `tail` is the vertex that the last place stands for. */
static bool read_run(gatherer *g, size_t *tail) {
    st_gathered *out = g->out;
    const st_run *run = &g->layer->runs.at[g->visit.run];
    size_t kept[UINT8_MAX + 2];
    uint32_t own = st_filter_run(g->filter, g->layer, run, kept), count = own, inside = 0;
    if (!own)
        return true;
    follow_run(g, run, kept, &count);
    ST_TRY(out->places.count < INT32_MAX && st_vec_room(&out->places, count));
    uint32_t first = (uint32_t)out->places.count - (kept[0] == *tail);
    place_vertices(g, kept, count, out->places.at + first);
    for (uint32_t i = 0; i < own && !g->visit.wrap; i++)
        inside += is_in_stripe(g->own, out->places.at[first + i].x);
    out->vertices += inside;
    out->places.count = first + count;
    *tail = kept[count - 1];
    g->arc = &g->layer->arcs.at[run->arc];
    g->opening = kept[0] == st_arc_first(g->arc) ? first : ST_NONE;
    g->closing = *tail == st_arc_end(g->arc) - 1 ? first + count - 1 : ST_NONE;
    return spread_places(g, first);
}

/* Reads the visits `first` to `end` - 1, which are to one layer, a wrap at a time so that runs stay in a row.
 */
static bool read_layer(gatherer *g, size_t first, size_t end) {
    for (int wrap = -1; wrap <= 1; wrap++) {
        size_t tail = ST_NO_POINT;
        for (size_t i = first; i < end; i++) {
            g->visit = g->stripe->visits->at[i];
            if (!wrap && i + AHEAD < end) {
                /* A stripe's runs lie all over the model, so memory is asked for early. */
                const st_layer *layer = g->layer;
                const st_run *run = &layer->runs.at[g->stripe->visits->at[i + AHEAD / 2].run];
                __builtin_prefetch(&layer->runs.at[g->stripe->visits->at[i + AHEAD].run]);
                __builtin_prefetch(&layer->arcs.at[run->arc]);
                __builtin_prefetch(&layer->details.at[st_run_first(run)]);
                for (size_t v = st_run_first(run); v < st_run_end(run); v += 8) {
                    __builtin_prefetch(&layer->tags.at[v]);
                    __builtin_prefetch(&layer->points.at[v]);
                }
            }
            ST_TRY(g->visit.wrap != wrap || read_run(g, &tail));
        }
    }
    return true;
}

static bool add_point(gatherer *g, st_gathered_point point, st_box box) {
    st_place low = st_zoom_place_of(g->zoom, (st_point){box.min_x, box.min_y}, point.wrap);
    st_place high = st_zoom_place_of(g->zoom, (st_point){box.max_x, box.max_y}, point.wrap);
    range columns = tiles_between(g->zoom, low.x, high.x, g->stripe->first, g->stripe->last);
    range rows = tiles_between(g->zoom, low.y, high.y, g->stripe->north, g->stripe->south);
    if (columns.first > columns.last || rows.first > rows.last)
        return true;
    if (!point.is_square && g->has_zoom_ranges) {
        const st_feature *feature = &g->layer->features.at[g->layer->point_features.at[point.number].feature];
        if (!st_zoom_shows(g->zoom, feature->minzoom, feature->maxzoom))
            return true;
    }
    g->out->vertices += !point.wrap && !point.is_square && is_in_stripe(g->own, low.x);
    for (int64_t column = columns.first; column <= columns.last; column++)
        for (int64_t row = rows.first; row <= rows.last; row++)
            ST_TRY(
                st_vec_push(&g->out->tile_points, (st_pair){st_tile_key(column, row), g->out->points.count}));
    return st_vec_push(&g->out->points, point);
}

/* Of `count` items in order of x, with each x `stride` bytes after the last, the first that is at `place` or
 * east of it. */
static size_t first_from(const gatherer *g, const int32_t *x, size_t stride, size_t count, int wrap,
                         int64_t place) {
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (st_zoom_place_of(g->zoom, (st_point){x[middle * stride / sizeof *x], 0}, wrap).x < place)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The places in the stripe's frames. */
static range framed_places(const gatherer *g) {
    const st_zoom *zoom = g->zoom;
    return (range){st_zoom_frame_place(zoom, g->stripe->first),
                   st_zoom_frame_place(zoom, g->stripe->last + 1) +
                       ((2 * (int64_t)zoom->buffer + 1) << zoom->shift) - 1};
}

static bool read_points(gatherer *g, uint32_t layer, int wrap) {
    const st_point_feature *points = g->layer->point_features.at;
    size_t count = g->layer->point_features.count;
    if (!count)
        return true;
    range places = framed_places(g);
    size_t end = first_from(g, &points->at.x, sizeof *points, count, wrap, places.last + 1);
    for (size_t i = first_from(g, &points->at.x, sizeof *points, count, wrap, places.first); i < end; i++) {
        if (!st_selected(&g->layer->selection.point_zooms, i, g->zoom->z))
            continue;
        ST_TRY(add_point(g, (st_gathered_point){layer, (uint32_t)i, (int8_t)wrap, false},
                         st_box_of(&points[i].at, 1)));
    }
    return true;
}

/* A square is narrower than a tile, so none that starts further west than that matters. */
static bool read_squares(gatherer *g, uint32_t layer, int wrap) {
    st_cutoff cutoff = st_selection_cutoff(&g->layer->selection, g->zoom->z);
    if (!cutoff.square_count)
        return true;
    const st_square *squares = g->layer->selection.squares.at + cutoff.first_square;
    range places = framed_places(g);
    places.first -= (int64_t)g->zoom->extent << g->zoom->shift;
    const int32_t *x = &squares->box.min_x;
    size_t end = first_from(g, x, sizeof *squares, cutoff.square_count, wrap, places.last + 1);
    for (size_t i = first_from(g, x, sizeof *squares, cutoff.square_count, wrap, places.first); i < end; i++)
        ST_TRY(add_point(g, (st_gathered_point){layer, cutoff.first_square + (uint32_t)i, (int8_t)wrap, true},
                         squares[i].box));
    return true;
}

bool st_gather(const st_cutting *cutting, const st_stripe *stripe, st_gathered *out) {
    const st_cut_options *options = cutting->options;
    out->places.count = out->pieces.count = out->points.count = 0;
    out->tile_pieces.count = out->tile_points.count = out->crossings.count = 0;
    out->vertices = 0;
    gatherer g = {.stripe = stripe, .zoom = &stripe->zoom, .own = own_places(stripe), .out = out};
    size_t end = 0;
    for (uint32_t layer = 0; layer < options->layer_count; layer++) {
        g.layer = &options->layers[layer];
        if (!st_zoom_shows(g.zoom, g.layer->minzoom, g.layer->maxzoom))
            continue;
        g.has_zoom_ranges = cutting->layers[layer].has_zoom_ranges;
        g.filter = st_zoom_filter(g.zoom, g.layer);
        size_t first = end;
        while (end < stripe->visits->count && stripe->visits->at[end].layer == layer)
            end++;
        ST_TRY(read_layer(&g, first, end));
        for (int wrap = -1; wrap <= 1; wrap++)
            ST_TRY(read_points(&g, layer, wrap) && read_squares(&g, layer, wrap));
    }
    return st_sort(&out->tile_pieces, &out->spare) && st_sort(&out->tile_points, &out->spare) &&
           st_sort(&out->crossings, &out->spare);
}

void st_gathered_free(st_gathered *gathered) {
    st_vec_free(&gathered->places);
    st_vec_free(&gathered->pieces);
    st_vec_free(&gathered->points);
    st_vec_free(&gathered->tile_pieces);
    st_vec_free(&gathered->tile_points);
    st_vec_free(&gathered->crossings);
    st_vec_free(&gathered->spare);
}
