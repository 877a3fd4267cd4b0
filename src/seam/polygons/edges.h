/* The polygon edges that may lie on a sheet edge, and the pairs of them that face each other across it.
 *
 *      sheet 1   a-------b----------------c        a-b faces d-e; b-c faces d-e and e-f
 *      sheet 2    d-----------e-----------f
 *
 * Two edges face each other if they are of different sheets, run side by side for some way with their
 * polygons on opposite sides, and no other edge of either sheet lies nearer. Only edges that face each other
 * are ever changed, which is what keeps the detail inside a sheet whatever the tolerance.
 *
 * They are made to match in two steps. Vertices that stand for one place are welded (a and d, c and f). Each
 * that is left is then inserted in the edge across from it (b in d-e, e in b-c). */
#ifndef ST_SEAM_EDGES_H
#define ST_SEAM_EDGES_H

#include "seam/ground.h"

/* The widest gap between polygons, in metres, that is reported as a near miss. */
#define ST_SEAM_EDGE_MISS_METRES 25.0

/* How many times longer than wide a gap must be to be a sliver, and not a street between two houses. */
enum { ST_SEAM_SLIVER = 4 };

/* The segment from point `from` to point `from` + 1. It has a length. */
typedef struct {
    size_t from;
    uint32_t sheet; /* file and cell, numbered in the order of the input */
    uint32_t path, feature;
    uint32_t twin;  /* edges with the same two ends form a circular list; this is the next in it */
    float off_grid; /* its distance from the sheet grid, in units */
    float radius;   /* how far from it a gap is sought, in units */
    bool backward;  /* its polygon lies to its left */
    bool closed;    /* a twin's polygon lies on its other side, so there is no gap here */
    bool inner;     /* that polygon is of its own sheet, so this is no sheet edge */
    bool on_seam;   /* it is matched to an edge of another sheet */
} st_edge;

typedef enum {
    ST_EDGES_FACE,   /* their polygons lie on opposite sides */
    ST_EDGES_REPEAT, /* their polygons lie on the same side, as where sheets overlap */
    ST_EDGES_CROSS,  /* only `edges` and `limits`, the first edge's ends, are set */
} st_edge_relation;

/* Two edges of different sheets, in the order of the input. */
typedef struct {
    uint32_t edges[2];
    size_t ends[2][2]; /* each edge's points, in such an order that the first ones belong together */
    size_t limits[2];  /* the points at which they start and stop running side by side */
    size_t widest;     /* that one of the limits which is further from the other edge */
    float gap, length; /* in units; `length`, for which they run side by side, may be 0 */
    bool joins;        /* the gap is within the tolerance */
    bool turned;       /* they look like copies that rounding has turned apart by more than that */
    uint8_t relation;
} st_edge_match;

typedef ST_VEC(st_edge) st_edges;
typedef ST_VEC(st_edge_match) st_edge_matches;

typedef struct {
    st_edges edges;
    st_edge_matches matches, crossings;
} st_borders;

/* The first replaces `edges`, and the second `matches` and `crossings`. */
bool st_seam_list_edges(st_seaming *s, st_borders *borders);
bool st_seam_match_edges(st_seaming *s, st_borders *borders);

/* If it moves any point, the edges must be listed again. */
bool st_seam_weld_edges(st_seaming *s, st_borders *borders);

/* Adds the vertices that one side of a seam lacks. This renumbers the points, so it comes last. */
bool st_seam_insert_vertices(st_seaming *s, const st_borders *borders);

/* Plans to make two polygon features one. */
void st_seam_dissolve(st_seaming *s, uint32_t feature_a, uint32_t feature_b);

bool st_seam_resolve_polygon_overlaps(st_seaming *s, const st_borders *borders);

/* Whether a sheet edge runs between two edges that are `gap` units apart. */
bool st_seam_across_sheets(const st_seaming *s, const st_edge *a, const st_edge *b, double gap);

/* The edge's two points, in the order that has its polygon on the right. */
static inline size_t st_edge_start(const st_edge *edge) {
    return edge->from + edge->backward;
}

static inline size_t st_edge_end(const st_edge *edge) {
    return edge->from + !edge->backward;
}

static inline st_xy st_edge_step(const st_seaming *s, const st_edge *edge) {
    return st_seam_step(s->layer->points.at[st_edge_start(edge)], s->layer->points.at[st_edge_end(edge)]);
}

static inline uint32_t st_match_feature(const st_borders *borders, const st_edge_match *match, int side) {
    return borders->edges.at[match->edges[side]].feature;
}

static inline bool st_match_agrees(const st_seaming *s, const st_borders *borders,
                                   const st_edge_match *match) {
    return s->classes.at[st_match_feature(borders, match, 0)] ==
           s->classes.at[st_match_feature(borders, match, 1)];
}

#endif
