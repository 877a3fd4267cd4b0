/* The guard's inner steps: given some vertices, raise the tip of each triangle that holds one of them.
 * Threads share the tags, and raise them atomically. */
#ifndef ST_TAG_GUARD_RAISE_H
#define ST_TAG_GUARD_RAISE_H

#include "tag/guard/point_mask.h"
#include "tag/guard/triangles.h"

typedef struct {
    st_layer *layer;
    const st_lineage *lineage;
    st_triangles triangles;
    uint64_t *dirty;       /* a bit for each vertex, set when it is raised */
    uint8_t *dirty_slices; /* one for each ST_TRIANGLE_SLICE vertices */
    uint64_t *raised;      /* may be NULL; as `dirty`, but never cleared */
    bool keeps_causes;
} st_raising;

/* A vertex that lies in the triangle of `tip`, and has raised it. */
typedef struct {
    size_t vertex, tip;
} st_cause;

typedef ST_VEC(st_cause) st_causes;

/* One thread's working memory, for a batch of consecutive vertices of one arc. */
typedef struct {
    size_t first;
    st_vertex_tags tags[ST_MASK_POINTS], greatest;
    st_point_mask mask;
    st_u32s blocks;
    st_u64s stack;
    st_u64s deferred; /* vertices left for st_raise_dense */
    st_causes causes; /* if they are kept */
    ST_KEEP_APART;
} st_vertex_batch;

static inline st_vertex_tags st_tags_of(const st_raising *r, size_t v) {
    const st_layer *layer = r->layer;
    return (st_vertex_tags){__atomic_load_n(&layer->tags.at[v], __ATOMIC_RELAXED),
                            layer->details.count ? __atomic_load_n(&layer->details.at[v], __ATOMIC_RELAXED)
                                                 : 0};
}

/* Whether either number of `a` is greater than that of `b`. */
static inline bool st_tags_exceed(st_vertex_tags a, st_vertex_tags b) {
    return (a.tag > b.tag) | (a.detail > b.detail);
}

static inline st_vertex_tags st_tags_max(st_vertex_tags a, st_vertex_tags b) {
    return (st_vertex_tags){ST_MAX(a.tag, b.tag), ST_MAX(a.detail, b.detail)};
}

/* Whether the line moves over `p` as `tip` leaves. The edges count, but not the two corners that stay. */
bool st_triangle_sweeps(st_point left, st_point tip, st_point right, st_point p);

/* Raises `v` and all its ancestors to at least `wanted`. */
bool st_raise(st_raising *raising, size_t v, st_vertex_tags wanted, st_u64s *stack);

/* For the vertices from `first` on that have a bit in `sought`, and those between them. If too many triangles
 * are near, it adds the former to `deferred`. */
bool st_raise_batch(st_raising *raising, st_vertex_batch *batch, size_t first, uint64_t sought);

/* For any vertices, from one to ST_MAX_PARTS. `batches` has one for each thread. */
bool st_raise_dense(st_raising *raising, const uint64_t *vertices, size_t count, st_vertex_batch *batches,
                    const st_job *job, st_error *error);

#endif
