/* Joins line ends that meet. */
#include "seam/lines/ends.h"

static bool add_ends(const st_seaming *s, uint32_t feature, st_pairs *ends) {
    const st_feature *f = &s->layer->features.at[feature];
    for (uint32_t end = 2 * f->first_path; end < 2 * (f->first_path + f->path_count); end++)
        if (s->layer->paths.at[end / 2].count &&
            !st_point_equal(st_end_place(s->layer, end, 0), st_end_place(s->layer, end ^ 1, 0)))
            ST_TRY(st_vec_push(
                ends, (st_pair){st_point_key(st_end_place(s->layer, end, 0)), st_pack(feature, end)}));
    return true;
}

static bool list_ends(void *context, size_t first, size_t end, void *ends) {
    for (uint32_t feature = (uint32_t)first; feature < end; feature++)
        ST_TRY(!st_seam_is_kept(context, feature, ST_LINE) || add_ends(context, feature, ends));
    return true;
}

typedef struct {
    st_seaming *s;
    st_pairs *ends;
} joiner;

/* Sorts the ends at each place. It sorts a copy, because other threads read the keys to find their places. */
static bool sort_by_class(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const joiner *j = context;
    st_pairs copy = {0};
    bool ok = true;
    for (size_t i = st_pairs_run_start(j->ends, first, end), count; ok && i < end; i += count) {
        st_pair *run = j->ends->at + i;
        count = st_pairs_run_end(j->ends, i) - i;
        ok = st_vec_resize(&copy, count > 1 ? count : 0);
        for (size_t k = 0; ok && k < copy.count; k++)
            copy.at[k] = (st_pair){j->s->classes.at[st_end_feature(run[k])], run[k].value};
        ok = ok && st_sort(&copy, NULL);
        for (size_t k = 0; ok && k < copy.count; k++)
            run[k].value = copy.at[k].value;
    }
    st_vec_free(&copy);
    return ok;
}

bool st_seam_list_ends(st_seaming *s, st_pairs *ends) {
    ends->count = 0;
    return st_parallel_collect(ends, s->layer->features.count, ST_SEAM_STEP, list_ends, s) &&
           st_sort(ends, NULL) &&
           st_parallel_for(ends->count, ST_SEAM_STEP, sort_by_class, &(joiner){s, ends});
}

size_t st_seam_agreeing_run_end(const st_seaming *s, const st_pairs *ends, size_t first) {
    uint32_t wanted = s->classes.at[st_end_feature(ends->at[first])];
    size_t end = first + 1;
    while (end < ends->count && ends->at[end].key == ends->at[first].key &&
           s->classes.at[st_end_feature(ends->at[end])] == wanted)
        end++;
    return end;
}

/* Whether the line from end `a` has the vertices of that from end `b` for as long as it lasts. Where there
 * are sheets, one may have cut it short, so its last point need only lie along the other line. */
static bool follows(const st_seaming *s, uint32_t a, uint32_t b, double least_cosine) {
    const st_features *layer = s->layer;
    uint32_t last = layer->paths.at[a / 2].count - 1, other_last = layer->paths.at[b / 2].count - 1;
    if (last > other_last)
        return false;
    for (uint32_t i = 1; i < last; i++)
        if (!st_point_equal(st_end_place(layer, a, i), st_end_place(layer, b, i)))
            return false;
    st_point place = st_end_place(layer, a, last);
    if (!st_seam_has_sheets(s))
        return last == other_last && st_point_equal(place, st_end_place(layer, b, last));
    size_t segment = st_end_point(layer, b, b % 2 ? last : last - 1);
    return st_ends_cosine(layer, a, b) > least_cosine &&
           st_seam_distance(s, st_end_point(layer, a, last), segment) < st_seam_shift_radius(s, place);
}

/* Two copies of one line would make a hairpin, or a ring without area, which no zoom shows. Copies in two
 * files may be shifted against each other. */
static bool retraces(const st_seaming *s, const uint32_t features[2], const uint32_t ends[2]) {
    if (st_end_is_shifted(s, ends[0]) || st_end_is_shifted(s, ends[1]))
        return st_ends_cosine(s->layer, ends[0], ends[1]) > ST_SIDE_BY_SIDE;
    bool one_file = s->layer->features.at[features[0]].sheet == s->layer->features.at[features[1]].sheet;
    double least_cosine = one_file ? ST_SAME_HEADING : ST_SIDE_BY_SIDE;
    return follows(s, ends[0], ends[1], least_cosine) || follows(s, ends[1], ends[0], least_cosine);
}

typedef struct {
    st_point place;
    uint32_t class_number, file;
} repeated_end;

bool st_seam_note_repeated_ends(st_seaming *s, uint32_t kept, uint32_t copy_feature, uint32_t copy) {
    for (uint32_t i = 0, number; i < 4; i++) {
        repeated_end end = {st_end_place(s->layer, 2 * kept + i / 2, 0), s->classes.at[copy_feature],
                            s->layer->features.at[copy_feature].sheet};
        ST_TRY(st_seam_length(end.place, st_end_place(s->layer, 2 * copy + i % 2, 0)) >
                   st_seam_overlap_tolerance(s, end.place) ||
               st_dictionary_add(&s->repeated_ends, &end, sizeof end, &number));
    }
    return true;
}

bool st_seam_end_is_repeated(const st_seaming *s, uint32_t feature, uint32_t end, uint32_t other_feature) {
    repeated_end key = {st_end_place(s->layer, end, 0), s->classes.at[feature],
                        s->layer->features.at[other_feature].sheet};
    return st_dictionary_find(&s->repeated_ends, &key, sizeof key) != ST_NONE;
}

