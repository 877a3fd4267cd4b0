/* Gives each edge on a seam the vertices that the other side has and it lacks. */
#include "base/hash.h"
#include "seam/edges.h"

typedef struct {
    uint32_t point, edge;
    double distance;
} contact;

typedef struct {
    st_seaming *s;
    const st_edge *edges;
    ST_VEC(contact) contacts;
    st_pairs order; /* of `contacts`, by the point's place and the edge's sheet */
} inserter;

static bool add_contact(inserter *n, const st_edge_match *match, int side, int end) {
    const st_edge *edge = &n->edges[match->edges[!side]];
    contact c = {match->ends[side][end], match->edges[!side], 0};
    st_point at = n->s->layer->points.at[c.point];
    c.distance = st_seam_distance(n->s, c.point, edge->from);
    if (c.distance > match->gap + ST_SEAM_ROUNDING / 2)
        return true;
    return st_vec_push(&n->order,
                       (st_pair){st_hash_word(st_point_key(at)) + edge->sheet, n->contacts.count}) &&
           st_vec_push(&n->contacts, c);
}

/* Inserts into the edge's twins too, or they would no longer match. Until put_in_order, the key is how far
 * along the edge the point lies. */
static bool insert(inserter *n, contact c) {
    const st_point *points = n->s->layer->points.at;
    uint32_t edge = c.edge;
    do {
        uint32_t from = n->edges[edge].from;
        double along = st_xy_along(st_seam_step(points[from], points[c.point]),
                                   st_seam_step(points[from], points[from + 1]));
        if (along <= 0 || along >= 1)
            return true;
        ST_TRY(st_vec_push(&n->s->inserts, (st_pair){st_seam_sort_key(0, along), st_pack(from, c.point)}));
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

/* Sorts the inserts along their edges, keys them by edge, and keeps one of each. */
static bool put_in_order(st_seaming *s) {
    st_pairs *inserts = &s->inserts;
    ST_TRY(st_sort(inserts, NULL));
    for (size_t i = 0; i < inserts->count; i++)
        inserts->at[i] = (st_pair){st_high(inserts->at[i].value), st_low(inserts->at[i].value)};
    ST_TRY(st_sort(inserts, NULL));
    const st_point *points = s->layer->points.at;
    size_t kept = 0;
    for (size_t i = 0; i < inserts->count; i++)
        if (!kept || inserts->at[i].key != inserts->at[kept - 1].key ||
            !st_point_equal(points[inserts->at[i].value], points[inserts->at[kept - 1].value]))
            inserts->at[kept++] = inserts->at[i];
    inserts->count = kept;
    s->report->moved += kept;
    s->changed |= kept > 0;
    return true;
}

static bool find_inserts(inserter *n, const st_edge_matches *matches) {
    for (size_t i = 0; i < matches->count; i++)
        for (int k = 0; k < 4 && matches->at[i].joins && matches->at[i].length > 0; k++)
            ST_TRY(add_contact(n, &matches->at[i], k / 2, k % 2));
    ST_TRY(st_sort(&n->order, NULL));
    for (size_t first = 0, end; first < n->order.count; first = end) {
        end = st_pairs_run_end(&n->order, first);
        ST_TRY(insert_nearest(n, n->order.at + first, end - first));
    }
    return true;
}

bool st_seam_insert_vertices(st_seaming *s, const st_borders *borders) {
    inserter n = {.s = s, .edges = borders->edges.at};
    bool ok = find_inserts(&n, &borders->matches) && put_in_order(s);
    st_vec_free(&n.contacts);
    st_vec_free(&n.order);
    return ok;
}
