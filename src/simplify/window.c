#include "simplify/window.h"

#include <math.h>
#include <string.h>

enum { SAMPLES = 1 << 16 };

typedef struct {
    st_xy centre;
    double aspect; /* the length of a unit of x, in units of y */
    double radius;
    size_t room; /* vertices that may yet be kept; only very many in one place use it up */
} square;

static double distance(const square *s, st_xy p) {
    return fmax(fabs(p.x - s->centre.x) * s->aspect, fabs(p.y - s->centre.y));
}

/* Adds the vertices of lines and rings to `count`, and every `step`th of them to `sample` unless that is
 * NULL. */
static bool scan(const st_features *layer, size_t step, size_t *count, st_xys *sample) {
    for (size_t i = 0; i < layer->features.count; i++) {
        const st_feature *feature = &layer->features.at[i];
        for (uint32_t k = 0; feature->kind != ST_POINT && k < feature->path_count; k++) {
            st_path path = layer->paths.at[feature->first_path + k];
            for (size_t at = (step - *count % step) % step; sample && at < path.count; at += step)
                ST_TRY(st_vec_push(sample, layer->source.at[path.first + at]));
            *count += path.count;
        }
    }
    return true;
}

static int by_x(const void *a, const void *b) {
    return (((const st_xy *)a)->x > ((const st_xy *)b)->x) - (((const st_xy *)a)->x < ((const st_xy *)b)->x);
}

static int by_y(const void *a, const void *b) {
    return (((const st_xy *)a)->y > ((const st_xy *)b)->y) - (((const st_xy *)a)->y < ((const st_xy *)b)->y);
}

static int by_distance(const void *a, const void *b, void *context) {
    double first = distance(context, *(const st_xy *)a), second = distance(context, *(const st_xy *)b);
    return (first > second) - (first < second);
}

/* The square that holds `share` of the sample. */
static void place(square *s, st_xys *sample, const st_xy *centre, bool degrees, double share) {
    qsort(sample->at, sample->count, sizeof *sample->at, by_x);
    s->centre.x = centre ? centre->x : sample->at[sample->count / 2].x;
    qsort(sample->at, sample->count, sizeof *sample->at, by_y);
    s->centre.y = centre ? centre->y : sample->at[sample->count / 2].y;
    for (int pass = 0; pass < 2; pass++) {
        s->aspect = degrees ? fmax(cos(s->centre.y * (M_PI / 180)), 0.01) : 1;
        qsort_r(sample->at, sample->count, sizeof *sample->at, by_distance, s);
        s->centre = sample->at[0];
    }
    s->radius = distance(s, sample->at[(size_t)(share * (double)sample->count)]);
}

/* Moves each stretch of the path that lies in the square down to `*end`, and lists it. */
static bool keep_inside(square *s, st_xy *points, st_path path, uint32_t *end, st_paths *paths) {
    for (uint32_t first = (uint32_t)path.first, last, stop = first + path.count; first < stop;
         first = last + 1) {
        for (last = first; last < stop && last - first < s->room && distance(s, points[last]) <= s->radius;)
            last++;
        if (last - first < 2)
            continue;
        ST_TRY(st_vec_push(paths, (st_path){*end, last - first, path.hole}));
        memmove(points + *end, points + first, (last - first) * sizeof *points);
        *end += last - first;
        s->room -= last - first;
    }
    return true;
}

static bool cut_layer(square *s, st_features *layer) {
    st_paths paths = {0};
    uint32_t end = 0, kept = 0;
    bool ok = true;
    for (size_t i = 0; ok && i < layer->features.count; i++) {
        st_feature feature = layer->features.at[i];
        uint32_t first = (uint32_t)paths.count, whole = end;
        for (uint32_t k = 0; ok && feature.kind != ST_POINT && k < feature.path_count; k++) {
            whole += layer->paths.at[feature.first_path + k].count;
            ok = keep_inside(s, layer->source.at, layer->paths.at[feature.first_path + k], &end, &paths);
        }
        for (size_t k = first; end < whole && k < paths.count; k++)
            paths.at[k].hole = 0;
        feature.kind = end < whole ? ST_LINE : feature.kind;
        feature.first_path = first;
        feature.path_count = (uint32_t)paths.count - first;
        if (feature.path_count)
            layer->features.at[kept++] = feature;
    }
    st_vec_free(&layer->paths);
    layer->paths = paths;
    layer->features.count = kept;
    layer->source.count = end;
    return ok;
}

bool st_take_window(st_reading *reading, size_t most, const st_xy *centre, bool degrees,
                    st_input_window *window) {
    st_features *layers = reading->layers.at;
    *window = (st_input_window){0};
    for (size_t i = 0; i < reading->layers.count; i++)
        scan(&layers[i], 1, &window->before, NULL);
    window->after = window->before;
    if (window->before <= most)
        return true;
    st_xys sample = {0};
    square s = {.room = most};
    bool ok = true;
    for (size_t i = 0, count = 0; ok && i < reading->layers.count; i++)
        ok = scan(&layers[i], window->before / SAMPLES + 1, &count, &sample);
    if (ok && sample.count)
        place(&s, &sample, centre, degrees, (double)most / 2 / (double)window->before);
    st_vec_free(&sample);
    for (size_t i = reading->layers.count; ok && i--;) {
        ok = cut_layer(&s, &layers[i]);
        if (!ok || layers[i].features.count || reading->layers.count == 1)
            continue;
        st_features_free(&layers[i]);
        memmove(layers + i, layers + i + 1, (--reading->layers.count - i) * sizeof *layers);
    }
    window->centre = s.centre;
    window->after = most - s.room;
    return ok;
}
