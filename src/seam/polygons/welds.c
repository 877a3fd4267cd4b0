/* Welds the vertices of matched edges, nearest first, each onto that of the earliest sheet.
 *
 * Corners go first: those are the vertices where a ring joins or leaves the seam, or turns sharply with it.
 * Else a border that crosses the seam would be tied to whichever plain vertex lay nearer than its other half.
 * No weld takes two corners of one sheet, so no edge between them collapses, however short it is. */
#include "base/hash.h"
#include "seam/places.h"
#include "seam/polygons/edges.h"

enum { MOST_SHEETS = 8 };

/* The order of welds. The first two are of corners of pieces that agree. */
enum { AGREEING_SIDE_BY_SIDE, AGREEING_END_TO_END, CORNERS, OTHERS };

/* The length of the difference between two unit vectors that are 45° apart. */
#define SHARP_BEND 0.765

typedef struct {
    uint64_t
        rings;  /* XOR of a hash of each seam edge's ring: 0 unless a ring joins or leaves the seam here */
    st_xy bend; /* the directions of the seam edges that arrive, less those that leave */
    uint32_t sheets[MOST_SHEETS], sheet_count; /* for a root, those of all its set */
    bool welded, tried; /* `tried`: its nearest candidate of the rank OTHERS has been tried */
} site;

typedef struct {
    st_seaming *s;
    st_borders *borders;
    st_places places;
    ST_VEC(site) sites;  /* one for each place on the seam; those are numbered first */
    st_pairs candidates; /* links between places; see st_seam_sort_links */
} welder;

static st_point at(const welder *w, size_t point) {
    return w->s->layer->points.at[point];
}

/* The distance between the ends that belong together, if they may be welded; else 0. */
static double weld_length(const welder *w, const st_edge_match *match, int end) {
    st_point a = at(w, match->ends[0][end]), b = at(w, match->ends[1][end]);
    const st_edge *edges = w->borders->edges.at;
    bool closed =
        match->relation == ST_EDGES_FACE && (edges[match->edges[0]].closed || edges[match->edges[1]].closed);
    double length = st_seam_length(a, b);
    return match->joins && length < (closed ? ST_SEAM_ROUNDING : st_seam_tolerance(w->s, a)) ? length : 0;
}

static bool has_candidates(const welder *w) {
    const st_edge_matches *matches = &w->borders->matches;
    for (size_t i = 0; i < matches->count; i++)
        if (weld_length(w, &matches->at[i], 0) > 0 || weld_length(w, &matches->at[i], 1) > 0)
            return true;
    return false;
}

static bool is_on_seam(const welder *w, const st_edge_match *match) {
    const st_edge *edges = w->borders->edges.at;
    return edges[match->edges[0]].on_seam || edges[match->edges[1]].on_seam;
}

static void mark_edges(const st_borders *borders, bool overhanging) {
    for (size_t i = 0; i < borders->matches.count; i++) {
        const st_edge_match *match = &borders->matches.at[i];
        if (match->joins && (match->length <= 0) == overhanging)
            borders->edges.at[match->edges[0]].on_seam = borders->edges.at[match->edges[1]].on_seam = true;
    }
}

/* An edge that overhangs counts only beside one that is on the seam anyway, or any two small shapes would
 * face each other. */
static void mark_seam(welder *w) {
    st_edge_matches *matches = &w->borders->matches;
    size_t kept = 0;
    mark_edges(w->borders, false);
    for (size_t i = 0; i < matches->count; i++)
        if (!matches->at[i].joins || is_on_seam(w, &matches->at[i]))
            matches->at[kept++] = matches->at[i];
    matches->count = kept;
    mark_edges(w->borders, true);
}

