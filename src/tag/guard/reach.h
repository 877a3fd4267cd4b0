/* When few vertices are dirty, only the triangles of the sections that reach them need be indexed. */
#ifndef ST_TAG_GUARD_REACH_H
#define ST_TAG_GUARD_REACH_H

#include "geometry/rtree.h"
#include "tag/guard/sections.h"

typedef struct {
    const st_sections *sections;
    st_rtree tree;    /* of their boxes */
    bool *is_reached; /* for each */
    uint64_t *tips;   /* a bit for each vertex of those that are */
    size_t tip_count;
    st_u32s found;
} st_reach;

/* The caller frees it, even after a failure. */
bool st_reach_start(st_reach *reach, const st_sections *sections, size_t vertices);

/* Adds the sections whose triangles may hold one of 64 points, of which those count that have a bit. */
bool st_reach_add(st_reach *reach, const st_point *points, uint64_t bits);

void st_reach_free(st_reach *reach);

#endif
