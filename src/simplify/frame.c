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

static uint32_t hash_of(st_point point) {
    return (uint32_t)st_hash_word(st_point_key(point));
}

static bool rounds_to(const void *frame, uint32_t number, const void *point) {
    return st_point_equal(fix(frame, ((const st_frame *)frame)->source.at[number]), *(const st_point *)point);
}

/* Also prefetches for the points a little further on, since the table is far larger than a cache. */
static st_slot *find_slot(const st_frame *frame, const st_points *points, size_t i) {
    if (i + 2 * AHEAD < points->count) {
        st_hash_table_prefetch(&frame->table, hash_of(points->at[i + 2 * AHEAD]));
        st_slot soon = *st_hash_table_home(&frame->table, hash_of(points->at[i + AHEAD]));
        __builtin_prefetch(&frame->source.at[soon ? st_slot_item(soon) : 0]);
    }
    return st_hash_table_find(&frame->table,
                              (st_hash_query){hash_of(points->at[i]), rounds_to, frame, &points->at[i]});
}

bool st_frame_fit(st_frame *frame, st_features *layer, bool degrees, st_error *error) {
    size_t count = layer->source.count;
    frame->source = (st_xys){layer->source.at, count, layer->source.capacity};
    memset(&layer->source, 0, sizeof layer->source);
    ST_TRY(fit(frame, layer->name, degrees, error) && st_vec_resize(&layer->points, count) &&
           st_hash_table_reset(&frame->table, count));
    const st_xy *source = frame->source.at;
    for (size_t i = 0; i < count; i++)
        layer->points.at[i] = fix(frame, source[i]);
    for (uint32_t i = 0; i < count; i++) {
        st_slot *slot = find_slot(frame, &layer->points, i);
        if (!*slot || st_xy_before(source[i], source[st_slot_item(*slot)]))
            *slot = st_slot_of(hash_of(layer->points.at[i]), i);
    }
    return true;
}

bool st_frame_restore(const st_frame *frame, const st_points *points, st_xys *exact) {
    ST_TRY(st_vec_resize(exact, points->count));
    for (size_t i = 0; i < points->count; i++) {
        uint32_t number = st_slot_item(*find_slot(frame, points, i));
        exact->at[i] = number != ST_NONE ? frame->source.at[number]
                                         : (st_xy){frame->centre.x + points->at[i].x / frame->scale.x,
                                                   frame->centre.y - points->at[i].y / frame->scale.y};
    }
    return true;
}

void st_frame_free(st_frame *frame) {
    st_vec_free(&frame->source);
    st_vec_free(&frame->table);
}
