/* The explore page: a fixed document, with the shapes and their levels as JSON in the middle of it.
 * page/data.js describes the JSON. */
#include "geometry/mercator.h"
#include "simplify/outputs.h"
#include "simplify/window.h"

#include <math.h>

typedef struct {
    const st_simplifying *run;
    st_printer *out;
    st_xy centre; /* of the plane that the page draws: Web Mercator metres, or the source's */
    double step;  /* the length there of a unit of the stored coordinates */
    st_input_window window;
    st_u32s words;
} page;

static st_xy project(const page *p, st_xy point) {
    if (p->run->options->planar)
        return point;
    double latitude = fmin(fmax(point.y, -ST_MAX_LATITUDE), ST_MAX_LATITUDE) * (M_PI / 180);
    return (st_xy){point.x * (ST_EQUATOR_METRES / 360),
                   asinh(tan(latitude)) * (ST_EQUATOR_METRES / 2 / M_PI)};
}

static void fit(page *p, const st_reading *reading) {
    st_xy low = {INFINITY, INFINITY}, high = {-INFINITY, -INFINITY};
    for (const st_features *layer = reading->layers.at; layer < reading->layers.at + reading->layers.count;
         layer++) {
        for (size_t i = 0; i < layer->source.count; i++) {
            low = (st_xy){fmin(low.x, layer->source.at[i].x), fmin(low.y, layer->source.at[i].y)};
            high = (st_xy){fmax(high.x, layer->source.at[i].x), fmax(high.y, layer->source.at[i].y)};
        }
    }
    low = project(p, low);
    high = project(p, high);
    p->centre = (st_xy){(low.x + high.x) / 2, (low.y + high.y) / 2};
    p->step = fmax(fmax(high.x - low.x, high.y - low.y), 1e-100) / ST_WORLD_EDGE;
}

static bool take_window(page *p, st_reading *reading) {
    const st_simplify_options *options = p->run->options;
    ST_TRY(st_take_window(reading, ST_EXPLORE_MAX_POINTS, options->centre, !options->planar, &p->window));
    return p->window.after == p->window.before ||
           st_bytes_format(
               &p->run->build->report->summary,
               "the input is too large for one page, so it shows %zu of the %zu vertices, round %s,%s; "
               "--centre X,Y picks another place\n",
               p->window.after, p->window.before, st_numeral_rounded(p->window.centre.x, 3).text,
               st_numeral_rounded(p->window.centre.y, 3).text);
}

/* Writes the words gathered so far as a JSON string: little-endian, in base 64. */
static void write_words(page *p, const char *before) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    st_write_format(p->out, "%s\"", before);
    for (size_t at = 0, size = 4 * p->words.count; at < size; at += 3) {
        uint32_t group = 0;
        for (size_t i = at; i < at + 3; i++)
            group = group << 8 | (i < size ? p->words.at[i / 4] >> (i % 4 * 8) & 0xff : 0);
        char text[] = {digits[group >> 18], digits[group >> 12 & 63], digits[group >> 6 & 63],
                       digits[group & 63]};
        st_write_bytes(p->out, text, ST_MIN(size - at + 1, 4));
    }
    st_write(p->out, "\"");
    p->words.count = 0;
}

static bool add_point(page *p, st_xy point) {
    point = project(p, point);
    return st_vec_push(&p->words, (uint32_t)lrint((point.x - p->centre.x) / p->step)) &&
           st_vec_push(&p->words, (uint32_t)lrint((p->centre.y - point.y) / p->step));
}

static bool write_geometry(page *p, const st_shapes_list *list) {
    const st_shapes *end = list->at + list->count;
    for (const st_shapes *shapes = list->at; shapes < end; shapes++)
        for (size_t i = 0; i < shapes->route.count; i++)
            ST_TRY(add_point(p, st_shapes_at(shapes, i)));
    write_words(p, "{\"points\":");
    for (const st_shapes *shapes = list->at; shapes < end; shapes++)
        for (size_t i = 0; i < shapes->anchors.count; i++)
            ST_TRY(add_point(p, shapes->anchors.at[i]));
    write_words(p, ",\"anchors\":");
    for (const st_shapes *shapes = list->at; shapes < end; shapes++)
        for (size_t i = 0; i < shapes->paths.count; i++)
            ST_TRY(st_vec_push(&p->words, 2 * shapes->paths.at[i].count +
                                              st_shapes_closed(shapes, shapes->paths.at[i])));
    write_words(p, ",\"paths\":");
    return true;
}

