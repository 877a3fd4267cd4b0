/*          v
 *         / \            When v leaves, the line sweeps the triangle (left, v, right). If no vertex that is
 *        / p \           still drawn lies in it, nothing changes sides and no two lines come to cross. So v
 *    left-----right      must last as long as every p in its triangle, and its parents as long as v.
 *
 * These constraints do not depend on the tags and only ever raise them, so they have one least solution,
 * which is reached whatever the order of the work. Every vertex starts dirty. A dirty vertex looks for the
 * triangles that hold it and raises their tips, which makes those dirty, until none is.
 *
 * Dirty vertices are searched for in batches, since neighbours on an arc usually lie close together. Where
 * lines are packed much closer than their vertices, a batch's box meets too many triangles, and its vertices
 * are deferred to raise_dense.c.
 *
 * With a record of the last build (record.h), few vertices start dirty, and only the triangles that reach
 * them are indexed. The others are searched for once, among the few triangles that are unsettled. */
#include "tag/guard/guard.h"

#include "base/bits.h"
#include "base/parallel.h"
#include "tag/guard/reach.h"
#include "tag/guard/record.h"

enum { SLICE = ST_TRIANGLE_SLICE, ARCS_A_TASK = 1 << 12 };

typedef struct {
    st_raising raising;
    uint64_t *sought;         /* a bit for each vertex to search for in this round */
    st_u32s round;            /* the slices to visit */
    st_vertex_batch *batches; /* one for each thread */
    st_sections sections;     /* if a record is kept */
    st_pool *pool;
} guard;

static uint64_t take_bits(uint64_t *word) {
    return __atomic_load_n(word, __ATOMIC_RELAXED) ? __atomic_exchange_n(word, 0, __ATOMIC_ACQUIRE) : 0;
}

/* Groups the sought vertices of one slice into batches. A batch lies on one arc, and starts and ends with
 * one of them. */
static bool visit_slice(void *context, size_t item, unsigned worker, st_error *error) {
    (void)error;
    guard *g = context;
    const st_layer *layer = g->raising.layer;
    size_t start = (size_t)g->round.at[item] * SLICE, last = ST_MIN(start + SLICE, layer->points.count) - 1;
    const st_arc *arc = layer->arcs.at + st_layer_arc_at(layer, start);
    size_t first = 0, limit = 0; /* of the open batch, and how far it may grow */
    uint64_t sought = 0;
    for (size_t word = start / 64; word <= last / 64; word++) {
        for (uint64_t bits = take_bits(&g->sought[word]); bits; bits &= bits - 1) {
            size_t v = word * 64 + (size_t)__builtin_ctzll(bits);
            if (v >= limit) {
                ST_TRY(!sought || st_raise_batch(&g->raising, &g->batches[worker], first, sought));
                while (v >= st_arc_end(arc))
                    arc++;
                first = v;
                sought = 0;
                limit = ST_MIN(v + ST_MASK_POINTS, st_arc_end(arc));
            }
            sought |= (uint64_t)1 << (v - first);
        }
    }
    return !sought || st_raise_batch(&g->raising, &g->batches[worker], first, sought);
}

static bool run_round(guard *g, const st_job *job, st_error *error) {
    st_u64s *deferred = &g->batches->deferred;
    deferred->count = 0;
    ST_TRY(st_job_each(job, g->round.count, visit_slice, g, error));
    for (st_vertex_batch *batch = g->batches + 1; batch < g->batches + job->threads; batch++) {
        ST_TRY(st_vec_append(deferred, batch->deferred.at, batch->deferred.count));
        st_vec_free(&batch->deferred);
    }
    for (size_t done = 0; done < deferred->count; done += ST_MAX_PARTS)
        ST_TRY(st_raise_dense(&g->raising, deferred->at + done, ST_MIN(deferred->count - done, ST_MAX_PARTS),
                              g->batches, job, error));
    return true;
}

