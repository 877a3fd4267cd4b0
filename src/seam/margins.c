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

static bool mark(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const sieve *v = context;
    st_u32s found = {0};
    bool ok = true;
    for (size_t i = first; ok && i < end; i++) {
        st_stretch *stretch = &v->stretches->at[i];
        found.count = 0;
        ok = st_rtree_search(&v->tree, stretch->box, &found);
        stretch->near_file = false;
        for (size_t k = 0; k < found.count && !stretch->near_file; k++)
            stretch->near_file = v->files.at[found.at[k]] != file_of(v, i);
    }
    st_vec_free(&found);
    return ok;
}

static bool mark_all(sieve *v) {
    return st_rtree_build(&v->tree, v->boxes.at, v->boxes.count) &&
           st_job_ranges(v->s->job, v->stretches->count, STRETCHES_A_TASK, mark, v, v->s->error);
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

static bool box_stretches(sieve *v) {
    for (size_t i = 0; i < v->stretches->count; i++)
        ST_TRY(st_vec_push(&v->files, file_of(v, i)) && st_vec_push(&v->boxes, v->stretches->at[i].box));
    return true;
}

static bool sift(const st_seaming *s, st_stretches *stretches, bool (*make_boxes)(sieve *)) {
    sieve v = {.s = s, .stretches = stretches};
    bool ok = !s->many_files || (make_boxes(&v) && mark_all(&v));
    size_t kept = 0;
    for (size_t i = 0; i < stretches->count; i++)
        if (stretches->at[i].near_file || stretches->at[i].near_grid)
            stretches->at[kept++] = stretches->at[i];
    stretches->count = kept;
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
