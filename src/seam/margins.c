#include "seam/margins.h"

#include "seam/neighbours.h"

enum { SPANS_A_TASK = 2048, GROUP = 16 };

bool st_seam_cut_spans(const st_seaming *s, uint32_t feature, uint32_t edges, st_point_spans *spans) {
    const st_feature *f = &s->layer->features.at[feature];
    for (uint32_t p = f->first_path; p < f->first_path + f->path_count; p++) {
        st_path path = s->layer->paths.at[p];
        for (uint32_t i = 0; i + 1 < path.count; i += edges) {
            st_point_span span = {feature, p, path.first + i, .count = ST_MIN(path.count - i, edges + 1)};
            span.box = st_box_of(s->layer->points.at + span.first, span.count);
            ST_TRY(st_vec_push(spans, span));
        }
    }
    return true;
}

typedef struct {
    const st_seaming *s;
    const st_point_spans *spans;
    st_neighbours index; /* labelled by file */
} margin_filter;

static uint32_t file_of(const margin_filter *v, size_t span) {
    return v->s->layer->features.at[v->spans->at[span].feature].sheet;
}

static bool meets_other_file(const margin_filter *v, st_box box, uint32_t file) {
    return st_neighbours_any(&v->index, (st_neighbour_query){box, .sheet = file});
}

/* Spans that follow each other mostly lie together, so one search can clear a group of them. */
static bool keep_near(void *context, size_t first, size_t end, void *list) {
    const margin_filter *v = context;
    st_point_spans *kept = list;
    for (size_t next; first < end; first = next) {
        uint32_t file = file_of(v, first);
        st_box all = ST_BOX_EMPTY;
        for (next = first; next < ST_MIN(first + GROUP, end) && file_of(v, next) == file; next++)
            all = st_box_union(all, v->spans->at[next].box);
        bool any = meets_other_file(v, all, file);
        for (size_t i = first; i < next; i++) {
            st_point_span span = v->spans->at[i];
            span.near_file = any && (next - first == 1 || meets_other_file(v, span.box, file));
            ST_TRY(!(span.near_file || span.near_grid) || st_vec_push(kept, span));
        }
    }
    return true;
}

static bool box_sheets(margin_filter *v) {
    st_neighbours *index = &v->index;
    st_dictionary numbers = {0};
    uint32_t number = 0;
    bool ok = true;
    for (size_t i = 0; ok && i < v->spans->count; i++) {
        uint32_t file = file_of(v, i);
        if (!i || file != index->labels.at[number].sheet)
            ok = st_dictionary_add(&numbers, &file, sizeof file, &number) &&
                 (number < index->labels.count ||
                  (st_vec_push(&index->labels, (st_neighbour_label){file, 0}) &&
                   st_vec_push(&index->boxes, ST_BOX_EMPTY)));
        if (ok)
            index->boxes.at[number] = st_box_union(index->boxes.at[number], v->spans->at[i].box);
    }
    st_dictionary_free(&numbers);
    return ok;
}

static bool box_spans(margin_filter *v) {
    ST_TRY(st_neighbours_resize(&v->index, v->spans->count));
    for (size_t i = 0; i < v->spans->count; i++) {
        v->index.labels.at[i] = (st_neighbour_label){file_of(v, i), 0};
        v->index.boxes.at[i] = v->spans->at[i].box;
    }
    return true;
}

static bool filter_spans(const st_seaming *s, st_point_spans *spans, bool (*make_boxes)(margin_filter *)) {
    margin_filter v = {.s = s, .spans = spans};
    st_point_spans kept = {0};
    bool ok = (!s->many_files || (make_boxes(&v) && st_neighbours_build(&v.index))) &&
              st_job_collect(s->job, &kept, spans->count, SPANS_A_TASK, keep_near, &v, s->error);
    st_vec_free(spans);
    *spans = kept;
    st_neighbours_free(&v.index);
    return ok;
}

bool st_seam_keep_near_sheets(const st_seaming *s, st_point_spans *spans) {
    return filter_spans(s, spans, box_sheets);
}

bool st_seam_keep_near_spans(const st_seaming *s, st_point_spans *spans) {
    return filter_spans(s, spans, box_spans);
}
