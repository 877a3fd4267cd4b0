/* Nearly every segment passes no hot cell but those of its ends. So segments are screened eight at a time,
 * by their rounded ends and in 16-bit lanes, and only the few suspects get the exact test. */
#include "cut/tile/snap.h"

enum { LANES = 8, WIDEST_GROUP = 4 /* bins */, DENSE = 128 /* cells */ };

typedef uint16_t lanes __attribute__((vector_size(2 * LANES)));

typedef struct {
    const st_clipped *clipped;
    const st_clipped_path *clipped_path;
    const int16_t *x, *y; /* the cells of its vertices */
    st_snapped *out;
} snapper;

static lanes load(const int16_t *values) {
    lanes loaded;
    memcpy(&loaded, values, sizeof loaded);
    return loaded;
}

/* Gives a lane its top bit unless a found cell is near its segment: in the box, not at an end, and within one
 * cell of the line. Each test leaves the top bit clear where it holds; overflow only adds suspects. */
static lanes screen(const int16_t *x, const int16_t *y, const st_u32s *found) {
    lanes ax = load(x), ay = load(y), dx = load(x + 1) - ax, dy = load(y + 1) - ay;
    lanes sx = -(dx >> 15) | 1, sy = -(dy >> 15) | 1, width = dx * sx, height = dy * sy,
          steps = width + height;
    lanes clear = ~(lanes){0};
    for (size_t i = 0; i < found->count; i++) {
        lanes u = ((uint16_t)found->at[i] - ax) * sx, v = ((uint16_t)(found->at[i] >> 16) - ay) * sy;
        lanes along = u + v, aside = width * v - height * u;
        clear &= u | v | (width - u) | (height - v) | (along - 1) | (steps - 1 - along) | (steps - aside) |
                 (steps + aside);
    }
    return clear;
}

static st_point cell_at(const snapper *s, uint32_t vertex) {
    return (st_point){s->x[vertex], s->y[vertex]};
}

/* Lists in order the found cells that segment `i` passes between its first and last. */
static bool find_passed(const snapper *s, uint32_t i) {
    st_snapped *out = s->out;
    st_point first = cell_at(s, i), last = cell_at(s, i + 1);
    st_box box = st_box_of_segment(first, last);
    st_place a = st_clip_place(s->clipped, s->clipped_path->place + i),
             b = st_clip_place(s->clipped, s->clipped_path->place + i + 1);
    int64_t bias = (int64_t)out->bias << s->clipped->zoom->shift;
    int64_t width = (int64_t)1 << (s->clipped->zoom->shift + out->coarseness);
    out->passed.count = 0;
    for (size_t k = 0; k < out->hot.found.count; k++) {
        st_point cell = st_hot_unpack(out->hot.found.at[k]);
        if (!st_box_holds(box, cell) || st_point_equal(cell, first) || st_point_equal(cell, last) ||
            !st_line_passes_cell(b.x - a.x, b.y - a.y, (2 * cell.x + 1) * width - 2 * (a.x + bias),
                                 (2 * cell.y + 1) * width - 2 * (a.y + bias), width))
            continue;
        uint64_t distance = (uint64_t)abs(cell.x - first.x) + (uint64_t)abs(cell.y - first.y);
        ST_TRY(st_vec_push(&out->passed, (st_pair){distance, out->hot.found.at[k]}));
    }
    return st_sort(&out->passed, &out->spare);
}

static bool make_room(st_snapped *out, size_t cells) {
    return st_vec_room(&out->cells, cells) && st_vec_reserve(&out->bends, out->cells.count + cells);
}

static bool add_bends(const snapper *s, uint32_t i) {
    st_snapped *out = s->out;
    ST_TRY(find_passed(s, i) && make_room(out, out->passed.count + s->clipped_path->count - i));
    for (size_t k = 0; k < out->passed.count; k++) {
        if (k && out->passed.at[k].value == out->passed.at[k - 1].value)
            continue;
        out->bends.at[out->cells.count] = 1;
        out->cells.at[out->cells.count++] = st_hot_unpack((uint32_t)out->passed.at[k].value);
    }
    return true;
}

/* Adds the vertices after `first` up to `last`. There is room for them. */
static void add_vertices(const snapper *s, uint32_t first, uint32_t last) {
    const int16_t *x = s->x, *y = s->y;
    st_point *cells = s->out->cells.at;
    uint8_t *bends = s->out->bends.at;
    size_t count = s->out->cells.count;
    for (uint32_t i = first + 1; i <= last; i++) {
        cells[count] = (st_point){x[i], y[i]};
        bends[count] = 0;
        count += (x[i] != x[i - 1]) | (y[i] != y[i - 1]);
    }
    s->out->cells.count = count;
}