bool st_seam_ends_of_two_files(const st_seaming *s, const uint32_t features[2], const uint32_t ends[2]) {
    return s->layer->features.at[features[0]].sheet != s->layer->features.at[features[1]].sheet &&
           !st_seam_end_is_repeated(s, features[0], ends[0], features[1]) &&
           !st_seam_end_is_repeated(s, features[1], ends[1], features[0]);
}

static bool cut_by_sheet_edge(const st_seaming *s, st_pair a, st_pair b) {
    return st_seam_ends_of_two_files(s, (uint32_t[]){st_end_feature(a), st_end_feature(b)},
                                     (uint32_t[]){st_end_number(a), st_end_number(b)}) ||
           st_seam_touches_grid(s, st_end_point(s->layer, st_end_number(a), 0), 1);
}

static bool may_join(const st_seaming *s, st_pair a, st_pair b, bool junction) {
    uint32_t features[] = {st_end_feature(a), st_end_feature(b)},
             ends[] = {st_end_number(a), st_end_number(b)};
    bool cut = cut_by_sheet_edge(s, a, b);
    return (cut || !junction) && st_seam_directions_fit(s, features, ends, cut) &&
           !retraces(s, features, ends);
}

/* A sheet edge cuts a route that runs out and back into four ends. On each side one line arrives and one
 * leaves along it, so each that arrives goes on with the one that leaves on the far side. */
static bool pair_out_and_back(const st_seaming *s, const st_pairs *ends, uint32_t first, st_u32s *joins) {
    uint32_t leaving[4], arriving[4], leave = 0, arrive = 0;
    for (uint32_t i = first; i < first + 4; i++) {
        if (st_end_number(ends->at[i]) % 2)
            arriving[arrive++] = i;
        else
            leaving[leave++] = i;
    }
    for (int turn = 0; arrive == 2 && turn < 2; turn++) {
        uint32_t pairs[] = {arriving[0], leaving[turn], arriving[1], leaving[!turn]};
        bool fits = true;
        for (int i = 0; fits && i < 4; i += 2) {
            st_pair in = ends->at[pairs[i]], on = ends->at[pairs[i + 1]], back = ends->at[pairs[3 - i]];
            fits = st_ends_cosine(s->layer, st_end_number(in), st_end_number(back)) > ST_SAME_HEADING &&
                   st_ends_cosine(s->layer, st_end_number(in), st_end_number(on)) <= ST_SAME_HEADING &&
                   may_join(s, in, on, true);
        }
        if (fits)
            return st_vec_append(joins, pairs, ST_COUNT(pairs));
    }
    return true;
}

/* Lines that run together are cut together, so a place may hold several pairs. With any end left over it
 * is a junction, which is left as it was digitised unless a sheet edge runs through it. */
static bool pair_at_place(const st_seaming *s, const st_pairs *ends, size_t first, size_t end,
                          st_u32s *joins) {
    bool junction = false;
    for (size_t i = first, next; i < end; i = next) {
        next = st_seam_agreeing_run_end(s, ends, i);
        junction |= next - i != 2;
    }
    for (size_t i = first, next; i < end; i = next) {
        next = st_seam_agreeing_run_end(s, ends, i);
        if (next - i == 2 && may_join(s, ends->at[i], ends->at[i + 1], junction))
            ST_TRY(st_vec_push(joins, (uint32_t)i) && st_vec_push(joins, (uint32_t)i + 1));
        ST_TRY(next - i != 4 || pair_out_and_back(s, ends, (uint32_t)i, joins));
    }
    return true;
}

/* Lists the ends that are to be joined, two by two. */
static bool pair_ends(void *context, size_t first, size_t end, void *joins) {
    const joiner *j = context;
    for (size_t i = st_pairs_run_start(j->ends, first, end), next; i < end; i = next) {
        next = st_pairs_run_end(j->ends, i);
        ST_TRY(pair_at_place(j->s, j->ends, i, next, joins));
    }
    return true;
}

static bool join(st_seaming *s, const st_pairs *ends, const st_u32s *joins) {
    ST_TRY(st_vec_resize(&s->partners, 2 * s->layer->paths.count) &&
           st_vec_room(&s->report->anchors, joins->count / 2));
    st_parallel_fill(s->partners.at, 0xff, s->partners.count * sizeof *s->partners.at);
    for (size_t i = 0; i < joins->count; i += 2) {
        st_pair a = ends->at[joins->at[i]], b = ends->at[joins->at[i + 1]];
        assert(a.key == b.key && s->partners.at[st_end_number(a)] == ST_NONE);
        s->partners.at[st_end_number(a)] = st_end_number(b);
        s->partners.at[st_end_number(b)] = st_end_number(a);
        st_seam_unite(s->leaders.at, st_end_feature(a), st_end_feature(b));
        s->report->anchors.at[s->report->anchors.count++] = st_point_of_key(a.key);
        ST_TRY(!cut_by_sheet_edge(s, a, b) ||
               st_vec_push(&s->meetings, (st_meeting){{st_end_feature(a), st_end_feature(b)},
                                                      {st_end_number(a), st_end_number(b)},
                                                      0,
                                                      .evidence = ST_MEETING_CERTAIN}));
    }
    s->report->joins += joins->count / 2;
    s->changed = true;
    return true;
}

bool st_seam_join_lines(st_seaming *s) {
    st_pairs ends = {0};
    st_u32s joins = {0};
    bool ok = st_seam_list_ends(s, &ends) &&
              (!st_seam_has_sheets(s) || st_seam_remove_line_overlaps(s, &ends)) &&
              st_seam_close_gaps(s, &ends) &&
              st_parallel_collect(&joins, ends.count, ST_SEAM_STEP, pair_ends, &(joiner){s, &ends}) &&
              (!joins.count || join(s, &ends, &joins));
    st_vec_free(&ends);
    st_vec_free(&joins);
    return ok;
}