/* st_guard_adopt made the last two vertices of a loop each other's parents. This evens out their tags. */
static bool tie_loops(void *context, size_t first, size_t end, unsigned worker) {
    guard *g = context;
    st_u64s *stack = &g->batches[worker].stack;
    st_raising *r = &g->raising;
    const st_layer *layer = r->layer;
    for (const st_arc *arc = layer->arcs.at + first; arc < layer->arcs.at + end; arc++) {
        size_t last = st_arc_end(arc) - 1;
        if (arc->flags & ST_ARC_RING ||
            !st_point_equal(layer->points.at[st_arc_first(arc)], layer->points.at[last]))
            continue;
        for (size_t v = st_arc_first(arc) + 1; v < last; v++)
            ST_TRY(st_raise(r, st_parents_of(r->lineage, v).left, st_tags_of(r, v), stack) &&
                   st_raise(r, st_parents_of(r->lineage, v).right, st_tags_of(r, v), stack));
    }
    return true;
}

static bool index_triangles(guard *g, const uint64_t *only, const st_job *job, st_error *error) {
    st_raising *r = &g->raising;
    st_triangles_free(&r->triangles);
    return st_triangles_index(&r->triangles, r->layer, r->lineage, only, job, error);
}

/* Searches the unsettled triangles for the vertices that are not dirty. `unsettled` is used up. */
static bool settle(guard *g, uint64_t *unsettled, const st_job *job, st_error *error) {
    st_raising *r = &g->raising;
    size_t count = r->layer->points.count;
    ST_TRY(index_triangles(g, unsettled, job, error));
    g->sought = memset(unsettled, 0, (count / 64 + 1) * sizeof *unsettled);
    st_u32s *found = &g->batches->blocks;
    for (const st_section *s = g->sections.at; s < g->sections.at + g->sections.count; s++) {
        found->count = 0;
        ST_TRY(st_rtree_search_some(&r->triangles.tree, s->box, 1, found));
        st_bits_set(g->sought, s->first, found->count ? s->count : 0);
    }
    for (size_t word = 0; word <= count / 64; word++)
        g->sought[word] &= ~r->dirty[word];
    for (uint32_t slice = 0; (size_t)slice * SLICE < count; slice++)
        ST_TRY(st_vec_push(&g->round, slice));
    return run_round(g, job, error);
}

/* Lists the slices in which a vertex has been raised since the last call. */
static bool list_round(guard *g) {
    st_raising *r = &g->raising;
    size_t slices = (r->layer->points.count + SLICE - 1) / SLICE;
    g->round.count = 0;
    for (uint32_t slice = 0; slice < slices; slice++)
        ST_TRY(!r->dirty_slices[slice] || st_vec_push(&g->round, slice));
    memset(r->dirty_slices, 0, slices);
    return true;
}

/* Call it before any round that must take in all dirty vertices. */
static void mark_slices_dirty(guard *g) {
    memset(g->raising.dirty_slices, 1, (g->raising.layer->points.count + SLICE - 1) / SLICE);
}

/* Makes the round's dirty vertices the sought ones, so that none joins them later, and finds what reaches
 * them.
 */
static bool take_dirty(guard *g, st_reach *reach) {
    st_raising *r = &g->raising;
    size_t words = r->layer->points.count / 64 + 1;
    for (size_t i = 0; i < g->round.count; i++) {
        size_t first = (size_t)g->round.at[i] * (SLICE / 64);
        for (size_t word = first; word < ST_MIN(first + SLICE / 64, words); word++) {
            g->sought[word] = take_bits(&r->dirty[word]);
            ST_TRY(!g->sought[word] || st_reach_add(reach, r->layer->points.at + word * 64, g->sought[word]));
        }
    }
    return true;
}

/* The index is made anew whenever the dirty vertices have spread beyond it. Once that has cost half as much
 * as one of everything, it becomes that. */
static bool raise_within_reach(guard *g, st_reach *reach, const st_job *job, st_error *error) {
    size_t count = g->raising.layer->points.count, indexed = 0, work = 0;
    for (mark_slices_dirty(g);;) {
        ST_TRY(list_round(g) && take_dirty(g, reach));
        if (!g->round.count)
            return true;
        if (reach->tip_count > indexed) {
            work += reach->tip_count;
            indexed = 2 * work > count ? count : reach->tip_count;
            ST_TRY(index_triangles(g, indexed == count ? NULL : reach->tips, job, error));
        }
        ST_TRY(run_round(g, job, error));
    }
}

static bool raise_everywhere(guard *g, const st_job *job, st_error *error) {
    st_raising *r = &g->raising;
    size_t first = st_layer_first_point(r->layer);
    st_bits_set(g->sought = r->dirty, first, r->layer->points.count - first);
    ST_TRY(index_triangles(g, NULL, job, error));
    mark_slices_dirty(g);
    do
        ST_TRY(list_round(g) && run_round(g, job, error));
    while (g->round.count);
    return true;
}

