#include "seam/ground.h"

static bool has_many_files(const st_features *layer) {
    for (size_t i = 1; i < layer->features.count; i++)
        if (layer->features.at[i].sheet != layer->features.at[0].sheet)
            return true;
    return false;
}

static bool has_kind(const st_features *layer, st_kind kind) {
    for (size_t i = 0; i < layer->features.count; i++)
        if (layer->features.at[i].kind == kind)
            return true;
    return false;
}

static bool plan(st_seaming *s) {
    bool sheets = st_seam_has_sheets(s), lines = has_kind(s->layer, ST_LINE);
    if (!sheets && !lines)
        return true;
    ST_TRY(st_vec_resize(&s->leaders, s->layer->features.count));
    for (uint32_t i = 0; i < s->leaders.count; i++)
        s->leaders.at[i] = i;
    st_seam_measure_source(s);
    return st_seam_classify(s) && (!sheets || st_seam_drop_duplicates(s)) &&
           (!sheets || !has_kind(s->layer, ST_POLYGON) || st_seam_join_polygons(s)) &&
           (!lines || st_seam_join_lines(s)) && st_seam_order_report(s);
}

bool st_seam(st_features *features, const st_seam_options *options, const st_job *job, st_seam_report *report,
             st_error *error) {
    st_seaming s = {.layer = features,
                    .options = options,
                    .job = job,
                    .report = report,
                    .error = error,
                    .many_files = has_many_files(features)};
    bool ok = plan(&s);
    st_vec_free(&features->source);
    ok = ok && (!s.changed || st_seam_assemble(&s));
    st_vec_free(&s.classes);
    st_vec_free(&s.leaders);
    st_vec_free(&s.partners);
    st_vec_free(&s.inserts);
    return ok;
}
