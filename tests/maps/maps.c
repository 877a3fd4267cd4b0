#include "maps.h"
#include "support/attributes.h"

#include "base/hash.h"
#include "mvt/decode.h"
#include "mvt/gzip.h"
#include "tag/tag.h"
#include "topology/topology.h"

#include <math.h>

map map_open(unsigned maxzoom) {
    initGEOS(NULL, NULL);
    int32_t middle = (1 << maxzoom) / 2;
    return (map){.home = {middle, middle},
                 .options = {.tiling = st_tiling_default(0, maxzoom), .layer_count = 1, .shard_count = 1},
                 .threads = 2,
                 .threshold = ST_DEFAULT_THRESHOLD,
                 .source.name = strdup("layer")};
}

static void free_tiles(map *m) {
    for (size_t i = 0; i < m->tiles.count; i++) {
        for (size_t k = 0; k < m->tiles.at[i].features.count; k++)
            GEOSGeom_destroy(m->tiles.at[i].features.at[k].geometry);
        st_vec_free(&m->tiles.at[i].features);
    }
    st_vec_free(&m->tiles);
}

void map_close(map *m) {
    free_tiles(m);
    st_features_free(&m->source);
    st_layer_free(&m->layer);
    st_vec_free(&m->report.layers);
    finishGEOS();
}

st_feature *add_feature(map *m, st_kind kind) {
    st_feature feature = {.id = m->source.features.count,
                          .first_path = (uint32_t)m->source.paths.count,
                          .kind = kind,
                          .flags = ST_FEATURE_HAS_ID,
                          .maxzoom = ST_MAX_ZOOM};
    assert_true(add_attribute_set(&m->source.attributes, NULL, 0, &feature.attributes));
    assert_true(st_vec_push(&m->source.features, feature));
    return &st_vec_last(&m->source.features);
}

static int32_t to_world(const map *m, int32_t home, double units) {
    double world = ldexp(home * 4096.0 + units, 19 - (int)m->options.tiling.maxzoom) - ST_WORLD_EDGE;
    return (int32_t)lrint(fmax(fmin(world, ST_WORLD_EDGE), -ST_WORLD_EDGE));
}

void add_path(map *m, const st_xy *points, size_t count, bool hole) {
    st_features *source = &m->source;
    st_feature *feature = &st_vec_last(&source->features);
    uint32_t first = (uint32_t)source->points.count;
    for (size_t i = 0; i < count; i++)
        assert_true(st_vec_push(&source->points, (st_point){to_world(m, m->home.x, points[i].x),
                                                            to_world(m, m->home.y, points[i].y)}));
    if (feature->kind == ST_POLYGON &&
        !st_point_equal(source->points.at[first], st_vec_last(&source->points)))
        assert_true(st_vec_push(&source->points, source->points.at[first]));
    assert_true(st_vec_push(&source->paths, (st_path){first, (uint32_t)source->points.count - first, hole}));
    feature->path_count++;
}

st_feature *add(map *m, st_kind kind, const char *text) {
    st_feature *feature = add_feature(m, kind);
    st_xy points[64];
    size_t count = 0;
    bool hole = false;
    for (char *end;; text = end + 1) {
        points[count].x = strtod(text, &end);
        points[count++].y = strtod(end, &end);
        if (*end == ',')
            continue;
        add_path(m, points, count, hole);
        count = 0;
        hole = kind == ST_POLYGON && *end == '|';
        if (!*end)
            return feature;
    }
}

void set_value(map *m, st_value value) {
    st_attributes *attributes = &m->source.attributes;
    st_attribute pair;
    assert_true(st_dictionary_add(&attributes->keys, "value", 5, &pair.key) && pair.key == VALUE_KEY);
    assert_true(st_attributes_add_value(attributes, value, &pair.value));
    assert_true(add_attribute_set(attributes, &pair, 1, &st_vec_last(&m->source.features).attributes));
}

void map_prepare(map *m) {
    st_error error = {0};
    st_job job = {.threads = m->threads};
    assert_ok(st_repair(&m->source, &job, &m->repairs, &error), &error);
    assert_ok(
        st_topology(&m->source, &(st_topology_options){.pin_world_edge = true}, &job, &m->layer, &error),
        &error);
    assert_ok(st_tag(&m->layer, (st_method)m->method, ST_FAVOUR_NONE, NULL, &job, &error), &error);
}

