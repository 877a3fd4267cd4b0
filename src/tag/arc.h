/* Gives the vertices of one arc their tags and details. */
#ifndef ST_TAG_ARC_H
#define ST_TAG_ARC_H

#include "model/bundles.h"
#include "tag/guard/guard.h"

/* An arc of this many points is split among the pool's threads. */
enum { ST_LONG_ARC = 1 << 15 };

typedef struct {
    st_layer *layer;
    st_method method;
    st_favour favour;
    /* NULL for tiles. Otherwise each point as its file has it, in `degrees` or on a plane: areas are measured
     * on these, and nothing is weeded. */
    const st_xy *exact;
    bool degrees;
    st_memo *memo; /* may be NULL */

    st_lineage lineage;
    st_bundles bundles;      /* with the keys of stored_ranks.h, if there is a memo */
    _Atomic uint64_t reused; /* the points whose ranks were found there */
} st_tagging;

/* The part of st_tag that comes before the guard: makes the layer's tags and details, and the lineage. */
bool st_tag_arcs(st_tagging *tagging, const st_job *job, st_error *error);

/* Frees what that has made, but for the layer's arrays. */
void st_tagging_free(st_tagging *tagging);

/* One thread's working memory; starts zeroed. */
typedef struct {
    st_xys points;
    ST_VEC(float) offsets; /* of the chord that now starts at each point */
    st_ranking ranking;
    uint32_t start; /* the vertex that the last ring was rotated to start at */
    ST_KEEP_APART;
} st_arc_scratch;

/* Fills the arc's tags and details, which are zeroed, and its lineage. */
bool st_tag_arc(const st_tagging *tagging, const st_arc *arc, st_arc_scratch *scratch);

void st_arc_scratch_free(st_arc_scratch *scratch);

#endif
