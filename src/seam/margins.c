#include "seam/margins.h"

#include "geometry/rtree.h"

enum { SPANS_A_TASK = 2048 };

typedef struct {
    const st_seaming *s;
    st_point_spans *spans;
    ST_VEC(st_box) boxes;
    st_u32s files; /* of each box */
    st_rtree tree;
} margin_filter;

static uint32_t file_of(const margin_filter *v, size_t span) {
    return v->s->layer->features.at[v->spans->at[span].feature].sheet;
}

static bool find_other_file(const margin_filter *v, size_t span, st_u32s *found, bool *near) {
    found->count = 0;
    *near = false;
    ST_TRY(st_rtree_search(&v->tree, v->spans->at[span].box, found));
    for (size_t k = 0; k < found->count && !*near; k++)
        *near = v->files.at[found->at[k]] != file_of(v, span);
    return true;
}

static bool keep_near(void *context, size_t first, size_t end, void *list) {
    const margin_filter *v = context;
    st_point_spans *kept = list;
    st_u32s found = {0};
    bool ok = true;
    for (size_t i = first; ok && i < end; i++) {
        st_point_span span = v->spans->at[i];
        ok = find_other_file(v, i, &found, &span.near_file) &&
             (!(span.near_file || span.near_grid) || st_vec_push(kept, span));
    }
    st_vec_free(&found);
    return ok;
}

static bool box_sheets(margin_filter *v) {
    st_dictionary numbers = {0};
    uint32_t number = 0;
    bool ok = true;
    for (size_t i = 0; ok && i < v->spans->count; i++) {
        uint32_t file = file_of(v, i);
        if (!i || file != v->files.at[number])
            ok = st_dictionary_add(&numbers, &file, sizeof file, &number) &&
                 (number < v->files.count ||
                  (st_vec_push(&v->files, file) && st_vec_push(&v->boxes, ST_BOX_EMPTY)));
        if (ok)
            v->boxes.at[number] = st_box_union(v->boxes.at[number], v->spans->at[i].box);
    }
    st_dictionary_free(&numbers);
    return ok;
}

static bool copy_boxes(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const margin_filter *v = context;
    for (size_t i = first; i < end; i++) {
        v->files.at[i] = file_of(v, i);
        v->boxes.at[i] = v->spans->at[i].box;
    }
    return true;
}

static bool box_spans(margin_filter *v) {
    size_t count = v->spans->count;
    return st_vec_resize(&v->files, count) && st_vec_resize(&v->boxes, count) &&
           st_parallel_for(count, ST_SEAM_STEP, copy_boxes, v);
}

static bool filter_spans(const st_seaming *s, st_point_spans *spans, bool (*make_boxes)(margin_filter *)) {
    margin_filter v = {.s = s, .spans = spans};
    st_point_spans kept = {0};
    bool ok = (!s->many_files || (make_boxes(&v) && st_rtree_build(&v.tree, v.boxes.at, v.boxes.count))) &&
              st_job_collect(s->job, &kept, spans->count, SPANS_A_TASK, keep_near, &v, s->error);
    st_vec_free(spans);
    *spans = kept;
    st_vec_free(&v.boxes);
    st_vec_free(&v.files);
    st_rtree_free(&v.tree);
    return ok;
}

bool st_seam_keep_near_sheets(const st_seaming *s, st_point_spans *spans) {
    return filter_spans(s, spans, box_sheets);
}

bool st_seam_keep_near_spans(const st_seaming *s, st_point_spans *spans) {
    return filter_spans(s, spans, box_spans);
}
