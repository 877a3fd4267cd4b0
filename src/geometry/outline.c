/* Splits paths into stretches, and decides which of them bound the inside. */
#include "geometry/outline.h"

#include "base/hash.h"
#include "base/parallel.h"

enum { STEP = 1 << 14, PARALLEL_POINTS = 1 << 17, AHEAD = 16 };

static uint32_t hash_of(const st_outline *o, size_t point) {
    return (uint32_t)st_hash_word(st_point_key(o->points.at[point]));
}

static bool same_point(const void *points, uint32_t item, const void *wanted) {
    return st_point_equal(((const st_point *)points)[item], *(const st_point *)wanted);
}

static st_hash_query query_for(const st_outline *o, size_t point) {
    return (st_hash_query){hash_of(o, point), same_point, o->points.at, &o->points.at[point]};
}

static bool enter_points(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const st_outline *o = context;
    for (size_t i = first; i < end; i++) {
        st_hash_table_prefetch(&o->table, hash_of(o, ST_MIN(i + AHEAD, end - 1)));
        st_hash_table_keep_least(&o->table, query_for(o, i), (uint32_t)i);
        o->junctions.at[i] = 0;
    }
    return true;
}

static bool look_up_points(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const st_outline *o = context;
    for (size_t i = first; i < end; i++) {
        st_hash_table_prefetch(&o->table, hash_of(o, ST_MIN(i + AHEAD, end - 1)));
        if ((o->places.at[i] = st_slot_item(*st_hash_table_find(&o->table, query_for(o, i)))) != i)
            __atomic_store_n(&o->junctions.at[o->places.at[i]], 1, __ATOMIC_RELAXED);
    }
    return true;
}

/* Fills `places` and `junctions`. */
static bool find_places(st_outline *o) {
    size_t count = o->points.count;
    ST_TRY(st_hash_table_reset(&o->table, count) && st_vec_resize(&o->places, count) &&
           st_vec_resize(&o->junctions, count));
    if (count >= PARALLEL_POINTS && st_pool_size() > 1)
        return st_parallel_for(count, STEP, enter_points, o) &&
               st_parallel_for(count, STEP, look_up_points, o);
    for (uint32_t i = 0; i < count; i++) {
        st_hash_query query = query_for(o, i);
        st_slot *slot = st_hash_table_find(&o->table, query);
        *slot = *slot ? *slot : st_slot_of(query.hash, i);
        uint32_t place = o->places.at[i] = st_slot_item(*slot);
        o->junctions.at[place] = place != i;
    }
    return true;
}

/* The tip of a spike ends a stretch too, so that its two edges can cancel. */
static bool split_path(st_outline *o, st_path path) {
    assert(path.count && path.first + path.count <= o->points.count);
    const uint32_t *places = o->places.at;
    uint32_t last = (uint32_t)path.first + path.count - 1;
    for (uint32_t start = (uint32_t)path.first, i = start + 1; i <= last; i++) {
        if (i < last && !o->junctions.at[places[i]] && places[i - 1] != places[i + 1])
            continue;
        ST_TRY(st_vec_push(&o->stretches, (st_stretch){start, i - start + 1, places[start], places[i],
                                                       !path.hole, path.hole != 0, 0, ST_NONE}));
        start = i;
    }
    return true;
}

/* Only single edges can coincide. The first of each such group gets the sum of their counts. */
static bool sum_coincident(st_outline *o) {
    o->pairs.count = 0;
    for (size_t i = 0; i < o->stretches.count; i++) {
        const st_stretch *s = &o->stretches.at[i];
        if (s->count == 2)
            ST_TRY(st_vec_push(&o->pairs,
                               (st_pair){st_pack(ST_MIN(s->from, s->to), ST_MAX(s->from, s->to)), i}));
    }
    ST_TRY(st_sort(&o->pairs, &o->spare));
    for (size_t first = 0, i = 1; i < o->pairs.count; i++) {
        if (o->pairs.at[i].key != o->pairs.at[first].key) {
            first = i;
            continue;
        }
        st_stretch *sum = &o->stretches.at[o->pairs.at[first].value],
                   *s = &o->stretches.at[o->pairs.at[i].value];
        int sign = s->from == sum->from ? 1 : -1;
        sum->shells += sign * s->shells;
        sum->holes += sign * s->holes;
        s->shells = s->holes = 0;
        o->changed = true;
    }
    return true;
}

