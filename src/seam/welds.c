/* Welds the vertices of facing edges, nearest first.
 *
 * A weld never takes two places of one sheet, so nothing in a sheet collapses however small it is. Corners go
 * first: those are the vertices where a ring joins or leaves the seam, or passes on to face another sheet.
 * Else a border that crosses the seam would be tied to whichever plain vertex lay nearer than its other half.
 */
#include "base/hash.h"
#include "seam/edges.h"
#include "seam/places.h"

enum { MOST_SHEETS = 8 };
enum { TWO_CORNERS, OTHERS };

typedef struct {
    uint64_t turn; /* the hashes of the seam edges here cancel in pairs, except at a corner */
    uint32_t sheets[MOST_SHEETS], sheet_count; /* for a root, those of all its set */
} site;

typedef struct {
    st_seaming *s;
    st_borders *borders;
    st_places places;
    ST_VEC(site) sites; /* one for each place */
    st_pairs offers;    /* rank and distance; two places */
} welder;

static st_point at(const welder *w, uint32_t point) {
    return w->s->layer->points.at[point];
}

/* The distance between the ends that belong together, if they may be welded; else 0. */
static double offer_length(const welder *w, const st_facing *facing, int end) {
    st_point a = at(w, facing->ends[0][end]), b = at(w, facing->ends[1][end]);
    const st_edge *edges = w->borders->edges.at;
    bool closed = edges[facing->edges[0]].closed || edges[facing->edges[1]].closed;
    double length = st_seam_apart(a, b);
    return facing->joins && length < (closed ? ST_SEAM_NOISE : st_seam_reach(w->s, a)) ? length : 0;
}

static bool has_offers(const welder *w) {
    const st_facings *facings = &w->borders->facings;
    for (size_t i = 0; i < facings->count; i++)
        if (offer_length(w, &facings->at[i], 0) > 0 || offer_length(w, &facings->at[i], 1) > 0)
            return true;
    return false;
}

static bool is_on_seam(const welder *w, const st_facing *facing, const float *longest, int side) {
    const st_edge *edge = &w->borders->edges.at[facing->edges[side]];
    return edge->on_seam && (edge->closed || longest[facing->edges[side]] > 0);
}

static void mark_facing(welder *w, const st_facing *facing, float *longest) {
    st_edge *edges = w->borders->edges.at;
    for (int side = 0; side < 2; side++) {
        uint32_t edge = facing->edges[side];
        if (edges[edge].on_seam && (edges[edge].closed || facing->length <= longest[edge]))
            continue;
        edges[edge].on_seam = true;
        edges[edge].across = edges[facing->edges[!side]].sheet;
        longest[edge] = facing->length;
    }
}

/* Each open edge is matched to the sheet that it faces along the greatest length. An edge that overhangs
 * counts only beside one that is on the seam anyway, or any two small shapes would face each other. */
static bool mark_seam(welder *w) {
    st_facings *facings = &w->borders->facings;
    float *longest = calloc(w->borders->edges.count, sizeof *longest);
    ST_TRY(longest);
    for (size_t i = 0; i < facings->count; i++)
        if (facings->at[i].joins && facings->at[i].length > 0)
            mark_facing(w, &facings->at[i], longest);
    size_t kept = 0;
    for (size_t i = 0; i < facings->count; i++) {
        st_facing facing = facings->at[i];
        if (facing.joins && facing.length <= 0) {
            if (!is_on_seam(w, &facing, longest, 0) && !is_on_seam(w, &facing, longest, 1))
                continue;
            mark_facing(w, &facing, longest);
        }
        facings->at[kept++] = facing;
    }
    facings->count = kept;
    free(longest);
    return true;
}

static bool has_sheet(const site *place, uint32_t sheet) {
    for (uint32_t i = 0; i < place->sheet_count; i++)
        if (place->sheets[i] == sheet)
            return true;
    return false;
}

static void add_sheet(site *place, uint32_t sheet) {
    if (place->sheet_count < MOST_SHEETS && !has_sheet(place, sheet))
        place->sheets[place->sheet_count++] = sheet;
}

static bool add_site(welder *w, const st_edge *edge, uint32_t point) {
    uint32_t place;
    ST_TRY(st_places_add(&w->places, w->s->layer, point, &place) &&
           (place < w->sites.count || st_vec_push(&w->sites, (site){0})));
    w->sites.at[place].turn ^= st_hash_word(st_hash_word(edge->path + 1) + edge->across);
    add_sheet(&w->sites.at[place], (uint32_t)edge->sheet);
    return true;
}

