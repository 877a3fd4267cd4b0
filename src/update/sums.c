#include "update/sums.h"

#include "base/sort.h"

/* Stale tiles of a column that are no further apart than this are cut together. */
enum { WIDEST_GAP = 4 };

static st_tile_sum *sum_of(st_tile_adder *a, int64_t x, int64_t y) {
    uint64_t tile = (uint64_t)a->zoom->z << ST_ZOOM_SHIFT | st_tile_key(x & (a->zoom->tiles - 1), y);
    st_tile_sum *sum = &a->recent[((uint64_t)x * 8 + (uint64_t)y) % ST_COUNT(a->recent)];
    if (sum->signature.tile == tile)
        return sum;
    if (sum->signature.tile && !st_vec_push(a->out, *sum))
        return NULL;
    a->latest = NULL;
    *sum = (st_tile_sum){.signature.tile = tile};
    return sum;
}

/* Prepares the quick case for what follows `p`. `inside` becomes the west or east half of the
 * tile that holds it, less the margins that other frames overlap. */
static bool set_latest(st_tile_adder *a, st_point p) {
    const st_zoom *zoom = a->zoom;
    int bits = ST_WORLD_BITS - (int)zoom->z;
    int64_t x = ST_MIN(((int64_t)p.x + ST_WORLD_EDGE) >> bits, zoom->tiles - 1);
    int64_t y = ST_MIN(((int64_t)p.y + ST_WORLD_EDGE) >> bits, zoom->tiles - 1);
    int32_t middle = (int32_t)(((2 * x + 1) << (bits - 1)) - ST_WORLD_EDGE);
    a->inside = st_zoom_inner_box(zoom, x, y);
    if (p.x >= middle)
        a->inside.min_x = middle;
    else
        a->inside.max_x = middle - 1;
    a->latest = sum_of(a, x, y);
    return a->latest != NULL;
}

static bool add_to_frames(st_tile_adder *a, st_box box, st_mark mark) {
    const st_zoom *zoom = a->zoom;
    int64_t north = ST_MAX(st_zoom_first_tile(zoom, st_zoom_unit(zoom, box.min_y) - 1), 0);
    int64_t south = ST_MIN(st_zoom_last_tile(zoom, st_zoom_unit(zoom, box.max_y) + 1), zoom->tiles - 1);
    int64_t east = st_zoom_last_tile(zoom, st_zoom_unit(zoom, box.max_x) + 1);
    for (int64_t x = st_zoom_first_tile(zoom, st_zoom_unit(zoom, box.min_x) - 1); x <= east; x++) {
        for (int64_t y = north; y <= south; y++) {
            st_tile_sum *sum = sum_of(a, x, y);
            ST_TRY(sum);
            sum->signature.own += mark.hash;
            sum->moved |= mark.moved;
        }
    }
    return true;
}

bool st_add_to_tiles(st_tile_adder *a, st_box box, st_mark mark) {
    return add_to_frames(a, box, mark) && set_latest(a, (st_point){box.min_x, box.min_y});
}

/* A fill changes where an edge crosses the middle of a column, from the first tile whose middle is north of
 * it. Rounding does no harm: an edge that passes near a tile's middle is part of that tile's own sum. */
static bool add_fills(st_tile_adder *a, st_point from, st_point to, st_mark mark) {
    int bits = ST_WORLD_BITS - (int)a->zoom->z;
    int64_t width = (int64_t)1 << bits, west = ST_MIN(from.x, to.x), east = ST_MAX(from.x, to.x);
    for (int64_t x = (west + ST_WORLD_EDGE + width / 2) >> bits; x < a->zoom->tiles; x++) {
        int64_t middle = x * width + width / 2 - ST_WORLD_EDGE;
        if (middle > east)
            break;
        st_wide rise = (st_wide)(middle - from.x) * ((int64_t)to.y - from.y);
        int64_t y =
            (from.y + st_floor_divide(rise, (int64_t)to.x - from.x) + ST_WORLD_EDGE - width / 2) >> bits;
        if (y < 0)
            continue;
        st_tile_sum *sum = sum_of(a, x, y);
        ST_TRY(sum);
        sum->signature.fill += from.x < to.x ? -mark.fill : mark.fill;
        sum->moved_fill += from.x < to.x ? -mark.moved_fill : mark.moved_fill;
    }
    return true;
}

