/* Strokes are laid on a grid in the order that strokes.c gives them, the important ones first. Each cell
 * holds how much line runs east and how much south in it, so that a stroke is crowded by those beside it, and
 * not by those that cross it.
 *
 * Where strokes are many and long, as flights are, laying them in every cell would take minutes. They are
 * then laid only at *gates*, which are every so many columns and rows. Lines that run side by side pass the
 * same. */
#include "base/hash.h"
#include "select/lines/strokes.h"
#include "select/lines/traffic.h"

/* In spacings. A stroke below the long length gives way to less, and a short one to longer ones from further
 * off. */
enum { CELL_SPACINGS = 2, WIDE_CELL_BITS = 2, LONG_STROKE = 8, SHORT_STROKE = 3 };

/* A shorter stroke is a dot rather than a line. */
enum { VISIBLE_PIXELS = 3 };

/* Gates are spaced so that all strokes together pass about MOST_CELLS, but each at least GATES. */
enum { MOST_CELLS = 1 << 19, GATES = 8 };

typedef struct {
    uint32_t cells[2]; /* in the fine grid, and in the wide one, which holds no short strokes */
    float east, south;
} footprint;

typedef struct {
    st_thinning *thinning;
    st_thinning_pool *pool;
    double spacing, width; /* the second of a cell; in world units */
    bool only_unseen;
    double widest_gap; /* between gates */
    st_traffic traffic;
    ST_VEC(footprint) prints; /* of the stroke in hand */
    uint64_t last_cell;
    uint64_t last_wide_cell; /* 0 before the first */
    uint32_t wide_number;    /* of that cell */
    uint8_t *kept;           /* for each stroke */
} thinner;

static bool find_cell(thinner *s, uint64_t key, uint32_t column, uint32_t row, uint32_t *cell) {
    st_point corner = {(int32_t)(column * s->width - ST_WORLD_EDGE),
                       (int32_t)(row * s->width - ST_WORLD_EDGE)};
    return st_traffic_find(&s->traffic, key, corner, cell);
}

static bool enter_cell(thinner *s, uint32_t column, uint32_t row) {
    const uint32_t wide = UINT32_MAX << WIDE_CELL_BITS;
    uint64_t wide_cell = ~st_pack(column & wide, row & wide);
    ST_TRY(wide_cell == s->last_wide_cell ||
           find_cell(s, wide_cell, column & wide, row & wide, &s->wide_number));
    s->last_wide_cell = wide_cell;
    s->last_cell = st_pack(column, row);
    footprint print = {.cells[1] = s->wide_number};
    return find_cell(s, s->last_cell, column, row, &print.cells[0]) && st_vec_push(&s->prints, print);
}

static bool add_print(thinner *s, double x, double y, double east, double south) {
    uint32_t column = (uint32_t)((x + ST_WORLD_EDGE) / s->width),
             row = (uint32_t)((y + ST_WORLD_EDGE) / s->width);
    ST_TRY((s->prints.count && st_pack(column, row) == s->last_cell) || enter_cell(s, column, row));
    st_vec_last(&s->prints).east += (float)east;
    st_vec_last(&s->prints).south += (float)south;
    return true;
}

/* A very long segment is sampled, and counts only in the cells that the samples fall in. */
static bool trace_segment(thinner *s, st_point a, st_point b) {
    enum { MOST_SAMPLES = 4096 };
    double dx = (double)b.x - a.x, dy = (double)b.y - a.y,
           pieces = ceil(fmax(fabs(dx), fabs(dy)) / s->spacing);
    int samples = (int)fmin(pieces, MOST_SAMPLES);
    for (int i = 0; i < samples; i++) {
        double along = (i + 0.5) / samples;
        ST_TRY(add_print(s, a.x + dx * along, a.y + dy * along, fabs(dx) / pieces, fabs(dy) / pieces));
    }
    return true;
}

