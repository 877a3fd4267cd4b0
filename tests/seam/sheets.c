#include "sheets.h"
#include "support/attributes.h"

#include "geometry/mercator.h"

#include <math.h>
#include <string.h>

enum { UNITS_A_METRE = 1000 };

static void complain(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vprint_error(format, arguments);
    va_end(arguments);
    print_error("\n");
}

int sheets_open(void **state) {
    initGEOS(complain, complain);
    *state = calloc(1, sizeof(sheets));
    return !*state;
}

int sheets_close(void **state) {
    sheets_clear(*state);
    free(*state);
    finishGEOS();
    return 0;
}

void sheets_clear(sheets *s) {
    st_features_free(&s->layer);
    st_seam_report_free(&s->report);
    *s = (sheets){0};
}

/* The inverse of a gnomonic projection. */
static st_xy degrees_of(st_xy metres) {
    double x = metres.x / 6378137, y = metres.y / 6378137, centre = 55 * M_PI / 180;
    double forward = cos(centre) - y * sin(centre), up = sin(centre) + y * cos(centre);
    return (st_xy){atan2(x, forward) * 180 / M_PI, atan2(up, hypot(x, forward)) * 180 / M_PI};
}

static void add_point(sheets *s, st_xy at) {
    st_point p = s->coordinates == PLANE
                     ? (st_point){(int32_t)lrint(at.x * UNITS_A_METRE), (int32_t)lrint(at.y * UNITS_A_METRE)}
                     : st_mercator_project(s->coordinates == DEGREES ? at : degrees_of(at));
    assert_true(st_vec_push(&s->layer.points, p));
    assert_true(s->coordinates == DEGREES || st_vec_push(&s->layer.source, at));
}

static void add_path(sheets *s, const GEOSGeometry *path, uint32_t hole) {
    const GEOSCoordSequence *sequence = GEOSGeom_getCoordSeq(path);
    unsigned count;
    GEOSCoordSeq_getSize(sequence, &count);
    assert_true(st_vec_push(&s->layer.paths, (st_path){s->layer.points.count, count, hole}));
    st_vec_last(&s->layer.features).path_count++;
    for (unsigned i = 0; i < count; i++) {
        st_xy at;
        GEOSCoordSeq_getXY(sequence, i, &at.x, &at.y);
        add_point(s, at);
    }
}

static uint32_t add_attributes(st_attributes *all, const char *words) {
    st_attribute pairs[8];
    size_t count = 0;
    for (const char *word = words; *word; word += strspn(word, " "), count++) {
        size_t length = strcspn(word, " ");
        st_value value = {.type = ST_VALUE_TEXT, .text = {(const uint8_t *)word + 1, length - 1}};
        assert_true(st_dictionary_add(&all->keys, word, 1, &pairs[count].key));
        assert_true(st_attributes_add_value(all, value, &pairs[count].value));
        word += length;
    }
    uint32_t set;
    assert_true(add_attribute_set(all, pairs, count, &set));
    return set;
}

st_feature *add_geometry(sheets *s, uint32_t file, const char *attributes, const GEOSGeometry *geometry) {
    st_feature feature = {.first_path = (uint32_t)s->layer.paths.count,
                          .attributes = add_attributes(&s->layer.attributes, attributes),
                          .sheet = file,
                          .kind = (uint8_t)(GEOSGeom_getDimensions(geometry) + 1),
                          .maxzoom = ST_MAX_ZOOM};
    assert_true(st_vec_push(&s->layer.features, feature));
    for (int i = 0; i < GEOSGetNumGeometries(geometry); i++) {
        const GEOSGeometry *part = GEOSGetGeometryN(geometry, i);
        add_path(s, feature.kind == ST_POLYGON ? GEOSGetExteriorRing(part) : part, 0);
        for (int hole = 0; feature.kind == ST_POLYGON && hole < GEOSGetNumInteriorRings(part); hole++)
            add_path(s, GEOSGetInteriorRingN(part, hole), 1);
    }
    return &st_vec_last(&s->layer.features);
}

st_feature *add(sheets *s, uint32_t file, const char *attributes, const char *wkt) {
    GEOSWKTReader *reader = GEOSWKTReader_create();
    GEOSGeometry *geometry = GEOSWKTReader_read(reader, wkt);
    assert_non_null(geometry);
    st_feature *feature = add_geometry(s, file, attributes, geometry);
    GEOSGeom_destroy(geometry);
    GEOSWKTReader_destroy(reader);
    return feature;
}

