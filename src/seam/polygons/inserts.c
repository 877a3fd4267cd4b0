/* Gives each edge on a seam the vertices that the other side has and it lacks. */
#include "geometry/regions.h"
#include "seam/polygons/edges.h"

typedef struct {
    size_t point;
    uint32_t edge;
    double distance;
} contact;

typedef struct {
    st_seaming *s;
    const st_edge *edges;
    ST_VEC(contact) contacts;
    st_pairs order; /* of `contacts`, by the point's place along a curve, so that near ones come together */
    st_pairs inserts;
} inserter;

static bool add_contact(inserter *n, const st_edge_match *match, int side, int end) {
    const st_edge *edge = &n->edges[match->edges[!side]];
    contact c = {match->ends[side][end], match->edges[!side], 0};
    st_point at = n->s->layer->points.at[c.point];
    c.distance = st_seam_distance(n->s, c.point, edge->from);
    if (c.distance > match->gap + ST_SEAM_ROUNDING / 2)
        return true;
    return st_vec_push(&n->order, (st_pair){st_region_key(at), n->contacts.count}) &&
           st_vec_push(&n->contacts, c);
}

/* Inserts into the edge's twins too, or they would no longer match. */
static bool insert(inserter *n, contact c) {
    const st_point *points = n->s->layer->points.at;
    uint32_t edge = c.edge;
    do {
        size_t from = n->edges[edge].from;
        double along = st_xy_along(st_seam_step(points[from], points[c.point]),
                                   st_seam_step(points[from], points[from + 1]));
        if (along <= 0 || along >= 1)
            return true;
        ST_TRY(st_vec_push(&n->inserts, (st_pair){from, c.point}));
        edge = n->edges[edge].twin;
    } while (edge != c.edge);
    return true;
}

/* A vertex goes only into the nearest edge of each sheet, and any others that lie along that one. */
static bool insert_nearest(inserter *n, const st_pair *run, size_t count) {
    double nearest = INFINITY;
    for (size_t i = 0; i < count; i++)
        nearest = fmin(nearest, n->contacts.at[run[i].value].distance);
    for (size_t i = 0; i < count; i++) {
        contact c = n->contacts.at[run[i].value];
        ST_TRY((c.distance > nearest && c.distance >= ST_SEAM_ROUNDING) || insert(n, c));
    }
    return true;
}

/* `run` holds the contacts at one place. Their keys are overwritten. */
static bool insert_at_place(inserter *n, st_pairs run) {
    for (size_t i = 0; i < run.count; i++)
        run.at[i].key = n->edges[n->contacts.at[run.at[i].value].edge].sheet;
    ST_TRY(st_sort(&run, NULL));
    for (size_t first = 0, end; first < run.count; first = end) {
        end = st_pairs_run_end(&run, first);
        ST_TRY(insert_nearest(n, run.at + first, end - first));
    }
    return true;
}

static bool find_inserts(inserter *n, const st_edge_matches *matches) {
    for (size_t i = 0; i < matches->count; i++)
        for (int k = 0; k < 4 && matches->at[i].joins && matches->at[i].length > 0; k++)
            ST_TRY(add_contact(n, &matches->at[i], k / 2, k % 2));
    ST_TRY(st_sort(&n->order, NULL));
    for (size_t first = 0, end; first < n->order.count; first = end) {
        end = st_pairs_run_end(&n->order, first);
        ST_TRY(insert_at_place(n, (st_pairs){n->order.at + first, end - first, end - first}));
    }
    return true;
}

bool st_seam_insert_vertices(st_seaming *s, const st_borders *borders) {
    inserter n = {.s = s, .edges = borders->edges.at};
    bool ok = find_inserts(&n, &borders->matches) && st_seam_add_vertices(s, &n.inserts, &s->report->moved);
    st_vec_free(&n.inserts);
    st_vec_free(&n.contacts);
    st_vec_free(&n.order);
    return ok;
}
