/* In one column, a tile is touched if an edge passes through it, or else if it is inside, which the winding
 * number along the column's middle line tells. Shells count +1 and holes -1, so overlapping polygons unite.
 */
#include "package/area.h"

#include "geometry/mercator.h"
#include "read/read.h"

#include <math.h>

typedef struct {
    int64_t first, last;
} span;

static double side_of(unsigned z) {
    return (double)(1U << (ST_WORLD_BITS - z));
}

/* The tiles that an interval of one axis passes through. An interval of no length on a tile border gives an
 * empty span, unless `closed`, which always gives at least one tile. */
static span tiles_along(double low, double high, unsigned z, bool closed) {
    double side = side_of(z);
    span s = {(int64_t)floor((low + ST_WORLD_EDGE) / side), (int64_t)ceil((high + ST_WORLD_EDGE) / side) - 1};
    if (closed) {
        s.first = ST_MIN(s.first, ((int64_t)1 << z) - 1);
        s.last = ST_MAX(s.last, s.first);
    }
    return s;
}

static st_window window_of(st_box box, unsigned z) {
    span x = tiles_along(box.min_x, box.max_x, z, true), y = tiles_along(box.min_y, box.max_y, z, true);
    return (st_window){z, (uint32_t)x.first, (uint32_t)y.first, (uint32_t)x.last, (uint32_t)y.last};
}

static bool add_box(st_area *area, double west, double south, double east, double north) {
    st_box box = st_box_of_segment(st_mercator_project((st_xy){west, north}),
                                   st_mercator_project((st_xy){east, south}));
    return st_vec_push(&area->boxes, box);
}

bool st_area_of_box(st_area *area, const double degrees[4], st_error *error) {
    double west = degrees[0], south = degrees[1], east = degrees[2], north = degrees[3];
    if (!(fabs(west) <= 360 && fabs(east) <= 360 && fabs(south) <= 90 && fabs(north) <= 90 && south <= north))
        return st_fail(error, ST_ERROR_USAGE,
                       "the box must be west,south,east,north in degrees, with south not above north");
    if (east - west >= 360)
        return add_box(area, -180, south, 180, north);
    if (west == east)
        return add_box(area, remainder(west, 360), south, remainder(west, 360), north);
    west += west < -180 ? 360 : west >= 180 ? -360 : 0;
    east += east <= -180 ? 360 : east > 180 ? -360 : 0;
    if (west <= east)
        return add_box(area, west, south, east, north);
    return add_box(area, -180, south, east, north) && add_box(area, west, south, 180, north);
}

static bool add_path(st_area *area, const st_point *points, st_path path, st_kind kind) {
    double twice_area = kind == ST_POLYGON ? st_ring_area(points, path.count) : 0;
    int sense = (twice_area > 0) - (twice_area < 0);
    if (kind == ST_POLYGON && !sense) /* such as a figure of eight */
        sense = 1;
    size_t step = kind != ST_POINT;
    for (size_t i = 0; i + step < path.count; i++) {
        st_area_edge edge = {points[i], points[i + step], path.hole ? -sense : sense};
        if (edge.from.x > edge.to.x)
            edge = (st_area_edge){edge.to, edge.from, -edge.turn};
        ST_TRY(st_vec_push(&area->edges, edge));
    }
    return true;
}

static bool add_layer(st_area *area, const st_features *layer) {
    for (size_t i = 0; i < layer->features.count; i++) {
        const st_feature *feature = &layer->features.at[i];
        for (size_t k = 0; k < feature->path_count; k++) {
            st_path path = layer->paths.at[feature->first_path + k];
            ST_TRY(add_path(area, layer->points.at + path.first, path, feature->kind));
        }
    }
    return true;
}

static int compare_boxes(const void *a, const void *b) {
    return st_sign((int64_t)((const st_box *)a)->min_x - ((const st_box *)b)->min_x);
}

static bool index_edges(st_area *area) {
    ST_TRY(st_vec_resize(&area->boxes, area->edges.count));
    st_box *boxes = area->boxes.at;
    for (size_t i = 0; i < area->edges.count; i++)
        boxes[i] = st_box_of_segment(area->edges.at[i].from, area->edges.at[i].to);
    ST_TRY(st_rtree_build(&area->index, boxes, area->boxes.count));
    qsort(boxes, area->boxes.count, sizeof *boxes, compare_boxes);
    size_t last = 0;
    for (size_t i = 1; i < area->boxes.count; i++) {
        if (boxes[i].min_x <= boxes[last].max_x)
            boxes[last] = st_box_union(boxes[last], boxes[i]);
        else
            boxes[++last] = boxes[i];
    }
    area->boxes.count = last + 1;
    return true;
}

