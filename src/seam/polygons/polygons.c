/* Matches polygons along sheet edges, groups the pieces that agree, and reports the slivers that are left. */
#include "seam/polygons/edges.h"

/* As ST_SEAM_SLIVER, for polygons that do not agree: to be a meeting, and to be reported as a near miss. */
enum { SLIVER_OF_MEETING = 10, SLIVER_BETWEEN_OTHERS = 40 };

/* The cosine of the angle, about 2.5°, within which two edges lie along one sheet edge. */
#define STRAIGHT 0.999

/* Where sheets overlap, neighbours of different sheets face each other along borders that are no sheet edge.
 */
static bool is_cut(const st_seaming *s, const st_borders *borders, const st_edge_match *match) {
    const st_edge *edges = borders->edges.at;
    return match->length > 0 &&
           !st_point_equal(s->layer->points.at[match->limits[0]], s->layer->points.at[match->limits[1]]) &&
           (match->relation == ST_EDGES_REPEAT ||
            !(edges[match->edges[0]].inner || edges[match->edges[1]].inner));
}

void st_seam_dissolve(st_seaming *s, uint32_t feature_a, uint32_t feature_b) {
    s->layer->features.at[feature_a].flags |= ST_FEATURE_ASSEMBLED;
    s->layer->features.at[feature_b].flags |= ST_FEATURE_ASSEMBLED;
    if (st_seam_unite(s->leaders.at, feature_a, feature_b)) {
        s->report->dissolved++;
        s->changed = true;
    }
}

static bool dissolve(st_seaming *s, const st_borders *borders, const st_edge_match *match) {
    if (!match->joins || !is_cut(s, borders, match) || !st_match_agrees(s, borders, match))
        return true;
    st_seam_dissolve(s, st_match_feature(borders, match, 0), st_match_feature(borders, match, 1));
    st_point ends[] = {s->layer->points.at[match->limits[0]], s->layer->points.at[match->limits[1]]};
    return st_vec_append(&s->report->anchors, ends, ST_COUNT(ends));
}

static bool report(st_seaming *s, const st_borders *borders, const st_edge_match *match) {
    int side = match->widest != match->ends[0][0] && match->widest != match->ends[0][1];
    st_point a = s->layer->points.at[match->widest];
    st_point b = st_seam_nearest_place(s, a, borders->edges.at[match->edges[!side]].from);
    return st_seam_report_miss(s, st_match_feature(borders, match, side), a,
                               st_match_feature(borders, match, !side), b, match->gap);
}

/* The gaps between two features that are up to twice as wide as the longest one. */
typedef struct {
    const st_edge_match *widest; /* NULL if there is no gap */
    double length;
} sliver;

static sliver find_sliver(const st_edge_match *matches, const st_pair *run, size_t count) {
    const st_edge_match *longest = NULL;
    for (size_t i = 0; i < count; i++)
        if (!matches[run[i].value].joins && (!longest || matches[run[i].value].length > longest->length))
            longest = &matches[run[i].value];
    sliver found = {longest, 0};
    for (size_t i = 0; longest && i < count; i++) {
        const st_edge_match *match = &matches[run[i].value];
        if (match->joins || match->gap > 2 * longest->gap)
            continue;
        found.length += match->length;
        if (match->gap > found.widest->gap)
            found.widest = match;
    }
    return found;
}

/* The widest gap that needs no larger tolerance, once the polygons agree. */
static double allowed_gap(const st_seaming *s, const st_edge_match *match) {
    st_point place = s->layer->points.at[match->widest];
    return match->relation == ST_EDGES_REPEAT ? st_seam_overlap_tolerance(s, place)
                                              : st_seam_tolerance(s, place);
}

static bool would_join(const st_seaming *s, const st_borders *borders, const st_pair *run, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const st_edge_match *match = &borders->matches.at[run[i].value];
        if (is_cut(s, borders, match) && (match->joins || match->gap < allowed_gap(s, match)))
            return true;
    }
    return false;
}

/* The outer wall of one piece faces the courtyard wall of the other, across the building's wing. Such a match
 * is short, and wider than the gap, `border_gap`, at which the two pieces really meet. */
static bool is_off_border(const st_edge_match *match, double border_gap) {
    return !match->joins && match->relation == ST_EDGES_FACE && match->gap > border_gap &&
           match->length < ST_SEAM_SLIVER * match->gap;
}

/* Two pieces of one polygon meet along a straight sheet edge, or repeat each other's outline. A crooked
 * border is more likely one between neighbours, as in a folder with a file for each district. */
