/* From a ranking to the two numbers that zooms filter on.
 *
 * When a vertex leaves, a chord replaces all the source vertices between its parents, and the furthest of
 * them is the chord's offset. The offset gives the vertex its detail, which holds a top zoom close to the
 * source. It also weeds: effective area overrates a nearly straight vertex on a long run, so a tag is capped
 * by what the offset is worth. Both numbers then pass up to the parents, so that every filter draws chords
 * whose offsets are known. */
#include "tag/tag.h"

#include "base/sort.h"
#include "tag/guard.h"

#include <math.h>

/* In units of a 4096 tile. With the 0.71 that rounding may add, a top zoom stays within 2. */
#define TOP_ZOOM_OFFSET 1.29
/* At the default threshold, a vertex goes once its chord's offset is below this. */
#define WEEDING_OFFSET 1.5
/* In world units: how far reading may have moved a vertex. */
#define READING_ERROR 0.71

enum { MEASURED_SPAN = 128, LONG_ARC = 1 << 15, ARCS_PER_ITEM = 128 };

typedef struct {
    ST_VEC(st_xy) points;
    ST_VEC(float) offsets; /* of the chord that now starts at each point */
    st_ranking ranking;
    ST_KEEP_APART;
} bench;

typedef struct {
    st_layer *layer;
    st_method method;
    st_favour favour;
    st_lineage lineage;
    st_pairs long_arcs; /* longest first; they are started before the rest */
    bench *benches;     /* one for each thread */
} tagger;

static uint8_t detail_for(double offset) {
    uint32_t bits = st_tag_from_area((offset + READING_ERROR) * (1 / TOP_ZOOM_OFFSET));
    int zoom =
        ST_WORLD_BITS - ST_EXTENT_BITS - ((int)(bits >> 23) - 127); /* the first whose unit it reaches */
    return (uint8_t)(ST_DETAIL_PINNED - ST_MAX(zoom, 0));
}

/* No less than the distance from any of the points `first` to `end` - 1 to the segment from a to b. */
static double offset_from(const st_point *points, uint32_t first, uint32_t end, st_point a, st_point b) {
    double dx = (double)b.x - a.x, dy = (double)b.y - a.y, length2 = dx * dx + dy * dy;
    bool loop = length2 == 0;
    dx += loop;
    double across = 0, before = 0, after = length2;
    for (uint32_t i = first; i < end; i++) {
        double x = (double)points[i].x - a.x, y = (double)points[i].y - a.y;
        double aside = fabs(dx * y - dy * x), along = dx * x + dy * y;
        across = ST_MAX(across, aside);
        before = ST_MIN(before, along);
        after = ST_MAX(after, along);
    }
    double beyond = ST_MAX(-before, after - length2);
    return sqrt((across * across + beyond * beyond) / (length2 + loop));
}

/* A long chord's offset is bounded by those of the two chords it replaces, which keeps the work linear. */
static double chord_offset(const st_point *points, float *offsets, uint32_t left, uint32_t v,
                           uint32_t right) {
    double offset =
        right - left <= MEASURED_SPAN
            ? offset_from(points, left + 1, right, points[left], points[right])
            : offset_from(points, v, v + 1, points[left], points[right]) + ST_MAX(offsets[left], offsets[v]);
    offsets[left] = (float)offset;
    return offset;
}

static void lift(st_layer *layer, uint32_t v, uint32_t tag, uint8_t detail) {
    layer->tags.at[v] = ST_MAX(layer->tags.at[v], tag);
    layer->details.at[v] = ST_MAX(layer->details.at[v], detail);
}

/* A ring's last triangle stands for all of it: it stays while its area reaches the threshold, and at a top
 * zoom while it might round to more than a point. */