/* A segment that runs more east than south is laid where it crosses columns, and any other at rows. */
static bool trace_gates(thinner *s, st_point a, st_point b, double gap) {
    double dx = (double)b.x - a.x, dy = (double)b.y - a.y;
    bool by_columns = fabs(dx) >= fabs(dy);
    double from = (by_columns ? a.x : a.y) + (double)ST_WORLD_EDGE - s->width / 2, run = by_columns ? dx : dy;
    for (int64_t gate = (int64_t)ceil(fmin(from, from + run) / gap);
         (double)gate * gap < fmax(from, from + run); gate++) {
        double along = ((double)gate * gap - from) / run, part = s->width / fabs(run);
        ST_TRY(add_print(s, a.x + dx * along, a.y + dy * along, fabs(dx) * part, fabs(dy) * part));
    }
    return true;
}

/* The distance between a stroke's gates, or 0 if it is laid in every cell. It is a power of two of cells, so
 * that a short stroke's gates include those of a long one. */
static double gate_gap(const thinner *s, const st_stroke *stroke) {
    double cells = fmin(stroke->length / GATES, s->widest_gap) / s->width;
    return cells >= 2 ? ldexp(s->width, ilogb(cells)) : 0;
}

static bool trace_stroke(thinner *s, const st_stroke *stroke) {
    const uint64_t *starts = s->pool->line_starts.at + stroke->first;
    const st_stroke_vertex *first = s->pool->vertices.at + starts[0],
                           *end = s->pool->vertices.at + starts[stroke->count];
    double gap = gate_gap(s, stroke);
    s->prints.count = 0;
    for (const st_stroke_vertex *v = first + 1; v < end; v++)
        ST_TRY(v->tag & ST_STARTS_ARC ||
               (gap > 0 ? trace_gates(s, v[-1].at, v->at, gap) : trace_segment(s, v[-1].at, v->at)));
    if (s->prints.count)
        return true;
    /* A ring that is too small for the filter, or a stroke that winds between its gates. */
    double length = gap > 0 ? s->width : stroke->length + 1;
    return add_print(s, first->at.x, first->at.y, length, length);
}

/* How many more important lines run beside the traced stroke in a cell, on average. */
static double crowding(const thinner *s, bool widely) {
    double sum = 0, length = 0;
    for (const footprint *print = s->prints.at; print < s->prints.at + s->prints.count; print++) {
        st_traffic_cell there = s->traffic.cells.at[print->cells[widely]];
        sum += (double)print->east * there.east + (double)print->south * there.south;
        length += print->east + print->south;
    }
    return sum / length / ldexp(s->width, widely ? WIDE_CELL_BITS : 0);
}

static bool is_empty(const thinner *s, const footprint *print) {
    return s->traffic.cells.at[print->cells[0]].east + s->traffic.cells.at[print->cells[0]].south <= 0;
}

static bool is_alone(const thinner *s) {
    for (const footprint *print = s->prints.at; print < s->prints.at + s->prints.count; print++)
        ST_TRY(is_empty(s, print));
    return true;
}

/* How much of the traced stroke lies in empty cells. A gate stands for the cells up to the next. */
static double lone_length(const thinner *s, const st_stroke *stroke) {
    double length = 0;
    for (const footprint *print = s->prints.at; print < s->prints.at + s->prints.count; print++)
        length += is_empty(s, print) ? ST_MAX(print->east, print->south) : 0;
    return length * fmax(gate_gap(s, stroke) / s->width, 1);
}

/* The bound varies from stroke to stroke, so that those of one length do not all leave in the same step. */
static bool is_short(const thinner *s, const st_stroke *stroke) {
    st_point start = s->pool->vertices.at[s->pool->line_starts.at[stroke->first]].at;
    return stroke->length < SHORT_STROKE * s->spacing * (0.5 + st_hash_fraction(st_point_key(start)));
}

/* A cell always tolerates a few strokes, however wide it is. If even those are too many for a tile, only the
 * first stays. A stroke that can be seen never leaves cells that would be empty without it, so the spacing
 * that a town needs does not clear the country round it, nor a busy road the branches that lead off it. */
