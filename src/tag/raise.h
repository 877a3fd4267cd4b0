/* The guard's steps: each raises the tips of the triangles that hold some vertices.
 * Threads share the tags, and raise them atomically. */
#ifndef ST_TAG_RAISE_H
#define ST_TAG_RAISE_H

#include "tag/sieve.h"
#include "tag/triangles.h"

typedef struct {
    st_layer *layer;
    const st_lineage *lineage;
    st_triangles triangles;
    uint64_t *dirty;       /* a bit for each vertex, set when it is raised */
    uint8_t *dirty_slices; /* one for each ST_TRIANGLE_SLICE vertices */
} st_raising;

/* One thread's working memory, for vertices that follow each other on an arc. */
typedef struct {
    uint32_t first;
    st_life lives[ST_SIEVE_POINTS], longest;
    st_sieve sieve;
    st_u32s blocks, stack;
    st_u32s crowded; /* the vertices that were put off */
    ST_KEEP_APART;
} st_handful;

static inline st_life st_life_of(const st_raising *r, uint32_t v) {
    const st_layer *layer = r->layer;
    return (st_life){__atomic_load_n(&layer->tags.at[v], __ATOMIC_RELAXED),
                     layer->details.count ? __atomic_load_n(&layer->details.at[v], __ATOMIC_RELAXED) : 0};
}

static inline bool st_life_outlasts(st_life a, st_life b) {
    return (a.tag > b.tag) | (a.detail > b.detail);
}

static inline st_life st_life_longer(st_life a, st_life b) {
    return (st_life){ST_MAX(a.tag, b.tag), ST_MAX(a.detail, b.detail)};
}

/* Whether the line moves over `p` as `tip` leaves. The edges count, but not the two corners that stay. */
bool st_triangle_sweeps(st_point left, st_point tip, st_point right, st_point p);

/* Makes `v`, its parents and theirs in turn last at least as long as `wanted`. */
bool st_raise(st_raising *raising, uint32_t v, st_life wanted, st_u32s *stack);

/* For up to ST_SIEVE_POINTS vertices in a row. If too many triangles are near, it puts them off instead. */
bool st_handful_raise(st_raising *raising, st_handful *handful, uint32_t first, uint32_t count);

/* For any vertices, at least one. There is a handful for each thread. */
bool st_crowd_raise(st_raising *raising, const st_u32s *vertices, st_handful *handfuls, const st_job *job,
                    st_error *error);

#endif
