/* What tests measure on a map's tiles. */
#include "maps.h"

#include <math.h>

uint32_t *list_zooms(const map *m) {
    uint32_t *zooms = calloc(m->layer.features.count + 1, sizeof *zooms);
    for (const tile *t = m->tiles.at; t && t < m->tiles.at + m->tiles.count; t++) {
        for (size_t i = 0; i < t->features.count; i++) {
            assert_true(t->features.at[i].id < m->layer.features.count);
            zooms[t->features.at[i].id] |= 1U << t->z;
        }
    }
    return zooms;
}

void assert_nothing_vanishes(const map *m) {
    uint32_t *zooms = list_zooms(m);
    for (const st_feature *feature = m->layer.features.at;
         feature < m->layer.features.at + m->layer.features.count; feature++)
        for (unsigned z = 0; z < ST_MIN(m->options.tiling.maxzoom, feature->maxzoom); z++)
            if ((zooms[feature->id] >> z & 3) == 1)
                fail_msg("feature %d shows at zoom %u and not at the next", (int)feature->id, z);
    free(zooms);
}

static double area_within(const GEOSGeometry *geometry, st_xy least, st_xy most) {
    GEOSGeometry *box = GEOSGeom_createRectangle(least.x, least.y, most.x, most.y);
    GEOSGeometry *common = GEOSIntersection(geometry, box);
    double area;
    assert_true(common && GEOSArea(common, &area));
    GEOSGeom_destroy(box);
    GEOSGeom_destroy(common);
    return area;
}

double area_drawn(const map *m, unsigned z, uint64_t id) {
    double area = 0;
    for (size_t i = 0; i < m->tiles.count; i++) {
        const tile *t = &m->tiles.at[i];
        if (t->z == z && drawn_in(t, id))
            area += area_within(drawn_in(t, id), (st_xy){t->west, t->north},
                                (st_xy){t->west + t->width, t->north + t->width});
    }
    return area;
}

double area_of_value(const map *m, unsigned z, double value) {
    double area = 0;
    for (const tile *t = m->tiles.at; t < m->tiles.at + m->tiles.count; t++) {
        for (size_t i = 0; t->z == z && i < t->features.count; i++) {
            if (t->features.at[i].value != value)
                continue;
            GEOSGeometry *own = GEOSClipByRect(t->features.at[i].geometry, t->west, t->north,
                                               t->west + t->width, t->north + t->width);
            double part;
            assert_true(own && GEOSArea(own, &part));
            area += part;
            GEOSGeom_destroy(own);
        }
    }
    return area;
}

static void list_path(const GEOSGeometry *path, places *out) {
    const GEOSCoordSequence *sequence = GEOSGeom_getCoordSeq(path);
    for (int i = 1; i < 2 * GEOSGetNumCoordinates(path) - 1; i++) {
        st_xy p;
        GEOSCoordSeq_getXY(sequence, (unsigned)i / 2, &p.x, &p.y);
        assert_true(st_vec_push(out, p));
    }
}

void list_segments(const GEOSGeometry *geometry, places *out) {
    for (int i = 0; i < GEOSGetNumGeometries(geometry); i++) {
        const GEOSGeometry *member = GEOSGetGeometryN(geometry, i);
        bool polygon = GEOSGeomTypeId(member) == GEOS_POLYGON;
        list_path(polygon ? GEOSGetExteriorRing(member) : member, out);
        for (int k = 0; polygon && k < GEOSGetNumInteriorRings(member); k++)
            list_path(GEOSGetInteriorRingN(member, k), out);
    }
}

double distance_to_vertex(const GEOSGeometry *geometry, st_xy place) {
    assert_non_null(geometry);
    GEOSGeometry *vertices = GEOSGeom_extractUniquePoints(geometry);
    double distance = distance_to(vertices, place);
    GEOSGeom_destroy(vertices);
    return distance;
}

double distance_to(const GEOSGeometry *geometry, st_xy place) {
    assert_non_null(geometry);
    GEOSGeometry *point = GEOSGeom_createPointFromXY(place.x, place.y);
    double distance;
    assert_true(GEOSDistance(geometry, point, &distance));
    GEOSGeom_destroy(point);
    return distance;
}

static bool straddles(const st_xy *s, const st_xy *t) {
    double dx = s[1].x - s[0].x, dy = s[1].y - s[0].y;
    return (dx * (t[0].y - s[0].y) - dy * (t[0].x - s[0].x)) *
               (dx * (t[1].y - s[0].y) - dy * (t[1].x - s[0].x)) <
           0;
}

void assert_no_crossings(const map *m) {
    places ends = {0};
    for (const tile *t = m->tiles.at; t < m->tiles.at + m->tiles.count; t++) {
        ends.count = 0;
        for (size_t i = 0; i < t->features.count; i++)
            list_segments(t->features.at[i].geometry, &ends);
        for (size_t i = 0; i < ends.count; i += 2)
            for (size_t k = 0; k < i; k += 2)
                if (straddles(ends.at + i, ends.at + k) && straddles(ends.at + k, ends.at + i))
                    fail_msg("%u/%u/%u: a crossing near %g %g", t->z, t->x, t->y, ends.at[i].x, ends.at[i].y);
    }
    st_vec_free(&ends);
}

/* Returns the area of the box that the tile is to cover. */
static double assert_tile_covered(const tile *t, st_xy least, st_xy most) {
    GEOSGeometry **members = calloc(t->features.count + 1, sizeof *members);
    double sum = 0, area;
    for (size_t i = 0; i < t->features.count; i++) {
        members[i] = GEOSGeom_clone(t->features.at[i].geometry);
        GEOSArea(members[i], &area);
        sum += area;
    }
    GEOSGeometry *all =
        GEOSGeom_createCollection(GEOS_GEOMETRYCOLLECTION, members, (unsigned)t->features.count);
    GEOSGeometry *united = GEOSUnaryUnion(all);
    double slack = 1e-3 * pow(t->width / 4096, 2);
    assert_true(united && GEOSArea(united, &area));
    if (sum - area > slack)
        fail_msg("%u/%u/%u: an overlap of %g", t->z, t->x, t->y, sum - area);
    least = (st_xy){fmax(least.x, t->west), fmax(least.y, t->north)};
    most = (st_xy){fmin(most.x, t->west + t->width), fmin(most.y, t->north + t->width)};
    double wanted = fmax(most.x - least.x, 0) * fmax(most.y - least.y, 0);
    if (wanted > 0 && wanted - area_within(united, least, most) > slack)
        fail_msg("%u/%u/%u: a gap of %g", t->z, t->x, t->y, wanted - area_within(united, least, most));
    GEOSGeom_destroy(all);
    GEOSGeom_destroy(united);
    free(members);
    return wanted;
}

void assert_covered(const map *m, st_xy least, st_xy most, double margin) {
    for (unsigned z = m->options.tiling.minzoom; z <= m->options.tiling.maxzoom; z++) {
        double inset = margin * unit_at(m, z), covered = 0;
        st_xy from = {least.x + inset, least.y + inset}, to = {most.x - inset, most.y - inset};
        for (size_t i = 0; i < m->tiles.count; i++)
            if (m->tiles.at[i].z == z)
                covered += assert_tile_covered(&m->tiles.at[i], from, to);
        assert_true(covered >= fmax(to.x - from.x, 0) * fmax(to.y - from.y, 0) * (1 - 1e-12));
    }
}

void assert_no_overlaps(const map *m) {
    assert_covered(m, (st_xy){0, 0}, (st_xy){0, 0}, 0);
}
