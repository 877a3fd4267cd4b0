#include "seam/ground.h"
#include "seam/settled.h"

typedef struct {
    st_seaming *s;
    unsigned kinds; /* bit k is set if a feature is of kind k */
} layer_scan;

static bool scan_features(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    layer_scan *c = context;
    const st_feature *features = c->s->layer->features.at;
    unsigned kinds = 0;
    for (size_t i = first; i < end; i++) {
        kinds |= 1U << features[i].kind;
        if (features[i].sheet != features->sheet)
            __atomic_store_n(&c->s->many_files, true, __ATOMIC_RELAXED);
    }
    __atomic_fetch_or(&c->kinds, kinds, __ATOMIC_RELAXED);
    return true;
}

static bool run_steps(st_seaming *s) {
    bool sheets = st_seam_has_sheets(s);
    ST_TRY(st_vec_resize(&s->leaders, s->layer->features.count));
    for (uint32_t i = 0; i < s->leaders.count; i++)
        s->leaders.at[i] = i;
    return st_seam_find_direction_keys(s) && st_seam_classify(s) && (!sheets || st_seam_drop_duplicates(s)) &&
           (!s->has_polygons || st_seam_node_polygons(s)) &&
           (!sheets || !s->has_polygons || st_seam_join_polygons(s)) &&
           (!s->has_lines || st_seam_join_lines(s)) && st_seam_find_blockers(s) && st_seam_order_report(s);
}

bool st_seam_plan(st_seaming *s) {
    bool ok = run_steps(s);
    st_vec_free(&s->key_roles);
    st_vec_free(&s->direction_keys);
    st_vec_free(&s->boxes);
    st_vec_free(&s->meetings);
    st_dictionary_free(&s->overlapping);
    st_dictionary_free(&s->trimmed_files);
    st_dictionary_free(&s->trimmed_ends);
    st_dictionary_free(&s->repeated_ends);
    st_vec_free(&s->shifted_ends);
    st_dictionary_free(&s->repeated);
    st_dictionary_free(&s->sharing_files);
    return ok;
}

void st_seam_free_plan(st_seaming *s) {
    st_vec_free(&s->classes);
    st_vec_free(&s->leaders);
    st_vec_free(&s->partners);
}

static bool plan(st_seaming *s) {
    layer_scan c = {s, 0};
    ST_TRY(st_parallel_for(s->layer->features.count, ST_SEAM_STEP, scan_features, &c));
    s->has_lines = c.kinds >> ST_LINE & 1;
    s->has_polygons = c.kinds >> ST_POLYGON & 1;
    if (!st_seam_has_sheets(s) && !s->has_lines && !s->has_polygons)
        return true;
    st_seam_measure_source(s);
    return st_seam_may_be_settled(s) ? st_seam_plan_unless_settled(s) : st_seam_plan(s);
}

bool st_seam(st_features *features, const st_seam_options *options, const st_job *job, st_seam_report *report,
             st_error *error) {
    st_seaming s = {.layer = features, .options = options, .job = job, .report = report, .error = error};
    st_pool *pool = st_pool_start(job->threads);
    bool ok = pool && plan(&s);
    st_vec_free(&features->source);
    ok = ok && (!s.changed || st_seam_assemble(&s));
    st_seam_free_plan(&s);
    st_pool_stop(pool);
    return ok;
}