static bool is_corner(const welder *w, uint32_t place) {
    return place < w->sites.count &&
           (w->sites.at[place].rings || st_xy_length(w->sites.at[place].bend) > SHARP_BEND);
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

static bool add_site(welder *w, const st_edge *edge, size_t point) {
    uint32_t place;
    ST_TRY(st_places_add(&w->places, w->s->layer, point, &place) &&
           (place < w->sites.count || st_vec_push(&w->sites, (site){0})));
    site *here = &w->sites.at[place];
    st_xy step = st_edge_step(w->s, edge);
    double scale = (point == st_edge_end(edge) ? 1 : -1) / st_xy_length(step);
    here->rings ^= st_hash_word(edge->path + 1);
    here->bend = (st_xy){here->bend.x + step.x * scale, here->bend.y + step.y * scale};
    add_sheet(here, edge->sheet);
    return true;
}

static unsigned rank_of(const welder *w, const st_edge_match *match, uint32_t a, uint32_t b) {
    if (!is_corner(w, a) || !is_corner(w, b))
        return OTHERS;
    if (!st_match_agrees(w->s, w->borders, match))
        return CORNERS;
    return match->length > 0 ? AGREEING_SIDE_BY_SIDE : AGREEING_END_TO_END;
}

static bool add_candidate(welder *w, const st_edge_match *match, int end) {
    double length = weld_length(w, match, end);
    if (length <= 0)
        return true;
    uint32_t a = st_places_find(&w->places, at(w, match->ends[0][end]));
    uint32_t b = st_places_find(&w->places, at(w, match->ends[1][end]));
    assert(a < w->sites.count && b < w->sites.count);
    unsigned rank = rank_of(w, match, a, b);
    /* Plain vertices are welded only to their neighbours along the seam, so that welds do not cross. */
    return (rank == OTHERS && match->length <= 0) ||
           st_vec_push(&w->candidates, (st_pair){st_seam_sort_key(rank, length), st_pack(a, b)});
}

static bool list_candidates(welder *w) {
    const st_borders *borders = w->borders;
    for (const st_edge *edge = borders->edges.at; edge < borders->edges.at + borders->edges.count; edge++)
        ST_TRY(!edge->on_seam || (add_site(w, edge, edge->from) && add_site(w, edge, edge->from + 1)));
    for (size_t i = 0; i < borders->matches.count; i++)
        ST_TRY(add_candidate(w, &borders->matches.at[i], 0) && add_candidate(w, &borders->matches.at[i], 1));
    return st_seam_sort_links(&w->candidates, w->sites.count, NULL);
}

static site *root_site(welder *w, uint32_t place) {
    return &w->sites.at[st_seam_root(w->places.forest.at, place)];
}

static uint32_t earliest_sheet(const site *place) {
    uint32_t earliest = ST_NONE;
    for (uint32_t i = 0; i < place->sheet_count; i++)
        earliest = ST_MIN(earliest, place->sheets[i]);
    return earliest;
}

static bool share_a_sheet(const site *a, const site *b) {
    for (uint32_t i = 0; i < b->sheet_count; i++)
        if (has_sheet(a, b->sheets[i]))
            return true;
    return false;
}

static void weld_onto(welder *w, uint32_t place, uint32_t onto) {
    site sets[] = {*root_site(w, place), *root_site(w, onto)};
    st_places_weld_onto(&w->places, place, onto);
    for (size_t k = 0; k < ST_COUNT(sets); k++)
        for (uint32_t i = 0; i < sets[k].sheet_count; i++)
            add_sheet(root_site(w, place), sets[k].sheets[i]);
    w->sites.at[place].welded = w->sites.at[onto].welded = true;
}

/* A later sheet's plain vertices give way even several to one, so that the seam does not zigzag. */
static bool gives_way(welder *w, uint32_t place, uint32_t onto) {
    const site *here = &w->sites.at[place];
    return !here->welded && !is_corner(w, place) && earliest_sheet(here) > earliest_sheet(root_site(w, onto));
}

static void try_weld(welder *w, st_pair candidate) {
    uint32_t a = st_high(candidate.value), b = st_low(candidate.value);
    if (earliest_sheet(root_site(w, a)) < earliest_sheet(root_site(w, b))) {
        a = b;
        b = st_high(candidate.value);
    }
    if (st_seam_rank_of(candidate.key) == OTHERS) {
        /* A plain vertex tries only its nearest candidate: a further one would pull it past that vertex. */
        bool tried = w->sites.at[a].tried;
        w->sites.at[a].tried = w->sites.at[b].tried = true;
        if (tried)
            return;
    }
    if (!share_a_sheet(root_site(w, a), root_site(w, b)) || gives_way(w, a, b))
        weld_onto(w, a, b);
}

/* A walk round a ring from a corner that has been welded. */
typedef struct {
    st_path ring;
    uint32_t corner;
    size_t point;
    bool forward;
    st_point from, to; /* the corner's move */
} walk;

static bool start_walk(welder *w, const st_edge *edge, uint32_t end, walk *k) {
    *k = (walk){.ring = w->s->layer->paths.at[edge->path], .point = edge->from + end, .forward = !end};
    if (!edge->on_seam)
        return false;
    k->from = at(w, k->point);
    k->corner = st_places_find(&w->places, k->from);
    k->to = at(w, st_places_target(&w->places, k->corner));
    return is_corner(w, k->corner) && !st_point_equal(k->from, k->to);
}

/* Goes to the next vertex that lies elsewhere. */
static st_point next_vertex(const welder *w, walk *k) {
    uint32_t size = k->ring.count - 1;
    st_point last = at(w, k->point);
    while (st_point_equal(at(w, k->point), last))
        k->point = k->ring.first + (k->point - k->ring.first + (k->forward ? 1 : size - 1)) % size;
    return at(w, k->point);
}

/* A corner that slides along the seam takes with it the plain vertices that it passes. */
static void drag_along_seam(welder *w, walk k) {
    while (st_seam_passes(k.from, next_vertex(w, &k), k.to)) {
        uint32_t place = st_places_find(&w->places, at(w, k.point));
        if (place == ST_NONE || is_corner(w, place))
            return;
        weld_onto(w, place, k.corner);
    }
}

/* A corner that draws back from an overlap takes with it the vertices of its border that would be left
 * sticking out into the other sheet. */
static bool drag_inward(welder *w, const st_edge *edge, walk k) {
    st_xy step = st_edge_step(w->s, edge), inward = {-step.y, step.x};
    double retreat = st_xy_dot(st_seam_step(k.from, k.to), inward);
    k.forward = !k.forward;
    for (;;) {
        double depth = st_xy_dot(st_seam_step(k.from, next_vertex(w, &k)), inward);
        uint32_t place = st_places_find(&w->places, at(w, k.point));
        if (depth <= 0 || depth > retreat || place < w->sites.count)
            return true;
        ST_TRY(st_places_add(&w->places, w->s->layer, k.point, &place));
        if (st_seam_root(w->places.forest.at, place) == place)
            st_places_weld_onto(&w->places, place, k.corner);
    }
}

static bool try_welds(welder *w) {
    const st_edge *edges = w->borders->edges.at;
    size_t next = 0;
    walk k;
    for (; next < w->candidates.count && st_seam_rank_of(w->candidates.at[next].key) < OTHERS; next++)
        try_weld(w, w->candidates.at[next]);
    for (size_t i = 0; i < 2 * w->borders->edges.count; i++)
        if (start_walk(w, &edges[i / 2], i % 2, &k))
            drag_along_seam(w, k);
    for (; next < w->candidates.count; next++)
        try_weld(w, w->candidates.at[next]);
    for (size_t i = 0; i < 2 * w->borders->edges.count; i++)
        ST_TRY(!start_walk(w, &edges[i / 2], i % 2, &k) || drag_inward(w, &edges[i / 2], k));
    return true;
}

bool st_seam_weld_edges(st_seaming *s, st_borders *borders) {
    welder w = {.s = s, .borders = borders};
    if (!has_candidates(&w))
        return true;
    mark_seam(&w);
    bool ok = list_candidates(&w) && try_welds(&w) && st_places_move(&w.places, s);
    st_places_free(&w.places);
    st_vec_free(&w.sites);
    st_vec_free(&w.candidates);
    return ok;
}