static void assert_in_order(const st_features *layer) {
    uint32_t path = 0, point = 0;
    for (size_t i = 0; i < layer->features.count; i++) {
        assert_int_equal(layer->features.at[i].first_path, path);
        for (uint32_t end = path + layer->features.at[i].path_count; path < end; path++) {
            st_path p = layer->paths.at[path];
            assert_int_equal(p.first, point);
            point += p.count;
            if (layer->features.at[i].kind == ST_POLYGON)
                assert_true(st_point_equal(layer->points.at[p.first], layer->points.at[point - 1]));
        }
    }
    assert_int_equal(path, layer->paths.count);
    assert_int_equal(point, layer->points.count);
    assert_int_equal(layer->source.count, 0);
}

void seam(sheets *s) {
    st_error error = {0};
    s->options.unit = s->coordinates == PLANE ? 1.0 / UNITS_A_METRE : 0;
    assert_ok(st_seam(&s->layer, &s->options, &(st_job){.threads = 2}, &s->report, &error), &error);
    assert_in_order(&s->layer);
}

void assert_layer(const sheets *s, const char *expected) {
    st_bytes text = {0};
    for (size_t i = 0; i < s->layer.features.count; i++) {
        const st_feature *f = &s->layer.features.at[i];
        for (uint32_t p = 0; p < f->path_count; p++) {
            st_path path = s->layer.paths.at[f->first_path + p];
            for (uint32_t k = 0; k < path.count; k++) {
                st_point at = s->layer.points.at[path.first + k];
                const char *before = k ? "," : p ? "|" : i ? "; " : "";
                assert_true(st_bytes_format(&text, "%s%g %g", before, (double)at.x / UNITS_A_METRE,
                                            (double)at.y / UNITS_A_METRE));
            }
        }
    }
    assert_string_equal((const char *)text.at, expected);
    st_vec_free(&text);
}

static GEOSCoordSequence *sequence_of(const sheets *s, uint32_t number) {
    st_path path = s->layer.paths.at[number];
    GEOSCoordSequence *sequence = GEOSCoordSeq_create(path.count, 2);
    for (uint32_t i = 0; i < path.count; i++)
        GEOSCoordSeq_setXY(sequence, i, s->layer.points.at[path.first + i].x,
                           s->layer.points.at[path.first + i].y);
    return sequence;
}

typedef ST_VEC(GEOSGeometry *) geometries;

static void add_parts(const sheets *s, size_t feature, geometries *parts) {
    const st_feature *f = &s->layer.features.at[feature];
    for (uint32_t p = f->first_path, end = p + f->path_count; p < end;) {
        GEOSCoordSequence *first = sequence_of(s, p++);
        geometries holes = {0};
        for (; p < end && s->layer.paths.at[p].hole; p++)
            assert_true(st_vec_push(&holes, GEOSGeom_createLinearRing(sequence_of(s, p))));
        assert_true(st_vec_push(parts, f->kind == ST_LINE
                                           ? GEOSGeom_createLineString(first)
                                           : GEOSGeom_createPolygon(GEOSGeom_createLinearRing(first),
                                                                    holes.at, (unsigned)holes.count)));
        st_vec_free(&holes);
    }
}

static GEOSGeometry *collect(const sheets *s, size_t first, size_t end) {
    geometries parts = {0};
    for (size_t i = first; i < end; i++)
        add_parts(s, i, &parts);
    GEOSGeometry *all = GEOSGeom_createCollection(GEOS_GEOMETRYCOLLECTION, parts.at, (unsigned)parts.count);
    st_vec_free(&parts);
    return all;
}

GEOSGeometry *geometry_of(const sheets *s, size_t feature) {
    return collect(s, feature, feature + 1);
}

GEOSGeometry *union_of(const sheets *s, size_t first, size_t end) {
    GEOSGeometry *parts = collect(s, first, end), *all = GEOSUnaryUnion(parts);
    assert_non_null(all);
    GEOSGeom_destroy(parts);
    return all;
}

void assert_watertight(const sheets *s, int holes) {
    GEOSGeometry *parts = collect(s, 0, s->layer.features.count);
    assert_int_equal(GEOSisValid(parts), 1);
    GEOSGeometry *all = GEOSUnaryUnion(parts);
    double sum, covered;
    GEOSArea(parts, &sum);
    GEOSArea(all, &covered);
    assert_true(fabs(sum - covered) <= 1e-12 * sum);
    assert_int_equal(GEOSGeomTypeId(all), GEOS_POLYGON);
    assert_int_equal(GEOSGetNumInteriorRings(all), holes);
    GEOSGeom_destroy(parts);
    GEOSGeom_destroy(all);
}
