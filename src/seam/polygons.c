/* Matches polygons along sheet edges, groups the pieces that agree, and reports the slivers that are left. */
#include "seam/edges.h"

/* How many times longer than wide a gap must be to be reported: else it is a street between two houses. */
enum { SLIVER_OF_ONE_POLYGON = 4, SLIVER_BETWEEN_OTHERS = 40 };

static bool dissolve(st_seaming *s, const st_borders *borders, const st_edge_match *match) {
    st_point ends[] = {s->layer->points.at[match->limits[0]], s->layer->points.at[match->limits[1]]};
    if (!match->joins || match->length <= 0 || st_point_equal(ends[0], ends[1]) ||
        !st_match_agrees(s, borders, match))
        return true;
    uint32_t a = st_match_feature(borders, match, 0), b = st_match_feature(borders, match, 1);
    s->layer->features.at[a].flags |= ST_FEATURE_ASSEMBLED;
    if (st_seam_unite(s->leaders.at, a, b)) {
        s->report->dissolved++;
        s->changed = true;
    }
    return st_vec_append(&s->report->anchors, ends, ST_COUNT(ends));
}

static bool report(st_seaming *s, const st_borders *borders, const st_edge_match *match) {
    int side = match->widest != match->ends[0][0] && match->widest != match->ends[0][1];
    const st_point *points = s->layer->points.at,
                   *edge = points + borders->edges.at[match->edges[!side]].from;
    st_point a = points[match->widest];
    st_xy way = st_xy_to_nearest(st_seam_step(edge[0], a), st_seam_step(edge[0], edge[1]));
    st_point b = {(int32_t)lrint(a.x + way.x), (int32_t)lrint(a.y + way.y)};
    return st_seam_report_miss(s, st_match_feature(borders, match, side), a,
                               st_match_feature(borders, match, !side), b, match->gap);
}

/* `run` holds all gaps between two features. Those up to twice as wide as the longest one count as one
 * sliver, which is reported at its widest place. */
static bool report_sliver(st_seaming *s, const st_borders *borders, const st_pair *run, size_t count) {
    const st_edge_match *matches = borders->matches.at, *longest = &matches[run[0].value];
    for (size_t i = 1; i < count; i++)
        if (matches[run[i].value].length > longest->length)
            longest = &matches[run[i].value];
    const st_edge_match *widest = longest;
    double length = 0;
    for (size_t i = 0; i < count; i++) {
        const st_edge_match *match = &matches[run[i].value];
        if (match->gap > 2 * longest->gap)
            continue;
        length += match->length;
        if (match->gap > widest->gap)
            widest = match;
    }
    double slender = st_match_agrees(s, borders, widest) ? SLIVER_OF_ONE_POLYGON : SLIVER_BETWEEN_OTHERS;
    return length < slender * widest->gap || report(s, borders, widest);
}

static bool report_slivers(st_seaming *s, const st_borders *borders) {
    st_pairs misses = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < borders->matches.count; i++) {
        const st_edge_match *match = &borders->matches.at[i];
        uint64_t features = st_pack(st_match_feature(borders, match, 0), st_match_feature(borders, match, 1));
        ok = match->joins || st_vec_push(&misses, (st_pair){features, i});
    }
    ok = ok && st_sort(&misses, NULL);
    for (size_t first = 0, end; ok && first < misses.count; first = end) {
        end = st_pairs_run_end(&misses, first);
        ok = report_sliver(s, borders, misses.at + first, end - first);
    }
    st_vec_free(&misses);
    return ok;
}

static bool find_matches(st_seaming *s, st_borders *borders) {
    return st_seam_list_edges(s, borders) && st_seam_match_edges(s, borders);
}

bool st_seam_join_polygons(st_seaming *s) {
    st_borders borders = {0};
    uint64_t moved = s->report->moved;
    bool ok = find_matches(s, &borders) && st_seam_weld_edges(s, &borders) &&
              (s->report->moved == moved || find_matches(s, &borders)) &&
              st_seam_insert_vertices(s, &borders) && report_slivers(s, &borders);
    for (size_t i = 0; ok && i < borders.matches.count; i++)
        ok = dissolve(s, &borders, &borders.matches.at[i]);
    st_vec_free(&borders.edges);
    st_vec_free(&borders.matches);
    return ok;
}
