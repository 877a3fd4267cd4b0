#include "tag/tag.h"

#include "base/parallel.h"
#include "base/sort.h"
#include "tag/arc.h"
#include "tag/shapes.h"

enum { POINTS_A_TASK = 1 << 13, ARCS_A_TASK = 1 << 12, RUNS_A_TASK = 1 << 10 };

typedef struct {
    const st_tagging *tagging;
    st_pairs long_arcs;        /* longest first; they are started before the rest */
    st_arc_scratch *scratches; /* one for each thread */
} tagger;

static bool list_long_arcs(void *context, size_t first, size_t end, void *list) {
    const st_layer *layer = context;
    st_pairs *arcs = list;
    for (size_t i = first; i < end; i++)
        ST_TRY(layer->arcs.at[i].count < ST_LONG_ARC ||
               st_vec_push(arcs, (st_pair){~layer->arcs.at[i].count, i}));
    return true;
}

/* The first items are the long arcs. Each later one is the short arcs that start in one range of points. */
static bool tag_item(void *context, size_t item, unsigned worker, st_error *error) {
    (void)error;
    const tagger *t = context;
    const st_layer *layer = t->tagging->layer;
    st_arc_scratch *scratch = &t->scratches[worker];
    if (item < t->long_arcs.count) {
        bool ok = st_tag_arc(t->tagging, &layer->arcs.at[t->long_arcs.at[item].value], scratch);
        st_arc_scratch_free(scratch);
        return ok;
    }
    size_t first = (item - t->long_arcs.count) * POINTS_A_TASK;
    for (const st_arc *arc = layer->arcs.at + st_layer_arc_at(layer, first);
         arc < layer->arcs.at + layer->arcs.count && arc->first < first + POINTS_A_TASK; arc++)
        ST_TRY(arc->first < first || arc->count >= ST_LONG_ARC || st_tag_arc(t->tagging, arc, scratch));
    return true;
}

bool st_tag_arcs(st_tagging *tagging, const st_job *job, st_error *error) {
    st_layer *layer = tagging->layer;
    size_t count = layer->points.count, ranges = (count + POINTS_A_TASK - 1) / POINTS_A_TASK;
    layer->tags = (st_u32s){st_array_new(count, sizeof *layer->tags.at), count, count};
    layer->details = (st_bytes){st_array_new(count, 1), count, count};
    tagger t = {tagging, .scratches = calloc(job->threads, sizeof *t.scratches)};
    bool ok =
        st_lineage_start(&tagging->lineage, count) && layer->tags.at && layer->details.at && t.scratches &&
        st_parallel_collect(&t.long_arcs, layer->arcs.count, ARCS_A_TASK, list_long_arcs, layer) &&
        st_sort(&t.long_arcs, NULL) && st_job_each(job, t.long_arcs.count + ranges, tag_item, &t, error);
    for (unsigned i = 0; t.scratches && i < job->threads; i++)
        st_arc_scratch_free(&t.scratches[i]);
    free(t.scratches);
    st_vec_free(&t.long_arcs);
    return ok;
}

typedef struct {
    st_layer *layer;
    st_u64s runs; /* the number of runs before each range of arcs */
} run_lister;

static uint64_t count_runs(void *context, size_t first, size_t end) {
    const run_lister *s = context;
    uint64_t total = 0;
    for (size_t i = first; i < end; i++)
        total += (s->layer->arcs.at[i].count + ST_RUN_POINTS - 1) / ST_RUN_POINTS;
    return total;
}

static bool list_runs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const run_lister *s = context;
    st_run *run = s->layer->runs.at + s->runs.at[first / ARCS_A_TASK];
    for (uint32_t number = (uint32_t)first; number < end; number++) {
        const st_arc *arc = &s->layer->arcs.at[number];
        for (uint32_t i = 0; i < arc->count; i += ST_RUN_POINTS)
            *run++ = (st_run){.arc = number,
                              .first = arc->first + i,
                              .count = (uint8_t)ST_MIN(arc->count - i, ST_RUN_POINTS)};
    }
    return true;
}

static bool summarise_runs(void *context, size_t first, size_t end, unsigned worker) {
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
    run_lister s = {.layer = layer};
    bool ok = st_parallel_prefix_sum(layer->arcs.count, ARCS_A_TASK, count_runs, &s, &s.runs) &&
              st_vec_resize(&layer->runs, (size_t)st_vec_last(&s.runs)) &&
              st_parallel_for(layer->arcs.count, ARCS_A_TASK, list_runs, &s) &&
              st_job_ranges(job, layer->runs.count, RUNS_A_TASK, summarise_runs, layer, error);
    st_vec_free(&s.runs);
    return ok;
}

bool st_tag(st_layer *layer, st_method method, st_favour favour, const st_job *job, st_error *error) {
    assert(!st_layer_validate(layer));
    st_tagging tagging = {.layer = layer, .method = method, .favour = favour};
    st_pool *pool = st_pool_start(job->threads);
    bool ok = pool && st_tag_arcs(&tagging, job, error) && st_keep_shapes(layer, &tagging.lineage) &&
              st_guard(layer, &tagging.lineage, job, error);
    st_lineage_free(&tagging.lineage);
    ok = ok && make_runs(layer, job, error);
    st_pool_stop(pool);
    assert(!ok || !st_layer_validate(layer));
    return ok;
}