static bool write_levels(page *p, st_shapes_list *list) {
    for (st_method method = ST_METHOD_AREA; method <= ST_METHOD_DOUGLAS_PEUCKER; method++) {
        ST_TRY(st_shapes_tag(p->run, list, method, true));
        for (size_t i = 0; i < list->count; i++)
            ST_TRY(st_vec_append(&p->words, list->at[i].levels.at, list->at[i].levels.count));
        write_words(p, method == ST_METHOD_AREA ? ",\"tags\":[" : ",");
    }
    st_write(p->out, "]}");
    return true;
}

static bool write_drawing(page *p, st_features *layers, size_t count, bool seam) {
    st_simplifying run = *p->run;
    run.recipe.no_seam = !seam;
    st_shapes_list list = {0};
    bool ok = st_shapes_make(&run, layers, count, &list);
    size_t paths = 0;
    for (size_t i = 0; i < list.count; i++)
        paths += list.at[i].paths.count;
    if (ok && !paths)
        ok = st_fail(run.error, ST_ERROR_INPUT,
                     "the input has no lines or polygons, so no threshold changes it");
    ok = ok && write_geometry(p, &list) && write_levels(p, &list);
    st_shapes_free(&list);
    return ok;
}

/* Attributes matter only to seaming, so the copy does without. */
static bool copy_geometry(const st_features *from, st_features *to) {
    to->name = strdup(from->name);
    return to->name && st_vec_append(&to->features, from->features.at, from->features.count) &&
           st_vec_append(&to->paths, from->paths.at, from->paths.count) &&
           st_vec_append(&to->source, from->source.at, from->source.count);
}

static bool write_unseamed(page *p, const st_reading *reading) {
    size_t count = reading->layers.count;
    st_features *copies = calloc(count, sizeof *copies);
    bool ok = copies;
    for (size_t i = 0; ok && i < count; i++)
        ok = copy_geometry(&reading->layers.at[i], &copies[i]);
    ok = ok && write_drawing(p, copies, count, false);
    for (size_t i = 0; copies && i < count; i++)
        st_features_free(&copies[i]);
    free(copies);
    return ok;
}

static void write_names(st_printer *out, const char *key, st_names names) {
    st_write_format(out, "\"%s\":[", key);
    for (size_t i = 0; i < names.count; i++) {
        st_write(out, i ? "," : "");
        if (names.at[i])
            st_write_value(out, st_text_value(st_text_of(names.at[i])));
        else
            st_write(out, "null");
    }
    st_write(out, "],");
}

static bool write_data(page *p, st_reading *reading) {
    const st_simplify_options *options = p->run->options;
    st_write_format(p->out,
                    "{\"planar\":%s,\"seam\":%s,\"method\":%d,\"threshold\":%s,\"step\":%s,\"north\":%s,",
                    options->planar ? "true" : "false", p->run->recipe.no_seam ? "false" : "true",
                    (int)p->run->recipe.method, st_numeral_of(options->threshold).text,
                    st_numeral_of(p->step).text, st_numeral_of(p->centre.y).text);
    st_write_format(p->out, "\"leftOut\":%zu,", p->window.before - p->window.after);
    write_names(p->out, "flags", options->flags);
    write_names(p->out, "inputs", options->operands);
    st_write(p->out, "\"drawings\":[");
    size_t said = p->run->build->report->summary.count;
    ST_TRY(write_unseamed(p, reading));
    p->run->build->report->summary.count = said; /* the summary is of the seamed layers alone */
    st_write(p->out, ",");
    ST_TRY(write_drawing(p, reading->layers.at, reading->layers.count, true));
    st_write(p->out, "]}");
    return true;
}

bool st_simplify_page(const st_simplifying *run, st_reading *reading, st_printer *out) {
    static const char marker[] = "/*DATA*/";
    const char *document = (const char *)st_explore_page, *middle = strstr(document, marker);
    page p = {.run = run, .out = out};
    ST_TRY(take_window(&p, reading));
    fit(&p, reading);
    st_write_bytes(out, document, (size_t)(middle - document));
    bool ok = write_data(&p, reading);
    st_write(out, middle + strlen(marker));
    st_vec_free(&p.words);
    return ok;
}
