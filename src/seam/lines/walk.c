#include "seam/lines/walk.h"

/* A walk's slenderness is checked after this many steps, so that a large tolerance does not make every walk a
 * long one. */
enum { TRIAL_STEPS = 64 };

static st_point at(const st_seaming *s, size_t point) {
    return s->layer->points.at[point];
}

static bool is_free_place(const st_pairs *ends, st_point place) {
    size_t i = st_pairs_find(ends, st_point_key(place));
    return i == ends->count || ends->at[i].key != st_point_key(place);
}

/* The other line's next point, or ST_NO_POINT at its end. A closed line is followed round. */
static size_t next_point(const st_seaming *s, st_path path, size_t point, bool forward) {
    size_t last = path.first + path.count - 1;
    if (point != (forward ? last : path.first))
        return forward ? point + 1 : point - 1;
    if (!st_point_equal(at(s, path.first), at(s, last)))
        return ST_NO_POINT;
    return forward ? path.first + 1 : last - 1;
}

/* At each step, whichever line's next vertex lies nearer to the other's present segment goes on. */
static st_line_overlap walk_together(const st_seaming *s, const st_pairs *ends, const st_line_contact *c,
                                     double tolerance) {
    st_path own = s->layer->paths.at[c->end / 2], other = s->layer->paths.at[c->other_path];
    st_point start = st_end_place(s->layer, c->end, 0);
    st_xy segment = st_seam_step(at(s, c->from), at(s, c->from + 1));
    st_line_overlap o = {.outcome = ST_LINES_PART,
                         .forward = st_xy_dot(st_end_heading(s->layer, c->end), segment) < 0,
                         .steps = 1,
                         .last = start,
                         .width = st_seam_distance(s, st_end_point(s->layer, c->end, 0), c->from),
                         .shared_point = ST_NO_POINT};
    size_t next = c->from + o.forward;
    for (uint64_t count = 0;
         o.width < tolerance && o.outcome == ST_LINES_PART && count <= own.count + 2ULL * other.count;
         count++) {
        size_t mine = st_end_point(s->layer, c->end, o.steps);
        bool shared = st_point_equal(at(s, mine), at(s, next));
        double my_distance = shared ? 0 : st_seam_distance(s, mine, next - o.forward);
        double its_distance = shared ? 0 : st_seam_distance(s, next, c->end % 2 ? mine : mine - 1);
        double distance = fmin(my_distance, its_distance);
        if (distance >= tolerance || (count >= TRIAL_STEPS && o.length < ST_OVERLAP_SLENDERNESS * o.width))
            break;
        o.width = fmax(o.width, distance);
        st_point place = at(s, my_distance <= its_distance ? mine : next);
        o.length += st_seam_length(o.last, place);
        o.last = place;
        if (shared && o.shared_point == ST_NO_POINT && is_free_place(ends, place)) {
            o.shared_steps = o.steps;
            o.shared_point = next;
        }
        if (its_distance <= my_distance && (next = next_point(s, other, next, o.forward)) == ST_NO_POINT)
            o.outcome = ST_LINE_ENDS_OVERLAP;
        if (my_distance <= its_distance && ++o.steps == own.count)
            o.outcome = ST_LINE_COVERED;
    }
    /* Ends that overlap by less than the tolerance are brought together as gaps are. */
    if (o.length < ST_OVERLAP_SLENDERNESS * o.width ||
        o.length < (o.outcome == ST_LINE_COVERED ? ST_SEAM_ROUNDING : st_seam_tolerance(s, start)))
        o.outcome = ST_LINES_APART;
    return o;
}

static bool was_trimmed_against(const st_seaming *s, uint32_t end, uint32_t other_feature) {
    uint64_t key = st_pack(end, s->layer->features.at[other_feature].sheet);
    return st_dictionary_find(&s->trimmed_ends, &key, sizeof key) != ST_NONE;
}

/* A file holds one copy of a line. Once an end has been cut back to that copy, any other line of the file
 * that runs along it is a second line, such as the way back of a route. */
static bool has_met_its_copy(const st_seaming *s, const st_line_contact *c, const st_line_overlap *o) {
    return was_trimmed_against(s, c->end, c->other_feature) ||
           (o->outcome == ST_LINE_COVERED && was_trimmed_against(s, c->end ^ 1, c->other_feature)) ||
           (o->outcome == ST_LINE_ENDS_OVERLAP &&
            was_trimmed_against(s, st_overlap_other_end(c, o), c->feature));
}

/* In one file, only an overlap that touches the grid is known to be of two sheets. */
st_line_overlap st_seam_walk(const st_seaming *s, const st_pairs *ends, const st_line_contact *c,
                             double tolerance) {
    st_path own = s->layer->paths.at[c->end / 2], other = s->layer->paths.at[c->other_path];
    if (!own.count || c->from < other.first || c->from + 1 >= other.first + other.count ||
        st_point_equal(st_end_place(s->layer, c->end, 0), st_end_place(s->layer, c->end ^ 1, 0)))
        return (st_line_overlap){ST_LINES_APART};
    st_line_overlap o = walk_together(s, ends, c, tolerance);
    if (o.outcome == ST_LINES_APART)
        return o;
    uint32_t count = ST_MIN(o.steps + 1, own.count);
    size_t first = own.first + (c->end % 2 ? own.count - count : 0);
    bool across = s->layer->features.at[c->feature].sheet != s->layer->features.at[c->other_feature].sheet ||
                  st_seam_touches_grid(s, first, count);
    if (!across || has_met_its_copy(s, c, &o) ||
        (st_overlap_is_opposed(c, &o) &&
         !(st_seam_may_reverse(s, c->feature, true) && st_seam_may_reverse(s, c->other_feature, true))))
        o.outcome = ST_LINES_APART;
    return o;
}
