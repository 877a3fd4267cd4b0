/* A job's bundles are ranked one by one, each as a small layer of its own. */
#include "base/parallel.h"
#include "tag/arc.h"
#include "tag/shards/files.h"

typedef struct {
    st_bundle_set *set;
    size_t first;
    st_method method;
    st_favour favour;
    unsigned threads;
    st_sections *sections; /* of each bundle from the first on */
} ranker;

/* A guard job relies on every vertex's parents lasting as long as it does, which in a loop they do not yet.
 */
static bool even_out_loops(const st_tagging *t, const st_sections *sections, const st_job *job,
                           st_error *error) {
    uint64_t *dirty = st_array_new(t->layer->points.count / 64 + 1, sizeof *dirty);
    bool ok = dirty && st_guard_from(t->layer, &t->lineage, sections, dirty, NULL, job, error);
    st_array_free(dirty);
    return ok;
}

static bool rank_bundle(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    const ranker *r = context;
    st_layer part = {0};
    st_shape_needs needs = {0};
    st_tagging tagging = {.layer = &part, .method = r->method, .favour = r->favour};
    st_job job = {.threads = r->threads};
    bool ok =
        st_bundle_load_arcs(r->set, r->first + item, &part, &needs) && st_tag_arcs(&tagging, &job, error);
    if (ok)
        st_keep_listed_shapes(&part, &tagging.lineage, &needs);
    ok = ok && st_find_sections(&part, &tagging.lineage, &r->sections[item]) &&
         even_out_loops(&tagging, &r->sections[item], &job, error) &&
         st_bundle_store_ranks(r->set, r->first + item, &part, &tagging.lineage) &&
         st_memo_check(r->set->memo, error);
    st_tagging_free(&tagging);
    st_vec_free(&needs);
    st_layer_free(&part);
    return ok;
}

bool st_bundles_rank(st_bundle_set *set, size_t first, size_t end, st_method method, st_favour favour,
                     st_bundle_reaches *reaches, const st_job *job, st_error *error) {
    ranker r = {set, first, method, favour, job->threads, st_array_new(end - first, sizeof *r.sections)};
    ST_TRY(r.sections);
    bool ok = st_job_each(job, end - first, rank_bundle, &r, error);
    for (size_t i = 0; i < end - first; i++) {
        for (size_t k = 0; ok && k < r.sections[i].count; k++)
            ok = st_vec_push(reaches, (st_bundle_reach){r.sections[i].at[k].box, (uint32_t)(first + i)});
        st_vec_free(&r.sections[i]);
    }
    st_array_free(r.sections);
    return ok;
}
