/* Cuts an input that is too large for the explore page down to a part of it. */
#ifndef ST_SIMPLIFY_WINDOW_H
#define ST_SIMPLIFY_WINDOW_H

#include "read/read.h"

typedef struct {
    st_xy centre;
    size_t before, after; /* vertices of lines and rings */
} st_input_window;

/* If the lines and rings have more than `most` vertices, keeps about half as many: those in a square round
 * the vertex nearest to `centre`, or to the middle of the data if that is NULL. Polygons that the square cuts
 * become lines, and point features go. The layers have only `source` coordinates. */
bool st_take_window(st_reading *reading, size_t most, const st_xy *centre, bool degrees,
                    st_input_window *window);

#endif
