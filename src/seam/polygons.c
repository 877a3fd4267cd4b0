/* Matches polygons along sheet edges, groups the pieces that agree, and reports the slivers that are left. */
#include "seam/edges.h"

/* How many times longer than wide a gap must be to be reported: else it is a street between two houses. */
enum { SLIVER_OF_ONE_POLYGON = 4, SLIVER_BETWEEN_OTHERS = 40 };

static bool dissolve(st_seaming *s, const st_borders *borders, const st_facing *facing) {
    st_point ends[] = {s->layer->points.at[facing->limits[0]], s->layer->points.at[facing->limits[1]]};
    if (!facing->joins || facing->length <= 0 || st_point_equal(ends[0], ends[1]) ||
        !st_facing_agrees(s, borders, facing))
        return true;
    uint32_t a = st_facing_feature(borders, facing, 0), b = st_facing_feature(borders, facing, 1);
    s->layer->features.at[a].flags |= ST_FEATURE_ASSEMBLED;
    if (st_seam_unite(s->leaders.at, a, b)) {
        s->report->dissolved++;
        s->changed = true;
    }
    return st_vec_append(&s->report->anchors, ends, ST_COUNT(ends));
}

static bool report(st_seaming *s, const st_borders *borders, const st_facing *facing) {
    int side = facing->widest != facing->ends[0][0] && facing->widest != facing->ends[0][1];
    const st_point *points = s->layer->points.at,
                   *edge = points + borders->edges.at[facing->edges[!side]].from;
    st_point a = points[facing->widest];
    st_xy way = st_xy_to_nearest(st_seam_step(edge[0], a), st_seam_step(edge[0], edge[1]));
    st_point b = {(int32_t)lrint(a.x + way.x), (int32_t)lrint(a.y + way.y)};
    return st_seam_report_miss(s, st_facing_feature(borders, facing, side), a,
                               st_facing_feature(borders, facing, !side), b, facing->gap);
}

/* Takes all the gaps between two features, and reports the widest of those that are like the longest. */
static bool report_sliver(st_seaming *s, const st_borders *borders, const st_pair *run, size_t count) {
    const st_facing *facings = borders->facings.at, *longest = &facings[run[0].value];
    for (size_t i = 1; i < count; i++)
        if (facings[run[i].value].length > longest->length)
            longest = &facings[run[i].value];
    const st_facing *widest = longest;
    double length = 0;
    for (size_t i = 0; i < count; i++) {
        const st_facing *facing = &facings[run[i].value];
        if (facing->gap > 2 * longest->gap)
            continue;
        length += facing->length;
        if (facing->gap > widest->gap)
            widest = facing;
    }
    double slender = st_facing_agrees(s, borders, widest) ? SLIVER_OF_ONE_POLYGON : SLIVER_BETWEEN_OTHERS;
    return length < slender * widest->gap || report(s, borders, widest);
}

static bool report_slivers(st_seaming *s, const st_borders *borders) {
    st_pairs misses = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < borders->facings.count; i++) {
        const st_facing *facing = &borders->facings.at[i];
        uint64_t features =
            (uint64_t)st_facing_feature(borders, facing, 0) << 32 | st_facing_feature(borders, facing, 1);
        ok = facing->joins || st_vec_push(&misses, (st_pair){features, i});
    }
    ok = ok && st_sort(&misses, NULL);
    for (size_t first = 0, end; ok && first < misses.count; first = end) {
        end = st_pairs_run_end(&misses, first);
        ok = report_sliver(s, borders, misses.at + first, end - first);
    }
    st_vec_free(&misses);
    return ok;
}

static bool survey(st_seaming *s, st_borders *borders) {
    return st_seam_list_edges(s, borders) && st_seam_find_facings(s, borders);
}

bool st_seam_join_polygons(st_seaming *s) {
    st_borders borders = {0};
    uint64_t moved = s->report->moved;
    bool ok = survey(s, &borders) && st_seam_weld_edges(s, &borders) &&
              (s->report->moved == moved || survey(s, &borders)) && st_seam_insert_vertices(s, &borders) &&
              report_slivers(s, &borders);
    for (size_t i = 0; ok && i < borders.facings.count; i++)
        ok = dissolve(s, &borders, &borders.facings.at[i]);
    st_vec_free(&borders.edges);
    st_vec_free(&borders.facings);
    return ok;
}
