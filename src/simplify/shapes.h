/* A layer that is ready to tag and filter in its own coordinates.
 *
 *   layer.chains  | 0           | 1       |
 *   paths         | . . . . . . | . . . . |     positions: every vertex of every line and ring, in order
 *   route           |   \    \____/   /
 *   layer.points  | . . . | . . . | . . |       arcs: each shared border once
 *   exact         | . . . | . . . | . . |       the same points as the source has them
 *
 * A *level* is a tag or a threshold as an integer (see st_exact_level). A filter keeps exactly the positions
 * whose level reaches the threshold's; a ring that vanishes has none left. So every output and the explore
 * page agree. If a closed path loses its first position, the last is replaced by the first one that is kept.
 */
#ifndef ST_SIMPLIFY_SHAPES_H
#define ST_SIMPLIFY_SHAPES_H

#include "pipeline/state.h"
#include "simplify/frame.h"
#include "simplify/simplify.h"

typedef struct {
    st_layer layer;
    st_frame frame;
    st_xys exact;
    st_xys point_features; /* in the order of the input */
    st_xys anchors;        /* where pieces were joined */
    ST_VEC(st_path) paths;
    st_u32s route;
    st_u32s levels; /* for each position, once tagged */
} st_shapes;

typedef ST_VEC(st_shapes) st_shapes_list;

/* What every step of one run is given. */
typedef struct {
    st_build *build;
    const st_simplify_options *options;
    st_recipe recipe;
    st_error *error;
} st_simplifying;

/* Seams a layer where it is, and leaves the result in its `source`. */
bool st_shapes_seam_only(const st_simplifying *run, st_features *features);

/* Seams, repairs and splits each layer into arcs, using it up. The caller frees `list`. */
bool st_shapes_make(const st_simplifying *run, st_features *layers, size_t count, st_shapes_list *list);

/* Sets the levels. Unless they are `guarded`, a filter may make lines cross. */
bool st_shapes_tag(const st_simplifying *run, st_shapes_list *list, st_method method, bool guarded);

static inline st_xy st_shapes_at(const st_shapes *shapes, size_t position) {
    return shapes->exact.at[shapes->route.at[position]];
}

bool st_shapes_closed(const st_shapes *shapes, st_path path);

/* Replaces `kept` with the positions of a path that reach `level`. */
bool st_shapes_filter(const st_shapes *shapes, st_path path, uint32_t level, st_u32s *kept);

/* How many positions reach `level`. */
uint64_t st_shapes_count(const st_shapes_list *list, uint32_t level);

/* The level that keeps the number of positions nearest to `wanted`. */
uint32_t st_shapes_level_for(const st_shapes_list *list, double wanted);

void st_shapes_free(st_shapes_list *list);

#endif
