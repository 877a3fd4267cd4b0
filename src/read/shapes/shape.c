#include "read/shapes/shape.h"

#include "base/parallel.h"
#include "geometry/mercator.h"

#include <math.h>
#include <string.h>

enum { POINTS_PER_TASK = 1 << 15 };

/* A part being converted. Where the file is in WGS 84 the two arrays are one. */
typedef struct {
    st_part part;
    st_xy *source, *degrees;
    st_read_mode mode;
    bool keeps_source;
    bool wraps, polar; /* it may cross ±180°; it reaches beyond the map's latitudes */
    bool split;        /* a vertex at a pole has become two */
    bool literal;      /* its edges of over 180° go the long way */
    bool certain;      /* that is no guess */
} shape;

/* What was done to the parts of a feature. */
typedef struct {
    uint8_t flags;
    bool cut, polar;
    bool shorter_way, longer_way; /* the way of an edge of over 180° was guessed */
    bool shell_crosses; /* the last shell goes the shorter way across ±180°, and so must its holes */
} outcome;

void st_shaper_free(st_shaper *shaper) {
    st_projector_free(&shaper->projector);
    st_poles_free(&shaper->poles);
    st_wrap_free(&shaper->wrap);
    st_vec_free(&shaper->closed);
    st_vec_free(&shaper->degrees);
}

bool st_shape_pad_source(st_features *features, size_t count) {
    ST_TRY(st_vec_reserve(&features->source, count));
    while (features->source.count < count)
        features->source.at[features->source.count++] = (st_xy){NAN, NAN};
    return true;
}

static bool close_ring(st_shaper *shaper, shape *s, outcome *result) {
    assert(s->part.count);
    st_xy first = s->source[0], last = s->source[s->part.count - 1];
    if (s->part.count > 1 && first.x == last.x && first.y == last.y)
        return true;
    shaper->closed.count = 0;
    ST_TRY(st_vec_append(&shaper->closed, s->source, s->part.count) && st_vec_push(&shaper->closed, first));
    s->source = shaper->closed.at;
    s->part.count++;
    result->flags |= ST_FEATURE_UNCLOSED;
    return true;
}

static bool note_missing_shift(st_batch *batch) {
    static const char note[] =
        "PROJ knows no datum shift from its coordinate system to WGS 84, so positions may be "
        "hundreds of metres off; name the system by its EPSG code with -s";
    return (batch->notes.count && memmem(batch->notes.at, batch->notes.count, note, sizeof note)) ||
           st_vec_append(&batch->notes, note, sizeof note);
}

static bool reproject(st_batch *batch, shape *s, const char *crs, st_error *error) {
    st_shaper *shaper = batch->shaper;
    shaper->degrees.count = 0;
    ST_TRY(st_vec_append(&shaper->degrees, s->source, s->part.count));
    s->degrees = shaper->degrees.at;
    ST_TRY(st_projector_to_degrees(&shaper->projector, crs, s->degrees, s->part.count, error));
    for (size_t i = 0; i < s->part.count; i++) {
        if (isfinite(s->degrees[i].x))
            continue;
        if (!st_projector_find_rim(&shaper->projector, s->source[i], &s->degrees[i]))
            break; /* check_range refuses it */
        batch->tally.counts[ST_TALLY_RIM]++;
    }
    return !shaper->projector.lacks_shift || note_missing_shift(batch);
}

static bool is_on_earth(st_xy degrees) {
    const double slack = 1e-3; /* for rounding in the file */
    return fabs(degrees.x) <= 360 + slack && fabs(degrees.y) <= 90 + slack;
}

/* Tables mark a missing number with nines, as in -999 or 9999.9, or with the extreme of its type. */
static bool is_no_data(double number) {
    double size = floor(fabs(number));
    return size == 999 || size == 9999 || size == 99999 || size == 999999 || size == INT16_MAX ||
           number == INT16_MIN || size >= 1e30;
}

static bool has_no_data(st_xy p) {
    return is_no_data(p.x) ? is_no_data(p.y) || fabs(p.y) <= 90 : is_no_data(p.y) && fabs(p.x) <= 360;
}

