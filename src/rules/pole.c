/* A branch-and-bound search over square cells, after Agafonkin's polylabel. It starts from the centroid, and
 * a point replaces the best so far only if it has clearly more room, so that plain shapes are labelled in
 * their middle. A convex polygon needs no search. */
#include "rules/pole.h"

#include <math.h>

enum { BLOCK_EDGES = 32, MOST_CELLS = 4000 };

/* How much more room than the best point has a cell must promise, to be searched. */
#define WORTHWHILE 1.1

typedef struct {
    st_pole_finder *finder;
    const st_point *points;
    st_xy best;
    double room; /* the distance from `best` to the outline; negative outside */
} search;

static double square_to_edge(st_xy p, st_point a, st_point b) {
    double dx = (double)b.x - a.x, dy = (double)b.y - a.y, x = p.x - a.x, y = p.y - a.y;
    double along = (x * dx + y * dy) / (dx * dx + dy * dy);
    along = along > 0 ? ST_MIN(along, 1) : 0;
    return (x - along * dx) * (x - along * dx) + (y - along * dy) * (y - along * dy);
}

static double square_to_box(st_xy p, st_box box) {
    double x = ST_MAX(ST_MAX(box.min_x - p.x, p.x - box.max_x), 0),
           y = ST_MAX(ST_MAX(box.min_y - p.y, p.y - box.max_y), 0);
    return x * x + y * y;
}

/* Where the edge that starts at `a` crosses the row `y`; NaN if it does not. */
static double crossing(const st_point *a, double y) {
    if ((a[0].y > y) == (a[1].y > y))
        return NAN;
    return a[0].x + (y - a[0].y) / ((double)a[1].y - a[0].y) * ((double)a[1].x - a[0].x);
}

/* The distance to the outline; negative outside. */
static double room_at(const search *s, st_xy p) {
    const st_edge_block *blocks = s->finder->blocks.at, *end = blocks + s->finder->blocks.count;
    double least = INFINITY;
    bool inside = false;
    for (const st_edge_block *block = blocks; block < end; block++) {
        st_point start = s->points[block->first];
        least = ST_MIN(least, (p.x - start.x) * (p.x - start.x) + (p.y - start.y) * (p.y - start.y));
    }
    for (const st_edge_block *block = blocks; block < end; block++) {
        const st_point *edges = s->points + block->first;
        if (square_to_box(p, block->box) < least)
            for (uint32_t i = 0; i < block->count; i++) {
                double square = square_to_edge(p, edges[i], edges[i + 1]);
                least = ST_MIN(least, square);
            }
        if (block->box.min_y <= p.y && p.y < block->box.max_y && p.x < block->box.max_x)
            for (uint32_t i = 0; i < block->count; i++)
                inside ^= p.x < crossing(edges + i, p.y);
    }
    return inside ? sqrt(least) : -sqrt(least);
}

/* Measures the point of the grid nearest to `p`, and gives the most room that `p` itself can have. */
static double try_point(search *s, st_xy p, double margin) {
    st_xy whole = {round(p.x), round(p.y)};
    double room = room_at(s, whole);
    if (room > (s->room > 0 ? s->room * margin : s->room)) {
        s->best = whole;
        s->room = room;
    }
    return room + fabs(whole.x - p.x) + fabs(whole.y - p.y);
}

static st_xy centroid_of(const st_point *ring, size_t count) {
    double x = 0, y = 0, sum = 0;
    for (size_t i = 2; i + 1 < count; i++) {
        double area = (double)st_cross(ring[0], ring[i - 1], ring[i]);
        x += area * ((double)ring[i - 1].x + ring[i].x - 2.0 * ring[0].x);
        y += area * ((double)ring[i - 1].y + ring[i].y - 2.0 * ring[0].y);
        sum += 3 * area;
    }
    return sum != 0 ? (st_xy){ring[0].x + x / sum, ring[0].y + y / sum} : (st_xy){ring[0].x, ring[0].y};
}

static bool is_convex(const st_point *ring, size_t count) {
    bool left = false, right = false;
    for (size_t i = 0; i + 1 < count; i++) {
        int64_t turn = st_cross(ring[i ? i - 1 : count - 2], ring[i], ring[i + 1]);
        left |= turn < 0;
        right |= turn > 0;
    }
    return !(left && right);
}

