/* Removes what lines repeat in the margin that two sheets share.
 *
 *      sheet 1   a----b----c--x                 x and y are where the sheets were clipped
 *      sheet 2          y--c----d----e          both are cut back to c, and ends.c joins them there
 *
 * From each line end that lies on a line of another sheet, the two lines are walked together. If the first
 * runs out, the other covers it, and it is dropped. If the other runs out, their ends overlap, and are
 * trimmed. If they part, the overlap is left and reported; so it is if they do not agree, but look like
 * copies. Trimming and dropping can bare new ends, so all this is repeated until nothing changes. Copies that
 * lie further apart than the tolerance are reported as near misses. */
#include "seam/lines/walk.h"
#include "seam/margins.h"
#include "seam/neighbours.h"

enum { SPAN_EDGES = 16, NEAREST = 8, ITEMS_A_TASK = 512, MOST_PASSES = 8, GROUP = 16 };

/* An end looks at no more spans than this, even where a bundle of long lines passes close to it. */
enum { MOST_VISITS = 128 };

typedef ST_VEC(st_line_contact) contact_list;

typedef struct {
    st_seaming *s;
    const st_pairs *ends;
    st_pairs free_ends; /* those that do not simply run on into another line */
    st_point_spans spans;
    st_neighbours end_index, span_index;
    contact_list contacts;
} finder;

static st_point at(const st_seaming *s, size_t point) {
    return s->layer->points.at[point];
}

static uint32_t file_of(const st_seaming *s, uint32_t feature) {
    return s->layer->features.at[feature].sheet;
}

/* With a grid, one file holds several sheets, and a search can skip none of it. */
static st_neighbour_query query_from(const st_seaming *s, uint32_t feature, st_box box, double radius) {
    return (st_neighbour_query){box, radius,
                                .sheet = s->options->sheet_grid > 0 ? ST_NONE : file_of(s, feature),
                                .most_visits = MOST_VISITS};
}

static st_line_overlap find_overlap(const finder *f, const st_line_contact *c) {
    return st_seam_walk(f->s, f->ends, c, st_seam_overlap_tolerance(f->s, at(f->s, c->from)));
}

static bool is_removable(st_line_overlap o) {
    return o.outcome == ST_LINE_COVERED || o.outcome == ST_LINE_ENDS_OVERLAP;
}

/* What a larger tolerance would find. An end that meets another file's exactly is not shifted. */
static st_line_overlap find_shifted_overlap(const finder *f, const st_line_contact *c) {
    const st_seaming *s = f->s;
    st_point place = st_end_place(s->layer, c->end, 0);
    if (file_of(s, c->feature) == file_of(s, c->other_feature))
        return (st_line_overlap){ST_LINES_APART};
    size_t first = st_pairs_find(f->ends, st_point_key(place));
    for (size_t i = first; i < ST_MIN(f->ends->count, first + MOST_VISITS); i++) {
        if (f->ends->at[i].key != st_point_key(place))
            break;
        if (file_of(s, st_end_feature(f->ends->at[i])) != file_of(s, c->feature))
            return (st_line_overlap){ST_LINES_APART};
    }
    return st_seam_walk(s, f->ends, c, st_seam_shift_radius(s, place));
}

static bool list_free_ends(void *context, size_t first, size_t end, void *list) {
    const finder *f = context;
    const st_pairs *ends = f->ends;
    st_pairs *free_ends = list;
    size_t i = st_pairs_run_start(ends, first, end), stop = i < end ? st_pairs_run_end(ends, end - 1) : end;
    for (size_t next; i < stop; i = next) {
        next = st_seam_agreeing_run_end(f->s, ends, i);
        bool runs_on = next - i == 2 && st_ends_cosine(f->s->layer, st_end_number(ends->at[i]),
                                                       st_end_number(ends->at[i + 1])) < ST_SIDE_BY_SIDE;
        ST_TRY(runs_on || next - i > ST_MOST_NEIGHBOURS || st_vec_append(free_ends, ends->at + i, next - i));
    }
    return true;
}