static bool refuse_point(const shape *s, size_t i, st_error *error) {
    st_xy p = s->source[i];
    if (!isfinite(p.x) || !isfinite(p.y))
        return st_fail(error, ST_ERROR_INPUT, "a coordinate is infinite or not a number");
    const char *cause = "is not a longitude and latitude; correct it, or if the file is in another "
                        "coordinate system name that with -s, as in -s EPSG:27700";
    if (has_no_data(p))
        cause =
            "has what looks like a mark for missing data; remove the feature, or leave its coordinates empty";
    else if (s->degrees != s->source)
        cause = "is outside the coordinate system's map; correct or clip the feature, or if the system is "
                "wrong name the right one with -s";
    else if (fabs(p.x) <= 90 && fabs(p.y) <= 180)
        cause = "has a latitude beyond 90; put the longitude first, or name the coordinate system with -s";
    else if (s->mode == ST_READ_DEGREES)
        cause = "is not a longitude and latitude; correct it, or if the file is in another coordinate "
                "system name that with -s, or give --planar";
    return st_fail(error, ST_ERROR_INPUT, "the position (%.10g, %.10g) %s", p.x, p.y, cause);
}

/* Nearly every part passes the first loop, which has no branches. */
static bool check_range(shape *s, st_error *error) {
    const st_xy *at = s->degrees;
    bool plain = true;
    for (size_t i = 0; i < s->part.count; i++)
        plain &=
            (fabs(at[i].x) <= 180) & (fabs(at[i].y) <= ST_MAX_LATITUDE) & (fabs(at[i].x - at[0].x) <= 90);
    for (size_t i = 0; !plain && i < s->part.count; i++) {
        if (!is_on_earth(at[i]))
            return refuse_point(s, i, error);
        s->wraps |= fabs(at[i].x) > 180 || (i && fabs(at[i].x - at[i - 1].x) > 180);
        s->polar |= fabs(at[i].y) > ST_MAX_LATITUDE + 1e-5;
    }
    return true;
}

static bool check_finite(const shape *s, st_error *error) {
    for (size_t i = 0; i < s->part.count; i++)
        if (!isfinite(s->source[i].x) || !isfinite(s->source[i].y))
            return refuse_point(s, i, error);
    return true;
}

static void reverse(st_xy *points, size_t count) {
    for (size_t i = 0; i < count / 2; i++) {
        st_xy p = points[i];
        points[i] = points[count - 1 - i];
        points[count - 1 - i] = p;
    }
}

static void rewind_ring(shape *s) {
    if (st_draft_is_wound(s->degrees, s->part))
        return;
    reverse(s->degrees, s->part.count);
    if (s->source != s->degrees)
        reverse(s->source, s->part.count);
}

typedef struct {
    const st_xy *degrees;
    st_point *points;
} projection;

static bool project_range(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const projection *p = context;
    st_mercator_project_all(p->degrees + first, end - first, p->points + first);
    return true;
}

static bool add_plain(st_features *out, const shape *s) {
    size_t first = out->points.count;
    ST_TRY(st_vec_resize(&out->points, first + s->part.count));
    st_point *points = out->points.at + first;
    st_parallel_for(s->part.count, POINTS_PER_TASK, project_range, &(projection){s->degrees, points});
    for (size_t i = 0; s->wraps && i < s->part.count; i++)
        if (fabs(s->degrees[i].x) > 180 + 1e-6)
            points[i] = st_mercator_project((st_xy){remainder(s->degrees[i].x, 360), s->degrees[i].y});
    ST_TRY(!s->keeps_source ||
           (st_shape_pad_source(out, first) && st_vec_append(&out->source, s->source, s->part.count)));
    return st_vec_push(&out->paths, (st_path){first, s->part.count, s->part.hole});
}

static bool add_pieces(st_features *out, const st_wrap *wrap, uint32_t base, bool hole) {
    for (uint32_t i = 0, first = 0; i < wrap->ends.count; first = wrap->ends.at[i++])
        ST_TRY(st_vec_push(&out->paths, (st_path){base + first, wrap->ends.at[i] - first, hole}));
    return true;
}

static bool add_wrapped(st_features *out, const st_wrap *wrap, const shape *s) {
    uint32_t base = (uint32_t)out->points.count;
    ST_TRY(!s->keeps_source || st_shape_pad_source(out, base));
    for (size_t i = 0; i < wrap->points.count; i++) {
        st_wrapped p = wrap->points.at[i];
        ST_TRY(st_vec_push(&out->points, p.point));
        ST_TRY(!s->keeps_source ||
               st_vec_push(&out->source, p.index == ST_NONE ? (st_xy){NAN, NAN} : s->source[p.index]));
    }
    return add_pieces(out, wrap, base, s->part.hole);
}