/* A long segment is taken in pieces of up to a tile, so that it does not mark its whole box. */
bool st_add_segment(st_tile_adder *a, st_point from, st_point to, st_mark mark) {
    int64_t pieces =
        (int64_t)((uint64_t)st_box_span(st_box_of_segment(from, to)) >> (ST_WORLD_BITS - a->zoom->z)) + 1;
    st_point start = from;
    for (int64_t i = 1; i <= pieces; i++) {
        st_point end = {(int32_t)(from.x + ((int64_t)to.x - from.x) * i / pieces),
                        (int32_t)(from.y + ((int64_t)to.y - from.y) * i / pieces)};
        ST_TRY(add_to_frames(a, st_box_of_segment(start, end), mark));
        start = end;
    }
    return (!mark.fill || add_fills(a, from, to, mark)) && set_latest(a, to);
}

bool st_tile_adder_finish(st_tile_adder *a) {
    for (size_t i = 0; i < ST_COUNT(a->recent); i++)
        ST_TRY(!a->recent[i].signature.tile || st_vec_push(a->out, a->recent[i]));
    return true;
}

bool st_combine_sums(st_tile_sums *sums) {
    st_pairs order = {0};
    st_tile_sums combined = {0};
    bool ok = st_vec_resize(&order, sums->count);
    for (size_t i = 0; ok && i < sums->count; i++)
        order.at[i] = (st_pair){sums->at[i].signature.tile, i};
    ok = ok && st_sort(&order, NULL);
    for (size_t first = 0, end; ok && first < order.count; first = end) {
        st_tile_sum total = {.signature.tile = order.at[first].key};
        for (end = first; end < order.count && order.at[end].key == total.signature.tile; end++) {
            const st_tile_sum *part = &sums->at[order.at[end].value];
            total.signature.own += part->signature.own;
            total.signature.fill += part->signature.fill;
            total.moved_fill += part->moved_fill;
            total.moved |= part->moved;
        }
        ok = !(total.signature.own || total.signature.fill || total.moved_fill || total.moved) ||
             st_vec_push(&combined, total);
    }
    st_vec_free(&order);
    st_vec_free(sums);
    *sums = combined;
    return ok;
}

/* The tiles from key `first` to key `last` of one column. */
static bool add_stale(uint64_t first, uint64_t last, st_tile_ranges *stale) {
    unsigned z = (unsigned)(first >> ST_ZOOM_SHIFT);
    st_tile_range range = {z, st_tile_key_x(first) & ((1U << ST_MAX_ZOOM) - 1), (uint32_t)st_tile_key_y(last),
                           (uint32_t)st_tile_key_y(first)};
    if (stale->count) {
        st_tile_range *before = &st_vec_last(stale);
        if (before->z == z && before->x == range.x && before->north <= range.south + 1 + WIDEST_GAP) {
            before->north = range.north;
            return true;
        }
    }
    return st_vec_push(stale, range);
}

bool st_list_stale(const st_tile_sums *delta, st_tile_ranges *stale) {
    uint64_t fills = 0; /* in the column so far */
    int64_t moved_fills = 0;
    for (size_t i = 0; i < delta->count; i++) {
        const st_tile_sum *sum = &delta->at[i];
        uint64_t tile = sum->signature.tile, top = st_tile_key(st_tile_key_x(tile), 0);
        uint64_t next = i + 1 < delta->count ? sum[1].signature.tile : UINT64_MAX;
        fills += sum->signature.fill;
        moved_fills += sum->moved_fill;
        if (fills || moved_fills) /* which holds up to the next tile that is listed */
            ST_TRY(add_stale(tile, ST_MIN(next - 1, top), stale));
        else if (sum->moved || sum->signature.own)
            ST_TRY(add_stale(tile, tile, stale));
        if (next > top) {
            fills = 0;
            moved_fills = 0;
        }
    }
    return true;
}