static bool index_ends(finder *f) {
    ST_TRY(st_parallel_collect(&f->free_ends, f->ends->count, ST_SEAM_STEP, list_free_ends, f) &&
           st_neighbours_resize(&f->end_index, f->free_ends.count));
    for (size_t i = 0; i < f->free_ends.count; i++) {
        st_point place = st_point_of_key(f->free_ends.at[i].key);
        f->end_index.boxes.at[i] = st_box_of(&place, 1);
        f->end_index.labels.at[i] =
            (st_neighbour_label){file_of(f->s, st_end_feature(f->free_ends.at[i])), 0};
    }
    return st_neighbours_build(&f->end_index);
}

/* Grows `box`, of some of a feature's points, by how far the lines between them may bulge. */
static bool is_near_free_end(const finder *f, uint32_t feature, st_box *box) {
    *box = st_seam_grow(*box, st_seam_bulge(f->s, M_SQRT2 * st_box_span(*box)));
    double radius = fmax(st_seam_shift_radius(f->s, (st_point){0, box->min_y}),
                         st_seam_shift_radius(f->s, (st_point){0, box->max_y}));
    return st_neighbours_any(&f->end_index, query_from(f->s, feature, *box, radius));
}

/* Most features are far from any, which one test of the box round several shows. They are of one file. */
static bool may_be_near_free_end(const finder *f, uint32_t first, uint32_t end) {
    st_box box = ST_BOX_EMPTY;
    for (uint32_t feature = first; feature < end; feature++)
        box = st_box_union(box, f->s->boxes.at[feature]);
    return box.min_x <= box.max_x && is_near_free_end(f, first, &box);
}

/* Lists the spans of lines that come near a free end of another sheet. */
static bool list_group(const finder *f, uint32_t first, uint32_t end, st_point_spans *spans) {
    const st_seaming *s = f->s;
    for (uint32_t feature = first; feature < end; feature++) {
        size_t kept = spans->count;
        ST_TRY(!st_seam_is_kept(s, feature, ST_LINE) || !may_be_near_free_end(f, feature, feature + 1) ||
               st_seam_cut_spans(s, feature, SPAN_EDGES, spans));
        for (size_t i = kept; i < spans->count; i++) {
            st_point_span span = spans->at[i];
            if (is_near_free_end(f, feature, &span.box))
                spans->at[kept++] = span;
        }
        spans->count = kept;
    }
    return true;
}

static bool list_spans(void *context, size_t first, size_t end, void *spans) {
    const finder *f = context;
    for (uint32_t start = (uint32_t)first, next; start < end; start = next) {
        for (next = start + 1;
             next < ST_MIN(start + GROUP, end) && file_of(f->s, next) == file_of(f->s, start);)
            next++;
        ST_TRY(!may_be_near_free_end(f, start, next) || list_group(f, start, next, spans));
    }
    return true;
}

static bool index_spans(finder *f) {
    const st_seaming *s = f->s;
    ST_TRY(
        st_job_collect(s->job, &f->spans, s->layer->features.count, ITEMS_A_TASK, list_spans, f, s->error) &&
        st_neighbours_resize(&f->span_index, f->spans.count));
    for (size_t i = 0; i < f->spans.count; i++) {
        f->span_index.boxes.at[i] = f->spans.at[i].box;
        f->span_index.labels.at[i] = (st_neighbour_label){file_of(s, f->spans.at[i].feature), 0};
    }
    return st_neighbours_build(&f->span_index);
}

typedef struct {
    const finder *f;
    st_pair end;
} end_search;

static double distance_to_span(const void *context, uint32_t item) {
    const end_search *e = context;
    const st_seaming *s = e->f->s;
    const st_point_span *span = &e->f->spans.at[item];
    uint32_t end = st_end_number(e->end);
    double least = INFINITY;
    for (size_t from = span->first; span->path != end / 2 && from + 1 < span->first + span->count; from++)
        least = fmin(least, st_seam_distance(s, st_end_point(s->layer, end, 0), from));
    return least;
}

