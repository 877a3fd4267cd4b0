#include "seam/ground.h"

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
        c->s->leaders.at[i] = (uint32_t)i;
    }
    __atomic_fetch_or(&c->kinds, kinds, __ATOMIC_RELAXED);
    return true;
}

static bool plan(st_seaming *s) {
    layer_scan c = {s, 0};
    ST_TRY(st_vec_resize(&s->leaders, s->layer->features.count) &&
           st_parallel_for(s->leaders.count, ST_SEAM_STEP, scan_features, &c));

    bool sheets = st_seam_has_sheets(s), lines = c.kinds >> ST_LINE & 1, polygons = c.kinds >> ST_POLYGON & 1;
    s->has_lines = lines;
    if (!sheets && !lines && !polygons)
        return true;
    st_seam_measure_source(s);
    return st_seam_find_direction_keys(s) && st_seam_classify(s) && (!sheets || st_seam_drop_duplicates(s)) &&
           (!polygons || st_seam_node_polygons(s)) && (!sheets || !polygons || st_seam_join_polygons(s)) &&
           (!lines || st_seam_join_lines(s)) && st_seam_find_blockers(s) && st_seam_order_report(s);
}

bool st_seam(st_features *features, const st_seam_options *options, const st_job *job, st_seam_report *report,
             st_error *error) {
    st_seaming s = {.layer = features, .options = options, .job = job, .report = report, .error = error};
    st_pool *pool = st_pool_start(job->threads);
    bool ok = pool && plan(&s);
    st_vec_free(&features->source);
    st_vec_free(&s.key_roles);
    st_vec_free(&s.direction_keys);
    st_vec_free(&s.boxes);
    st_vec_free(&s.meetings);
    st_dictionary_free(&s.overlapping);
    st_dictionary_free(&s.trimmed_files);
    st_dictionary_free(&s.trimmed_ends);
    st_dictionary_free(&s.repeated_ends);
    st_vec_free(&s.shifted_ends);
    st_dictionary_free(&s.repeated);
    st_dictionary_free(&s.sharing_files);
    ok = ok && (!s.changed || st_seam_assemble(&s));
    st_vec_free(&s.classes);
    st_vec_free(&s.leaders);
    st_vec_free(&s.partners);
    st_pool_stop(pool);
    return ok;
}
