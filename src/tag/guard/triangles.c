#include "tag/guard/triangles.h"

#include "base/bits.h"
#include "base/parallel.h"

enum { CLASSES = 9, SLICES_A_TASK = 4 };

typedef struct {
    ST_VEC(st_triangle_block) blocks;
    ST_VEC(st_box) boxes;
    size_t next_member;
    size_t first_block; /* in the whole index */
    ST_KEEP_APART;
} slice;

typedef struct {
    st_triangles *triangles;
    const st_layer *layer;
    const st_lineage *lineage;
    const uint64_t *only;
    slice *slices;
    ST_VEC(st_box) boxes;
} indexer;

typedef struct {
    size_t members[ST_BLOCK_TRIANGLES], count;
} open_block;

static bool close_block(indexer *x, slice *s, open_block *open) {
    if (!open->count)
        return true;
    const st_layer *layer = x->layer;
    st_triangle_block block = {(uint32_t)(s - x->slices), UINT32_MAX,
                               (uint16_t)(s->next_member % ST_TRIANGLE_SLICE), UINT8_MAX,
                               (uint8_t)open->count};
    st_box box = ST_BOX_EMPTY;
    for (uint32_t i = 0; i < open->count; i++) {
        size_t v = open->members[i];
        uint8_t detail = layer->details.count ? layer->details.at[v] : 0;
        block.least_tag = ST_MIN(block.least_tag, layer->tags.at[v]);
        block.least_detail = ST_MIN(block.least_detail, detail);
        box = st_box_add(box, layer->points.at[v]);
        st_parents parents = st_parents_of(x->lineage, v);
        box = st_box_union(
            box, st_box_of_segment(layer->points.at[parents.left], layer->points.at[parents.right]));
        x->triangles->members[s->next_member++] = (uint16_t)(v % ST_TRIANGLE_SLICE);
    }
    open->count = 0;
    return st_vec_push(&s->blocks, block) && st_vec_push(&s->boxes, box);
}

/* Indexes the vertices `first` to `end` - 1 of one arc. Triangles are grouped by the number of points
 * between their parents, in classes that grow 16-fold. */
static bool index_part(indexer *x, slice *s, size_t first, size_t end) {
    open_block open[CLASSES];
    for (size_t i = 0; i < CLASSES; i++)
        open[i].count = 0;
    for (size_t v = first; v < end; v++) {
        if (x->only && !st_bits_get(x->only, v))
            continue;
        st_parents p = st_parents_of(x->lineage, v);
        if (p.left >= v || p.right <= v)
            continue; /* an end, which sweeps nothing */
        open_block *block = &open[end - first <= ST_BLOCK_TRIANGLES && p.right - p.left < 256
                                      ? 0
                                      : (63 - __builtin_clzll(p.right - p.left)) / 4];
        block->members[block->count++] = v;
        ST_TRY(block->count < ST_BLOCK_TRIANGLES || close_block(x, s, block));
    }
    for (size_t i = 0; i < CLASSES; i++)
        ST_TRY(close_block(x, s, &open[i]));
    return true;
}

static bool index_slice(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    indexer *x = context;
    slice *s = &x->slices[first / ST_TRIANGLE_SLICE];
    bool wanted = !x->only;
    for (size_t word = first / 64; !wanted && word * 64 < end; word++)
        wanted = x->only[word];
    if (!wanted || end <= st_layer_first_point(x->layer))
        return true;
    size_t usual = (end - first) / 12; /* blocks are seldom all full */
    ST_TRY(st_vec_reserve(&s->blocks, usual) && st_vec_reserve(&s->boxes, usual));
    s->next_member = first;
    first = ST_MAX(first, st_layer_first_point(x->layer));
    for (const st_arc *arc = x->layer->arcs.at + st_layer_arc_at(x->layer, first); first < end; arc++) {
        size_t stop = ST_MIN(end, st_arc_end(arc));
        ST_TRY(arc->count < 3 || index_part(x, s, first, stop));
        first = stop;
    }
    return true;
}

/* Copies the slices' blocks into the index, unless allocating that failed, and frees them. */
static bool join_slices(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const indexer *x = context;
    for (slice *s = x->slices + first; s < x->slices + end; s++) {
        if (x->boxes.count) {
            st_vec_copy(x->triangles->blocks.at, s->first_block, s->blocks.at, s->blocks.count,
                        sizeof(st_triangle_block));
            st_vec_copy(x->boxes.at, s->first_block, s->boxes.at, s->boxes.count, sizeof(st_box));
        }
        st_vec_free(&s->blocks);
        st_vec_free(&s->boxes);
    }
    return true;
}

bool st_triangles_index(st_triangles *triangles, const st_layer *layer, const st_lineage *lineage,
                        const uint64_t *only, const st_job *job, st_error *error) {
    size_t count = layer->points.count, slice_count = count / ST_TRIANGLE_SLICE + 1, blocks = 0;
    indexer x = {triangles, layer, lineage, only, .slices = st_array_new(slice_count, sizeof *x.slices)};
    ST_TRY(x.slices);
    triangles->members = (only ? st_array_new_sparse : st_array_new)(count, sizeof *triangles->members);
    bool ok = triangles->members && st_job_ranges(job, count, ST_TRIANGLE_SLICE, index_slice, &x, error);
    for (size_t i = 0; i < slice_count; blocks += x.slices[i++].blocks.count)
        x.slices[i].first_block = blocks;
    ok = ok && st_check_parts(layer->name, blocks / 2, "stretches of up to 32 vertices", error) &&
         st_vec_resize(&triangles->blocks, blocks) && st_vec_resize(&x.boxes, blocks);
    st_parallel_for(slice_count, SLICES_A_TASK, join_slices, &x);
    st_array_free(x.slices);
    ok = ok && st_rtree_build(&triangles->tree, x.boxes.at, x.boxes.count);
    st_vec_free(&x.boxes);
    return ok;
}

void st_triangles_free(st_triangles *triangles) {
    st_vec_free(&triangles->blocks);
    st_array_free(triangles->members);
    st_rtree_free(&triangles->tree);
    triangles->members = NULL;
}