/* Lists the segments of the span that are nearest to the end, if an overlap starts there. */
static bool add_contacts(const finder *f, st_pair end, const st_point_span *span, double least,
                         contact_list *contacts) {
    const st_seaming *s = f->s;
    st_line_contact c = {st_end_feature(end), st_end_number(end),
                         span->feature,       span->path,
                         span->first,         .distance = (float)fmax(least, ST_SEAM_ROUNDING)};
    for (; c.from + 1 < span->first + span->count; c.from++) {
        if (st_point_equal(at(s, c.from), at(s, c.from + 1)) ||
            st_seam_distance(s, st_end_point(s->layer, c.end, 0), c.from) >= least + ST_SEAM_ROUNDING)
            continue;
        st_line_overlap o = find_overlap(f, &c);
        c.opposed = st_overlap_is_opposed(&c, &o);
        if (o.outcome != ST_LINES_APART || is_removable(find_shifted_overlap(f, &c)))
            ST_TRY(st_vec_push(contacts, c));
    }
    return true;
}

static bool find_contacts(void *context, size_t first, size_t end, void *contacts) {
    const finder *f = context;
    st_nearest nearest;
    for (size_t i = first; i < end; i++) {
        end_search e = {f, f->free_ends.at[i]};
        double radius = st_seam_shift_radius(f->s, st_point_of_key(e.end.key));
        st_neighbours_nearest(&f->span_index,
                              query_from(f->s, st_end_feature(e.end), f->end_index.boxes.at[i], radius),
                              NEAREST, distance_to_span, &e, &nearest);
        for (size_t k = 0; k < nearest.count; k++)
            ST_TRY(add_contacts(f, e.end, &f->spans.at[nearest.items[k]], nearest.distances[k], contacts));
    }
    return true;
}

/* Makes `point` the path's last point or, if not `last`, its first. */
static void cut_path(st_path *path, size_t point, bool last) {
    assert(point >= path->first && point < path->first + path->count);
    path->count = (uint32_t)(last ? point - path->first + 1 : path->first + path->count - point);
    path->first = last ? path->first : point;
    assert(path->count >= 2);
}

/* Cutting both at a vertex that they share gives back the line as it was. Failing that, the other line is cut
 * where this one ends. */
static void trim(st_seaming *s, const st_line_contact *c, const st_line_overlap *o) {
    st_features *layer = s->layer;
    st_path *other = &layer->paths.at[c->other_path];
    if (o->shared_point != ST_NO_POINT) {
        cut_path(&layer->paths.at[c->end / 2], st_end_point(layer, c->end, o->shared_steps), c->end % 2);
        cut_path(other, o->shared_point, o->forward);
        return;
    }
    size_t own = st_end_point(layer, c->end, 0), cut = c->from + o->forward;
    layer->points.at[cut] = layer->points.at[own];
    if (layer->source.count)
        layer->source.at[cut] = layer->source.at[own];
    cut_path(other, cut, o->forward);
}

/* Whether all that the other line has beyond the overlap is within the tolerance of this end. */
static bool leaves_only_a_stub(const st_seaming *s, const st_line_contact *c, const st_line_overlap *o) {
    st_point end = st_end_place(s->layer, c->end, 0);
    double near =
        fmax(ST_SEAM_ROUNDING, fmin(st_seam_overlap_tolerance(s, end), o->length / ST_OVERLAP_SLENDERNESS));
    size_t far_end = st_end_point(s->layer, 2 * c->other_path + !o->forward, 0), last = c->from + !o->forward;
    for (size_t i = ST_MIN(far_end, last); i <= ST_MAX(far_end, last); i++)
        if (st_seam_length(at(s, i), end) >= near)
            return false;
    return true;
}

/* Whether the two lines have the same ends, so that each covers the other. */
static bool are_copies(const st_seaming *s, const st_line_contact *c) {
    double near = c->distance + ST_SEAM_ROUNDING;
    for (uint32_t turn = 0; turn < 2; turn++)
        if (st_seam_length(st_end_place(s->layer, c->end, 0),
                           st_end_place(s->layer, 2 * c->other_path + turn, 0)) < near &&
            st_seam_length(st_end_place(s->layer, c->end ^ 1, 0),
                           st_end_place(s->layer, 2 * c->other_path + !turn, 0)) < near)
            return true;
    return false;
}

/* The path that the other one covers, and of two copies the later; ST_NONE if only their ends overlap. */
static uint32_t covered_path(const st_seaming *s, const st_line_contact *c, const st_line_overlap *o) {
    if (o->outcome == ST_LINE_ENDS_OVERLAP && !leaves_only_a_stub(s, c, o))
        return ST_NONE;
    const st_path *paths = s->layer->paths.at;
    if (are_copies(s, c))
        return st_seam_precedes(s, paths[c->other_path].first, paths[c->end / 2].first) ? c->end / 2
                                                                                        : c->other_path;
    return o->outcome == ST_LINE_COVERED ? c->end / 2 : c->other_path;
}

