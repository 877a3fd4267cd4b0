/* Hot cells are kept in two levels of bitmaps, each word a square of 8 by 8: a fine bit is a cell, and a
 * coarse bit says that a fine word is in use. Only the coarse level is cleared between tiles. */
#include "cut/snap.h"

enum { SQUARES = ((1 << ST_EXTENT_BITS) * (ST_BUFFER_SHARE + 2) / ST_BUFFER_SHARE + 1) / 64 + 1 };

typedef struct {
    st_place from; /* measured from the corner of cell 0 */
    int64_t dx, dy;
    int shift;            /* from a place to its cell */
    st_point first, last; /* cells */
} segment;

static unsigned bit_of(int32_t x, int32_t y) {
    return (unsigned)((y & 7) << 3 | (x & 7));
}

static void heat(st_snapped *s, const st_points *pixels) {
    for (size_t i = 0; i < pixels->count; i++) {
        st_point cell = st_snap_cell(s, pixels->at[i]);
        size_t square = (size_t)(cell.y >> 6) * SQUARES + (size_t)(cell.x >> 6);
        unsigned block = bit_of(cell.x >> 3, cell.y >> 3);
        uint64_t *word = &s->fine[square * 64 + block];
        *word = (*word & -(s->coarse[square] >> block & 1)) | (uint64_t)1 << bit_of(cell.x, cell.y);
        s->coarse[square] |= (uint64_t)1 << block;
    }
}

/* The bits of a word whose corner is at (x, y) that lie in `box`. */
static uint64_t mask_of(st_box box, int32_t x, int32_t y) {
    int west = ST_MAX(box.min_x - x, 0), east = ST_MAX(x + 7 - box.max_x, 0);
    int north = ST_MAX(box.min_y - y, 0), south = ST_MAX(y + 7 - box.max_y, 0);
    uint64_t row = (0xffU << west) & (0xffU >> east);
    return row * 0x0101010101010101U & UINT64_MAX << 8 * north & UINT64_MAX >> 8 * south;
}

static bool test_cell(st_snapped *s, const segment *g, st_point cell) {
    int64_t x2 = ((int64_t)(2 * cell.x + 1) << g->shift) - 2 * g->from.x;
    int64_t y2 = ((int64_t)(2 * cell.y + 1) << g->shift) - 2 * g->from.y;
    if (!st_line_passes_pixel(g->dx, g->dy, x2, y2, (int64_t)1 << g->shift))
        return true;
    uint64_t distance = (uint64_t)abs(cell.x - g->first.x) + (uint64_t)abs(cell.y - g->first.y);
    return st_vec_push(&s->passed, (st_pair){distance, (uint64_t)cell.x << 32 | (uint32_t)cell.y});
}

static uint64_t bit_if_in(st_point cell, int32_t x, int32_t y) {
    return (uint64_t)((((cell.x ^ x) | (cell.y ^ y)) >> 3) == 0) << bit_of(cell.x, cell.y);
}

static bool search_square(st_snapped *s, const segment *g, st_box box, int32_t column, int32_t row) {
    size_t square = (size_t)row * SQUARES + (size_t)column;
    st_box blocks = {box.min_x >> 3, box.min_y >> 3, box.max_x >> 3, box.max_y >> 3};
    for (uint64_t used = s->coarse[square] & mask_of(blocks, column * 8, row * 8); used; used &= used - 1) {
        int block = __builtin_ctzll(used);
        int32_t x = column * 64 + (block & 7) * 8, y = row * 64 + (block & ~7);
        uint64_t hot = s->fine[square * 64 + (size_t)block] & mask_of(box, x, y) &
                       ~(bit_if_in(g->first, x, y) | bit_if_in(g->last, x, y));
        for (; hot; hot &= hot - 1)
            ST_TRY(
                test_cell(s, g, (st_point){x + (__builtin_ctzll(hot) & 7), y + (__builtin_ctzll(hot) >> 3)}));
    }
    return true;
}

/* Narrows `box` to what the segment may pass in its rows. The segment is not level. */
static st_box narrow(const segment *g, st_box box) {
    double cell = (double)((int64_t)1 << g->shift), slope = (double)g->dx / (double)g->dy;
    double x = (double)g->from.x / cell, y = (double)g->from.y / cell;
    double north = x + (box.min_y - y) * slope, south = x + (box.max_y + 1 - y) * slope;
    double west = ST_MIN(north, south) - 1, east = ST_MAX(north, south) + 1;
    st_box narrowed = box;
    narrowed.min_x = (int32_t)ST_MAX(box.min_x, ST_MIN(west, box.max_x));
    narrowed.max_x = (int32_t)ST_MIN(box.max_x, ST_MAX(east, box.min_x));
    return narrowed;
}

