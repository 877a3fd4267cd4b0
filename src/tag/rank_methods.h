/* What the ranking methods share. */
#ifndef ST_TAG_RANK_METHODS_H
#define ST_TAG_RANK_METHODS_H

#include "geometry/ground.h"
#include "tag/rank.h"

#include <math.h>

/* A path, and the order that settles its ties: a vertex's *place*. A line's places are its indices. A ring's
 * run from `start`, perhaps `backward`, so as to be the same however the ring was digitised. */
typedef struct {
    const st_xy *points;
    uint32_t count, start;
    bool ring, backward;
} st_rank_path;

static inline uint32_t st_rank_vertex(const st_rank_path *path, uint32_t place) {
    uint32_t vertex = path->start + (path->backward ? path->count - place : place);
    return vertex >= path->count ? vertex - path->count : vertex;
}

static inline uint32_t st_rank_place(const st_rank_path *path, uint32_t vertex) {
    uint32_t place = path->count + (path->backward ? path->start - vertex : vertex - path->start);
    return place >= path->count ? place - path->count : place;
}

/* What a value is multiplied by where the path turns left, and where it turns right. */
typedef struct {
    double left_turn, right_turn, least;
} st_rank_weights;

st_rank_weights st_rank_weights_of(st_method method, st_favour favour);

/* Twice the area of the triangle, positive if the path turns right at b; 0 if that is rounding error.
 * Swapping a and c changes nothing but the sign. */
static inline double st_rank_turn(st_xy a, st_xy b, st_xy c, double tolerance) {
    double one = (a.x - b.x) * (c.y - b.y), other = (a.y - b.y) * (c.x - b.x);
    return tolerance > 0 && fabs(one - other) <= tolerance * fabs(one + other) ? 0 : one - other;
}

static inline double st_rank_square(st_xy a, st_xy b) {
    return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y);
}

/* The dot product of the ways from `apex` to a and to b. */
static inline double st_rank_dot(st_xy apex, st_xy a, st_xy b) {
    return (a.x - apex.x) * (b.x - apex.x) + (a.y - apex.y) * (b.y - apex.y);
}

static inline st_xy st_rank_scale(st_xy point, st_xy scale) {
    return (st_xy){point.x * scale.x, point.y * scale.y};
}

/* A segment that offsets are measured from. */
typedef struct {
    st_xy a, c, scale;            /* the ends are scaled already */
    double left_turn, right_turn; /* the squared weights, over the squared length */
    double least;                 /* the least weight, squared */
    double tolerance;
} st_chord;

static inline st_chord st_chord_of(st_xy a, st_xy c, const st_rank_weights *w,
                                   const st_rank_options *options) {
    st_xy scale = options->degrees ? st_ground_scale((a.y + c.y) / 2) : (st_xy){1, 1};
    st_chord chord = {st_rank_scale(a, scale), st_rank_scale(c, scale), scale, 0, 0,
                      w->least * w->least,     options->tolerance};
    double square = st_rank_square(chord.a, chord.c);
    if (square > 1e-300) {
        chord.left_turn = w->left_turn * w->left_turn / square;
        chord.right_turn = w->right_turn * w->right_turn / square;
    }
    return chord;
}

/* The square of b's distance from the segment. A side's weight applies only across the segment, not along
 * it, which keeps the distance a convex function of b. */
static inline double st_chord_offset(const st_chord *chord, st_xy b) {
    b = st_rank_scale(b, chord->scale);
    double turn = st_rank_turn(chord->a, b, chord->c, chord->tolerance);
    double across = turn * turn * (turn > 0 ? chord->right_turn : chord->left_turn), beyond = 0;
    if (st_rank_dot(chord->a, b, chord->c) <= 0)
        beyond = st_rank_square(chord->a, b) * chord->least;
    else if (st_rank_dot(chord->c, b, chord->a) <= 0)
        beyond = st_rank_square(chord->c, b) * chord->least;
    return ST_MAX(across, beyond);
}

/* Three or more places in a row. Unless they are a whole ring, the first and last are pinned. */
typedef struct {
    uint32_t first, size;
    double limit;    /* stop once no value is below this */
    uint32_t *order; /* receives the vertices that leave */
    uint32_t removed;
} st_path_window;

/* Removes vertices from a window. Those that stay are left linked, with their present values as tags. */
bool st_rank_window(const st_rank_path *path, const st_rank_options *options, st_path_window *window,
                    st_ranking *ranking);

bool st_ranking_resize(st_ranking *ranking, size_t count);

/* Each fills a ranking whose arrays have their size, for three vertices or more, all but a line's ends. */
bool st_rank_by_removal(const st_rank_path *path, const st_rank_options *options, st_ranking *ranking);
bool st_rank_by_splitting(const st_rank_path *path, const st_rank_options *options, st_ranking *ranking);

#endif
