#include "seam/seaming.h"

static bool has_many_files(const st_features *layer) {
    for (size_t i = 1; i < layer->features.count; i++)
        if (layer->features.at[i].sheet != layer->features.at[0].sheet)
            return true;
    return false;
}

static bool has_lines(const st_features *layer) {
    for (size_t i = 0; i < layer->features.count; i++)
        if (layer->features.at[i].kind == ST_LINE)
            return true;
    return false;
}

static bool plan(st_seaming *s) {
    if (!has_lines(s->layer))
        return true;
    ST_TRY(st_vec_resize(&s->leaders, s->layer->features.count));
    for (uint32_t i = 0; i < s->leaders.count; i++)
        s->leaders.at[i] = i;
    return st_seam_classify(s) && st_seam_join_lines(s);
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

void st_seam_report_free(st_seam_report *report) {
    st_vec_free(&report->near_misses);
    st_vec_free(&report->anchors);
}
