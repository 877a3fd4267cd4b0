#include "seam/ground.h"

#include "base/hash.h"
#include "geometry/mercator.h"

enum { SAMPLES = 4096, RADIUS_IN_TOLERANCES = 4 };

/* Degrees with six decimals can put a vertex this far from a segment that it was on. */
#define CLIPPING_METRES 0.16

#define SIXTH_DECIMAL 1e-6

/* Parallel railway tracks and carriageways lie further apart than this. */
#define SHIFT_METRES 3.0

/* No two datums put a place further apart, in degrees. */
#define DATUM_SHIFT 0.1

static bool source_is_degrees(const st_features *layer, size_t point) {
    st_xy source = layer->source.at[point];
    st_xy degrees = st_mercator_unproject(layer->points.at[point].x, layer->points.at[point].y);
    return fabs(remainder(source.x - degrees.x, 360)) < DATUM_SHIFT && fabs(source.y) <= 90 &&
           (fabs(source.y - degrees.y) < DATUM_SHIFT || fabs(source.y) > ST_MAX_LATITUDE);
}

static int compare_scales(const void *a, const void *b) {
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* A measure that is close to a metre or a foot is taken to be one, so that it does not vary with the sample.
 */
static double usual_unit(double metres) {
    static const double units[] = {1, 0.3048};
    for (size_t i = 0; i < ST_COUNT(units); i++)
        if (fabs(metres / units[i] - 1) < 0.02)
            return units[i];
    return metres;
}

/* The median over a sample of steps from one point to the next. */
void st_seam_measure_source(st_seaming *s) {
    const st_features *layer = s->layer;
    double scales[SAMPLES];
    size_t count = 0;
    s->source_metres = s->options->unit > 0;
    if (s->options->unit > 0)
        return;
    for (size_t i = 1; i < layer->source.count; i += layer->source.count / SAMPLES + 1) {
        double units = st_seam_length(layer->points.at[i - 1], layer->points.at[i]);
        double length = st_xy_length(st_xy_between(layer->source.at[i - 1], layer->source.at[i]));
        if (s->options->sheet_grid > 0 && isnan(length)) /* plain degrees, which the reader does not keep */
            scales[count++] = 0;
        else if (units > 0 && length > 0)
            scales[count++] =
                source_is_degrees(layer, i) ? 0 : units * st_seam_unit(s, layer->points.at[i]) / length;
    }
    qsort(scales, count, sizeof *scales, compare_scales);
    s->source_metres = count ? usual_unit(scales[count / 2]) : 0;
}

double st_seam_unit(const st_seaming *s, st_point p) {
    return s->options->unit > 0 ? s->options->unit : st_mercator_metres(p.y);
}

double st_seam_tolerance(const st_seaming *s, st_point p) {
    double units = s->options->tolerance > 0 ? s->options->tolerance / st_seam_unit(s, p) : 0;
    return ST_MAX(units, ST_SEAM_ROUNDING);
}

/* False on a plane of the user's own, where no distance is small in itself. */
static bool has_metres(const st_seaming *s) {
    return s->options->unit <= 0 || s->options->rounding > 0;
}

double st_seam_overlap_tolerance(const st_seaming *s, st_point p) {
    return fmax(st_seam_tolerance(s, p), has_metres(s) ? CLIPPING_METRES / st_seam_unit(s, p) : 0);
}

double st_seam_search_radius(const st_seaming *s, st_point p, double metres) {
    /* A plane of the user's own has no known scale, and so no distance that is near in itself. */
    double least = s->options->unit > 0 ? 0 : metres;
    double units = ST_MAX(least, RADIUS_IN_TOLERANCES * s->options->tolerance) / st_seam_unit(s, p);
    return ST_MAX(units, ST_SEAM_ROUNDING);
}

double st_seam_shift_radius(const st_seaming *s, st_point p) {
    return fmax(st_seam_overlap_tolerance(s, p), has_metres(s) ? SHIFT_METRES / st_seam_unit(s, p) : 0);
}

/* Twice the sagitta of an arc with the earth's radius, for Web Mercator bends no great circle more sharply.
 */
double st_seam_bulge(const st_seaming *s, double length) {
    return s->options->unit > 0 ? 0 : length * length * (M_PI / 4 / ST_WORLD_EDGE);
}

/* NaN for a point that a projected source lacks. */
static st_xy source_of(const st_seaming *s, size_t point) {
    const st_features *layer = s->layer;
    if (layer->source.count && (s->source_metres > 0 || !isnan(layer->source.at[point].x)))
        return layer->source.at[point];
    st_point p = layer->points.at[point];
    return s->options->unit > 0 ? (st_xy){p.x * s->options->unit, p.y * s->options->unit}
                                : st_mercator_unproject(p.x, p.y);
}

/* The units in a unit of the source, along each of its axes. */
static st_xy source_scale(const st_seaming *s, size_t point) {
    double metres = st_seam_unit(s, s->layer->points.at[point]);
    if (s->source_metres > 0)
        return (st_xy){s->source_metres / metres, s->source_metres / metres};
    return (st_xy){ST_WORLD_EDGE / 180.0, ST_EQUATOR_METRES / 360 / metres};
}

static st_xy scaled(st_xy v, st_xy scale) {
    return (st_xy){v.x * scale.x, v.y * scale.y};
}

double st_seam_distance(const st_seaming *s, size_t point, size_t from) {
    const st_point *points = s->layer->points.at;
    st_xy step = st_seam_step(points[from], points[from + 1]);
    double distance = st_xy_length(st_xy_to_nearest(st_seam_step(points[from], points[point]), step));
    if (distance <= ST_SEAM_ROUNDING || st_seam_bulge(s, st_xy_length(step)) < ST_SEAM_ROUNDING / 8)
        return distance;
    st_xy start = source_of(s, from), scale = source_scale(s, point);
    double in_source =
        st_xy_length(st_xy_to_nearest(scaled(st_xy_between(start, source_of(s, point)), scale),
                                      scaled(st_xy_between(start, source_of(s, from + 1)), scale)));
    return in_source < distance ? in_source : distance;
}

/* Whether the point could have been read from degrees with six decimals. */
static bool has_six_decimals(const st_seaming *s, size_t point) {
    st_point p = s->layer->points.at[point];
    st_xy degrees = st_mercator_unproject(p.x, p.y);
    return st_point_equal(p, st_mercator_project((st_xy){round(degrees.x / SIXTH_DECIMAL) * SIXTH_DECIMAL,
                                                         round(degrees.y / SIXTH_DECIMAL) * SIXTH_DECIMAL}));
}

double st_seam_widest_rounding(const st_seaming *s) {
    enum { SIXTH_DECIMAL_UNITS = 20 }; /* in the worst direction, up to 70° of latitude */
    if (s->options->unit > 0)
        return fmax(ST_SEAM_ROUNDING, s->options->rounding / s->options->unit);
    return s->source_metres > 0 ? ST_SEAM_ROUNDING : SIXTH_DECIMAL_UNITS;
}

/* The vertex and the edge may each be half a decimal off along both axes. A whole decimal is a real gap. */
double st_seam_rounding(const st_seaming *s, size_t point, size_t from) {
    double widest = st_seam_widest_rounding(s);
    if (s->options->unit > 0 || s->source_metres > 0)
        return widest;
    if (!has_six_decimals(s, point) || !has_six_decimals(s, from) || !has_six_decimals(s, from + 1))
        return ST_SEAM_ROUNDING;
    st_xy step = st_seam_step(s->layer->points.at[from], s->layer->points.at[from + 1]),
          scale = source_scale(s, point);
    double across = SIXTH_DECIMAL * (fabs(step.y) * scale.x + fabs(step.x) * scale.y) / st_xy_length(step);
    return fmin(across - 1, widest);
}

static double off_line(double a, double b, double size) {
    double line = round((a + b) / 2 / size) * size;
    return isnan(line) ? INFINITY : ST_MAX(fabs(a - line), fabs(b - line));
}

double st_seam_off_grid(const st_seaming *s, size_t a, size_t b) {
    double size = s->options->sheet_grid;
    if (size <= 0)
        return INFINITY;
    st_xy first = source_of(s, a), second = a == b ? first : source_of(s, b);
    st_xy off = scaled((st_xy){off_line(first.x, second.x, size), off_line(first.y, second.y, size)},
                       source_scale(s, a));
    return ST_MIN(off.x, off.y);
}

static st_source_box unproject_box(st_box box) {
    return (st_source_box){st_mercator_unproject(box.min_x, box.max_y),
                           st_mercator_unproject(box.max_x, box.min_y)};
}

/* Unprojecting is slow, so the points that need it are first put in a box of their own. */
st_source_box st_seam_source_box(const st_seaming *s, size_t first, uint32_t count) {
    const st_features *layer = s->layer;
    if (s->source_metres <= 0 && !layer->source.count)
        return unproject_box(st_box_of(layer->points.at + first, count));
    st_source_box e = ST_SOURCE_BOX_EMPTY;
    st_box rest = ST_BOX_EMPTY;
    for (size_t i = first; i < first + count; i++) {
        if (s->source_metres <= 0 && isnan(layer->source.at[i].x)) {
            rest = st_box_add(rest, layer->points.at[i]);
            continue;
        }
        st_xy at = source_of(s, i);
        e = st_source_box_union(e, (st_source_box){at, at});
    }
    return rest.min_x <= rest.max_x ? st_source_box_union(e, unproject_box(rest)) : e;
}

bool st_seam_runs_along(const st_seaming *s, size_t from, st_source_box frame) {
    st_source_box e = st_seam_source_box(s, from, 2);
    st_xy scale = source_scale(s, from);
    double across = fmin(e.high.x - frame.low.x, frame.high.x - e.low.x) * scale.x;
    double down = fmin(e.high.y - frame.low.y, frame.high.y - e.low.y) * scale.y;
    return fmin(across, down) < st_seam_tolerance(s, s->layer->points.at[from]);
}

static bool spans_line(double low, double high, double margin, double size) {
    return ceil((low - margin) / size) * size <= high + margin;
}

bool st_seam_touches_grid(const st_seaming *s, size_t first, uint32_t count) {
    double size = s->options->sheet_grid;
    if (size <= 0)
        return false;
    st_source_box e = st_seam_source_box(s, first, count);
    st_xy scale = source_scale(s, first);
    double tolerance = st_seam_tolerance(s, s->layer->points.at[first]);
    return spans_line(e.low.x, e.high.x, tolerance / scale.x, size) ||
           spans_line(e.low.y, e.high.y, tolerance / scale.y, size);
}

uint64_t st_seam_sheet_of(const st_seaming *s, uint32_t file, st_path path) {
    double size = s->options->sheet_grid;
    if (size <= 0)
        return file;
    st_source_box e = st_seam_source_box(s, path.first, path.count);
    /* A path along a grid line belongs to the east or north, whichever way its degrees were rounded. */
    double slack = s->source_metres > 0 ? 0 : 180.0 / ST_WORLD_EDGE;
    double cell[] = {floor(((e.low.x + e.high.x) / 2 + slack) / size),
                     floor(((e.low.y + e.high.y) / 2 + slack) / size), file};
    return st_hash_bytes(cell, sizeof cell);
}

static int32_t within_world(double value) {
    return (int32_t)ST_MAX(-ST_WORLD_EDGE, ST_MIN(value, ST_WORLD_EDGE));
}

st_box st_seam_grow(st_box box, double units) {
    units = ceil(units);
    return (st_box){within_world(box.min_x - units), within_world(box.min_y - units),
                    within_world(box.max_x + units), within_world(box.max_y + units)};
}
