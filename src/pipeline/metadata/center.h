/* Where a map of the tileset should open. */
#ifndef ST_PIPELINE_CENTER_H
#define ST_PIPELINE_CENTER_H

#include "cut/cut.h"

typedef struct {
    st_point at;
    unsigned zoom;
} st_center;

/* The middle of `box`, at the zoom where that spans one or two tiles. If that shows nothing, it moves to the
 * nearest feature, and to the first zoom that draws one. */
st_center st_find_center(const st_cut_options *cut, st_box box);

#endif
