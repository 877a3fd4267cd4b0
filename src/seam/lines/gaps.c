/* Brings together line ends that miss each other by less than the tolerance, and reports the near misses.
 *
 * Where files or a grid tell the sheets apart, only ends of different sheets are paired, so a real gap
 * inside a sheet stays. Where nothing tells them apart, any two ends that could be one line are paired. */
#include "seam/lines/tips.h"
#include "seam/neighbours.h"
#include "seam/places.h"

/* A loose end lists the NEAREST gaps that it could close. They are sought among this many ends of other
 * sheets, or where sheets are not known, among ST_MOST_NEIGHBOURS. */
enum { NEAREST = 4, CANDIDATES = 16, TIPS_A_TASK = 512 };

/* In the order in which gaps are taken. Ends that only MEET are moved together but not joined: one is a
 * junction, or a join would reverse a line that must not be. */
typedef enum { JOINS, MEETS, MISSES } outcome;

typedef struct {
    uint32_t a, b;
    double units;
    outcome outcome;
} gap;

typedef ST_VEC(gap) gap_list;

typedef struct {
    st_seaming *s;
    st_tips tips;
    gap_list gaps, misses;
    st_pairs by_class; /* the tips that were not taken when it was sorted */
    st_pairs order;    /* the gaps, as links between tips */
    st_u32s earliest;  /* for each tip, the one at its place that came first in the input */
    st_u32s visits;
    st_places welds, miss_places;
} matcher;

/* The tips of one class. */
typedef struct {
    const matcher *m;
    const st_pair *members;
    st_neighbours index;
} group;

static st_point place_of(const matcher *m, const st_tip *t) {
    return m->s->layer->points.at[t->point];
}

static bool sort_tips(matcher *m) {
    m->by_class.count = 0;
    ST_TRY(st_vec_reserve(&m->by_class, m->tips.count));
    for (size_t i = 0; i < m->tips.count; i++)
        if (!m->tips.at[i].taken)
            m->by_class.at[m->by_class.count++] = (st_pair){m->s->classes.at[m->tips.at[i].feature], i};
    return st_sort(&m->by_class, NULL);
}

static bool classify_gap(const matcher *m, gap *g, double tolerance) {
    const st_tip *a = &m->tips.at[g->a], *b = &m->tips.at[g->b];
    bool sheets = st_seam_has_sheets(m->s),
         near = g->units < tolerance && (sheets || m->s->options->tolerance > 0);
    if ((sheets && !st_tips_across_sheets(m->s, a, b, g->units)) ||
        !((sheets && near) || st_tips_could_be_one_line(a, b, g->units)))
        return false;
    bool joinable = b->loose && st_tips_directions_fit(m->s, a, b);
    g->outcome = !near ? MISSES : joinable ? JOINS : MEETS;
    return near || (joinable && st_tips_cut_apart(m->s, a, b) && !st_end_is_shifted(m->s, a->end) &&
                    !st_end_is_shifted(m->s, b->end));
}

/* Returns how many it found, nearest first. `others` gets the member at the far side of each. */
static size_t find_gaps_of(const group *g, size_t member, gap gaps[NEAREST], uint32_t others[NEAREST]) {
    const matcher *m = g->m;
    uint32_t number = (uint32_t)g->members[member].value;
    st_point at = place_of(m, &m->tips.at[number]);
    bool sheets = st_seam_has_sheets(m->s);
    double tolerance = st_seam_tolerance(m->s, at);
    double radius =
        st_seam_search_radius(m->s, at, sheets ? ST_MISS_METRES_ACROSS_SHEETS : ST_MISS_METRES_IN_ONE_SHEET);
    st_neighbour_query query = {g->index.boxes.at[member], radius,
                                .sheet = sheets ? m->tips.at[number].sheet : ST_NONE};
    st_nearest nearest;
    st_neighbours_nearest(&g->index, query, sheets ? CANDIDATES : ST_MOST_NEIGHBOURS, NULL, NULL, &nearest);
    size_t count = 0;
    for (size_t i = 0; i < nearest.count && count < NEAREST; i++) {
        others[count] = nearest.items[i];
        gaps[count] =
            (gap){number, (uint32_t)g->members[nearest.items[i]].value, .units = nearest.distances[i]};
        count += gaps[count].b != number && classify_gap(m, &gaps[count], tolerance);
    }
    return count;
}

static bool search_members(void *context, size_t first, size_t end, void *list) {
    const group *g = context;
    gap_list *gaps = list;
    for (size_t i = first; i < end; i++) {
        st_tip *t = &g->m->tips.at[g->members[i].value];
        gap found[NEAREST];
        uint32_t others[NEAREST];
        size_t count = t->loose ? find_gaps_of(g, i, found, others) : 0;
        t->crowded = count == NEAREST;
        ST_TRY(st_vec_append(gaps, found, count));
    }
    return true;
}

