/* Finds where the rings of one polygon touch or cross, and snap-rounds them there on the world's grid. */
#ifndef ST_TOPOLOGY_CONTACTS_H
#define ST_TOPOLOGY_CONTACTS_H

#include "geometry/outline.h"
#include "geometry/rtree.h"

enum { ST_MAX_CROSSINGS = 2000000 };

typedef struct {
    uint32_t first;
    uint8_t count;
    bool opens; /* it starts its ring */
} st_contact_span;

/* Working memory; starts zeroed. A segment is named by its first point. */
typedef struct {
    bool touching;       /* some segments meet or all but meet, other than neighbours at their joint */
    bool crosses_hole;   /* a hole and another ring cross */
    st_points crossings; /* rounded; the search stops once there are more than ST_MAX_CROSSINGS */

    const st_path *rings;
    size_t ring_count;
    const st_point *points;        /* from the first ring's first on */
    size_t crossing_count;         /* so far, on all threads */
    st_pairs bends;                /* key = segment and distance along it, value = point to bend it through */
    ST_VEC(st_rtree_node) groups;  /* the boxes of up to eight segments in a row */
    ST_VEC(st_box) boxes;          /* of the groups */
    ST_VEC(st_contact_span) spans; /* their segments */
    st_rtree tree;
    st_pairs spare;
} st_contacts;

/* `rings` are one or more ranges of `points`, in rising order, without a point twice in a row. */
bool st_contacts_find(st_contacts *contacts, const st_point *points, const st_path *rings, size_t count);

/* Puts the same rings, noded, into the outline's points and paths. */
bool st_contacts_node(st_contacts *contacts, const st_path *rings, size_t count, st_outline *outline);

void st_contacts_free(st_contacts *contacts);

#endif
