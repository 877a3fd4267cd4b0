/* Brings together line ends that miss each other by less than the tolerance, and reports the near misses.
 *
 * Where files or a grid tell the sheets apart, only ends of different sheets are paired, so a real gap
 * inside a sheet stays. Where nothing tells them apart, any two ends that could be one line are paired. */
#include "geometry/rtree.h"
#include "seam/ends.h"
#include "seam/ground.h"
#include "seam/places.h"

enum { NEAREST = 4, DENSE = 256, TIPS_A_TASK = 512 };

/* How far apart, in metres, ends are still reported. */
#define MISS_METRES_ACROSS_SHEETS 100.0
#define MISS_METRES_IN_ONE_SHEET 1.0

/* The cosine of the angle, about 25°, within which two lines run side by side. */
#define SIDE_BY_SIDE 0.9

/* A tip is all the agreeing line ends at one place: a loose end, or a junction. */
typedef struct {
    uint32_t feature, end, point; /* of the first */
    bool loose;                   /* there is no other */
    bool taken;                   /* a nearer gap has used it */
    double span;                  /* of the line's box */
    uint64_t sheet;
    st_xy heading; /* out of the line */
} tip;

typedef enum { JOINS, JOINS_JUNCTION, MISSES } outcome;

typedef struct {
    uint32_t a, b;
    double units;
    outcome outcome;
} gap;

typedef ST_VEC(tip) tip_list;
typedef ST_VEC(gap) gap_list;

typedef struct {
    st_seaming *s;
    const st_pairs *ends;
    tip_list tips;
    gap_list gaps;
    st_pairs order;
    st_u32s misses, visits;
    st_places welds, miss_places;
} matcher;

/* The tips of one class. */
typedef struct {
    const matcher *m;
    const st_pair *members;
    ST_VEC(st_box) boxes;
    st_rtree tree;
} group;

static st_point place_of(const matcher *m, const tip *t) {
    return m->s->layer->points.at[t->point];
}

static uint32_t file_of(const matcher *m, uint32_t feature) {
    return m->s->layer->features.at[feature].sheet;
}

static uint64_t sheet_of(const matcher *m, uint32_t feature, uint32_t end) {
    return st_seam_sheet_of(m->s, file_of(m, feature), m->s->layer->paths.at[end / 2]);
}

/* A junction can take a loose end if it lies on a sheet edge and all its own ends are on one side. */
static bool is_open_junction(const matcher *m, const st_pair *ends, size_t count) {
    uint32_t point = st_end_point(m->s->layer, st_end_number(ends[0]), 0);
    if (!m->s->many_files && !st_seam_touches_grid(m->s, point, 1))
        return false;
    uint64_t sheet = sheet_of(m, st_end_feature(ends[0]), st_end_number(ends[0]));
    for (size_t i = 1; i < count; i++)
        if (sheet_of(m, st_end_feature(ends[i]), st_end_number(ends[i])) != sheet)
            return false;
    return true;
}

static void measure(const matcher *m, tip *t) {
    const st_features *layer = m->s->layer;
    st_path path = layer->paths.at[t->end / 2];
    t->span = st_box_span(st_box_of(layer->points.at + path.first, path.count));
    t->sheet = sheet_of(m, t->feature, t->end);
    for (uint32_t steps = 1; st_xy_length(t->heading) == 0; steps++)
        t->heading = st_seam_step(layer->points.at[st_end_point(layer, t->end, steps)], place_of(m, t));
}

static bool find_tips(void *context, size_t first, size_t end, void *list) {
    const matcher *m = context;
    const st_pairs *ends = m->ends;
    tip_list *tips = list;
    size_t i = st_pairs_run_start(ends, first, end), stop = i < end ? st_pairs_run_end(ends, end - 1) : end;
    for (size_t next; i < stop; i = next) {
        next = st_seam_agreeing_run_end(m->s, ends, i);
        tip t = {.feature = st_end_feature(ends->at[i]),
                 .end = st_end_number(ends->at[i]),
                 .loose = next - i == 1};
        t.point = st_end_point(m->s->layer, t.end, 0);
        if (!t.loose && !is_open_junction(m, ends->at + i, next - i))
            continue;
        measure(m, &t);
        ST_TRY(st_vec_push(tips, t));
    }
    return true;
}

static bool key_by_class(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const matcher *m = context;
    for (size_t i = first; i < end; i++)
        m->order.at[i] = (st_pair){m->s->classes.at[m->tips.at[i].feature], i};
    return true;
}

