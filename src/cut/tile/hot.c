#include "cut/tile/hot.h"

#include <string.h>

/* A bin that is small and crowded holds each cell once, which bounds the cost of searching it. */
enum { SMALL_SHIFT = 6, DENSE = 48 };

static size_t column_of(const st_hot *hot, int32_t x) {
    return (size_t)(x - hot->box.min_x) >> hot->shift;
}

static size_t row_of(const st_hot *hot, int32_t y) {
    return (size_t)(y - hot->box.min_y) >> hot->shift;
}

static size_t choose_bins(st_hot *hot, const int16_t *x, const int16_t *y, size_t count) {
    int16_t west = INT16_MAX, north = INT16_MAX, east = 0, south = 0;
    for (size_t i = 0; i < count; i++) {
        west = ST_MIN(west, x[i]);
        east = ST_MAX(east, x[i]);
        north = ST_MIN(north, y[i]);
        south = ST_MAX(south, y[i]);
    }
    hot->box = (st_box){west, north, east, south};
    for (hot->shift = 1;; hot->shift++) {
        hot->columns = column_of(hot, east) + 1;
        size_t bins = hot->columns * (row_of(hot, south) + 1);
        if (bins <= 3 * count)
            return bins;
    }
}

static void remove_repeats(st_hot *hot, size_t bins) {
    uint32_t *cells = hot->cells.at, *starts = hot->starts.at, kept = 0;
    for (size_t bin = 0; bin < bins; bin++) {
        uint32_t first = starts[bin], end = starts[bin + 1];
        uint64_t seen[1 << SMALL_SHIFT];
        starts[bin] = kept;
        for (uint32_t i = first; i < end; i++)
            seen[cells[i] >> 16 & 63] = 0;
        for (uint32_t i = first; i < end; i++) {
            uint64_t *row = &seen[cells[i] >> 16 & 63], bit = (uint64_t)1 << (cells[i] & 63);
            cells[kept] = cells[i];
            kept += !(*row & bit);
            *row |= bit;
        }
    }
    starts[bins] = kept;
}

bool st_hot_index(st_hot *hot, const int16_t *x, const int16_t *y, size_t count) {
    size_t bins = choose_bins(hot, x, y, count);
    ST_TRY(st_vec_resize(&hot->cells, count) && st_vec_resize(&hot->starts, bins + 1) &&
           st_vec_reserve(&hot->found, count));
    uint32_t *starts = hot->starts.at, *bin_of = hot->found.at, *cells = hot->cells.at, total = 0, most = 0;
    const st_hot grid = *hot;
    memset(starts, 0, (bins + 1) * sizeof *starts);
    for (size_t i = 0; i < count; i++)
        bin_of[i] = (uint32_t)(row_of(&grid, y[i]) * grid.columns + column_of(&grid, x[i]));
    for (size_t i = 0; i < count; i++)
        starts[bin_of[i]]++;
    for (size_t bin = 0; bin <= bins; bin++) {
        most = ST_MAX(most, starts[bin]);
        starts[bin] = total += starts[bin];
    }
    for (size_t i = 0; i < count; i++)
        cells[--starts[bin_of[i]]] = st_hot_pack(x[i], y[i]);
    if (most > DENSE && hot->shift <= SMALL_SHIFT && count > DENSE * DENSE)
        remove_repeats(hot, bins);
    return true;
}

bool st_hot_search_box(st_hot *hot, st_box box) {
    uint32_t least = st_hot_pack(box.min_x, box.min_y), most = st_hot_pack(box.max_x, box.max_y);
    size_t west = column_of(hot, box.min_x), east = column_of(hot, box.max_x);
    for (size_t row = row_of(hot, box.min_y), last = row_of(hot, box.max_y); row <= last; row++) {
        const uint32_t *starts = hot->starts.at + row * hot->columns;
        const uint32_t *cell = hot->cells.at + starts[west], *end = hot->cells.at + starts[east + 1];
        ST_TRY(st_vec_room(&hot->found, (size_t)(end - cell)));
        uint32_t *out = hot->found.at + hot->found.count;
        for (; cell < end; cell++) {
            uint32_t packed = *out = *cell;
            out += !(((packed - least) | (most - packed)) & 0x80008000U); /* tests both halves at once */
        }
        hot->found.count = (size_t)(out - hot->found.at);
    }
    return true;
}

bool st_hot_search_along(st_hot *hot, st_point a, st_point b) {
    st_box box = st_box_of_segment(a, b);
    if (a.y == b.y)
        return st_hot_search_box(hot, box);
    double slope = (double)(b.x - a.x) / (b.y - a.y);
    for (int32_t north = box.min_y, south; north <= box.max_y; north = south + 1) {
        south = ST_MIN(((north - hot->box.min_y) | ((1 << hot->shift) - 1)) + hot->box.min_y, box.max_y);
        int32_t one = a.x + (int32_t)((north - 1 - a.y) * slope),
                other = a.x + (int32_t)((south + 1 - a.y) * slope);
        int32_t west = ST_MIN(one, other) - 2, east = ST_MAX(one, other) + 2;
        ST_TRY(
            st_hot_search_box(hot, (st_box){ST_MAX(west, box.min_x), north, ST_MIN(east, box.max_x), south}));
    }
    return true;
}

void st_hot_free(st_hot *hot) {
    st_vec_free(&hot->cells);
    st_vec_free(&hot->starts);
    st_vec_free(&hot->found);
}
