#include "seam/margins.h"

#include "geometry/rtree.h"

enum { STRETCHES_A_TASK = 2048 };

typedef struct {
    const st_seaming *s;
    st_stretches *stretches;
    ST_VEC(st_box) boxes;
    st_u32s files; /* of each box */
    st_rtree tree;
} sieve;

static uint32_t file_of(const sieve *v, size_t stretch) {
    return v->s->layer->features.at[v->stretches->at[stretch].feature].sheet;
}

static bool find_other_file(const sieve *v, size_t stretch, st_u32s *found, bool *near) {
    found->count = 0;
    *near = false;
    ST_TRY(st_rtree_search(&v->tree, v->stretches->at[stretch].box, found));
    for (size_t k = 0; k < found->count && !*near; k++)
        *near = v->files.at[found->at[k]] != file_of(v, stretch);
    return true;
}

static bool keep_near(void *context, size_t first, size_t end, void *list) {
    const sieve *v = context;
    st_stretches *kept = list;
    st_u32s found = {0};
    bool ok = true;
    for (size_t i = first; ok && i < end; i++) {
        st_edge_span stretch = v->stretches->at[i];
        ok = find_other_file(v, i, &found, &stretch.near_file) &&
             (!(stretch.near_file || stretch.near_grid) || st_vec_push(kept, stretch));
    }
    st_vec_free(&found);
    return ok;
}

static bool box_sheets(sieve *v) {
    st_dictionary numbers = {0};
    uint32_t number = 0;
    bool ok = true;
    for (size_t i = 0; ok && i < v->stretches->count; i++) {
        uint32_t file = file_of(v, i);
        if (!i || file != v->files.at[number])
            ok = st_dictionary_add(&numbers, &file, sizeof file, &number) &&
                 (number < v->files.count ||
                  (st_vec_push(&v->files, file) && st_vec_push(&v->boxes, ST_BOX_EMPTY)));
        if (ok)
            v->boxes.at[number] = st_box_union(v->boxes.at[number], v->stretches->at[i].box);
    }
    st_dictionary_free(&numbers);
    return ok;
}

static bool copy_boxes(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const sieve *v = context;
    for (size_t i = first; i < end; i++) {
        v->files.at[i] = file_of(v, i);
        v->boxes.at[i] = v->stretches->at[i].box;
    }
    return true;
}

static bool box_stretches(sieve *v) {
    size_t count = v->stretches->count;
    return st_vec_resize(&v->files, count) && st_vec_resize(&v->boxes, count) &&
           st_parallel_for(count, ST_SEAM_STEP, copy_boxes, v);
}

static bool sift(const st_seaming *s, st_stretches *stretches, bool (*make_boxes)(sieve *)) {
    sieve v = {.s = s, .stretches = stretches};
    st_stretches kept = {0};
    bool ok = (!s->many_files || (make_boxes(&v) && st_rtree_build(&v.tree, v.boxes.at, v.boxes.count))) &&
              st_job_collect(s->job, &kept, stretches->count, STRETCHES_A_TASK, keep_near, &v, s->error);
    st_vec_free(stretches);
    *stretches = kept;
    st_vec_free(&v.boxes);
    st_vec_free(&v.files);
    st_rtree_free(&v.tree);
    return ok;
}

bool st_seam_keep_near_sheets(const st_seaming *s, st_stretches *stretches) {
    return sift(s, stretches, box_sheets);
}

bool st_seam_keep_near_stretches(const st_seaming *s, st_stretches *stretches) {
    return sift(s, stretches, box_stretches);
}