static bool list_tips(matcher *m) {
    return st_parallel_collect(&m->tips, m->ends->count, 2 * (size_t)TIPS_A_TASK, find_tips, m) &&
           st_vec_resize(&m->order, m->tips.count) &&
           st_parallel_for(m->tips.count, ST_SEAM_STEP, key_by_class, m) && st_sort(&m->order, NULL);
}

/* Not two lines that end side by side, nor the two ends of something as small as the gap. */
static bool could_be_one_line(const tip *a, const tip *b, double units) {
    return st_xy_cosine(a->heading, b->heading) < SIDE_BY_SIDE && a->span + b->span > 3 * units;
}

static bool classify_gap(const matcher *m, gap *g, double tolerance) {
    const tip *a = &m->tips.at[g->a], *b = &m->tips.at[g->b];
    bool sheets = st_seam_has_sheets(m->s),
         joins = g->units < tolerance && (sheets || m->s->options->tolerance > 0);
    if (!joins && !b->loose)
        return false;
    if (sheets && file_of(m, a->feature) == file_of(m, b->feature) &&
        st_seam_off_grid(m->s, a->point, b->point) > ST_MAX(tolerance, g->units))
        return false;
    g->outcome = !joins ? MISSES : b->loose ? JOINS : JOINS_JUNCTION;
    return (!sheets || a->sheet != b->sheet) && ((sheets && joins) || could_be_one_line(a, b, g->units));
}

/* Among many ends it widens the search step by step, and stops short of `radius` once it has found plenty. */
static bool search_nearby(const group *g, st_box place, double radius, st_u32s *found) {
    double step = g->boxes.count > DENSE ? radius / 64 : radius;
    do {
        found->count = 0;
        ST_TRY(st_rtree_search(&g->tree, st_seam_grow(place, step), found));
        step *= 8;
    } while (step <= radius && found->count < DENSE);
    return true;
}

static size_t keep_nearest(gap *nearest, size_t count, gap g) {
    size_t i = count;
    for (; i && nearest[i - 1].units > g.units; i--)
        nearest[i] = nearest[i - 1];
    nearest[i] = g;
    return ST_MIN(count + 1, NEAREST);
}

static bool find_gaps_of(const group *g, size_t member, st_u32s *found, gap_list *gaps) {
    const matcher *m = g->m;
    uint32_t number = (uint32_t)g->members[member].value;
    st_point at = place_of(m, &m->tips.at[number]);
    double tolerance = st_seam_tolerance(m->s, at);
    double radius = st_seam_search_radius(
        m->s, at, st_seam_has_sheets(m->s) ? MISS_METRES_ACROSS_SHEETS : MISS_METRES_IN_ONE_SHEET);
    gap nearest[NEAREST + 1];
    size_t count = 0;
    ST_TRY(search_nearby(g, g->boxes.at[member], radius, found));
    for (size_t i = 0; i < found->count; i++) {
        gap way = {.a = number, .b = (uint32_t)g->members[found->at[i]].value};
        way.units = st_seam_length(at, place_of(m, &m->tips.at[way.b]));
        if (way.b != way.a && way.units <= radius && classify_gap(m, &way, tolerance))
            count = keep_nearest(nearest, count, way);
    }
    return st_vec_append(gaps, nearest, count);
}

static bool search_members(void *context, size_t first, size_t end, void *gaps) {
    const group *g = context;
    st_u32s found = {0};
    bool ok = true;
    for (size_t i = first; ok && i < end; i++)
        ok = !g->m->tips.at[g->members[i].value].loose || find_gaps_of(g, i, &found, gaps);
    st_vec_free(&found);
    return ok;
}

static bool place_members(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const group *g = context;
    for (size_t i = first; i < end; i++)
        g->boxes.at[i] = st_box_of(&g->m->s->layer->points.at[g->m->tips.at[g->members[i].value].point], 1);
    return true;
}

static bool search_groups(void *context, size_t first, size_t end, void *list) {
    const matcher *m = context;
    gap_list *gaps = list;
    group g = {.m = m};
    bool ok = true;
    for (size_t i = st_pairs_run_start(&m->order, first, end), count; ok && i < end; i += count) {
        count = st_pairs_run_end(&m->order, i) - i;
        g.members = m->order.at + i;
        ok = st_vec_resize(&g.boxes, count) && st_parallel_for(count, ST_SEAM_STEP, place_members, &g) &&
             st_rtree_build(&g.tree, g.boxes.at, count) &&
             st_parallel_collect(gaps, count, TIPS_A_TASK, search_members, &g);
    }
    st_vec_free(&g.boxes);
    st_rtree_free(&g.tree);
    return ok;
}