static GEOSCoordSequence *sequence_of(const tile *t, const st_mvt_point *points, size_t count) {
    GEOSCoordSequence *sequence = GEOSCoordSeq_create((unsigned)count, 2);
    for (unsigned i = 0; i < count; i++)
        GEOSCoordSeq_setXY(sequence, i, t->west + (double)points[i].x * t->width / t->extent,
                           t->north + (double)points[i].y * t->width / t->extent);
    return sequence;
}

static GEOSGeometry *geometry_of(const tile *t, st_kind kind, const st_mvt_shape *shape) {
    GEOSGeometry **members = calloc(2 * shape->points.count, sizeof *members),
                 **rings = members + shape->points.count;
    unsigned count = 0, ring_count = 0;
    for (size_t i = 0; kind == ST_POINT && i < shape->points.count; i++)
        members[count++] = GEOSGeom_createPoint(sequence_of(t, shape->points.at + i, 1));
    for (size_t i = 0; kind != ST_POINT && i < shape->parts.count; i++) {
        const st_mvt_part *part = &shape->parts.at[i];
        GEOSCoordSequence *sequence = sequence_of(t, shape->points.at + part->first, part->count);
        if (kind == ST_LINE) {
            members[count++] = GEOSGeom_createLineString(sequence);
            continue;
        }
        assert_int_not_equal(part->winding, 0);
        rings[ring_count++] = GEOSGeom_createLinearRing(sequence);
        if (i + 1 == shape->parts.count || part[1].winding > 0) {
            members[count++] = GEOSGeom_createPolygon(rings[0], rings + 1, ring_count - 1);
            ring_count = 0;
        }
    }
    int types[] = {0, GEOS_MULTIPOINT, GEOS_MULTILINESTRING, GEOS_MULTIPOLYGON};
    GEOSGeometry *geometry = GEOSGeom_createCollection(types[kind], members, count);
    free(members);
    return geometry;
}

static double number_in(const st_mvt_layer *layer, const st_mvt_feature *feature, const char *name,
                        double otherwise) {
    for (size_t i = 0; i < feature->n_tags; i += 2) {
        ProtobufCBinaryData key = layer->keys[feature->tags[i]];
        const st_mvt_value *value = layer->values[feature->tags[i + 1]];
        if (key.len == strlen(name) && !memcmp(key.data, name, key.len))
            return value->has_uint64    ? (double)value->uint64
                   : value->has_float32 ? value->float32
                                        : value->float64;
    }
    return otherwise;
}

static void decode_layer(tile *t, const st_mvt_layer *layer) {
    st_mvt_shape shape = {0};
    st_error error = {0};
    t->extent = layer->extent;
    for (size_t i = 0; i < layer->n_features; i++) {
        const st_mvt_feature *feature = layer->features[i];
        assert_ok(st_mvt_decode_shape(layer, feature, &shape, &error), &error);
        drawn d = {feature->id, (st_kind)feature->kind, geometry_of(t, (st_kind)feature->kind, &shape),
                   number_in(layer, feature, "value", 0), number_in(layer, feature, "point_count", 1)};
        if (d.kind == ST_POLYGON && GEOSisValid(d.geometry) != 1)
            fail_msg("%u/%u/%u, feature %d: %s", t->z, t->x, t->y, (int)d.id, GEOSisValidReason(d.geometry));
        assert_true(!i || st_vec_last(&t->features).id < d.id);
        assert_true(st_vec_push(&t->features, d));
    }
    st_mvt_shape_free(&shape);
}

typedef struct {
    st_dictionary blobs; /* with their addresses in front */
    st_bytes entry;
} store;

static bool keep_tiles(void *context, const st_tile_run *runs, size_t count, st_error *error) {
    (void)error;
    store *s = context;
    for (const st_tile_run *run = runs; count--; run++) {
        for (uint32_t i = 0; i < run->count; i++) {
            uint32_t address[] = {run->z, run->x, run->y - i}, number;
            s->entry.count = 0;
            ST_TRY(st_vec_append(&s->entry, address, sizeof address) &&
                   st_vec_append(&s->entry, run->bytes.at, run->bytes.size) &&
                   st_dictionary_add(&s->blobs, s->entry.at, s->entry.count, &number));
        }
    }
    return true;
}