static bool index_members(group *g, size_t count) {
    ST_TRY(st_neighbours_resize(&g->index, count));
    for (size_t i = 0; i < count; i++) {
        const st_tip *t = &g->m->tips.at[g->members[i].value];
        g->index.boxes.at[i] = st_box_of(&g->m->s->layer->points.at[t->point], 1);
        g->index.labels.at[i] = (st_neighbour_label){t->sheet, 0};
    }
    return st_neighbours_build(&g->index);
}

static bool search_groups(void *context, size_t first, size_t end, void *list) {
    const matcher *m = context;
    gap_list *gaps = list;
    group g = {.m = m};
    bool ok = true;
    for (size_t i = st_pairs_run_start(&m->by_class, first, end), count; ok && i < end; i += count) {
        count = st_pairs_run_end(&m->by_class, i) - i;
        g.members = m->by_class.at + i;
        ok = index_members(&g, count) && st_parallel_collect(gaps, count, TIPS_A_TASK, search_members, &g);
    }
    st_neighbours_free(&g.index);
    return ok;
}

/* Tips at one place follow each other. They move together, so the earliest speaks for all. */
static bool find_earliest(matcher *m) {
    const st_tip *tips = m->tips.at;
    ST_TRY(st_vec_resize(&m->earliest, m->tips.count));
    for (uint32_t first = 0, end; first < m->tips.count;) {
        uint32_t earliest = first;
        for (end = first + 1;
             end < m->tips.count && st_point_equal(place_of(m, &tips[end]), place_of(m, &tips[first])); end++)
            earliest = st_seam_precedes(m->s, tips[end].point, tips[earliest].point) ? end : earliest;
        while (first < end)
            m->earliest.at[first++] = earliest;
    }
    return true;
}

/* Leaves `order` with the gaps by outcome; of those that compete, the nearest comes first. */
static bool find_gaps(matcher *m) {
    ST_TRY(sort_tips(m) && st_parallel_collect(&m->gaps, m->by_class.count, TIPS_A_TASK, search_groups, m));
    ST_TRY(st_vec_resize(&m->order, m->gaps.count));
    for (size_t i = 0; i < m->gaps.count; i++)
        m->order.at[i] = (st_pair){st_seam_sort_key(m->gaps.at[i].outcome, m->gaps.at[i].units),
                                   st_pack(m->gaps.at[i].a, m->gaps.at[i].b)};
    st_vec_free(&m->gaps);
    return !m->order.count ||
           (find_earliest(m) && st_seam_sort_links(&m->order, m->tips.count, m->earliest.at));
}

static bool add_places(matcher *m, st_places *places, const gap *g, uint32_t numbers[2]) {
    return st_places_add(places, m->s->layer, m->tips.at[m->earliest.at[g->a]].point, &numbers[0]) &&
           st_places_add(places, m->s->layer, m->tips.at[m->earliest.at[g->b]].point, &numbers[1]);
}

/* An end that draws back from an overlap takes with it the vertices that it passes, or the line would fold.
 */
static bool pull_back(matcher *m, const st_tip *t, uint32_t place) {
    const st_features *layer = m->s->layer;
    st_point from = place_of(m, t), to = layer->points.at[st_places_target(&m->welds, place)];
    for (uint32_t steps = 1; steps + 1 < layer->paths.at[t->end / 2].count; steps++) {
        size_t point = st_end_point(layer, t->end, steps);
        uint32_t passed;
        if (!st_point_equal(layer->points.at[point], from) &&
            !st_seam_passes(from, layer->points.at[point], to))
            break;
        ST_TRY(st_places_add(&m->welds, layer, point, &passed));
        st_places_weld_onto(&m->welds, passed, place);
    }
    return true;
}

static bool resolve_gap(matcher *m, const gap *g) {
    st_tip *a = &m->tips.at[g->a], *b = &m->tips.at[g->b];
    uint32_t places[2];
    if (a->taken || b->taken)
        return true;
    a->taken = true;
    b->taken = b->loose;
    if (g->outcome == MISSES)
        return st_vec_push(&m->misses, *g) && add_places(m, &m->miss_places, g, places);
    ST_TRY(add_places(m, &m->welds, g, places));
    st_places_weld(&m->welds, m->s, places[0], places[1]);
    ST_TRY(pull_back(m, a, places[0]) && pull_back(m, b, places[1]));
    if (a->end / 2 != b->end / 2)
        return true;
    /* A line that closes on itself has no ends left to be joined. */
    m->s->report->joins++;
    m->s->report->rings++;
    return st_vec_push(&m->s->report->anchors,
                       m->s->layer->points.at[st_places_target(&m->welds, places[0])]);
}