static st_xy degrees_of(st_wrapped p, const shape *s) {
    st_xy at = p.index == ST_NONE ? st_mercator_unproject(p.point.x, p.point.y) : s->degrees[p.index];
    at.x = abs(p.point.x) == ST_WORLD_EDGE ? copysign(180, p.point.x) : remainder(at.x, 360);
    if (p.index == ST_NONE) /* the sum turns -0 into 0 */
        at.y = abs(p.point.y) == ST_WORLD_EDGE ? copysign(90, at.y) : round(at.y * 1e6) / 1e6 + 0.0;
    return at;
}

static bool add_wrapped_degrees(st_features *out, const st_wrap *wrap, const shape *s) {
    uint32_t base = (uint32_t)out->source.count;
    for (size_t i = 0; i < wrap->points.count; i++)
        ST_TRY(st_vec_push(&out->source, degrees_of(wrap->points.at[i], s)));
    return add_pieces(out, wrap, base, s->part.hole);
}

static bool add_unprojected(st_features *out, const shape *s) {
    return st_vec_push(&out->paths, (st_path){out->source.count, s->part.count, s->part.hole}) &&
           st_vec_append(&out->source, s->degrees, s->part.count);
}

/* An edge on a projected grid is straight there, so its middle shows which way round the world it goes.
 * Counts the edges of over 180° that go the shorter way, and the longer. */
static bool count_ways(st_shaper *shaper, const shape *s, const char *crs, size_t ways[2], st_error *error) {
    for (size_t i = 1; i < s->part.count; i++) {
        st_xy a = s->source[i - 1], b = s->source[i], middle = {(a.x + b.x) / 2, (a.y + b.y) / 2};
        double from = s->degrees[i - 1].x, to = s->degrees[i].x;
        bool along_pole = s->split && st_poles_is_along(s->degrees[i - 1], s->degrees[i]);
        if (fabs(to - from) <= 180 || along_pole || (is_on_earth(a) && is_on_earth(b)))
            continue;
        ST_TRY(st_projector_to_degrees(&shaper->projector, crs, &middle, 1, error));
        ways[middle.x > fmin(from, to) + 1 && middle.x < fmax(from, to) - 1]++;
    }
    return true;
}

/* Sets `literal`, and `certain` if the user or the projection has decided. */
static bool choose_way(st_batch *batch, shape *s, const char *crs, outcome *result, st_error *error) {
    st_long_edges choice = batch->sheet->input->long_edges;
    size_t ways[2] = {0};
    ST_TRY(!crs || choice || count_ways(batch->shaper, s, crs, ways, error));
    s->literal = choice == ST_LONG_EDGES_AS_WRITTEN || (ways[1] && !ways[0]);
    s->certain = choice || ways[0] || ways[1] || s->split;
    if (s->certain || s->part.kind != ST_POLYGON || result->shell_crosses)
        return true;
    st_box_width width = st_wrap_box_width(s->degrees, s->part, !batch->rewind);
    s->literal = width != ST_NOT_WIDE || st_wrap_is_sound_as_written(s->degrees, s->part.count);
    result->longer_way |= s->literal && width != ST_WIDE;
    return true;
}

static bool jumps(const shape *s) {
    for (size_t i = 1; i < s->part.count; i++)
        if (fabs(s->degrees[i].x - s->degrees[i - 1].x) > 180)
            return true;
    return false;
}

/* In degrees, a path such as one from 170° to 190° is sound as it is; only one that jumps is cut. */
static bool add_wrapping(st_batch *batch, shape *s, const char *crs, outcome *result, st_error *error) {
    st_wrap *wrap = &batch->shaper->wrap;
    bool ring = s->part.kind == ST_POLYGON, in_degrees = batch->options->mode != ST_READ_MERCATOR;
    ST_TRY(choose_way(batch, s, crs, result, error));
    if (in_degrees && !result->shell_crosses && (s->literal || !jumps(s)))
        return add_unprojected(&batch->out, s);
    ST_TRY(st_wrap_path(wrap, s->degrees, s->part, s->literal));
    if (ring && batch->rewind)
        st_wrap_rewind(wrap, s->part.hole);
    result->shell_crosses |= ring && !s->part.hole && !s->literal && wrap->cut;
    result->cut |= wrap->cut;
    result->shorter_way |= wrap->guessed && wrap->cut && !s->certain;
    result->flags |= ring && wrap->cut ? ST_FEATURE_ASSEMBLED : 0;
    return (in_degrees ? add_wrapped_degrees : add_wrapped)(&batch->out, wrap, s);
}

