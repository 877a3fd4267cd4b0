/* The public interface to ranking. */
#include "base/status.h"
#include "tag/exact.h"
#include "tag/rank_methods.h"

typedef struct {
    double tag;
    uint32_t rank;
    int32_t side;
} vertex;

struct seamtile_line {
    size_t count;
    bool closed;
    vertex *vertices;
    uint32_t *levels;
};

/* A vertex with a flat triangle, which inherits the tag of the one removed before it, inherits its side too.
 */
static void describe(seamtile_line *line, const st_xy *points, const st_ranking *ranking,
                     const st_rank_options *options) {
    vertex before = {0};
    for (uint32_t rank = 0; rank < ranking->order.count; rank++) {
        uint32_t i = ranking->order.at[rank];
        double tag = ranking->tags.at[i];
        double turn = st_rank_turn(points[ranking->left.at[i]], points[i], points[ranking->right.at[i]],
                                   options->tolerance);
        int side = turn == 0 && tag == before.tag ? before.side : (turn > 0) - (turn < 0);
        before = line->vertices[i] = (vertex){tag, rank + 1, side};
        line->levels[i] = st_exact_level(st_rank_area(options->method, tag));
    }
    if (ranking->order.count < line->count) {
        line->vertices[line->count - 1] = line->vertices[0];
        line->levels[line->count - 1] = ST_TAG_PINNED;
    }
}

seamtile_line *st_line_new(const st_xy *points, size_t count, bool keep_ends, st_rank_options options) {
    seamtile_line *line = malloc(sizeof *line);
    if (!line)
        return NULL;
    *line = (seamtile_line){count, count > 3 && st_xy_equal(points[0], points[count - 1]),
                            calloc(count + 1, sizeof(vertex)), calloc(count + 1, sizeof(uint32_t))};
    bool ring = line->closed && !keep_ends;
    options.tolerance = st_exact_tolerance(points, count, &options);
    st_ranking ranking = {0};
    bool ok = line->vertices && line->levels && st_rank(points, count - ring, ring, &options, &ranking);
    if (ok)
        describe(line, points, &ranking, &options);
    if (ok && line->closed)
        st_exact_cap_ring(points, line->levels, count);
    st_ranking_free(&ranking);
    if (!ok)
        seamtile_line_free(line);
    return ok ? line : NULL;
}

static bool read_options(seamtile_method method, unsigned flags, st_rank_options *options, st_error *error) {
    static const st_method methods[] = {[SEAMTILE_METHOD_AREA] = ST_METHOD_AREA,
                                        [SEAMTILE_METHOD_WEIGHTED] = ST_METHOD_WEIGHTED,
                                        [SEAMTILE_METHOD_HEIGHT] = ST_METHOD_HEIGHT,
                                        [SEAMTILE_METHOD_DOUGLAS_PEUCKER] = ST_METHOD_DOUGLAS_PEUCKER};
    bool left = flags & SEAMTILE_LINE_FAVOUR_LEFT, right = flags & SEAMTILE_LINE_FAVOUR_RIGHT;
    if ((size_t)method >= ST_COUNT(methods) || flags >= 2 * SEAMTILE_LINE_FAVOUR_RIGHT)
        return st_fail(error, ST_ERROR_USAGE, "unknown method or flag; use those in seamtile/line.h");
    if (!(flags & SEAMTILE_LINE_PLANAR) == !(flags & SEAMTILE_LINE_DEGREES))
        return st_fail(error, ST_ERROR_USAGE, "give either SEAMTILE_LINE_PLANAR or SEAMTILE_LINE_DEGREES");
    if (left && right)
        return st_fail(error, ST_ERROR_USAGE, "both sides are favoured; choose one");
    *options = (st_rank_options){.method = methods[method], .degrees = flags & SEAMTILE_LINE_DEGREES};
    if (left || right)
        options->favour = left ? ST_FAVOUR_LEFT : ST_FAVOUR_RIGHT;
    return true;
}

static bool check_points(const st_xy *points, size_t count, bool degrees, st_error *error) {
    if (count && !points)
        return st_fail(error, ST_ERROR_USAGE, "the coordinates are NULL");
    if (count > ST_RANK_MAX_POINTS)
        return st_fail(error, ST_ERROR_INPUT, "the line has over %d vertices; split it", ST_RANK_MAX_POINTS);
    for (size_t i = 0; i < count; i++) {
        if (!st_exact_check(points[i], degrees, error)) {
            st_error_prefix(error, "vertex %zu", i);
            return false;
        }
    }
    return true;
}

static bool make_line(const st_xy *points, size_t count, seamtile_method method, unsigned flags,
                      seamtile_line **line, st_error *error) {
    if (!line)
        return st_fail(error, ST_ERROR_USAGE, "the place for the line is NULL");
    *line = NULL;
    st_rank_options options;
    ST_TRY(read_options(method, flags, &options, error) &&
           check_points(points, count, options.degrees, error));
    *line = st_line_new(points, count, flags & SEAMTILE_LINE_KEEP_ENDS, options);
    return *line;
}

seamtile_status seamtile_line_new(const double *coordinates, size_t count, seamtile_method method,
                                  unsigned flags, seamtile_line **line, seamtile_error *error) {
    _Static_assert(sizeof(st_xy) == 2 * sizeof(double), "an st_xy is a pair of coordinates");
    st_error cause = {0};
    return st_status(make_line((const st_xy *)coordinates, count, method, flags, line, &cause), &cause,
                     error);
}

size_t seamtile_line_filter(const seamtile_line *line, double threshold, size_t *indices) {
    uint32_t level = st_exact_level(threshold);
    size_t kept = 0;
    for (size_t i = 0; i < line->count; i++) {
        if (indices && line->levels[i] >= level)
            indices[kept] = i;
        kept += line->levels[i] >= level;
    }
    if (indices && kept && line->closed)
        indices[kept - 1] = indices[0] ? indices[0] : line->count - 1;
    return kept;
}

double seamtile_line_tag(const seamtile_line *line, size_t index) {
    return index < line->count ? line->vertices[index].tag : 0;
}

int seamtile_line_side(const seamtile_line *line, size_t index) {
    return index < line->count ? line->vertices[index].side : 0;
}

size_t seamtile_line_rank(const seamtile_line *line, size_t index) {
    return index < line->count ? line->vertices[index].rank : 0;
}

void seamtile_line_free(seamtile_line *line) {
    if (!line)
        return;
    free(line->vertices);
    free(line->levels);
    free(line);
}