static bool raise_until_stable(guard *g, const st_guard_cache *cache, const st_job *job, st_error *error) {
    st_raising *r = &g->raising;
    size_t count = r->layer->points.count;
    uint64_t *unsettled = cache ? st_array_new(count / 64 + 1, sizeof *unsettled) : NULL;
    st_reach reach = {0};
    bool resumed = false;
    bool ok = !cache || (unsettled && st_find_sections(r->layer, r->lineage, &g->sections) &&
                         st_guard_resume(r, cache, &g->sections, unsettled, &g->batches->causes, &resumed));
    ok = ok &&
         (!resumed || (settle(g, unsettled, job, error) && st_reach_start(&reach, &g->sections, count))) &&
         st_parallel_for(r->layer->arcs.count, ARCS_A_TASK, tie_loops, g) &&
         (resumed ? raise_within_reach(g, &reach, job, error) : raise_everywhere(g, job, error));
    st_array_free(unsettled);
    st_reach_free(&reach);
    st_triangles_free(&r->triangles);
    return ok;
}

static bool leave_record(guard *g, const st_guard_cache *cache, unsigned threads) {
    for (st_vertex_batch *batch = g->batches + 1; batch < g->batches + threads; batch++)
        ST_TRY(st_vec_append(&g->batches->causes, batch->causes.at, batch->causes.count));
    return st_guard_record(&g->raising, cache, g->sections, g->batches->causes);
}

/* Takes a guard with its layer, lineage and bits. The caller ends it, even after a failure. */
static bool start_guard(guard *g, const st_job *job) {
    g->raising.dirty_slices = st_array_new(g->raising.layer->points.count / SLICE + 1, 1);
    g->batches = calloc(job->threads, sizeof *g->batches);
    g->pool = st_pool_start(job->threads);
    return g->raising.dirty_slices && g->batches && g->pool;
}

static void end_guard(guard *g, const st_job *job) {
    for (unsigned i = 0; g->batches && i < job->threads; i++) {
        st_vec_free(&g->batches[i].blocks);
        st_vec_free(&g->batches[i].stack);
        st_vec_free(&g->batches[i].deferred);
        st_vec_free(&g->batches[i].causes);
    }
    st_triangles_free(&g->raising.triangles);
    st_vec_free(&g->sections);
    st_vec_free(&g->round);
    st_array_free(g->raising.dirty_slices);
    free(g->batches);
    st_pool_stop(g->pool);
}

bool st_guard(st_layer *layer, const st_lineage *lineage, const st_guard_cache *cache, const st_job *job,
              st_error *error) {
    size_t count = layer->points.count;
    assert(layer->tags.count == count && (!layer->details.count || layer->details.count == count));
    if (!count)
        return true;
    guard g = {.raising = {.layer = layer,
                           .lineage = lineage,
                           .dirty = st_array_new(count / 64 + 1, sizeof *g.raising.dirty),
                           .raised = cache ? st_array_new(count / 64 + 1, sizeof *g.raising.raised) : NULL,
                           .keeps_causes = cache != NULL}};
    bool ok = start_guard(&g, job) && g.raising.dirty && (!cache || g.raising.raised) &&
              raise_until_stable(&g, cache, job, error) && (!cache || leave_record(&g, cache, job->threads));
    end_guard(&g, job);
    st_array_free(g.raising.dirty);
    st_array_free(g.raising.raised);
    return ok;
}

bool st_guard_from(st_layer *layer, const st_lineage *lineage, const st_sections *sections, uint64_t *dirty,
                   uint64_t *raised, const st_job *job, st_error *error) {
    size_t count = layer->points.count;
    guard g = {.raising = {.layer = layer, .lineage = lineage},
               .sought = st_array_new(count / 64 + 1, sizeof *g.sought)};
    g.raising.dirty = dirty;
    g.raising.raised = raised;
    st_reach reach = {0};
    bool ok = start_guard(&g, job) && g.sought && st_reach_start(&reach, sections, count) &&
              st_parallel_for(layer->arcs.count, ARCS_A_TASK, tie_loops, &g) &&
              raise_within_reach(&g, &reach, job, error);
    st_reach_free(&reach);
    st_array_free(g.sought);
    end_guard(&g, job);
    return ok;
}