static bool has_room(const thinner *s, const st_stroke *stroke) {
    double visible = VISIBLE_PIXELS * st_thinning_pixel(s->thinning);
    if (s->spacing > st_thinning_tile(s->thinning))
        return is_alone(s);
    if (((s->only_unseen || stroke->length >= visible) && is_alone(s)) ||
        lone_length(s, stroke) >= fmax(visible, 2 * s->width))
        return true;
    if (is_short(s, stroke)) /* among themselves they are thinned like points, one to a cell */
        return is_alone(s) && crowding(s, true) <= 0;
    return crowding(s, false) <=
           (CELL_SPACINGS - 0.75) * fmin(stroke->length / (LONG_STROKE * s->spacing), 1);
}

/* Keeps the traced stroke, and those that join it to the network. */
static bool keep(thinner *s, uint32_t number) {
    for (;;) {
        s->kept[number] = true;
        size_t grids = is_short(s, &s->pool->strokes.at[number]) ? 1 : 2;
        for (const footprint *print = s->prints.at; print < s->prints.at + s->prints.count; print++) {
            for (size_t grid = 0; grid < grids; grid++) {
                s->traffic.cells.at[print->cells[grid]].east += print->east;
                s->traffic.cells.at[print->cells[grid]].south += print->south;
            }
        }
        number = s->pool->strokes.at[number].parent;
        if (number == ST_NONE || s->kept[number])
            return true;
        assert(!s->pool->strokes.at[number].gone);
        ST_TRY(trace_stroke(s, &s->pool->strokes.at[number]));
    }
}

static double find_widest_gap(const thinner *s) {
    double length = 0, count = 0;
    for (const st_stroke *stroke = s->pool->strokes.at; stroke < s->pool->strokes.at + s->pool->strokes.count;
         stroke++) {
        length += stroke->gone ? 0 : stroke->length;
        count += !stroke->gone;
    }
    return length / fmax(MOST_CELLS, GATES * count);
}

static bool start_traffic(thinner *s) {
    enum { SAMPLE_STEP = 1 << 11 };
    const st_stroke_vertices *vertices = &s->pool->vertices;
    st_pairs sample = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < vertices->count; i += SAMPLE_STEP)
        ok = st_vec_push(&sample, (st_pair){st_region_key(vertices->at[i].at), 0});
    ok = ok && st_traffic_start(&s->traffic, &sample);
    st_vec_free(&sample);
    return ok;
}

static bool choose_strokes(thinner *s) {
    s->widest_gap = find_widest_gap(s);
    for (uint32_t i = 0; i < s->pool->strokes.count; i++) {
        const st_stroke *stroke = &s->pool->strokes.at[i];
        if (stroke->gone || s->kept[i])
            continue;
        ST_TRY(trace_stroke(s, stroke) && (!has_room(s, stroke) || keep(s, i)));
    }
    return true;
}

static bool drop_strokes(const thinner *s) {
    for (uint32_t i = 0; i < s->pool->strokes.count; i++) {
        st_stroke *stroke = &s->pool->strokes.at[i];
        for (uint32_t k = 0; !stroke->gone && !s->kept[i] && k < stroke->count; k++) {
            uint32_t chain = s->pool->lines.at[stroke->first + k];
            ST_TRY(!st_selected(&s->thinning->layer->selection.chain_zooms, chain, s->thinning->zoom.z) ||
                   st_drop_chain(s->thinning, chain, ST_NONE));
        }
        stroke->gone = !s->kept[i];
    }
    return true;
}

bool st_thin_strokes(st_thinning *t, st_thinning_pool *pool, double spacing, bool only_unseen) {
    if (spacing <= pool->spacing || !pool->lines.count)
        return true;
    pool->spacing = spacing;
    ST_TRY(st_find_strokes(t, pool) && st_filter_strokes(t, pool, st_tag_from_area(spacing * spacing / 4)));
    thinner s = {t,           pool,
                 spacing,     fmax(CELL_SPACINGS * spacing, 1),
                 only_unseen, .kept = st_array_new(pool->strokes.count, 1)};
    bool ok = s.kept && start_traffic(&s) && choose_strokes(&s) && drop_strokes(&s);
    st_traffic_free(&s.traffic);
    st_vec_free(&s.prints);
    st_array_free(s.kept);
    return ok;
}