/* False if the paths prove not to be as ST_FILL_AS_DIRECTED says. */
static bool direct_as_given(st_outline *o) {
    for (size_t i = 0; i < o->stretches.count; i++) {
        st_stretch *s = &o->stretches.at[i];
        s->direction = s->shells + s->holes;
        if (abs(s->direction) > 1)
            return false;
    }
    return true;
}

/* A hole that is given twice is still one hole, and not an island that fills it. */
static bool repeats_a_hole(const st_outline *o) {
    for (size_t i = 0; i < o->stretches.count; i++)
        if (abs(o->stretches.at[i].holes) > 1)
            return true;
    return false;
}

static bool is_inside(st_winding winding, st_fill fill, bool holes_nest) {
    int spare_holes = abs(winding.holes) - abs(winding.shells);
    if (spare_holes <= 0 || fill != ST_FILL_STRAY_HOLES)
        return spare_holes < 0;
    return holes_nest ? spare_holes % 2 : !winding.shells;
}

/* The winding numbers after crossing a stretch from its left to its right, `times` over. The right of a
 * stretch that runs east is south. */
static st_winding cross(st_winding from, const st_stretch *s, int times) {
    return (st_winding){from.shells + times * s->shells, from.holes + times * s->holes};
}

static st_winding winding_north_of(const st_outline *o, const st_swept_line *line) {
    if (line->north == ST_NONE)
        return (st_winding){0, 0};
    return cross(o->windings.at[line->north], &o->stretches.at[o->sweep.lines.at[line->north].owner],
                 line->north_step > 0);
}

static bool direct_by_winding(st_outline *o, st_fill fill) {
    st_sweep_clear(&o->sweep);
    for (uint32_t i = 0; i < o->stretches.count; i++) {
        st_stretch *s = &o->stretches.at[i];
        s->direction = 0;
        if (s->shells || s->holes)
            ST_TRY(st_sweep_add(&o->sweep, o->points.at + s->first, s->count, i));
    }
    ST_TRY(st_sweep_run(&o->sweep) && st_vec_resize(&o->windings, o->sweep.lines.count));
    bool nest = fill == ST_FILL_STRAY_HOLES && !repeats_a_hole(o);
    for (size_t i = 0; i < o->sweep.order.count; i++) {
        uint32_t number = o->sweep.order.at[i];
        const st_swept_line *line = &o->sweep.lines.at[number];
        st_stretch *s = &o->stretches.at[line->owner];
        st_winding left = o->windings.at[number] =
            cross(winding_north_of(o, line), s, line->step > 0 ? 0 : -1);
        s->direction = is_inside(cross(left, s, 1), fill, nest) - is_inside(left, fill, nest);
        o->changed |= s->direction != 1;
    }
    return true;
}

bool st_outline_find_stretches(st_outline *o, st_fill fill) {
    o->stretches.count = 0;
    o->changed = false;
    ST_TRY(find_places(o));
    for (size_t i = 0; i < o->paths.count; i++)
        ST_TRY(split_path(o, o->paths.at[i]));
    ST_TRY(sum_coincident(o));
    return (fill == ST_FILL_AS_DIRECTED && direct_as_given(o)) || direct_by_winding(o, fill);
}

bool st_outline_build(st_outline *o, st_fill fill) {
    return st_outline_find_stretches(o, fill) && st_outline_link_rings(o);
}

void st_outline_free(st_outline *o) {
    st_vec_free(&o->points);
    st_vec_free(&o->paths);
    st_vec_free(&o->ring_points);
    st_vec_free(&o->origins);
    st_vec_free(&o->rings);
    st_vec_free(&o->stretches);
    st_vec_free(&o->windings);
    st_vec_free(&o->table);
    st_vec_free(&o->places);
    st_vec_free(&o->stack);
    st_vec_free(&o->junctions);
    st_vec_free(&o->depths);
    st_vec_free(&o->shells);
    st_vec_free(&o->unsorted);
    st_vec_free(&o->pairs);
    st_vec_free(&o->spare);
    st_sweep_free(&o->sweep);
}
