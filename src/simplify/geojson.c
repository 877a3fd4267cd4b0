/* Filtered shapes as GeoJSON, one feature on each line. */
#include "simplify/outputs.h"

#include <inttypes.h>
#include <math.h>

typedef struct {
    const st_simplifying *run;
    st_printer *out;
    uint32_t level;
    bool name_layers;
    const st_shapes *shapes;
    st_u32s kept, dot_ends; /* for each feature, where its dots end */
    uint64_t written, vanished;
} printer;

static void write_value(st_printer *out, st_value value) {
    if (value.type == ST_VALUE_TEXT)
        st_write_string(out, value.text);
    else if (value.type == ST_VALUE_UNSIGNED)
        st_write_format(out, "%" PRIu64, value.whole);
    else if (value.type == ST_VALUE_NEGATIVE)
        st_write_format(out, "%" PRId64, value.negative);
    else if (value.type == ST_VALUE_BOOLEAN)
        st_write(out, value.boolean ? "true" : "false");
    else if (!isfinite(value.real))
        st_write(out, "null");
    else { /* a real stays one when it is read again */
        st_numeral numeral = st_numeral_of(value.real);
        st_write_format(out, "%s%s", numeral.text, strpbrk(numeral.text, ".e") ? "" : ".0");
    }
}

static void write_properties(st_printer *out, const st_attributes *attributes, uint32_t number) {
    st_attribute_set set = st_attributes_set(attributes, number);
    st_write(out, "\"properties\":{");
    for (size_t i = 0; i < set.count; i++) {
        st_write(out, i ? "," : "");
        st_write_string(out, st_dictionary_get(&attributes->keys, set.at[i].key));
        st_write(out, ":");
        write_value(out, st_attributes_value(attributes, set.at[i].value));
    }
    st_write(out, "},");
}

/* What a build from the output needs in order to give the same layers and zooms. */
static void write_tiling(const printer *p, const st_feature *feature) {
    bool zooms = feature->minzoom > 0 || feature->maxzoom < ST_MAX_ZOOM;
    if (!zooms && !p->name_layers)
        return;
    st_write(p->out, "\"tippecanoe\":{");
    if (zooms)
        st_write_format(p->out, "\"minzoom\":%d,\"maxzoom\":%d%s", feature->minzoom, feature->maxzoom,
                        p->name_layers ? "," : "");
    if (p->name_layers) {
        st_write(p->out, "\"layer\":");
        st_write_name(p->out, p->shapes->layer.name);
    }
    st_write(p->out, "},");
}

static void write_position(st_printer *out, bool first, st_xy point) {
    st_write(out, first ? "[" : ",[");
    st_write_real(out, point.x);
    st_write(out, ",");
    st_write_real(out, point.y);
    st_write(out, "]");
}

static bool is_kept(const printer *p, st_path path) {
    return p->shapes->levels.at[path.first + path.count - 1] >= p->level ||
           p->shapes->levels.at[path.first] >= p->level;
}

/* The model winds rings as tiles do, which is against RFC 7946. */
static bool write_paths(printer *p, const st_feature *feature) {
    bool polygon = feature->kind == ST_POLYGON, turn = polygon && !p->run->options->keep_ends, first = true;
    for (uint32_t number = 0; number < feature->path_count; number++) {
        st_path path = p->shapes->paths.at[feature->first_path + number];
        if (!is_kept(p, path))
            continue;
        ST_TRY(st_shapes_filter(p->shapes, path, p->level, &p->kept));
        if (polygon && !path.hole)
            st_write(p->out, first ? "[[" : "],[[");
        else
            st_write(p->out, first ? "[" : ",[");
        for (size_t i = 0; i < p->kept.count; i++)
            write_position(p->out, !i, st_shapes_at(p->shapes, p->kept.at[turn ? p->kept.count - 1 - i : i]));
        st_write(p->out, "]");
        first = false;
    }
    st_write(p->out, polygon ? "]" : "");
    return true;
}

static size_t count_parts(const printer *p, size_t number) {
    const st_feature *feature = &p->shapes->layer.features.at[number];
    size_t parts = p->dot_ends.at[number + 1] - p->dot_ends.at[number];
    for (uint32_t i = 0; feature->kind != ST_POINT && i < feature->path_count; i++) {
        st_path path = p->shapes->paths.at[feature->first_path + i];
        parts += !path.hole && is_kept(p, path);
    }
    return parts;
}

static bool write_feature(printer *p, size_t number, size_t parts) {
    static const char *const types[] = {
        [ST_POINT] = "Point", [ST_LINE] = "LineString", [ST_POLYGON] = "Polygon"};
    const st_feature *feature = &p->shapes->layer.features.at[number];
    bool collection = p->run->options->product == ST_SIMPLIFY_COLLECTION;
    st_write(p->out, !collection ? "" : p->written++ ? ",\n" : "\n");
    st_write(p->out, "{\"type\":\"Feature\",");
    if (feature->flags & ST_FEATURE_HAS_ID)
        st_write_format(p->out, "\"id\":%" PRIu64 ",", feature->id);
    write_tiling(p, feature);
    write_properties(p->out, &p->shapes->layer.attributes, feature->attributes);
    st_write_format(p->out, "\"geometry\":{\"type\":\"%s%s\",\"coordinates\":%s", parts > 1 ? "Multi" : "",
                    types[feature->kind], parts > 1 ? "[" : "");
    for (size_t i = 0; feature->kind == ST_POINT && i < parts; i++)
        write_position(p->out, !i, p->shapes->point_features.at[p->dot_ends.at[number] + i]);
    ST_TRY(feature->kind == ST_POINT || write_paths(p, feature));
    st_write(p->out, parts > 1 ? "]}}" : "}}");
    st_write(p->out, collection ? "" : "\n");
    return !p->out->failed;
}

static bool write_layer(printer *p) {
    const st_layer *layer = &p->shapes->layer;
    for (p->dot_ends.count = 0; p->dot_ends.count <= layer->features.count;)
        ST_TRY(st_vec_push(&p->dot_ends, 0));
    for (size_t i = 0; i < layer->point_features.count; i++)
        p->dot_ends.at[layer->point_features.at[i].feature + 1]++;
    for (size_t i = 0; i < layer->features.count; i++) {
        if (i % 256 == 0)
            ST_TRY(st_job_progress(p->run->job, (double)i / (double)layer->features.count, p->run->error));
        p->dot_ends.at[i + 1] += p->dot_ends.at[i];
        size_t parts = count_parts(p, i);
        p->vanished += !parts && layer->features.at[i].path_count;
        ST_TRY(!parts || write_feature(p, i, parts));
    }
    return true;
}

bool st_simplify_geojson(const st_simplifying *run, const st_shapes_list *list, uint32_t level,
                         st_printer *out, uint64_t *vanished) {
    printer p = {.run = run, .out = out, .level = level, .name_layers = list->count > 1};
    bool ok = true, collection = run->options->product == ST_SIMPLIFY_COLLECTION;
    st_write(out, collection ? "{\"type\":\"FeatureCollection\",\"features\":[" : "");
    for (size_t i = 0; ok && i < list->count; i++) {
        p.shapes = &list->at[i];
        ok = write_layer(&p);
    }
    st_write(out, collection ? "\n]}\n" : "");
    *vanished += p.vanished;
    st_vec_free(&p.kept);
    st_vec_free(&p.dot_ends);
    return ok;
}