static bool add_offer(welder *w, const st_facing *facing, int end) {
    double length = offer_length(w, facing, end);
    if (length <= 0)
        return true;
    uint32_t a = st_places_find(&w->places, at(w, facing->ends[0][end]));
    uint32_t b = st_places_find(&w->places, at(w, facing->ends[1][end]));
    bool corners = w->sites.at[a].turn && w->sites.at[b].turn;
    /* Plain vertices are welded only to their neighbours along the seam, so that welds do not cross. */
    return (!corners && facing->length <= 0) ||
           st_vec_push(&w->offers, (st_pair){st_seam_ranked(corners ? TWO_CORNERS : OTHERS, length),
                                             (uint64_t)a << 32 | b});
}

static bool list_offers(welder *w) {
    const st_borders *borders = w->borders;
    for (const st_edge *edge = borders->edges.at; edge < borders->edges.at + borders->edges.count; edge++)
        ST_TRY(!edge->on_seam || (add_site(w, edge, edge->from) && add_site(w, edge, edge->from + 1)));
    for (size_t i = 0; i < borders->facings.count; i++)
        ST_TRY(add_offer(w, &borders->facings.at[i], 0) && add_offer(w, &borders->facings.at[i], 1));
    return st_sort_parallel(&w->offers, w->s->job, w->s->error);
}

static site *root_site(welder *w, uint32_t place) {
    return &w->sites.at[st_seam_root(w->places.forest.at, place)];
}

/* Gives both sets the sheets of both, since either root may be the one that is left. */
static void pool_sheets(site *a, site *b) {
    for (uint32_t i = 0; i < b->sheet_count; i++)
        add_sheet(a, b->sheets[i]);
    for (uint32_t i = 0; i < a->sheet_count; i++)
        add_sheet(b, a->sheets[i]);
}

static void take_offer(welder *w, st_pair offer) {
    uint32_t first = (uint32_t)(offer.value >> 32), second = (uint32_t)offer.value;
    site *a = root_site(w, first), *b = root_site(w, second);
    for (uint32_t i = 0; i < b->sheet_count; i++)
        if (has_sheet(a, b->sheets[i]))
            return;
    pool_sheets(a, b);
    st_places_weld(&w->places, first, second);
}

/* A corner that slides along the seam takes with it the plain vertices that it passes. */
static void sweep(welder *w, const st_edge *edge, uint32_t point) {
    st_path ring = w->s->layer->paths.at[edge->path];
    st_point start = at(w, point);
    uint32_t corner = st_places_find(&w->places, start), size = ring.count - 1;
    st_point end = at(w, st_places_target(&w->places, corner));
    uint32_t step = point == edge->from ? 1 : size - 1, index = point - ring.first;
    for (uint32_t i = 1; i < size && w->sites.at[corner].turn; i++) {
        index = (index + step) % size;
        st_point next = at(w, ring.first + index);
        uint32_t place = st_places_find(&w->places, next);
        if (place == ST_NONE || w->sites.at[place].turn ||
            st_xy_dot(st_seam_step(start, next), st_seam_step(next, end)) <= 0)
            return;
        pool_sheets(root_site(w, place), root_site(w, corner));
        st_places_weld_onto(&w->places, place, corner);
    }
}

static void take_offers(welder *w) {
    const st_borders *borders = w->borders;
    size_t next = 0;
    for (; next < w->offers.count && w->offers.at[next].key < st_seam_ranked(OTHERS, 0); next++)
        take_offer(w, w->offers.at[next]);
    for (const st_edge *edge = borders->edges.at; edge < borders->edges.at + borders->edges.count; edge++)
        for (uint32_t end = 0; edge->on_seam && end < 2; end++)
            sweep(w, edge, edge->from + end);
    for (; next < w->offers.count; next++)
        take_offer(w, w->offers.at[next]);
}

bool st_seam_weld_edges(st_seaming *s, st_borders *borders) {
    welder w = {.s = s, .borders = borders};
    if (!has_offers(&w))
        return true;
    bool ok = mark_seam(&w) && list_offers(&w);
    if (ok)
        take_offers(&w);
    ok = ok && st_places_move(&w.places, s);
    st_places_free(&w.places);
    st_vec_free(&w.sites);
    st_vec_free(&w.offers);
    return ok;
}