static void decode_tile(map *m, st_slice entry) {
    uint32_t address[3];
    memcpy(address, entry.at, sizeof address);
    st_slice stored = {entry.at + sizeof address, entry.size - sizeof address}, plain;
    tile t = {.z = address[0],
              .x = address[1],
              .y = address[2],
              .size = stored.size,
              .hash = st_hash_bytes(entry.at, entry.size)};
    assert_true(!(t.x >> t.z) && !(t.y >> t.z));
    t.width = 4096 * unit_at(m, t.z);
    t.west = t.x * t.width - m->home.x * 4096.0;
    t.north = t.y * t.width - m->home.y * 4096.0;
    st_gzip gzip = {0};
    st_bytes buffer = {0};
    st_error error = {0};
    assert_ok(st_gzip_inflate(&gzip, stored, ST_MAX_TILE_SIZE, &buffer, &plain, &error), &error);
    st_mvt_tile *decoded = st_mvt_decode(plain, &error);
    assert_ok(decoded && st_mvt_check(decoded, &error), &error);
    assert_int_equal(decoded->n_layers, 1);
    decode_layer(&t, decoded->layers[0]);
    st_mvt_free(decoded);
    st_vec_free(&buffer);
    st_gzip_free(&gzip);
    const tile *before = m->tiles.count ? &st_vec_last(&m->tiles) : NULL;
    assert_true(!before || before->z < t.z || before->x < t.x || before->y > t.y);
    assert_true(st_vec_push(&m->tiles, t));
}

static bool try_tiles(void *context, unsigned z, bool changed, st_tile_size *tiles, size_t count,
                      st_error *error) {
    map *m = context;
    return st_cut_trial(&m->options, z, changed, tiles, count, &(st_job){.threads = m->threads}, error);
}

bool map_select(map *m, st_error *error) {
    m->layer.threshold = m->threshold;
    m->options.layers = &m->layer;
    st_selection_free(&m->layer.selection);
    m->selected = (st_select_report){0};
    st_select_options options = {&m->layer,         &m->steering,       1,
                                 m->options.tiling, .trial = try_tiles, .context = m};
    return st_select(&options, &(st_job){.threads = m->threads}, &m->selected, error);
}

static void assert_counted(const map *m) {
    uint32_t *zooms = list_zooms(m);
    for (unsigned z = 0; z <= ST_MAX_ZOOM; z++) {
        uint64_t count = 0;
        for (size_t id = 0; id < m->layer.features.count; id++)
            count += zooms[id] >> z & 1;
        assert_int_equal(shown_at(m, z), count);
    }
    free(zooms);
}

void map_cut(map *m) {
    if (!m->layer.name)
        map_prepare(m);
    free_tiles(m);
    m->options.trials = st_trials_new(m->threads);
    st_error error = {0};
    assert_ok(map_select(m, &error), &error);
    st_vec_free(&m->report.layers);
    store s = {0};
    assert_ok(st_cut(&m->options, &(st_job){.threads = m->threads}, keep_tiles, &s, &m->report, &error),
              &error);
    for (uint32_t i = 0; i < st_dictionary_count(&s.blobs); i++)
        decode_tile(m, st_dictionary_get(&s.blobs, i));
    st_trials_free(m->options.trials);
    m->options.trials = NULL;
    st_dictionary_free(&s.blobs);
    st_vec_free(&s.entry);
    assert_counted(m);
}

const tile *cut_within(map *m, size_t limit) {
    m->options.tiling.max_bytes = limit;
    map_cut(m);
    for (size_t i = 0; i < m->tiles.count; i++)
        assert_true(m->tiles.at[i].size <= limit);
    for (unsigned z = 0; z <= ST_MAX_ZOOM; z++)
        assert_int_equal(m->report.zooms[z].overflowed, 0);
    return tile_at(m, m->options.tiling.maxzoom, 0, 0);
}

const tile *tile_at(const map *m, unsigned z, int x, int y) {
    unsigned up = m->options.tiling.maxzoom - z;
    for (size_t i = 0; i < m->tiles.count; i++) {
        const tile *t = &m->tiles.at[i];
        if (t->z == z && (int)t->x == (m->home.x >> up) + x && (int)t->y == (m->home.y >> up) + y)
            return t;
    }
    return NULL;
}

const GEOSGeometry *drawn_in(const tile *t, uint64_t id) {
    for (size_t i = 0; t && i < t->features.count; i++)
        if (t->features.at[i].id == id)
            return t->features.at[i].geometry;
    return NULL;
}

double unit_at(const map *m, unsigned z) {
    return ldexp(1, (int)(m->options.tiling.maxzoom - z));
}
