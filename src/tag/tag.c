#include "tag/tag.h"

#include "base/parallel.h"
#include "base/sort.h"
#include "tag/shapes.h"
#include "tag/stored_ranks.h"

enum { ARCS_A_TASK = 1 << 12, RUNS_A_TASK = 1 << 10 };

typedef struct {
    st_tagging *tagging;
    st_pairs order;            /* of the bundles: the long ones, from the longest, and then the rest */
    st_arc_scratch *scratches; /* one for each thread */
} tagger;

static bool rank_bundle(const st_tagging *tagging, const st_bundle *bundle, st_arc_scratch *scratch) {
    const st_arc *arcs = tagging->layer->arcs.at + bundle->first_arc;
    st_u32s starts = {0};
    bool ok = true;
    for (const st_arc *arc = arcs; ok && arc < arcs + bundle->arc_count; arc++) {
        ok = st_tag_arc(tagging, arc, scratch) &&
             (!tagging->memo || !(arc->flags & ST_ARC_RING) || st_vec_push(&starts, scratch->start));
        if (arc->count >= ST_LONG_ARC)
            st_arc_scratch_free(scratch);
    }
    ok = ok && (!tagging->memo || st_ranks_store(tagging, bundle, starts));
    st_vec_free(&starts);
    return ok;
}

static bool tag_bundle(void *context, size_t item, unsigned worker, st_error *error) {
    (void)error;
    const tagger *t = context;
    st_bundle *bundle = &t->tagging->bundles.at[t->order.at[item].value];
    bool found = false;
    if (t->tagging->memo) {
        bundle->key = st_ranks_key(t->tagging, bundle);
        ST_TRY(st_ranks_load(t->tagging, bundle, &found));
        t->tagging->reused += found ? bundle->count : 0;
    }
    return found || rank_bundle(t->tagging, bundle, &t->scratches[worker]);
}

static bool order_bundles(tagger *t) {
    const st_bundles *bundles = &t->tagging->bundles;
    ST_TRY(st_vec_resize(&t->order, bundles->count));
    for (size_t i = 0; i < bundles->count; i++)
        t->order.at[i] =
            (st_pair){bundles->at[i].count < 4 * ST_LONG_ARC ? SIZE_MAX : ~bundles->at[i].count, i};
    return st_sort(&t->order, NULL);
}

bool st_tag_arcs(st_tagging *tagging, const st_job *job, st_error *error) {
    st_layer *layer = tagging->layer;
    size_t count = layer->points.count;
    layer->tags = (st_u32s){st_array_new(count, sizeof *layer->tags.at), count, count};
    layer->details = (st_bytes){st_array_new(count, 1), count, count};
    tagger t = {tagging, .scratches = calloc(job->threads, sizeof *t.scratches)};
    bool ok = st_lineage_start(&tagging->lineage, count) && layer->tags.at && layer->details.at &&
              t.scratches && st_bundle_arcs(layer, ST_BUNDLE_POINTS, &tagging->bundles) &&
              order_bundles(&t) && st_job_each(job, t.order.count, tag_bundle, &t, error);
    for (unsigned i = 0; t.scratches && i < job->threads; i++)
        st_arc_scratch_free(&t.scratches[i]);
    free(t.scratches);
    st_vec_free(&t.order);
    return ok;
}

void st_tagging_free(st_tagging *tagging) {
    st_lineage_free(&tagging->lineage);
    st_vec_free(&tagging->bundles);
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
                              ST_FIRST(st_arc_first(arc) + i),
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
        for (size_t v = st_run_first(run); v < st_run_end(run); v++) {
            tag = ST_MAX(tag, layer->tags.at[v]);
            detail = ST_MAX(detail, layer->details.at[v]);
        }
        run->box = st_box_of(layer->points.at + st_run_first(run), run->count);
        run->tag = tag;
        run->detail = detail;
    }
    return true;
}

bool st_make_runs(st_layer *layer, const st_job *job, st_error *error) {
    run_lister s = {.layer = layer};
    bool ok = st_parallel_prefix_sum(layer->arcs.count, ARCS_A_TASK, count_runs, &s, &s.runs) &&
              st_vec_resize(&layer->runs, (size_t)st_vec_last(&s.runs)) &&
              st_parallel_for(layer->arcs.count, ARCS_A_TASK, list_runs, &s) &&
              st_job_ranges(job, layer->runs.count, RUNS_A_TASK, summarise_runs, layer, error);
    st_vec_free(&s.runs);
    return ok;
}

bool st_tag(st_layer *layer, st_method method, st_favour favour, st_tag_cache *cache, const st_job *job,
            st_error *error) {
    assert(!st_layer_validate(layer));
    st_tagging tagging = {
        .layer = layer, .method = method, .favour = favour, .memo = cache ? cache->memo : NULL};
    st_guard_cache record = {tagging.memo, cache ? cache->key : 0};
    st_pool *pool = st_pool_start(job->threads);
    bool ok = pool && st_tag_arcs(&tagging, job, error) && st_keep_shapes(layer, &tagging.lineage) &&
              st_guard(layer, &tagging.lineage, cache ? &record : NULL, job, error);
    if (cache) {
        cache->points += layer->points.count;
        cache->reused += tagging.reused;
    }
    st_tagging_free(&tagging);
    ok = ok && st_make_runs(layer, job, error);
    st_pool_stop(pool);
    assert(!ok || !st_layer_validate(layer));
    return ok;
}