static bool note_trim(st_seaming *s, const st_line_contact *c, const st_line_overlap *o) {
    uint32_t file = file_of(s, c->feature), other_file = file_of(s, c->other_feature), number;
    uint64_t files = st_seam_files_of(s, c->feature, c->other_feature);
    uint64_t own = st_pack(c->end, other_file), other = st_pack(st_overlap_other_end(c, o), file);
    s->report->trimmed++;
    return st_dictionary_add(&s->trimmed_files, &files, sizeof files, &number) &&
           (file == other_file || (st_dictionary_add(&s->trimmed_ends, &own, sizeof own, &number) &&
                                   st_dictionary_add(&s->trimmed_ends, &other, sizeof other, &number)));
}

/* An earlier change may have voided the contact, so it is walked again. */
static bool remove_overlap(const finder *f, const st_line_contact *c, bool *changed) {
    st_seaming *s = f->s;
    if (s->classes.at[c->feature] != s->classes.at[c->other_feature])
        return true;
    st_line_overlap o = find_overlap(f, c);
    if (!is_removable(o))
        return true;
    *changed = true;
    uint32_t dropped = covered_path(s, c, &o);
    if (dropped == ST_NONE) {
        trim(s, c, &o);
        return note_trim(s, c, &o);
    }
    ST_TRY(dropped == c->other_path ? st_seam_note_repeated_ends(s, c->end / 2, c->other_feature, dropped)
                                    : st_seam_note_repeated_ends(s, c->other_path, c->feature, dropped));
    s->layer->paths.at[dropped].count = 0;
    s->report->duplicates++;
    return true;
}

/* The ends that would go if the overlap were removed. */
static st_meeting meeting_of(const st_seaming *s, const st_line_contact *c, const st_line_overlap *o) {
    uint32_t path = covered_path(s, c, o);
    if (path != ST_NONE)
        return (st_meeting){
            {c->feature, c->other_feature}, {2 * path, 2 * path + 1}, 0, .evidence = ST_MEETING_LIKELY};
    return (st_meeting){{c->feature, c->other_feature},
                        {c->end, st_overlap_other_end(c, o)},
                        0,
                        .evidence = ST_MEETING_CERTAIN};
}

/* The gap is the width of the shift, and not the much greater distance between the two lines' ends. */
static bool report_shift(st_seaming *s, const st_line_contact *c, const st_line_overlap *o) {
    size_t count = 2 * s->layer->paths.count;
    if (!s->shifted_ends.count) {
        ST_TRY(s->shifted_ends.at = st_array_new(count, 1));
        s->shifted_ends.count = s->shifted_ends.capacity = count;
    }
    st_meeting meeting = meeting_of(s, c, o);
    st_point end = st_end_place(s->layer, c->end, 0);
    s->shifted_ends.at[c->end] = s->shifted_ends.at[meeting.ends[0]] = s->shifted_ends.at[meeting.ends[1]] =
        1;
    if (s->classes.at[c->feature] != s->classes.at[c->other_feature]) {
        meeting.metres = (float)st_seam_metres(s, end, o->last, o->width);
        meeting.evidence = ST_MEETING_LIKELY;
        return st_vec_push(&s->meetings, meeting);
    }
    bool first;
    return st_seam_note_overlap(s, c->feature, c->other_feature, &first) &&
           (!first || st_seam_report_miss(s, c->feature, end, c->other_feature,
                                          st_seam_nearest_place(s, end, c->from), o->width));
}

/* Whether an end needs nothing from the line of `other_feature`: it meets its own continuation, or both files
 * show that its line stops there. */
