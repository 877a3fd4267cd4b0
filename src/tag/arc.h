/* Ranks and weeds one arc. */
#ifndef ST_TAG_ARC_H
#define ST_TAG_ARC_H

#include "tag/guard.h"

/* An arc of this many points is shared with the pool. */
enum { ST_LONG_ARC = 1 << 15 };

typedef struct {
    st_layer *layer;
    st_method method;
    st_favour favour;
    st_lineage lineage;
} st_tagging;

/* One thread's working memory; starts zeroed. */
typedef struct {
    ST_VEC(st_xy) points;
    ST_VEC(float) offsets; /* of the chord that now starts at each point */
    st_ranking ranking;
    ST_KEEP_APART;
} st_arc_bench;

/* Fills the arc's tags and details, which are zeroed, and its lineage. */
bool st_tag_arc(const st_tagging *tagging, const st_arc *arc, st_arc_bench *bench);

void st_arc_bench_free(st_arc_bench *bench);

#endif