bool st_area_of_file(st_area *area, const char *path, const char *output, const st_job *job, st_bytes *notes,
                     st_error *error) {
    st_input input = {.path = path, .drop_all = true};
    st_reading reading = {0};
    st_read_options options = {.inputs = &input, .input_count = 1, .outputs = {&output, 1}};
    bool ok = st_read(&options, job, &reading, error) &&
              st_vec_append(notes, reading.notes.at, reading.notes.count);
    for (size_t i = 0; ok && i < reading.layers.count; i++)
        ok = add_layer(area, &reading.layers.at[i]);
    st_reading_free(&reading);
    if (ok && !area->edges.count)
        return st_fail(error, ST_ERROR_INPUT, "%s: holds no geometry; a region needs some", path);
    return ok && index_edges(area);
}

st_window st_area_window(const st_area *area, unsigned z, size_t *next) {
    st_box box = area->boxes.at[(*next)++];
    st_window w = window_of(box, z);
    for (; *next < area->boxes.count; ++*next) {
        st_window more = window_of(area->boxes.at[*next], z);
        if (more.min_x > w.max_x)
            break;
        w = (st_window){z, w.min_x, ST_MIN(w.min_y, more.min_y), more.max_x, ST_MAX(w.max_y, more.max_y)};
    }
    return w;
}

static double height_at(const st_area_edge *e, double x) {
    return e->from.y + (x - e->from.x) / ((double)e->to.x - e->from.x) * ((double)e->to.y - e->from.y);
}

static bool add_span(st_area *area, double a, double b, bool closed) {
    span s = tiles_along(fmin(a, b), fmax(a, b), area->column.z, closed);
    return s.first > s.last || st_vec_push(&area->spans, (st_pair){(uint64_t)s.first, (uint64_t)s.last});
}

static bool add_edge(st_area *area, uint32_t number, double west, double east) {
    const st_area_edge *e = &area->edges.at[number];
    span columns = tiles_along(e->from.x, e->to.x, area->column.z, !e->turn);
    if (area->column.x < columns.first || area->column.x > columns.last)
        return true;
    ST_TRY(add_span(area, e->from.x >= west ? e->from.y : height_at(e, west),
                    e->to.x <= east ? e->to.y : height_at(e, east), !e->turn));
    double middle = (west + east) / 2;
    if (!e->turn || e->from.x > middle || e->to.x <= middle)
        return true;
    return st_vec_push(&area->crossings, (st_pair){(uint64_t)(height_at(e, middle) + ST_WORLD_EDGE), number});
}

static bool add_insides(st_area *area) {
    ST_TRY(st_sort(&area->crossings, &area->spare));
    int winding = 0;
    for (size_t i = 0; i + 1 < area->crossings.count; i++) {
        const st_pair *crossing = &area->crossings.at[i];
        winding += area->edges.at[crossing->value].turn;
        if (winding)
            ST_TRY(add_span(area, (double)crossing[0].key - ST_WORLD_EDGE,
                            (double)crossing[1].key - ST_WORLD_EDGE, false));
    }
    return true;
}

static bool load_column(st_area *area, st_address address) {
    area->column = address;
    area->has_column = false;
    area->found.count = area->spans.count = area->crossings.count = 0;
    double west = address.x * side_of(address.z) - ST_WORLD_EDGE, east = west + side_of(address.z);
    ST_TRY(st_rtree_search(
        &area->index, (st_box){(int32_t)west, -ST_WORLD_EDGE, (int32_t)east, ST_WORLD_EDGE}, &area->found));
    for (size_t i = 0; i < area->found.count; i++)
        ST_TRY(add_edge(area, area->found.at[i], west, east));
    ST_TRY(add_insides(area) && st_sort(&area->spans, &area->spare));
    /* Make the ends rise too, so that a row need only be tested against the last span that starts by it. */
    for (size_t i = 1; i < area->spans.count; i++)
        area->spans.at[i].value = ST_MAX(area->spans.at[i].value, area->spans.at[i - 1].value);
    area->has_column = true;
    return true;
}

bool st_area_touches(st_area *area, st_address address, bool *touches) {
    *touches = true;
    if (!area->edges.count)
        return true;
    if (!area->has_column || area->column.z != address.z || area->column.x != address.x)
        ST_TRY(load_column(area, address));
    size_t low = 0;
    for (size_t high = area->spans.count; low < high;) {
        size_t middle = (low + high) / 2;
        if (area->spans.at[middle].key <= address.y)
            low = middle + 1;
        else
            high = middle;
    }
    *touches = low && address.y <= area->spans.at[low - 1].value;
    return true;
}

void st_area_free(st_area *area) {
    st_vec_free(&area->boxes);
    st_vec_free(&area->edges);
    st_rtree_free(&area->index);
    st_vec_free(&area->spans);
    st_vec_free(&area->crossings);
    st_vec_free(&area->spare);
    st_vec_free(&area->found);
}