static int compare_reals(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Tries the middle of the widest span of a row. That is inside even a polygon too thin for the cells to find.
 */
static bool try_row(search *s, double y) {
    st_pole_finder *f = s->finder;
    f->crossings.count = 0;
    for (const st_edge_block *block = f->blocks.at; block < f->blocks.at + f->blocks.count; block++)
        for (uint32_t i = 0; i < block->count; i++) {
            double x = crossing(s->points + block->first + i, y);
            ST_TRY(isnan(x) || st_vec_push(&f->crossings, x));
        }
    if (f->crossings.count < 2)
        return true;
    const double *x = f->crossings.at;
    qsort(f->crossings.at, f->crossings.count, sizeof *x, compare_reals);
    size_t widest = 0;
    for (size_t i = 2; i + 1 < f->crossings.count; i += 2)
        widest = x[i + 1] - x[i] > x[widest + 1] - x[widest] ? i : widest;
    try_point(s, (st_xy){(x[widest] + x[widest + 1]) / 2, y}, 1);
    return true;
}

static bool is_promising(const search *s, double bound) {
    return bound > 0 && bound > s->room * WORTHWHILE;
}

static bool push_cell(search *s, st_xy centre, double half) {
    st_pole_cell cell = {centre, half, try_point(s, centre, WORTHWHILE) + half * M_SQRT2};
    if (half < 0.5 || !is_promising(s, cell.bound))
        return true;
    ST_TRY(st_vec_push(&s->finder->heap, cell));
    st_pole_cell *heap = s->finder->heap.at;
    size_t at = s->finder->heap.count - 1;
    for (; at && heap[(at - 1) / 2].bound < cell.bound; at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = cell;
    return true;
}

static st_pole_cell pop_cell(st_pole_finder *f) {
    st_pole_cell *heap = f->heap.at, top = heap[0], last = heap[--f->heap.count];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < f->heap.count; at = child) {
        child += child + 1 < f->heap.count && heap[child + 1].bound > heap[child].bound;
        if (heap[child].bound <= last.bound)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return top;
}

static bool list_blocks(st_pole_finder *f, const st_point *points, const st_path *rings, size_t count) {
    f->blocks.count = f->heap.count = 0;
    for (const st_path *ring = rings; ring < rings + count; ring++)
        for (uint32_t i = 0; i + 1 < ring->count; i += BLOCK_EDGES) {
            uint32_t edges = ST_MIN(ring->count - 1 - i, BLOCK_EDGES);
            size_t first = ring->first + i;
            ST_TRY(
                st_vec_push(&f->blocks, (st_edge_block){st_box_of(points + first, edges + 1), first, edges}));
        }
    return true;
}

bool st_find_pole(st_pole_finder *finder, const st_point *points, const st_path *rings, size_t count,
                  st_point *pole) {
    search s = {finder, points, .room = -INFINITY};
    st_box box = st_box_of(points + rings->first, rings->count);
    st_xy middle = {((double)box.min_x + box.max_x) / 2, ((double)box.min_y + box.max_y) / 2};
    ST_TRY(list_blocks(finder, points, rings, count));
    try_point(&s, centroid_of(points + rings->first, rings->count), 1);
    bool is_plain = s.room > 0 && count == 1 && is_convex(points + rings->first, rings->count);
    ST_TRY(s.room > 0 || try_row(&s, round(middle.y)));
    double most = fmin((double)box.max_x - box.min_x, (double)box.max_y - box.min_y) / 2;
    ST_TRY(is_plain || !is_promising(&s, most) || push_cell(&s, middle, st_box_span(box) / 2.0));
    for (size_t cells = 0;
         finder->heap.count && cells < MOST_CELLS && is_promising(&s, finder->heap.at->bound); cells += 4) {
        st_pole_cell cell = pop_cell(finder);
        double half = cell.half / 2;
        for (int i = 0; i < 4; i++)
            ST_TRY(push_cell(
                &s, (st_xy){cell.centre.x + (i & 1 ? half : -half), cell.centre.y + (i & 2 ? half : -half)},
                half));
    }
    *pole = s.room >= 0 ? (st_point){(int32_t)s.best.x, (int32_t)s.best.y} : points[rings->first];
    return true;
}

void st_pole_finder_free(st_pole_finder *finder) {
    st_vec_free(&finder->blocks);
    st_vec_free(&finder->heap);
    st_vec_free(&finder->crossings);
}
