#include "geometry/sweep.h"

#include "base/hash.h"
#include "base/parallel.h"

enum { PIECE = 1 << 14 };

static int heading(const st_point *from) {
    return st_point_key(from[0]) < st_point_key(from[1]) ? 1 : -1;
}

bool st_sweep_add(st_sweep *sweep, const st_point *points, size_t count, uint32_t owner) {
    assert(count >= 2);
    uint32_t line = (uint32_t)sweep->lines.count;
    uint64_t west = UINT64_MAX;
    for (size_t i = 0; i < count; i++)
        west = ST_MIN(west, st_point_key(points[i]));
    for (size_t i = 0; i + 1 < count; i += PIECE)
        ST_TRY(st_vec_push(&sweep->pieces,
                           (st_sweep_piece){points + i, (uint32_t)ST_MIN(count - i, PIECE + 1), line}));
    sweep->point_count += count;
    return st_vec_push(&sweep->starts, (st_pair){west, 0}) &&
           st_vec_push(&sweep->lines, (st_swept_line){owner, ST_NONE, 0, 0});
}

/* The first of the lines' westmost points that is not west of `key`. `guess` is tried first. */
static size_t next_start(const st_pairs *starts, uint64_t key, size_t guess) {
    if ((!guess || starts->at[guess - 1].key < key) &&
        (guess == starts->count || key <= starts->at[guess].key))
        return guess;
    return st_pairs_find(starts, key);
}

static bool split_piece(const st_pairs *starts, st_sweep_piece piece, st_strands *strands) {
    const st_point *points = piece.points;
    for (size_t first = 0, last, start = 0; first + 1 < piece.count; first = last) {
        int step = heading(points + first);
        for (last = first + 1; last + 1 < piece.count && heading(points + last) == step;)
            last++;
        const st_point *west = points + (step > 0 ? first : last), *east = points + (step > 0 ? last : first);
        start = next_start(starts, st_point_key(*west), start);
        if (start < starts->count && starts->at[start].key < st_point_key(*east))
            ST_TRY(
                st_vec_push(strands, (st_strand){west, east, (int8_t)step, piece.line, {ST_NONE, ST_NONE}}));
    }
    return true;
}

static bool split_pieces(void *context, size_t first, size_t end, void *strands) {
    const st_sweep *sweep = context;
    for (size_t i = first; i < end; i++)
        ST_TRY(split_piece(&sweep->starts, sweep->pieces.at[i], strands));
    return true;
}

/* The tree is a treap, from which a strand that has ended is removed when a search next meets it. */
static bool outranks(uint32_t a, uint32_t b) {
    return st_hash_word(a) > st_hash_word(b);
}

static uint32_t merge(st_strand *strands, uint32_t north, uint32_t south) {
    if (north == ST_NONE || south == ST_NONE)
        return north == ST_NONE ? south : north;
    if (outranks(north, south)) {
        strands[north].children[1] = merge(strands, strands[north].children[1], south);
        return north;
    }
    strands[south].children[0] = merge(strands, north, strands[south].children[0]);
    return south;
}

static bool starts_south_of(const st_strand *fresh, st_strand *old) {
    while (st_point_key(old->at[old->step]) <= st_point_key(*fresh->at))
        old->at += old->step;
    int64_t side = st_cross(old->at[0], old->at[old->step], fresh->at[0]);
    return (side ? side : st_cross(old->at[0], old->at[old->step], fresh->at[fresh->step])) > 0;
}

static uint32_t insert(st_strand *strands, uint32_t root, uint32_t fresh, uint32_t *north) {
    while (root != ST_NONE && st_point_key(*strands[root].last) <= st_point_key(*strands[fresh].at))
        root = merge(strands, strands[root].children[0], strands[root].children[1]);
    if (root == ST_NONE)
        return fresh;
    bool south = starts_south_of(&strands[fresh], &strands[root]);
    if (south)
        *north = root;
    uint32_t child = insert(strands, strands[root].children[south], fresh, north);
    strands[root].children[south] = child;
    if (!outranks(child, root))
        return root;
    strands[root].children[south] = strands[child].children[!south];
    strands[child].children[!south] = root;
    return child;
}

static int compare_slopes(const void *a, const void *b, void *context) {
    const st_strand *strands = context;
    const st_strand *s = &strands[((const st_pair *)a)->value], *t = &strands[((const st_pair *)b)->value];
    return st_sign(st_cross(s->at[0], t->at[t->step], s->at[s->step]));
}

/* Inserts a strand and returns the new root. A line's first strand decides what is north of the line. */
static uint32_t enter(st_sweep *sweep, uint32_t root, uint32_t fresh) {
    st_strand *strands = sweep->strands.at;
    st_swept_line *line = &sweep->lines.at[strands[fresh].line];
    uint32_t north = ST_NONE;
    root = insert(strands, root, fresh, &north);
    if (line->step)
        return root;
    line->step = strands[fresh].step;
    if (north != ST_NONE) {
        line->north = strands[north].line;
        line->north_step = strands[north].step;
    }
    sweep->order.at[sweep->order.count++] = strands[fresh].line;
    return root;
}

bool st_sweep_run(st_sweep *sweep) {
    size_t pieces = sweep->pieces.count, step = pieces / (sweep->point_count / PIECE + 1) + 1;
    ST_TRY(st_sort(&sweep->starts, &sweep->spare) &&
           st_parallel_collect(&sweep->strands, pieces, step, split_pieces, sweep));
    size_t count = sweep->strands.count;
    ST_TRY(st_vec_resize(&sweep->queue, count) && st_vec_reserve(&sweep->order, sweep->lines.count));
    st_pair *queue = sweep->queue.at;
    for (size_t i = 0; i < count; i++)
        queue[i] = (st_pair){st_point_key(*sweep->strands.at[i].at), i};
    ST_TRY(st_sort(&sweep->queue, &sweep->spare));
    uint32_t root = ST_NONE;
    for (size_t first = 0, end; first < count; first = end) {
        end = st_pairs_run_end(&sweep->queue, first);
        if (end - first > 1)
            qsort_r(queue + first, end - first, sizeof *queue, compare_slopes, sweep->strands.at);
        for (size_t i = first; i < end; i++)
            root = enter(sweep, root, (uint32_t)queue[i].value);
    }
    return true;
}

void st_sweep_clear(st_sweep *sweep) {
    sweep->lines.count = sweep->order.count = sweep->pieces.count = sweep->point_count = 0;
    sweep->strands.count = sweep->starts.count = 0;
}

void st_sweep_free(st_sweep *sweep) {
    st_vec_free(&sweep->lines);
    st_vec_free(&sweep->order);
    st_vec_free(&sweep->pieces);
    st_vec_free(&sweep->strands);
    st_vec_free(&sweep->starts);
    st_vec_free(&sweep->queue);
    st_vec_free(&sweep->spare);
}