static void tag_ring_core(const tagger *t, const st_arc *arc, double ranked_area) {
    st_layer *layer = t->layer;
    const st_point *points = layer->points.at + arc->first;
    uint32_t last = arc->first + arc->count - 1;
    uint32_t core[] = {arc->first, st_parents_of(&t->lineage, arc->first).left,
                       st_parents_of(&t->lineage, last).right, last};
    double area = fabs(st_ring_area(points, arc->count)) / 2;
    uint32_t tag = st_tag_from_area(ST_MAX(area, ranked_area));
    uint8_t detail = detail_for(4.0 * st_box_span(st_box_of(points, arc->count)));
    for (size_t i = 0; i < ST_COUNT(core); i++) {
        tag = ST_MAX(tag, layer->tags.at[core[i]]);
        detail = ST_MAX(detail, layer->details.at[core[i]]);
    }
    for (size_t i = 0; i < ST_COUNT(core); i++)
        lift(layer, core[i], tag, detail);
}

static void tag_vertices(const tagger *t, const st_arc *arc, bench *w, uint32_t start) {
    st_layer *layer = t->layer;
    bool ring = arc->flags & ST_ARC_RING,
         weed = t->method == ST_METHOD_AREA || t->method == ST_METHOD_WEIGHTED;
    uint32_t count = arc->count - ring, leaving = count - (ring ? 3 : 2);
    for (uint32_t k = 0; k < leaving; k++) {
        uint32_t ranked = w->ranking.order.at[k], at = ranked + (ranked < start ? count : 0) - start;
        uint32_t v = arc->first + at;
        st_parents parents = st_parents_of(&t->lineage, v);
        if (!ring) /* as ranked, even for the last vertex of a loop */
            parents = (st_parents){arc->first + w->ranking.left.at[at], arc->first + w->ranking.right.at[at]};
        double offset = chord_offset(layer->points.at + arc->first, w->offsets.at, parents.left - arc->first,
                                     at, parents.right - arc->first);
        double area = st_rank_area(t->method, w->ranking.tags.at[ranked]);
        double worth = offset * offset * (ST_DEFAULT_THRESHOLD / (WEEDING_OFFSET * WEEDING_OFFSET));
        lift(layer, v, st_tag_from_area(weed && worth < area ? worth : area), detail_for(offset));
        lift(layer, parents.left, layer->tags.at[v], layer->details.at[v]);
        lift(layer, parents.right, layer->tags.at[v], layer->details.at[v]);
    }
    if (ring)
        tag_ring_core(t, arc, st_rank_area(t->method, w->ranking.tags.at[start]));
}

static bool rank_arc(const tagger *t, const st_arc *arc, bench *w) {
    bool ring = arc->flags & ST_ARC_RING;
    st_rank_options options = {.method = t->method,
                               .favour =
                                   arc->flags & ST_ARC_TURNED ? st_favour_reversed(t->favour) : t->favour,
                               .any_order = true};
    const st_point *points = t->layer->points.at + arc->first;
    ST_TRY(st_vec_resize(&w->points, arc->count));
    for (uint32_t i = 0; i < arc->count; i++)
        w->points.at[i] = (st_xy){points[i].x, -(double)points[i].y};
    return st_rank(w->points.at, arc->count - ring, ring, &options, &w->ranking);
}

static bool tag_arc(const tagger *t, const st_arc *arc, bench *w) {
    st_layer *layer = t->layer;
    if (arc->count > 2) {
        ST_TRY(rank_arc(t, arc, w));
        if (arc->count >= LONG_ARC) {
            st_vec_free(&w->points);
            st_vec_free(&w->ranking.work);
        }
        ST_TRY(st_vec_resize(&w->offsets, arc->count));
        memset(w->offsets.at, 0, arc->count * sizeof *w->offsets.at);
        tag_vertices(t, arc, w, st_guard_adopt(layer, arc, &w->ranking, &t->lineage));
    }
    for (uint32_t v = arc->first; !(arc->flags & ST_ARC_RING) && v < arc->first + arc->count;
         v += arc->count - 1) {
        lift(layer, v, ST_TAG_PINNED, ST_DETAIL_PINNED);
    }
    return true;
}

