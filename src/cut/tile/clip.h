/* Clips pieces to one tile's frame, without moving any segment.
 *
 *         frame           A path keeps the true places of its vertices, even of a first or last that is
 *      +---------+        outside. Only its units are clipped: there, to the one in which the segment
 *   a--e--p--b   |        crosses the frame (e, x). Every tile so bends the very same segment.
 *      |  :   \  |
 *      |  :....p.|        Where a long segment crosses the edge of the tile itself, the unit is pinned (p).
 *      +--------x+        The neighbour pins the same one, so the line does not jog between them.
 *                c
 *
 * Units count from the frame's north-west corner. */
#ifndef ST_CUT_TILE_CLIP_H
#define ST_CUT_TILE_CLIP_H

#include "cut/gather.h"

/* Clockwise from the north-west corner. */
typedef enum { ST_SIDE_NORTH, ST_SIDE_EAST, ST_SIDE_SOUTH, ST_SIDE_WEST, ST_SIDE_NONE } st_side;

typedef struct {
    uint32_t place;        /* its first, in the gathered places */
    uint32_t first, count; /* units, one for each place */
    uint32_t arc;
    int8_t wrap;
    uint8_t entry, exit; /* st_side */
    bool opens, closes;  /* it starts, or ends, where its arc does */
} st_clipped_path;

/* Starts zeroed. */
typedef struct {
    const st_zoom *zoom;
    const st_place *places;
    st_place corner; /* of the frame */
    int32_t last;    /* the frame's last unit along each axis */

    ST_VEC(st_clipped_path) paths;
    st_points units, pins;
} st_clipped;

/* Empties it, for the tile `key`. */
void st_clip_start(st_clipped *clipped, const st_zoom *zoom, const st_gathered *gathered, uint64_t key);

/* Clips one piece, and continues the last path if the piece follows on from it. */
bool st_clip_piece(st_clipped *clipped, const st_piece *piece);

static inline st_place st_clip_place(const st_clipped *clipped, size_t number) {
    return (st_place){clipped->places[number].x - clipped->corner.x,
                      clipped->places[number].y - clipped->corner.y};
}

void st_clipped_free(st_clipped *clipped);

#endif
