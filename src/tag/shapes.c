#include "tag/shapes.h"

#include "base/parallel.h"

#include <math.h>

/* A main corner's triangle is at least this share of its ring. A rectangle's is a half. */
#define RING_CORNER 0.25
#define FACE_CORNER 0.4
/* At the default threshold, a closed line stays while it is a little over three units across. */
#define LOOP_AREA 0.75
/* A closed line is thin if it encloses less than this share of the square of its extent. */
#define THIN_LOOP 0.125

/* A face of a coverage is drawn down to one square unit, which is this part of the default threshold. Only
 * rings of few points are looked at, since every arc of a ring measures all of it. */
enum { FACE_FACTOR = ST_DEFAULT_THRESHOLD, MOST_FACE_POINTS = 128, STEP = 1 << 10 };

typedef struct {
    st_layer *layer;
    const st_lineage *lineage;
} keeper;

/* Raises a vertex and its ancestors, which are the chain of its left parents and that of its right ones.
 * Those of a vertex with a high enough tag have one too. */
static void raise_tag(const keeper *k, size_t v, uint32_t tag) {
    uint32_t *tags = k->layer->tags.at;
    for (size_t left = st_parents_of(k->lineage, v).left; tags[left] < tag;
         left = st_parents_of(k->lineage, left).left)
        tags[left] = tag;
    for (; tags[v] < tag; v = st_parents_of(k->lineage, v).right)
        tags[v] = tag;
}

static void keep_corners(const keeper *k, const st_arc *arc, double least_triangle, uint32_t tag) {
    const st_point *points = k->layer->points.at;
    for (size_t v = st_arc_first(arc) + 1; v + 1 < st_arc_end(arc); v++) {
        st_parents parents = st_parents_of(k->lineage, v);
        if (k->layer->tags.at[v] < tag && fabs((double)st_cross(points[parents.left], points[v],
                                                                points[parents.right])) >= 2 * least_triangle)
            raise_tag(k, v, tag);
    }
}

/* The area of a ring of few points, or else 0. */
static double small_area(const st_layer *layer, const st_chain *chain) {
    const st_link *links = layer->links.at + chain->first_link;
    size_t count = 0;
    for (uint32_t i = 0; i < chain->link_count; i++)
        if ((count += layer->arcs.at[links[i].arc].count) > MOST_FACE_POINTS)
            return 0;
    st_point origin = layer->points.at[st_arc_first(&layer->arcs.at[links->arc])];
    double area = 0;
    for (uint32_t i = 0; i < chain->link_count; i++) {
        const st_arc *arc = &layer->arcs.at[links[i].arc];
        for (const st_point *p = layer->points.at + st_arc_first(arc);
             p + 1 < layer->points.at + st_arc_end(arc); p++)
            area += (double)st_cross(origin, p[0], p[1]) * (links[i].reversed ? -0.5 : 0.5);
    }
    return fabs(area);
}

static size_t furthest_from(const st_point *points, const st_arc *arc, size_t from) {
    size_t furthest = from;
    uint32_t span = 0;
    for (size_t v = st_arc_first(arc); v < st_arc_end(arc); v++) {
        uint32_t distance = st_box_span(st_box_of_segment(points[from], points[v]));
        furthest = distance > span ? v : furthest;
        span = ST_MAX(span, distance);
    }
    return furthest;
}

/* A loop from a node back to it keeps the vertex furthest from that node. A ring's last vertices share its
 * greatest tag, and are raised together; in a thin ring they need not include its two tips. */
static void keep_loop(const keeper *k, const st_arc *arc) {
    const st_point *points = k->layer->points.at;
    double extent = st_box_span(st_box_of(points + st_arc_first(arc), arc->count));
    uint32_t *tags = k->layer->tags.at, core = tags[st_arc_first(arc)],
             wanted = st_tag_from_area(LOOP_AREA * extent * extent);
    if (!(arc->flags & ST_ARC_RING))
        raise_tag(k, furthest_from(points, arc, st_arc_first(arc)), wanted);
    for (size_t v = st_arc_first(arc); core < wanted && v < st_arc_end(arc); v++)
        tags[v] = tags[v] == core ? wanted : tags[v];
    if (core < st_tag_from_area(THIN_LOOP * extent * extent)) {
        size_t tip = furthest_from(points, arc, st_arc_first(arc));
        raise_tag(k, tip, wanted);
        raise_tag(k, furthest_from(points, arc, tip), wanted);
    }
}

/* False if this use asks for nothing. */
static bool find_need(const st_layer *layer, uint32_t number, uint32_t use, st_shape_need *need) {
    const st_arc *arc = &layer->arcs.at[number];
    ST_TRY(arc->count > 2);
    const st_chain *chain = &layer->chains.at[layer->links.at[layer->uses.at[arc->first_use + use]].chain];
    *need = (st_shape_need){number, layer->features.at[chain->feature].kind, 0};
    if (need->kind == ST_LINE)
        return st_point_equal(layer->points.at[st_arc_first(arc)], layer->points.at[st_arc_end(arc) - 1]);
    return arc->flags & ST_ARC_RING || (need->area = small_area(layer, chain)) > 0;
}

static void meet_need(const keeper *k, st_shape_need need) {
    const st_arc *arc = &k->layer->arcs.at[need.arc];
    uint32_t tag = k->layer->tags.at[st_arc_first(arc)];
    if (need.kind == ST_LINE)
        keep_loop(k, arc);
    else if (arc->flags & ST_ARC_RING)
        keep_corners(k, arc, RING_CORNER * st_area_of_tag(tag), tag);
    else
        keep_corners(k, arc, FACE_CORNER * need.area, st_tag_from_area(FACE_FACTOR * need.area));
}

static bool keep_arcs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const keeper *k = context;
    st_shape_need need;
    for (uint32_t arc = (uint32_t)first; arc < end; arc++)
        for (uint32_t use = 0; use < k->layer->arcs.at[arc].use_count; use++)
            if (find_need(k->layer, arc, use, &need))
                meet_need(k, need);
    return true;
}

bool st_list_shapes(const st_layer *layer, uint32_t first_arc, uint32_t count, st_shape_needs *shapes) {
    st_shape_need need;
    for (uint32_t i = 0; i < count; i++)
        for (uint32_t use = 0; use < layer->arcs.at[first_arc + i].use_count; use++)
            ST_TRY(!find_need(layer, first_arc + i, use, &need) ||
                   st_vec_push(shapes, (st_shape_need){i, need.kind, need.area}));
    return true;
}

void st_keep_listed_shapes(st_layer *layer, const st_lineage *lineage, const st_shape_needs *shapes) {
    for (size_t i = 0; i < shapes->count; i++)
        meet_need(&(keeper){layer, lineage}, shapes->at[i]);
}

bool st_keep_shapes(st_layer *layer, const st_lineage *lineage) {
    return st_parallel_for(layer->arcs.count, STEP, keep_arcs, &(keeper){layer, lineage});
}