static bool add_shape(st_batch *batch, shape *s, const char *crs, outcome *result, st_error *error) {
    bool ring = s->part.kind == ST_POLYGON;
    s->keeps_source = (crs && ring) || (batch->options->keep_source && (crs || s->wraps || s->polar));
    if (ring && batch->rewind)
        rewind_ring(s);
    result->polar |= s->polar && s->mode == ST_READ_MERCATOR;
    result->shell_crosses &= s->part.hole;
    if (s->wraps && s->part.kind != ST_POINT)
        return add_wrapping(batch, s, crs, result, error);
    return s->mode == ST_READ_MERCATOR ? add_plain(&batch->out, s) : add_unprojected(&batch->out, s);
}

/* Adds a reprojected line or ring that may have a vertex at a pole. */
static bool add_polar(st_batch *batch, shape *s, const char *crs, outcome *result, st_error *error) {
    st_pole_split *split = &batch->shaper->poles;
    ST_TRY(st_poles_split(split, &batch->shaper->projector, s->source, s->degrees, s->part));
    for (uint32_t i = 0, first = 0; i < split->ends.count; first = split->ends.at[i++]) {
        shape piece = {s->part, split->source.at + first, split->degrees.at + first, s->mode, .split = true};
        piece.part.count = split->ends.at[i] - first;
        ST_TRY(check_range(&piece, error) && add_shape(batch, &piece, crs, result, error));
    }
    return split->ends.count || add_shape(batch, s, crs, result, error);
}

static bool add_part(st_batch *batch, st_part part, const char *crs, outcome *result, st_error *error) {
    shape s = {part, batch->draft.points.at + part.first, .mode = batch->options->mode};
    ST_TRY(part.kind != ST_POLYGON || close_ring(batch->shaper, &s, result));
    s.degrees = s.source;
    ST_TRY(!crs || reproject(batch, &s, crs, error));
    ST_TRY(s.mode == ST_READ_PLANAR ? check_finite(&s, error) : check_range(&s, error));
    return (crs && s.polar && part.kind != ST_POINT ? add_polar : add_shape)(batch, &s, crs, result, error);
}

static bool add_feature(st_batch *batch, st_kind kind, const char *crs, st_error *error) {
    st_features *out = &batch->out;
    size_t first_path = out->paths.count;
    outcome result = {0};
    for (size_t i = 0; i < batch->draft.parts.count; i++) {
        st_part part = batch->draft.parts.at[i];
        if (part.kind == kind && kind == ST_LINE && part.count < 2)
            batch->tally.counts[ST_TALLY_SHORT_LINES]++;
        else if (part.kind == kind)
            ST_TRY(add_part(batch, part, crs, &result, error));
    }
    while (kind == ST_POINT && out->paths.count > first_path + 1)
        out->paths.at[first_path].count += out->paths.at[--out->paths.count].count;
    batch->tally.counts[ST_TALLY_WRAPPED] += result.cut;
    batch->tally.counts[ST_TALLY_SHORTER_WAY] += result.shorter_way;
    batch->tally.counts[ST_TALLY_LONGER_WAY] += result.longer_way;
    batch->tally.counts[ST_TALLY_POLAR] += result.polar;
    st_feature feature = batch->feature;
    feature.kind = (uint8_t)kind;
    feature.flags |= result.flags;
    feature.first_path = (uint32_t)first_path;
    feature.path_count = (uint32_t)(out->paths.count - first_path);
    return !feature.path_count || st_vec_push(&out->features, feature);
}

bool st_shape_add(st_batch *batch, st_error *error) {
    const char *crs = batch->sheet->input->crs ? batch->sheet->input->crs : batch->crs;
    if (crs && (batch->options->mode == ST_READ_PLANAR || st_crs_is_wgs84(crs)))
        crs = NULL;
    unsigned kinds = 0;
    for (size_t i = 0; i < batch->draft.parts.count; i++)
        kinds |= 1U << batch->draft.parts.at[i].kind;
    for (st_kind kind = ST_POINT; kind <= ST_POLYGON; kind++)
        ST_TRY(!(kinds >> kind & 1) || add_feature(batch, kind, crs, error));
    return !batch->out.source.count || st_shape_pad_source(&batch->out, batch->out.points.count);
}
