#include "simplify/frame.h"

#include "base/hash.h"
#include "geometry/ground.h"
#include "tag/exact.h"

enum { AHEAD = 8 };

static st_point fix(const st_frame *frame, st_xy point) {
    return (st_point){(int32_t)lrint((point.x - frame->centre.x) * frame->scale.x),
                      (int32_t)lrint((frame->centre.y - point.y) * frame->scale.y)};
}

/* Scales by powers of two about a centre on the new grid, which keeps whole numbers whole. Degrees of
 * longitude shrink to their length at the middle latitude. */
static void fit_box(st_frame *frame, st_xy low, st_xy high, bool degrees) {
    st_xy middle = {(low.x + high.x) / 2, (low.y + high.y) / 2};
    st_xy ground = degrees ? st_ground_scale(middle.y) : (st_xy){1, 1};
    double aspect = fmax(ground.x / ground.y, 0.01);
    int exponent;
    frexp(fmax(fmax((high.x - low.x) * aspect, high.y - low.y) * 1.001, 1e-100), &exponent);
    double scale = ldexp(1, ST_WORLD_BITS - exponent);
    frame->centre = (st_xy){round(middle.x * scale) / scale, round(middle.y * scale) / scale};
    frame->scale = (st_xy){scale * aspect, scale};
    frame->unit = ground.y / scale;
}

static bool fit(st_frame *frame, const char *layer, bool degrees, st_error *error) {
    st_xy low = frame->source.count ? frame->source.at[0] : (st_xy){0, 0}, high = low;
    for (size_t i = 0; i < frame->source.count; i++) {
        st_xy point = frame->source.at[i];
        if (!st_exact_check(point, degrees, error)) {
            st_error_prefix(error, "layer %s", layer);
            return false;
        }
        low = (st_xy){ST_MIN(low.x, point.x), ST_MIN(low.y, point.y)};
        high = (st_xy){ST_MAX(high.x, point.x), ST_MAX(high.y, point.y)};
    }
    fit_box(frame, low, high, degrees);
    return true;
}

static size_t home_of(const st_frame *frame, st_point point) {
    return (size_t)((st_hash_word(st_point_key(point)) >> 32) * frame->slots.count >> 32);
}

/* Also fetches what the points a little further on will need, since the table is far larger than a cache. */
static uint32_t *find_slot(const st_frame *frame, const st_points *points, size_t i) {
    if (i + 2 * AHEAD < points->count) {
        __builtin_prefetch(&frame->slots.at[home_of(frame, points->at[i + 2 * AHEAD])]);
        size_t soon = home_of(frame, points->at[i + AHEAD]);
        for (size_t end = ST_MIN(soon + 3, frame->slots.count);
             soon < end && frame->slots.at[soon] != ST_NONE; soon++)
            __builtin_prefetch(&frame->source.at[frame->slots.at[soon]]);
    }
    st_point point = points->at[i];
    size_t slot = home_of(frame, point);
    while (frame->slots.at[slot] != ST_NONE &&
           !st_point_equal(fix(frame, frame->source.at[frame->slots.at[slot]]), point))
        slot = slot + 1 < frame->slots.count ? slot + 1 : 0;
    return &frame->slots.at[slot];
}

bool st_frame_fit(st_frame *frame, st_features *layer, bool degrees, st_error *error) {
    size_t count = layer->source.count;
    frame->source = (st_xys){layer->source.at, count, layer->source.capacity};
    memset(&layer->source, 0, sizeof layer->source);
    ST_TRY(fit(frame, layer->name, degrees, error) && st_vec_resize(&layer->points, count) &&
           st_vec_resize(&frame->slots, 2 * count + 1));
    memset(frame->slots.at, 0xff, frame->slots.count * sizeof *frame->slots.at);
    const st_xy *source = frame->source.at;
    for (size_t i = 0; i < count; i++)
        layer->points.at[i] = fix(frame, source[i]);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t *slot = find_slot(frame, &layer->points, i);
        if (*slot == ST_NONE || st_xy_before(source[i], source[*slot]))
            *slot = i;
    }
    return true;
}

bool st_frame_restore(const st_frame *frame, const st_points *points, st_xys *exact) {
    ST_TRY(st_vec_resize(exact, points->count));
    for (size_t i = 0; i < points->count; i++) {
        uint32_t number = *find_slot(frame, points, i);
        exact->at[i] = number != ST_NONE ? frame->source.at[number]
                                         : (st_xy){frame->centre.x + points->at[i].x / frame->scale.x,
                                                   frame->centre.y - points->at[i].y / frame->scale.y};
    }
    return true;
}

void st_frame_free(st_frame *frame) {
    st_vec_free(&frame->source);
    st_vec_free(&frame->slots);
}
