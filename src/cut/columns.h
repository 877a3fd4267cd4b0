/* The columns of tiles at each zoom, and the work that each is expected to take. */
#ifndef ST_CUT_COLUMNS_H
#define ST_CUT_COLUMNS_H

#include "cut/cut.h"

/* The columns that hold anything, in buckets of 2^shift. */
typedef struct {
    st_zoom zoom;
    int64_t first, last;
    int shift;
    size_t count;    /* of buckets */
    double *weights; /* for each bucket, in the time that one vertex takes */
} st_columns;

typedef struct {
    size_t first, last;
} st_buckets;

/* Each takes an array with an item for every zoom up to ST_MAX_ZOOM, which starts zeroed. The first finds the
 * columns of the tiling's zooms from the layers' boxes. The second weighs them by a sample of the layers. */
bool st_columns_find(const st_cut_options *options, st_columns *zooms);
bool st_columns_weigh(const st_cut_options *options, const st_job *job, st_columns *zooms, st_error *error);
void st_columns_free(st_columns *zooms);

/* False if the box, moved by `wrap` worlds, reaches no column. */
static inline bool st_find_buckets(const st_columns *s, st_box box, int wrap, st_buckets *out) {
    const st_zoom *zoom = &s->zoom;
    int64_t first = st_zoom_first_tile(zoom, st_zoom_unit(zoom, box.min_x)) + wrap * zoom->tiles;
    int64_t last = st_zoom_last_tile(zoom, st_zoom_unit(zoom, box.max_x)) + wrap * zoom->tiles;
    *out = (st_buckets){(size_t)((ST_MAX(first, s->first) - s->first) >> s->shift),
                        (size_t)((ST_MIN(last, s->last) - s->first) >> s->shift)};
    return first <= s->last && last >= s->first;
}

static inline bool st_columns_show(const st_columns *s, const st_layer *layer) {
    return st_zoom_shows(&s->zoom, layer->minzoom, layer->maxzoom);
}

#endif