static void free_bench(bench *w) {
    st_vec_free(&w->points);
    st_vec_free(&w->offsets);
    st_ranking_free(&w->ranking);
    w->ranking = (st_ranking){0};
}

static bool tag_item(void *context, size_t item, size_t end, unsigned worker) {
    (void)end;
    const tagger *t = context;
    const st_arc *arcs = t->layer->arcs.at;
    bench *w = &t->benches[worker];
    if (item < t->long_arcs.count) {
        ST_TRY(tag_arc(t, &arcs[t->long_arcs.at[item].value], w));
        free_bench(w);
        return true;
    }
    size_t first = (item - t->long_arcs.count) * ARCS_PER_ITEM;
    for (size_t i = first; i < ST_MIN(first + ARCS_PER_ITEM, t->layer->arcs.count); i++)
        ST_TRY(arcs[i].count >= LONG_ARC || tag_arc(t, &arcs[i], w));
    return true;
}

static bool tag_arcs(tagger *t, const st_job *job, st_error *error) {
    const st_layer *layer = t->layer;
    for (size_t i = 0; i < layer->arcs.count; i++)
        if (layer->arcs.at[i].count >= LONG_ARC)
            ST_TRY(st_vec_push(&t->long_arcs, (st_pair){~layer->arcs.at[i].count, i}));
    size_t items = t->long_arcs.count + (layer->arcs.count + ARCS_PER_ITEM - 1) / ARCS_PER_ITEM;
    return st_sort_parallel(&t->long_arcs, job, error) && st_job_ranges(job, items, 1, tag_item, t, error);
}

static bool sum_up_runs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    st_layer *layer = context;
    for (st_run *run = layer->runs.at + first; run < layer->runs.at + end; run++) {
        uint32_t tag = 0;
        uint8_t detail = 0;
        for (size_t v = run->first; v < (size_t)run->first + run->count; v++) {
            tag = ST_MAX(tag, layer->tags.at[v]);
            detail = ST_MAX(detail, layer->details.at[v]);
        }
        run->box = st_box_of(layer->points.at + run->first, run->count);
        run->tag = tag;
        run->detail = detail;
    }
    return true;
}

static bool make_runs(st_layer *layer, const st_job *job, st_error *error) {
    for (uint32_t number = 0; number < layer->arcs.count; number++) {
        const st_arc *arc = &layer->arcs.at[number];
        for (uint32_t i = 0; i < arc->count; i += ST_RUN_POINTS) {
            uint8_t count = (uint8_t)ST_MIN(arc->count - i, ST_RUN_POINTS);
            ST_TRY(
                st_vec_push(&layer->runs, (st_run){.arc = number, .first = arc->first + i, .count = count}));
        }
    }
    return st_job_ranges(job, layer->runs.count, 4096, sum_up_runs, layer, error);
}

bool st_tag(st_layer *layer, st_method method, st_favour favour, const st_job *job, st_error *error) {
    size_t count = layer->points.count;
    layer->tags = (st_u32s){st_array_new(count, sizeof *layer->tags.at), count, count};
    layer->details = (st_bytes){st_array_new(count, 1), count, count};
    tagger t = {.layer = layer,
                .method = method,
                .favour = favour,

                .benches = calloc(job->threads, sizeof *t.benches)};
    bool ok = st_lineage_start(&t.lineage, count) && layer->tags.at && layer->details.at && t.benches &&
              tag_arcs(&t, job, error);
    for (unsigned i = 0; t.benches && i < job->threads; i++)
        free_bench(&t.benches[i]);
    ok = ok && st_guard(layer, &t.lineage, job, error);
    free(t.benches);
    st_lineage_free(&t.lineage);
    st_vec_free(&t.long_arcs);
    return ok && make_runs(layer, job, error);
}