static bool is_settled(const finder *f, uint32_t feature, uint32_t end, uint32_t other_feature) {
    const st_seaming *s = f->s;
    uint64_t place = st_point_key(st_end_place(s->layer, end, 0));
    size_t first = st_pairs_find(f->ends, place);
    for (size_t i = first; i < ST_MIN(f->ends->count, first + MOST_VISITS) && f->ends->at[i].key == place;
         i++) {
        st_pair near = f->ends->at[i];
        if (s->classes.at[st_end_feature(near)] == s->classes.at[feature] &&
            (file_of(s, st_end_feature(near)) != file_of(s, feature) || s->options->sheet_grid > 0) &&
            st_ends_cosine(s->layer, end, st_end_number(near)) < ST_SIDE_BY_SIDE)
            return true;
    }
    return file_of(s, feature) != file_of(s, other_feature) &&
           st_seam_end_is_repeated(s, feature, end, other_feature);
}

/* Lines that disagree may just share a street. They pass for copies only if a sheet edge could have made both
 * ends of their overlap. */
static bool are_different_lines(const finder *f, const st_line_contact *c, const st_line_overlap *o) {
    return !is_removable(*o) || is_settled(f, c->feature, c->end, c->other_feature) ||
           (o->outcome == ST_LINE_COVERED
                ? is_settled(f, c->feature, c->end ^ 1, c->other_feature)
                : is_settled(f, c->other_feature, st_overlap_other_end(c, o), c->feature));
}

static bool report_overlap(const finder *f, const st_line_contact *c) {
    st_seaming *s = f->s;
    st_line_overlap o = find_overlap(f, c), shifted = is_removable(o) ? o : find_shifted_overlap(f, c);
    bool agree = s->classes.at[c->feature] == s->classes.at[c->other_feature];
    if (!agree && are_different_lines(f, c, &shifted))
        return true;
    if (!is_removable(o) && is_removable(shifted))
        return report_shift(s, c, &shifted);
    if (o.outcome == ST_LINES_APART)
        return true;
    return (agree || st_vec_push(&s->meetings, meeting_of(s, c, &o))) &&
           st_seam_report_overlap(s, c->feature, st_end_place(s->layer, c->end, 0), c->other_feature, o.last,
                                  o.length);
}

/* Takes the contacts nearest first, and otherwise in the order of the input. Of two that only rounding tells
 * apart, the line that runs the same way comes first. */
static bool resolve_contacts(const finder *f, bool last_pass, bool *changed) {
    st_pairs order = {0};
    ST_TRY(st_vec_resize(&order, f->contacts.count));
    for (size_t i = 0; i < order.count; i++)
        order.at[i] = (st_pair){f->contacts.at[i].end, i};
    bool ok = st_sort(&order, NULL);
    for (size_t i = 0; ok && i < order.count; i++) {
        const st_line_contact *c = &f->contacts.at[order.at[i].value];
        order.at[i].key = st_pack((uint32_t)(c->distance + c->opposed * ST_SEAM_ROUNDING),
                                  st_feature_place(f->s->layer->features.at, c->feature));
    }
    ok = ok && st_sort(&order, NULL);
    for (size_t i = 0; ok && !last_pass && i < order.count; i++)
        ok = remove_overlap(f, &f->contacts.at[order.at[i].value], changed);
    for (size_t i = 0; ok && !*changed && i < order.count; i++)
        ok = report_overlap(f, &f->contacts.at[order.at[i].value]);
    st_vec_free(&order);
    return ok;
}

static bool run_pass(st_seaming *s, const st_pairs *ends, bool last_pass, bool *changed) {
    finder f = {.s = s, .ends = ends};
    bool ok =
        index_ends(&f) && (!f.free_ends.count || (index_spans(&f) &&
                                                  st_job_collect(s->job, &f.contacts, f.free_ends.count,
                                                                 ITEMS_A_TASK, find_contacts, &f, s->error) &&
                                                  resolve_contacts(&f, last_pass, changed)));
    st_vec_free(&f.free_ends);
    st_vec_free(&f.spans);
    st_vec_free(&f.contacts);
    st_neighbours_free(&f.end_index);
    st_neighbours_free(&f.span_index);
    return ok;
}

bool st_seam_remove_line_overlaps(st_seaming *s, st_pairs *ends) {
    for (unsigned pass = 1;; pass++) {
        bool changed = false;
        ST_TRY(run_pass(s, ends, pass == MOST_PASSES, &changed));
        if (!changed)
            return true;
        s->changed = true;
        ST_TRY(st_seam_list_ends(s, ends));
    }
}