static bool resolve_link(matcher *m, st_pair link) {
    gap g = {st_high(link.value), st_low(link.value), .outcome = (outcome)st_seam_rank_of(link.key)};
    g.units = st_seam_length(place_of(m, &m->tips.at[g.a]), place_of(m, &m->tips.at[g.b]));
    return resolve_gap(m, &g);
}

static bool is_crowded_out(const st_tip *t) {
    return t->crowded && !t->taken;
}

static bool sweep_group(matcher *m, group *g, size_t count, outcome worst) {
    bool indexed = false;
    for (uint32_t i = 0; i < count; i++) {
        if (!is_crowded_out(&m->tips.at[g->members[i].value]))
            continue;
        ST_TRY(indexed || index_members(g, count));
        indexed = true;
        gap found[NEAREST];
        uint32_t others[NEAREST];
        size_t listed = find_gaps_of(g, i, found, others), best = 0;
        for (size_t k = 1; k < listed; k++)
            best = found[k].outcome < found[best].outcome ? k : best;
        if (listed && found[best].outcome <= worst)
            ST_TRY(resolve_gap(m, &found[best]) && st_neighbours_remove(&g->index, i) &&
                   (!m->tips.at[found[best].b].taken || st_neighbours_remove(&g->index, others[best])));
    }
    return true;
}

/* In a bundle of look-alike lines, other ends may have taken all the gaps that an end listed. Such ends now
 * take the nearest that is left, one after another, if its outcome is no worse than `worst`. */
static bool sweep(matcher *m, outcome worst) {
    bool any = false;
    for (size_t i = 0; i < m->tips.count; i++)
        any |= is_crowded_out(&m->tips.at[i]);
    if (!any)
        return true;
    group g = {.m = m};
    bool ok = sort_tips(m);
    for (size_t first = 0, end; ok && first < m->by_class.count; first = end) {
        end = st_pairs_run_end(&m->by_class, first);
        g.members = m->by_class.at + first;
        ok = sweep_group(m, &g, end - first, worst);
    }
    st_neighbours_free(&g.index);
    return ok;
}

static bool match_tips(matcher *m) {
    ST_TRY(find_gaps(m));
    size_t i = 0;
    for (; i < m->order.count && st_seam_rank_of(m->order.at[i].key) == JOINS; i++)
        ST_TRY(resolve_link(m, m->order.at[i]));
    ST_TRY(!i || sweep(m, JOINS));
    for (; i < m->order.count; i++)
        ST_TRY(resolve_link(m, m->order.at[i]));
    return sweep(m, MISSES);
}

static bool is_dead_end(const matcher *m, const st_tip *t) {
    return m->visits.at[st_places_find(&m->miss_places, place_of(m, t))] <= 1;
}

/* An end that lies on another line is an ordinary junction, and is reported only if the gap is very small. */
static bool report_misses(matcher *m) {
    ST_TRY(!m->misses.count || st_places_count_visits(&m->miss_places, m->s, &m->visits));
    for (size_t i = 0; i < m->misses.count; i++) {
        const gap *g = &m->misses.at[i];
        const st_tip *a = &m->tips.at[g->a], *b = &m->tips.at[g->b];
        bool near = st_seam_has_sheets(m->s) &&
                    g->units <= st_seam_search_radius(m->s, place_of(m, a), ST_MISS_METRES_IN_ONE_SHEET);
        if (near || (is_dead_end(m, a) && is_dead_end(m, b)))
            ST_TRY(
                st_seam_report_miss(m->s, a->feature, place_of(m, a), b->feature, place_of(m, b), g->units));
    }
    return true;
}

bool st_seam_close_gaps(st_seaming *s, st_pairs *ends) {
    matcher m = {.s = s};
    bool ok = st_seam_list_tips(s, ends, &m.tips) && match_tips(&m) && report_misses(&m) &&
              (!st_seam_has_sheets(s) || st_seam_list_tip_meetings(s, &m.tips)) &&
              st_places_move(&m.welds, s) && (!m.welds.welded || st_seam_list_ends(s, ends));
    st_vec_free(&m.tips);
    st_vec_free(&m.gaps);
    st_vec_free(&m.by_class);
    st_vec_free(&m.order);
    st_vec_free(&m.misses);
    st_vec_free(&m.earliest);
    st_vec_free(&m.visits);
    st_places_free(&m.welds);
    st_places_free(&m.miss_places);
    return ok;
}