static bool add_meeting(st_seaming *s, const st_borders *borders, const st_pair *run, size_t count,
                        sliver gap) {
    st_meeting meeting = {
        {st_high(run->key), st_low(run->key)}, {ST_NONE, ST_NONE}, .evidence = ST_MEETING_LIKELY};
    bool joins = would_join(s, borders, run, count), repeats = false, crooked = false;
    if (!joins && (!gap.widest || gap.length < SLIVER_OF_MEETING * gap.widest->gap))
        return true;
    const st_edge *first = NULL;
    for (size_t i = 0; i < count; i++) {
        const st_edge_match *match = &borders->matches.at[run[i].value];
        const st_edge *edge = &borders->edges.at[match->edges[0]];
        if (!is_cut(s, borders, match) || is_off_border(match, joins ? 0 : gap.widest->gap))
            continue;
        first = first ? first : edge;
        repeats |= match->relation == ST_EDGES_REPEAT;
        crooked |= fabs(st_xy_cosine(st_edge_step(s, first), st_edge_step(s, edge))) < STRAIGHT;
    }
    /* Pieces that join need a tolerance only if the rest of their outlines are shifted copies. */
    if (gap.widest && (!joins || gap.widest->relation == ST_EDGES_REPEAT) &&
        gap.widest->gap >= allowed_gap(s, gap.widest)) {
        st_point place = s->layer->points.at[gap.widest->widest];
        meeting.metres = (float)st_seam_metres(s, place, place, gap.widest->gap);
    }
    if (crooked && !repeats)
        meeting.evidence = ST_MEETING_UNLIKELY;
    else if (first && !repeats)
        memcpy(meeting.edge, s->layer->points.at + first->from, sizeof meeting.edge);
    return st_vec_push(&s->meetings, meeting);
}

/* `run` holds all matches between two features. A sliver is reported at its widest place. */
static bool report_pair(st_seaming *s, const st_borders *borders, const st_pair *run, size_t count) {
    sliver gap = find_sliver(borders->matches.at, run, count);
    ST_TRY(add_meeting(s, borders, run, count, gap));
    if (!gap.widest)
        return true;
    bool agree = st_match_agrees(s, borders, gap.widest);
    if (!agree && gap.widest->relation == ST_EDGES_REPEAT) /* no tolerance would join them */
        return true;
    double slender = agree ? ST_SEAM_SLIVER : SLIVER_BETWEEN_OTHERS;
    return gap.length < slender * gap.widest->gap || report(s, borders, gap.widest);
}

/* key = st_pack of the two features, value = the match. */
static bool sort_by_features(const st_borders *borders, st_pairs *order) {
    ST_TRY(st_vec_resize(order, borders->matches.count));
    for (size_t i = 0; i < order->count; i++) {
        const st_edge_match *match = &borders->matches.at[i];
        order->at[i] =
            (st_pair){st_pack(st_match_feature(borders, match, 0), st_match_feature(borders, match, 1)), i};
    }
    return st_sort(order, NULL);
}

static bool report_pairs(st_seaming *s, const st_borders *borders) {
    st_pairs order = {0};
    bool ok = sort_by_features(borders, &order);
    for (size_t first = 0, end; ok && first < order.count; first = end) {
        end = st_pairs_run_end(&order, first);
        ok = report_pair(s, borders, order.at + first, end - first);
    }
    st_vec_free(&order);
    return ok;
}

static bool is_loose_repeat(const st_edge_match *match) {
    return match->relation == ST_EDGES_REPEAT && match->gap >= ST_SEAM_ROUNDING;
}

/* Two pieces that face each other within the tolerance are of sheets that abut. Where their outlines also run
 * side by side, that is only the mismatch, which the welds along the sheet edge remove. And between
 * pieces that join anyway, a wedge may as well be a real border that leaves a sheet at a shallow angle. */
static bool drop_false_repeats(const st_seaming *s, st_borders *borders) {
    st_edge_matches *matches = &borders->matches;
    st_pairs order = {0};
    bool *dropped = st_array_new(matches->count, sizeof *dropped);
    bool ok = dropped && sort_by_features(borders, &order);
    for (size_t first = 0, end; ok && first < order.count; first = end) {
        bool abut = false, join = false;
        end = st_pairs_run_end(&order, first);
        for (size_t i = first; i < end; i++) {
            const st_edge_match *match = &matches->at[order.at[i].value];
            bool joins = match->joins && is_cut(s, borders, match);
            join |= joins;
            abut |= joins && match->relation == ST_EDGES_FACE;
        }
        for (size_t i = first; join && i < end; i++) {
            const st_edge_match *match = &matches->at[order.at[i].value];
            dropped[order.at[i].value] = match->turned || (abut && is_loose_repeat(match));
        }
    }
    st_vec_free(&order);
    size_t kept = 0;
    for (size_t i = 0; ok && i < matches->count; i++)
        if (!dropped[i])
            matches->at[kept++] = matches->at[i];
    matches->count = kept;
    st_array_free(dropped);
    return ok;
}

static bool find_matches(st_seaming *s, st_borders *borders) {
    return st_seam_list_edges(s, borders) && st_seam_match_edges(s, borders) &&
           drop_false_repeats(s, borders);
}

bool st_seam_join_polygons(st_seaming *s) {
    st_borders borders = {0};
    uint64_t moved = s->report->moved;
    bool ok = find_matches(s, &borders) && st_seam_weld_edges(s, &borders) &&
              (s->report->moved == moved || find_matches(s, &borders)) && report_pairs(s, &borders);
    for (size_t i = 0; ok && i < borders.matches.count; i++)
        ok = dissolve(s, &borders, &borders.matches.at[i]);
    ok = ok && st_seam_resolve_polygon_overlaps(s, &borders) && st_seam_insert_vertices(s, &borders);
    st_vec_free(&borders.crossings);
    st_vec_free(&borders.edges);
    st_vec_free(&borders.matches);
    return ok;
}
