#include "tag/guard/sections.h"

#include "base/hash.h"
#include "base/memo.h"
#include "base/parallel.h"
#include "model/bundles.h"

enum { MOST_BITS = 12, POINTS_A_TASK = 1 << 16, SECTIONS_A_TASK = 8 };

/* A *jump* is a long way from one arc's last point to the next one's first: 1/2^JUMP_BITS of the layer's
 * span, rounded down to a power of two so that an edit seldom moves it. Jumps are ignored if they would make
 * over MOST_JUMPS times as many sections. */
enum { JUMP_BITS = 6, MOST_JUMPS = 4 };

typedef struct {
    const st_layer *layer;
    const st_lineage *lineage;
    int bits;      /* a section has about 2^bits vertices */
    uint32_t jump; /* the least; 0 to ignore them */
    st_sections *sections;
} divider;

/* The first arc always counts, so that every vertex is in a section. */
static bool jumps_to(const divider *d, const st_arc *arc) {
    const st_point *first = d->layer->points.at + st_arc_first(arc);
    return arc == d->layer->arcs.at ||
           (d->jump && st_box_span(st_box_of_segment(first[-1], *first)) >= d->jump);
}

static bool list_starts(void *context, size_t first, size_t end, void *list) {
    const divider *d = context;
    const st_layer *layer = d->layer;
    const st_point *points = layer->points.at;
    uint64_t most = UINT64_MAX >> d->bits;
    size_t v = ST_MAX(first, st_layer_first_point(layer));
    for (size_t arc = v < end ? st_layer_arc_at(layer, v) : 0; v < end; arc++) {
        const st_arc *own = &layer->arcs.at[arc];
        if (v == st_arc_first(own) && jumps_to(d, own))
            ST_TRY(st_vec_push((st_sections *)list, (st_section){.first = v++}));
        for (size_t stop = ST_MIN(end, st_arc_end(own)); v < stop; v++)
            if (st_vertex_lot(points[v]) <= most)
                ST_TRY(st_vec_push((st_sections *)list, (st_section){.first = v}));
    }
    return true;
}

/* The lineage tells where the parents inside the section are. The few others are added by their places. */
static void describe(const divider *d, st_section *s) {
    const st_layer *layer = d->layer;
    const st_point *points = layer->points.at;
    const st_array_ref arrays[] = {ST_ITEMS_REF(layer->points.at + s->first, s->count),
                                   ST_ITEMS_REF(layer->tags.at + s->first, s->count),
                                   ST_ITEMS_REF(layer->details.at + s->first, s->count),
                                   ST_ITEMS_REF(d->lineage->near + s->first, s->count)};
    s->key = st_result_hash(ST_RESULT(arrays), 0);
    s->box = st_box_of(points + s->first, s->count);
    int16_t(*near)[2] = d->lineage->near + s->first;
    for (size_t i = 0, count = s->count; i < count; i++) {
        if ((uint64_t)((int64_t)i + near[i][0]) < count && (uint64_t)((int64_t)i + near[i][1]) < count &&
            near[i][0] != INT16_MIN)
            continue;
        st_parents parents = st_parents_of(d->lineage, s->first + i);
        s->key = st_hash_both(st_hash_both(s->key, st_point_key(points[parents.left])),
                              st_point_key(points[parents.right]));
        s->box = st_box_add(st_box_add(s->box, points[parents.left]), points[parents.right]);
    }
}

static bool describe_sections(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const divider *d = context;
    for (size_t i = first; i < end; i++)
        describe(d, &d->sections->at[i]);
    return true;
}

bool st_find_sections(const st_layer *layer, const st_lineage *lineage, st_sections *sections) {
    assert(layer->points.count && layer->details.count);
    /* About the root of all points, in coarse steps, so that an edit seldom moves it. */
    int bits = ST_MIN((64 - __builtin_clzll(layer->points.count)) / 4 * 2 + 2, MOST_BITS);
    uint32_t span = st_box_span(layer->box);
    divider d = {layer, lineage, bits, span ? 1U << (31 - __builtin_clz(span)) >> JUMP_BITS : 0, sections};
    ST_TRY(st_parallel_collect(sections, layer->points.count, POINTS_A_TASK, list_starts, &d));
    if (sections->count > MOST_JUMPS * ((layer->points.count >> bits) + 1)) {
        d.jump = 0;
        sections->count = 0;
        ST_TRY(st_parallel_collect(sections, layer->points.count, POINTS_A_TASK, list_starts, &d));
    }
    for (size_t i = sections->count, end = layer->points.count; i--; end = sections->at[i].first)
        sections->at[i].count = end - sections->at[i].first;
    return st_parallel_for(sections->count, SECTIONS_A_TASK, describe_sections, &d);
}