/* Leaves `order` with the gaps, by outcome and then nearest first. */
static bool find_gaps(matcher *m) {
    ST_TRY(st_parallel_collect(&m->gaps, m->order.count, TIPS_A_TASK, search_groups, m));
    ST_TRY(st_vec_resize(&m->order, m->gaps.count));
    for (size_t i = 0; i < m->gaps.count; i++)
        m->order.at[i] = (st_pair){st_seam_sort_key(m->gaps.at[i].outcome, m->gaps.at[i].units), i};
    return st_sort(&m->order, NULL);
}

static bool add_places(matcher *m, st_places *places, const gap *g, uint32_t numbers[2]) {
    return st_places_add(places, m->s->layer, m->tips.at[g->a].point, &numbers[0]) &&
           st_places_add(places, m->s->layer, m->tips.at[g->b].point, &numbers[1]);
}

/* An end that draws back from an overlap takes with it the vertices that it passes, or the line would fold.
 */
static bool pull_back(matcher *m, const tip *t, uint32_t place) {
    const st_features *layer = m->s->layer;
    st_point from = place_of(m, t), to = layer->points.at[st_places_target(&m->welds, place)];
    for (uint32_t steps = 1; steps + 1 < layer->paths.at[t->end / 2].count; steps++) {
        uint32_t point = st_end_point(layer, t->end, steps), passed;
        if (!st_point_equal(layer->points.at[point], from) &&
            !st_seam_passes(from, layer->points.at[point], to))
            break;
        ST_TRY(st_places_add(&m->welds, layer, point, &passed));
        st_places_weld_onto(&m->welds, passed, place);
    }
    return true;
}

static bool resolve_gap(matcher *m, uint32_t number) {
    const gap *g = &m->gaps.at[number];
    tip *a = &m->tips.at[g->a], *b = &m->tips.at[g->b];
    uint32_t places[2];
    if (a->taken || b->taken)
        return true;
    a->taken = true;
    b->taken = b->loose;
    if (g->outcome == MISSES)
        return st_vec_push(&m->misses, number) && add_places(m, &m->miss_places, g, places);
    ST_TRY(add_places(m, &m->welds, g, places));
    st_places_weld(&m->welds, places[0], places[1]);
    ST_TRY(pull_back(m, a, places[0]) && pull_back(m, b, places[1]));
    if (a->end / 2 != b->end / 2)
        return true;
    /* A line that closes on itself has no ends left to be joined. */
    m->s->report->joins++;
    m->s->report->rings++;
    return st_vec_push(&m->s->report->anchors,
                       m->s->layer->points.at[st_places_target(&m->welds, places[0])]);
}

static bool is_dead_end(const matcher *m, const tip *t) {
    return m->visits.at[st_places_find(&m->miss_places, place_of(m, t))] <= 1;
}

/* An end that lies on another line is an ordinary junction, and is reported only if the gap is very small. */
static bool report_misses(matcher *m) {
    ST_TRY(!m->misses.count || st_places_count_visits(&m->miss_places, m->s, &m->visits));
    for (size_t i = 0; i < m->misses.count; i++) {
        const gap *g = &m->gaps.at[m->misses.at[i]];
        const tip *a = &m->tips.at[g->a], *b = &m->tips.at[g->b];
        bool near = st_seam_has_sheets(m->s) &&
                    g->units <= st_seam_search_radius(m->s, place_of(m, a), MISS_METRES_IN_ONE_SHEET);
        if (near || (is_dead_end(m, a) && is_dead_end(m, b)))
            ST_TRY(
                st_seam_report_miss(m->s, a->feature, place_of(m, a), b->feature, place_of(m, b), g->units));
    }
    return true;
}

bool st_seam_close_gaps(st_seaming *s, st_pairs *ends) {
    matcher m = {.s = s, .ends = ends};
    bool ok = list_tips(&m) && find_gaps(&m);
    for (size_t i = 0; ok && i < m.order.count; i++)
        ok = resolve_gap(&m, (uint32_t)m.order.at[i].value);
    ok = ok && report_misses(&m) && st_places_move(&m.welds, s) &&
         (!m.welds.welded || st_seam_list_ends(s, ends));
    st_vec_free(&m.tips);
    st_vec_free(&m.gaps);
    st_vec_free(&m.order);
    st_vec_free(&m.misses);
    st_vec_free(&m.visits);
    st_places_free(&m.welds);
    st_places_free(&m.miss_places);
    return ok;
}