/* Lists in order the hot cells that the segment passes between its first and last. */
static bool find_passed(st_snapped *s, const segment *g) {
    st_box box = st_box_of_segment(g->first, g->last);
    bool wide = box.max_x - box.min_x > 64 && box.max_y - box.min_y > 64;
    s->passed.count = 0;
    for (int32_t row = box.min_y >> 6; row <= box.max_y >> 6; row++) {
        st_box band = box;
        if (wide)
            band = narrow(g, (st_box){box.min_x, ST_MAX(box.min_y, row * 64), box.max_x,
                                      ST_MIN(box.max_y, row * 64 + 63)});
        for (int32_t column = band.min_x >> 6; column <= band.max_x >> 6; column++)
            ST_TRY(search_square(s, g, band, column, row));
    }
    return s->passed.count < 2 || st_sort(&s->passed, &s->spare);
}

static void add_cell(st_snapped *s, st_point cell, bool bend) {
    s->bends.at[s->cells.count] = bend;
    s->cells.at[s->cells.count++] = cell;
}

static bool make_room(st_snapped *s, size_t cells) {
    return st_vec_room(&s->cells, cells) && st_vec_reserve(&s->bends, s->cells.count + cells);
}

static bool snap_trail(const st_clipped *clipped, const st_trail *trail, st_snapped *s) {
    const st_point *pixels = clipped->pixels.at + trail->first;
    int64_t bias = (int64_t)s->bias << clipped->zoom->shift;
    uint32_t first = (uint32_t)s->cells.count;
    segment g = {.shift = clipped->zoom->shift + s->coarseness, .last = st_snap_cell(s, pixels[0])};
    ST_TRY(make_room(s, trail->count));
    add_cell(s, g.last, false);
    for (uint32_t i = 1; i < trail->count; i++) {
        g.first = g.last;
        g.last = st_snap_cell(s, pixels[i]);
        int steps = abs(g.last.x - g.first.x) + abs(g.last.y - g.first.y);
        if (steps > 1) {
            st_place a = st_clip_place(clipped, trail->place + i - 1),
                     b = st_clip_place(clipped, trail->place + i);
            g.from = (st_place){a.x + bias, a.y + bias};
            g.dx = b.x - a.x;
            g.dy = b.y - a.y;
            ST_TRY(find_passed(s, &g) &&
                   (!s->passed.count || make_room(s, s->passed.count + trail->count - i)));
            for (size_t k = 0; k < s->passed.count; k++)
                add_cell(s,
                         (st_point){(int32_t)(s->passed.at[k].value >> 32), (int32_t)s->passed.at[k].value},
                         true);
        }
        if (steps)
            add_cell(s, g.last, false);
    }
    return st_vec_push(&s->paths, (st_path){first, (uint32_t)s->cells.count - first, 0});
}

bool st_snap(const st_clipped *clipped, int coarseness, st_snapped *s) {
    int32_t width = 1 << coarseness, buffer = clipped->zoom->buffer;
    s->coarseness = coarseness;
    s->bias = (width / 2 - buffer) & (width - 1);
    s->origin = (buffer + s->bias) >> coarseness;
    s->last = (clipped->last + s->bias) >> coarseness;
    s->cells.count = s->paths.count = 0;
    if (!clipped->trails.count)
        return true;
    if (!s->coarse) {
        s->coarse = calloc((size_t)SQUARES * SQUARES * (1 + 64), sizeof *s->coarse);
        ST_TRY(s->coarse);
        s->fine = s->coarse + (size_t)SQUARES * SQUARES;
    }
    memset(s->coarse, 0, (size_t)SQUARES * SQUARES * sizeof *s->coarse);
    heat(s, &clipped->pixels);
    heat(s, &clipped->pins);
    for (size_t i = 0; i < clipped->trails.count; i++)
        ST_TRY(snap_trail(clipped, &clipped->trails.at[i], s));
    return true;
}

void st_snapped_free(st_snapped *snapped) {
    st_vec_free(&snapped->cells);
    st_vec_free(&snapped->bends);
    st_vec_free(&snapped->paths);
    free(snapped->coarse);
    st_vec_free(&snapped->passed);
    st_vec_free(&snapped->spare);
}
