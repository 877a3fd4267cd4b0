#include "simplify/fidelity.h"

#include "geometry/rtree.h"
#include "tag/rank_methods.h"

typedef struct {
    const st_shapes *shapes;
    bool degrees;
    st_fidelity *total;
} measurement;

/* The position after `position`. In a closed path the last one is skipped, since it repeats the first. */
static uint32_t step(st_path path, bool closed, uint32_t position) {
    return closed && position + 2 == path.first + path.count ? (uint32_t)path.first : position + 1;
}

/* Measures the source between two kept positions against the chord that replaces it. The area is summed
 * in pieces, split wherever the source crosses the line of the chord. */
static void measure_span(const measurement *s, st_path path, uint32_t from, uint32_t to) {
    bool closed = st_shapes_closed(s->shapes, path);
    st_chord chord = st_chord_of(st_shapes_at(s->shapes, from), st_shapes_at(s->shapes, to),
                                 &(st_rank_weights){1, 1, 1}, &(st_rank_options){.degrees = s->degrees});
    st_xy before = chord.a;
    double piece = 0, was = 0;
    do {
        from = step(path, closed, from);
        st_xy point = st_rank_scale(st_shapes_at(s->shapes, from), chord.scale);
        double side = st_rank_turn(chord.a, point, chord.c, 0),
               swept = st_rank_turn(chord.a, before, point, 0) / 2;
        if (was != 0 && was * side <= 0) {
            double share = was / (was - side);
            s->total->area += fabs(piece + swept * share);
            piece = -swept * share;
        }
        piece += swept;
        double offset = sqrt(st_chord_offset(&chord, st_shapes_at(s->shapes, from)));
        s->total->greatest = fmax(s->total->greatest, offset);
        s->total->sum += offset;
        s->total->measured++;
        before = point;
        was = side;
    } while (from != to);
    s->total->area += fabs(piece);
    s->total->length += sqrt(st_rank_square(chord.a, chord.c));
}

static void measure_path(const measurement *s, st_path path, const st_u32s *kept) {
    for (size_t i = 1; i < kept->count; i++)
        measure_span(s, path, kept->at[i - 1], kept->at[i]);
    if (kept->count) {
        s->total->measured += !st_shapes_closed(s->shapes, path);
        return;
    }
    st_fidelity whole = {0};
    measure_span(&(measurement){s->shapes, s->degrees, &whole}, path, (uint32_t)path.first,
                 (uint32_t)path.first);
    s->total->area += whole.area;
    s->total->vanished++;
}

bool st_fidelity_measure(const st_shapes_list *list, uint32_t level, bool degrees, st_fidelity *fidelity) {
    *fidelity = (st_fidelity){0};
    st_u32s kept = {0};
    bool ok = true;
    for (size_t layer = 0; layer < list->count; layer++) {
        measurement s = {&list->at[layer], degrees, fidelity};
        for (size_t i = 0; ok && i < s.shapes->paths.count; i++) {
            ok = st_shapes_filter(s.shapes, s.shapes->paths.at[i], level, &kept);
            if (ok)
                measure_path(&s, s.shapes->paths.at[i], &kept);
        }
    }
    st_vec_free(&kept);
    return ok;
}

typedef struct {
    st_point a, b;
} segment;

typedef struct {
    st_dictionary segments; /* each once, however many paths share it */
    ST_VEC(st_box) boxes;
    st_rtree tree;
    st_u32s numbers;
} crossing_search;

static bool add_segment(crossing_search *c, st_point a, st_point b) {
    segment s = st_point_key(a) < st_point_key(b) ? (segment){a, b} : (segment){b, a};
    uint32_t number;
    return st_dictionary_add(&c->segments, &s, sizeof s, &number) &&
           (number < c->boxes.count || st_vec_push(&c->boxes, st_box_of_segment(a, b)));
}

static bool straddles(segment s, segment other) {
    return st_sign(st_cross(s.a, s.b, other.a)) * st_sign(st_cross(s.a, s.b, other.b)) < 0;
}

static bool cross(const crossing_search *c, uint32_t one, uint32_t other) {
    segment s, t;
    memcpy(&s, st_dictionary_get(&c->segments, one).at, sizeof s);
    memcpy(&t, st_dictionary_get(&c->segments, other).at, sizeof t);
    return straddles(s, t) && straddles(t, s);
}

static bool count_crossings(const st_shapes *shapes, uint32_t level, crossing_search *c,
                            uint64_t *crossings) {
    const st_point *points = shapes->layer.points.at;
    for (size_t path = 0; path < shapes->paths.count; path++) {
        ST_TRY(st_shapes_filter(shapes, shapes->paths.at[path], level, &c->numbers));
        for (size_t i = 1; i < c->numbers.count; i++)
            ST_TRY(add_segment(c, points[shapes->route.at[c->numbers.at[i - 1]]],
                               points[shapes->route.at[c->numbers.at[i]]]));
    }
    ST_TRY(st_rtree_build(&c->tree, c->boxes.at, c->boxes.count));
    for (uint32_t one = 0; one < c->boxes.count; one++) {
        c->numbers.count = 0;
        ST_TRY(st_rtree_search(&c->tree, c->boxes.at[one], &c->numbers));
        for (size_t i = 0; i < c->numbers.count; i++)
            *crossings += c->numbers.at[i] > one && cross(c, one, c->numbers.at[i]);
    }
    return true;
}

bool st_fidelity_crossings(const st_shapes_list *list, uint32_t level, uint64_t *crossings) {
    bool ok = true;
    *crossings = 0;
    for (size_t layer = 0; ok && layer < list->count; layer++) {
        crossing_search c = {0};
        ok = count_crossings(&list->at[layer], level, &c, crossings);
        st_dictionary_free(&c.segments);
        st_vec_free(&c.boxes);
        st_rtree_free(&c.tree);
        st_vec_free(&c.numbers);
    }
    return ok;
}
