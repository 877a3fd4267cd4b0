#include "cut/tile/clip.h"

void st_clip_start(st_clipped *c, const st_zoom *zoom, const st_gathered *gathered, uint64_t key) {
    c->zoom = zoom;
    c->places = gathered->places.at;
    c->corner = (st_place){st_zoom_frame_place(zoom, st_tile_key_x(key)),
                           st_zoom_frame_place(zoom, st_tile_key_y(key))};
    c->last = zoom->extent + 2 * zoom->buffer;
    c->paths.count = c->units.count = c->pins.count = 0;
}

static bool in_range(const st_clipped *c, int64_t unit) {
    return (uint64_t)unit <= (uint64_t)c->last;
}

/* Where the segment from `from`, which may be outside, to `to` first is in the frame. False if it never is.
 */
static bool find_entry(const st_clipped *c, st_place from, st_place to, st_point *unit, uint8_t *side) {
    int shift = c->zoom->shift;
    int64_t far = (int64_t)(c->last + 1) << shift, x = from.x >> shift, y = from.y >> shift;
    if ((from.x < 0 && to.x < 0) || (from.y < 0 && to.y < 0) || ST_MIN(from.x, to.x) >= far ||
        ST_MIN(from.y, to.y) >= far)
        return false;
    *side = ST_SIDE_NONE;
    if (!in_range(c, x)) {
        *side = x < 0 ? ST_SIDE_WEST : ST_SIDE_EAST;
        int64_t row = st_row_at(from, to, x < 0 ? 0 : far, shift);
        x = x < 0 ? 0 : c->last;
        if (in_range(c, row) || in_range(c, y))
            y = row;
    }
    if (!in_range(c, y) && !in_range(c, from.y >> shift)) {
        *side = y < 0 ? ST_SIDE_NORTH : ST_SIDE_SOUTH;
        x = st_column_at(from, to, y < 0 ? 0 : far, shift);
        y = y < 0 ? 0 : c->last;
    }
    *unit = (st_point){(int32_t)x, (int32_t)y};
    return in_range(c, x) && in_range(c, y);
}

static bool pin_segment(st_clipped *c, st_place a, st_place b) {
    const st_zoom *zoom = c->zoom;
    for (int32_t edge = zoom->buffer; edge <= c->last; edge += zoom->extent) {
        int64_t line = ((int64_t)(2 * edge + 1) << zoom->shift) / 2;
        int64_t row = (a.x < line) != (b.x < line) ? st_row_at(a, b, line, zoom->shift) : -1;
        int64_t column = (a.y < line) != (b.y < line) ? st_column_at(a, b, line, zoom->shift) : -1;
        ST_TRY(!in_range(c, row) || st_vec_push(&c->pins, (st_point){edge, (int32_t)row}));
        ST_TRY(!in_range(c, column) || st_vec_push(&c->pins, (st_point){(int32_t)column, edge}));
    }
    return true;
}

/* A shorter segment that crosses a tile's edge lies whole in both frames. */
static bool is_long(const st_clipped *c, st_place a, st_place b) {
    int64_t limit = (int64_t)c->zoom->buffer << c->zoom->shift;
    return (llabs(b.x - a.x) >= limit) | (llabs(b.y - a.y) >= limit);
}

/* Whether the last path is still in the frame at this place. */
static bool continues(const st_clipped *c, uint32_t place) {
    if (!c->paths.count)
        return false;
    const st_clipped_path *clipped_path = &st_vec_last(&c->paths);
    return clipped_path->exit == ST_SIDE_NONE && clipped_path->place + clipped_path->count - 1 == place;
}

/* The general case, for the segment that starts at `place`. There is room for its units. */
static bool clip_segment(st_clipped *c, const st_piece *piece, uint32_t place) {
    st_place a = st_clip_place(c, place), b = st_clip_place(c, place + 1);
    st_point first, last;
    uint8_t entry, exit;
    if (!find_entry(c, a, b, &first, &entry) || !find_entry(c, b, a, &last, &exit))
        return true;
    if (!continues(c, place)) {
        bool opens = piece->opens && place == piece->first && entry == ST_SIDE_NONE;
        ST_TRY(st_vec_push(&c->paths, (st_clipped_path){place, (uint32_t)c->units.count, 1, piece->arc,
                                                        piece->wrap, entry, ST_SIDE_NONE, opens, false}));
        c->units.at[c->units.count++] = first;
    }
    c->units.at[c->units.count++] = last;
    st_vec_last(&c->paths).count++;
    st_vec_last(&c->paths).exit = exit;
    return !is_long(c, a, b) || pin_segment(c, a, b);
}

/* The common case: continues the last path while it stays within the tile itself. Returns where it stopped.
 */
static uint32_t follow_inside(st_clipped *c, uint32_t place, uint32_t last) {
    int shift = c->zoom->shift;
    int64_t low = c->zoom->buffer + 1;
    uint64_t width = (uint64_t)c->zoom->extent - 1;
    st_point *out = c->units.at + c->units.count;
    if ((uint64_t)(out[-1].x - low) >= width || (uint64_t)(out[-1].y - low) >= width)
        return place;
    uint32_t count = 0;
    for (; place + count < last; count++) {
        st_place p = st_clip_place(c, place + count + 1);
        int64_t x = p.x >> shift, y = p.y >> shift;
        if (((uint64_t)(x - low) >= width) | ((uint64_t)(y - low) >= width))
            break;
        out[count] = (st_point){(int32_t)x, (int32_t)y};
    }
    c->units.count += count;
    st_vec_last(&c->paths).count += count;
    return place + count;
}

bool st_clip_piece(st_clipped *c, const st_piece *piece) {
    ST_TRY(st_vec_room(&c->units, 2 * (size_t)piece->count));
    uint32_t last = piece->first + piece->count - 1;
    for (uint32_t place = piece->first; place < last;) {
        ST_TRY(clip_segment(c, piece, place++));
        if (continues(c, place))
            place = follow_inside(c, place, last);
    }
    if (piece->closes && continues(c, last))
        st_vec_last(&c->paths).closes = true;
    return true;
}

void st_clipped_free(st_clipped *clipped) {
    st_vec_free(&clipped->paths);
    st_vec_free(&clipped->units);
    st_vec_free(&clipped->pins);
}
