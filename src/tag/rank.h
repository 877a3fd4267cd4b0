/* Ranks the vertices of one path, by the published rules and with no regard for other paths. */
#ifndef ST_TAG_RANK_H
#define ST_TAG_RANK_H

#include "geometry/point.h"

typedef enum { ST_METHOD_AREA, ST_METHOD_WEIGHTED, ST_METHOD_HEIGHT, ST_METHOD_DOUGLAS_PEUCKER } st_method;

/* Sides as seen along the path, with y growing north. The favoured side tends to gain ground: with land on
 * the left, favouring the left closes bays first. */
typedef enum { ST_FAVOUR_NONE, ST_FAVOUR_LEFT, ST_FAVOUR_RIGHT } st_favour;

typedef struct {
    st_method method;
    st_favour favour;
    double tolerance; /* values this close, relatively, are equal; 0 where the coordinates are integers */
    bool degrees;     /* the points are longitudes and latitudes, to be measured in metres on the ground */
    /* The ranking's `order` need not be sorted by tag, so long as each vertex comes before its `left` and
     * `right`. It may then follow the path, which on a long one is much kinder to the cache. */
    bool any_order;
} st_rank_options;

/* The result for each vertex, and working memory to reuse for the next path. Starts zeroed.
 *
 * `left` and `right` are the vertex's two neighbours at the moment it leaves, so they outlast it, and the
 * three span the triangle that the line sweeps. A pinned end names itself twice. Each of the last three
 * vertices of a ring names the other two, and they share a tag. */
typedef struct {
    ST_VEC(double) tags; /* an area or a length, as the method measures; INFINITY on pinned ends */
    st_u32s left, right;
    st_u32s order; /* the vertices in the order they leave, pinned ends last */
    st_bytes work;
} st_ranking;

static inline bool st_xy_equal(st_xy a, st_xy b) {
    return a.x == b.x && a.y == b.y;
}

/* Sorts by x, then y. */
static inline bool st_xy_before(st_xy a, st_xy b) {
    return a.x < b.x || (a.x == b.x && a.y < b.y);
}

/* The same side, as seen from the path's other end. */
static inline st_favour st_favour_reversed(st_favour favour) {
    return favour == ST_FAVOUR_NONE ? favour : favour == ST_FAVOUR_LEFT ? ST_FAVOUR_RIGHT : ST_FAVOUR_LEFT;
}

/* A longer path fails as if for lack of memory. */
enum { ST_RANK_MAX_POINTS = 1 << 30 };

/* Ranks `count` vertices with y growing north. A `ring` has no ends, has three vertices or more, and does
 * not repeat its first; otherwise both ends are pinned. */
bool st_rank(const st_xy *points, size_t count, bool ring, const st_rank_options *options,
             st_ranking *ranking);

/* The area that a tag stands for, so that one threshold gives comparable detail in every method. */
double st_rank_area(st_method method, double tag);

void st_ranking_free(st_ranking *ranking);

#endif
