#include "seam/lines/tips.h"

#include "seam/neighbours.h"

enum { ENDS_A_TASK = 1024, CANDIDATES = 8 };

static uint32_t sheet_of(const st_seaming *s, st_pair end) {
    uint32_t file = s->layer->features.at[st_end_feature(end)].sheet;
    return (uint32_t)(st_seam_sheet_of(s, file, s->layer->paths.at[st_end_number(end) / 2]) % ST_NONE);
}

/* A junction can take a loose end if it lies on a sheet edge and all its own ends are on one side. */
static bool is_open_junction(const st_seaming *s, const st_pair *ends, size_t count) {
    if (!s->many_files && !st_seam_touches_grid(s, st_end_point(s->layer, st_end_number(ends[0]), 0), 1))
        return false;
    uint32_t sheet = sheet_of(s, ends[0]);
    for (size_t i = 1; i < count; i++)
        if (sheet_of(s, ends[i]) != sheet)
            return false;
    return true;
}

static st_tip tip_at(const st_seaming *s, st_pair end, bool loose) {
    uint32_t number = st_end_number(end);
    st_path path = s->layer->paths.at[number / 2];
    return (st_tip){.feature = st_end_feature(end),
                    .end = number,
                    .point = st_end_point(s->layer, number, 0),
                    .sheet = sheet_of(s, end),
                    .span = st_box_span(st_box_of(s->layer->points.at + path.first, path.count)),
                    .loose = loose,
                    .heading = st_end_heading(s->layer, number)};
}

typedef struct {
    const st_seaming *s;
    const st_pairs *ends;
} lister;

static bool find_tips(void *context, size_t first, size_t end, void *list) {
    const lister *l = context;
    const st_pairs *ends = l->ends;
    st_tips *tips = list;
    size_t i = st_pairs_run_start(ends, first, end), stop = i < end ? st_pairs_run_end(ends, end - 1) : end;
    for (size_t next; i < stop; i = next) {
        next = st_seam_agreeing_run_end(l->s, ends, i);
        if (next - i == 1 || is_open_junction(l->s, ends->at + i, next - i))
            ST_TRY(st_vec_push(tips, tip_at(l->s, ends->at[i], next - i == 1)));
    }
    return true;
}

bool st_seam_list_tips(const st_seaming *s, const st_pairs *ends, st_tips *tips) {
    return st_parallel_collect(tips, ends->count, ENDS_A_TASK, find_tips, &(lister){s, ends});
}

bool st_tips_across_sheets(const st_seaming *s, const st_tip *a, const st_tip *b, double units) {
    if (s->layer->features.at[a->feature].sheet != s->layer->features.at[b->feature].sheet)
        return true;
    return a->sheet != b->sheet && st_seam_off_grid(s, a->point, b->point) <=
                                       fmax(st_seam_tolerance(s, s->layer->points.at[a->point]), units);
}

typedef struct {
    st_seaming *s;
    const st_tip *tips;
    st_u32s loose;   /* the tips that are loose and not taken, which the index and `choices` number */
    st_u32s choices; /* the one that each suits best, or ST_NONE */
    st_neighbours index;
} pairing;

/* A number that is least for the best partner: an end that coincides, then one with fewer differences, then
 * the nearer. INFINITY if the two cannot meet. */
static double cost_of(const pairing *u, const st_tip *a, const st_tip *b, double units) {
    const st_seaming *s = u->s;
    if (!st_tips_across_sheets(s, a, b, units) || !st_tips_directions_fit(s, a, b) ||
        (units >= ST_SEAM_ROUNDING && !st_tips_could_be_one_line(a, b, units)))
        return INFINITY;
    uint32_t differences = st_seam_differences(s, a->feature, b->feature, NULL);
    if (differences == ST_NONE)
        return INFINITY;
    return units < ST_SEAM_ROUNDING ? -1.0 / (differences + 1) : differences * 0x1p32 + units;
}

/* An end with two equally good partners is at a junction, and chooses neither. */
static bool choose_partners(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const pairing *u = context;
    st_nearest nearest;
    for (size_t i = first; i < end; i++) {
        const st_tip *own = &u->tips[u->loose.at[i]];
        double least = INFINITY;
        double radius =
            st_seam_search_radius(u->s, u->s->layer->points.at[own->point], ST_MISS_METRES_ACROSS_SHEETS);
        st_neighbours_nearest(&u->index,
                              (st_neighbour_query){u->index.boxes.at[i], radius, .sheet = own->sheet},
                              CANDIDATES, NULL, NULL, &nearest);
        u->choices.at[i] = ST_NONE;
        for (size_t k = 0; k < nearest.count; k++) {
            double cost = cost_of(u, own, &u->tips[u->loose.at[nearest.items[k]]], nearest.distances[k]);
            if (cost <= least)
                u->choices.at[i] = cost < least ? nearest.items[k] : ST_NONE;
            least = fmin(least, cost);
        }
    }
    return true;
}

/* Two copies of one line end alike, and suit each other best, but they do not meet. Between sheets that
 * overlap, a cut line overlaps itself too, so ends that only meet are more likely those of a junction. */
static bool add_meeting(st_seaming *s, const st_tip *a, const st_tip *b) {
    if (st_xy_cosine(a->heading, b->heading) > ST_SAME_HEADING || !st_tips_cut_apart(s, a, b))
        return true;
    st_point from = s->layer->points.at[a->point], to = s->layer->points.at[b->point];
    double units = st_seam_length(from, to);
    double metres = units < st_seam_tolerance(s, from) ? 0 : st_seam_metres(s, from, to, units);
    uint64_t files = st_seam_files_of(s, a->feature, b->feature);
    bool certain = metres <= ST_MISS_METRES_IN_ONE_SHEET &&
                   st_dictionary_find(&s->trimmed_files, &files, sizeof files) == ST_NONE;
    return st_vec_push(&s->meetings,
                       (st_meeting){{a->feature, b->feature},
                                    {a->end, b->end},
                                    (float)metres,
                                    .evidence = certain ? ST_MEETING_CERTAIN : ST_MEETING_LIKELY});
}

static bool index_loose_tips(pairing *u, size_t count) {
    for (uint32_t i = 0; i < count; i++) {
        const st_tip *t = &u->tips[i];
        ST_TRY(!t->loose || t->taken || st_end_is_shifted(u->s, t->end) ||
               (st_vec_push(&u->loose, i) &&
                st_vec_push(&u->index.boxes, st_box_of(&u->s->layer->points.at[t->point], 1)) &&
                st_vec_push(&u->index.labels, (st_neighbour_label){t->sheet, 0})));
    }
    return st_neighbours_build(&u->index);
}

bool st_seam_list_tip_meetings(st_seaming *s, const st_tips *tips) {
    pairing u = {.s = s, .tips = tips->at};
    bool ok = index_loose_tips(&u, tips->count) && st_vec_resize(&u.choices, u.loose.count) &&
              st_parallel_for(u.loose.count, ENDS_A_TASK, choose_partners, &u);
    for (size_t i = 0; ok && i < u.loose.count; i++) {
        uint32_t other = u.choices.at[i];
        if (other < i && u.choices.at[other] == i)
            ok = add_meeting(s, &u.tips[u.loose.at[other]], &u.tips[u.loose.at[i]]);
    }
    st_vec_free(&u.loose);
    st_vec_free(&u.choices);
    st_neighbours_free(&u.index);
    return ok;
}