/* Segments that lie far apart or among many cells are searched for one by one. */
static bool snap_singly(const snapper *s, uint32_t first, uint32_t last) {
    for (uint32_t i = first; i < last; i++) {
        s->out->hot.found.count = 0;
        ST_TRY(st_hot_search_along(&s->out->hot, cell_at(s, i), cell_at(s, i + 1)) && add_bends(s, i));
        add_vertices(s, i, i + 1);
    }
    return true;
}

static bool snap_group(const snapper *s, uint32_t first, uint32_t last) {
    st_hot *hot = &s->out->hot;
    st_box box = ST_BOX_EMPTY;
    for (uint32_t i = first; i <= last; i++)
        box = st_box_add(box, cell_at(s, i));
    if (ST_MIN(box.max_x - box.min_x, box.max_y - box.min_y) >> hot->shift > WIDEST_GROUP)
        return snap_singly(s, first, last);
    hot->found.count = 0;
    ST_TRY(st_box_span(box) == 0 || st_hot_search_box(hot, box));
    if (hot->found.count > DENSE && last - first > 1)
        return snap_singly(s, first, last);
    lanes clear = screen(s->x + first, s->y + first, &hot->found);
    uint32_t done = first;
    for (uint32_t i = first; i < last; i++) {
        if (clear[i - first] >> 15)
            continue;
        add_vertices(s, done, i);
        ST_TRY(add_bends(s, i));
        done = i;
    }
    add_vertices(s, done, last);
    return true;
}

static bool snap_path(const st_clipped *clipped, const st_clipped_path *clipped_path, st_snapped *out) {
    snapper s = {clipped, clipped_path, out->x.at + clipped_path->first, out->y.at + clipped_path->first,
                 out};
    uint32_t first = (uint32_t)out->cells.count;
    ST_TRY(make_room(out, clipped_path->count));
    out->bends.at[first] = 0;
    out->cells.at[out->cells.count++] = cell_at(&s, 0);
    for (uint32_t i = 0; i + 1 < clipped_path->count; i += LANES)
        ST_TRY(snap_group(&s, i, ST_MIN(i + LANES, clipped_path->count - 1)));
    return st_vec_push(&out->paths, (st_path){first, (uint32_t)out->cells.count - first, 0});
}

static void round_units(st_snapped *out, const st_points *units, size_t first) {
    const st_snapped grid = {.coarseness = out->coarseness, .bias = out->bias};
    int16_t *x = out->x.at + first, *y = out->y.at + first;
    for (size_t i = 0; i < units->count; i++) {
        st_point cell = st_snap_cell(&grid, units->at[i]);
        x[i] = (int16_t)cell.x;
        y[i] = (int16_t)cell.y;
    }
}

void st_snap_set_grid(st_snapped *snapped, const st_zoom *zoom, int coarseness) {
    int32_t width = 1 << coarseness;
    snapped->coarseness = coarseness;
    snapped->bias = (width / 2 - zoom->buffer) & (width - 1);
    snapped->origin = (zoom->buffer + snapped->bias) >> coarseness;
    snapped->last = (zoom->extent + 2 * zoom->buffer + snapped->bias) >> coarseness;
}

bool st_snap(const st_clipped *clipped, const st_points *others, st_snapped *out) {
    out->cells.count = out->paths.count = 0;
    if (!clipped->paths.count)
        return true;
    size_t count = clipped->units.count + clipped->pins.count + others->count;
    assert(out->last <= INT16_MAX);
    ST_TRY(st_vec_reserve(&out->x, count + LANES) && st_vec_reserve(&out->y, count + LANES));
    round_units(out, &clipped->units, 0);
    round_units(out, &clipped->pins, clipped->units.count);
    round_units(out, others, count - others->count);
    memset(out->x.at + count, 0, sizeof(lanes));
    memset(out->y.at + count, 0, sizeof(lanes));
    ST_TRY(st_hot_index(&out->hot, out->x.at, out->y.at, count));
    for (size_t i = 0; i < clipped->paths.count; i++)
        ST_TRY(snap_path(clipped, &clipped->paths.at[i], out));
    return true;
}

void st_snapped_free(st_snapped *snapped) {
    st_vec_free(&snapped->cells);
    st_vec_free(&snapped->bends);
    st_vec_free(&snapped->paths);
    st_vec_free(&snapped->x);
    st_vec_free(&snapped->y);
    st_hot_free(&snapped->hot);
    st_vec_free(&snapped->passed);
    st_vec_free(&snapped->spare);
}
