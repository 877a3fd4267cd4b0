/* Closes a clipped polygon along the frame.
 *
 *     c==>==e       x==>==+      Walking clockwise from the corner c, the winding number falls by one where
 *     ^      \     /      v      a path enters (e) and rises where one leaves (x). Wherever it is not 0, the
 *     ^       `->-'       v      frame is an edge of the polygon. The stripe gives the number at c.
 */
#include "cut/tile/geometry.h"

uint64_t st_border_distance(st_point cell, st_side side, int32_t last) {
    int32_t along[] = {cell.x, cell.y, last - cell.x, last - cell.y};
    return (uint64_t)side * (uint64_t)last + (uint64_t)along[side];
}

static st_point cell_at(uint64_t distance, int32_t last) {
    int32_t along = (int32_t)distance % last;
    st_point cells[] = {{along, 0}, {last, along}, {last - along, last}, {0, last - along}};
    return cells[(int32_t)distance / last % 4];
}

static st_side side_of(st_point cell, int32_t last) {
    if (cell.y == 0 || cell.y == last)
        return cell.y ? ST_SIDE_SOUTH : ST_SIDE_NORTH;
    return cell.x == 0 ? ST_SIDE_WEST : cell.x == last ? ST_SIDE_EAST : ST_SIDE_NONE;
}

/* The frame's edges must have a vertex at each corner, and wherever a path touches them. */
static bool add_stops(st_geometry_builder *s, int32_t last) {
    for (uint64_t corner = 0; corner <= 4; corner++)
        ST_TRY(st_vec_push(&s->border, (st_pair){corner * (uint64_t)last, 0}));
    for (size_t i = 0; i < s->outline.points.count; i++) {
        st_point cell = s->outline.points.at[i];
        st_side side = side_of(cell, last);
        ST_TRY(side == ST_SIDE_NONE ||
               st_vec_push(&s->border, (st_pair){st_border_distance(cell, side, last), 0}));
    }
    return st_sort(&s->border, &s->spare);
}

static bool add_edge(st_geometry_builder *s, st_point from, st_point to) {
    st_outline *outline = &s->outline;
    return st_vec_push(&outline->paths, (st_path){outline->points.count, 2, 0}) &&
           st_vec_push(&outline->points, from) && st_vec_push(&outline->points, to) &&
           st_vec_push(&s->bends, 1) && st_vec_push(&s->bends, 1);
}

bool st_border_close(st_geometry_builder *s, int32_t last, int64_t winding) {
    if (!winding && !s->border.count)
        return true;
    ST_TRY(add_stops(s, last));
    for (const st_pair *stop = s->border.at; stop < &st_vec_last(&s->border); stop++) {
        winding += (int64_t)stop->value;
        if (stop[0].key == stop[1].key)
            continue;
        st_point from = cell_at(stop[0].key, last), to = cell_at(stop[1].key, last);
        for (int64_t i = 0; i < llabs(winding); i++)
            ST_TRY(winding > 0 ? add_edge(s, from, to) : add_edge(s, to, from));
    }
    return true;
}
