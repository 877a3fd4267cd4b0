/* Carries out the plan: lists the spans of old points that make up each new path, then copies them.
 * Each task builds an assembly from a range of leaders. Its paths and points are numbered from 0, and
 * shifted into place once the sizes of all assemblies are known. */
#include "seam/ground.h"

enum { LEADERS_A_TASK = 2048, LONGEST_SPAN = 1 << 15 };

typedef struct {
    size_t from, to;
    uint32_t count;
    bool reversed;
} span;

typedef struct assembly assembly;

typedef struct {
    st_seaming *s;
    st_features out;     /* geometry only */
    st_u32s next_member; /* for each feature, the next one with its leader */
    bool *chained;       /* for each path, whether a chain has taken it */
    assembly *parts;
} assembler;

struct assembly {
    const st_seaming *s;
    const assembler *whole;
    st_features out; /* features and paths only */
    ST_VEC(span) spans;
    st_pairs members; /* of the leader in hand: key = a feature's place, value = its number */
    size_t point_count, rings, reversed;
    size_t largest;                                /* the points of its largest feature */
    size_t first_feature, first_path, first_point; /* in the whole */
    ST_KEEP_APART;
};

static bool continues(span last, span next) {
    return !last.reversed && !next.reversed && last.from + last.count == next.from &&
           last.count <= LONGEST_SPAN;
}

static bool add_span(assembly *a, size_t from, uint32_t count, bool reversed) {
    span next = {from, a->point_count, count, reversed};
    a->point_count += count;
    if (!a->spans.count || !continues(st_vec_last(&a->spans), next))
        return st_vec_push(&a->spans, next);
    st_vec_last(&a->spans).count += count;
    return true;
}

/* The end at which a walk enters the next piece, having entered this one at `end`. */
static uint32_t next_entry(const assembly *a, uint32_t end) {
    return a->s->partners.at[end ^ 1];
}

/* How much of a chain runs with a walk along it, less how much runs against it. A piece weighs the distance
 * between its ends, which an edit inside its sheet does not change; its segments only settle ties. */
typedef struct {
    int64_t distance, segments;
} vote;

/* Where a walk from `start` leaves the chain; ST_NONE if it comes round. Adds its pieces to `lead`, times
 * `sign`. */
static uint32_t find_chain_end(const assembly *a, uint32_t start, int64_t sign, vote *lead) {
    const st_features *layer = a->s->layer;
    for (uint32_t end = start;; end = next_entry(a, end)) {
        st_path piece = layer->paths.at[end / 2];
        int64_t way = end % 2 ? -sign : sign;
        lead->distance += way * (int64_t)st_seam_length(layer->points.at[piece.first],
                                                        layer->points.at[piece.first + piece.count - 1]);
        lead->segments += way * (piece.count - 1);
        if (next_entry(a, end) == ST_NONE)
            return end ^ 1;
        if (next_entry(a, end) == start)
            return ST_NONE;
    }
}

/* Whether a chain is to run against the walk along it from `start`, for which `lead` was counted. A tie goes
 * to its first piece in the input. */
static bool is_against(const assembly *a, vote lead, uint32_t start) {
    if (lead.distance || lead.segments)
        return (lead.distance ? lead.distance : lead.segments) < 0;
    const st_path *paths = a->s->layer->paths.at;
    uint32_t first = start;
    for (uint32_t end = next_entry(a, start); end != ST_NONE && end != start; end = next_entry(a, end))
        first = st_seam_precedes(a->s, paths[end / 2].first, paths[first / 2].first) ? end : first;
    return first % 2;
}

/* The end to start from, so that the chain through `path` runs as most of it does. */
static uint32_t chain_start(assembly *a, uint32_t path) {
    vote lead = {0};
    uint32_t head = find_chain_end(a, 2 * path, 1, &lead);
    if (head == ST_NONE) {
        a->rings++;
        return 2 * path + is_against(a, lead, 2 * path);
    }
    uint32_t before = a->s->partners.at[2 * (size_t)path];
    uint32_t tail = before == ST_NONE ? 2 * path : find_chain_end(a, before, -1, &lead);
    return is_against(a, lead, tail) ? head : tail;
}

static bool add_chain(assembly *a, uint32_t path) {
    uint32_t start = chain_start(a, path), end = start;
    do {
        st_path piece = a->s->layer->paths.at[end / 2];
        uint32_t shared = end != start;
        bool reversed = end % 2;
        assert(!a->whole->chained[end / 2]);
        ST_TRY(add_span(a, piece.first + (reversed ? 0 : shared), piece.count - shared, reversed));
        a->whole->chained[end / 2] = true;
        a->reversed += reversed;
        end = next_entry(a, end);
    } while (end != ST_NONE && end != start);
    return true;
}

static bool add_paths(assembly *a, const st_feature *member) {
    bool chains = member->kind == ST_LINE && a->s->partners.count;
    for (uint32_t p = member->first_path; p < member->first_path + member->path_count; p++) {
        if (a->whole->chained[p] || !a->s->layer->paths.at[p].count)
            continue;
        st_path path = a->s->layer->paths.at[p];
        size_t first = a->point_count;
        ST_TRY(chains ? add_chain(a, p) : add_span(a, path.first, path.count, false));
        ST_TRY(st_vec_push(&a->out.paths, (st_path){first, (uint32_t)(a->point_count - first), path.hole}));
    }
    return true;
}

/* Lists a leader's members as they came in the input, which a layer that has been reordered does not keep. */
static bool list_members(assembly *a, uint32_t leader) {
    a->members.count = 0;
    for (uint32_t member = leader; member != ST_NONE; member = a->whole->next_member.at[member])
        ST_TRY(
            st_vec_push(&a->members, (st_pair){st_feature_place(a->s->layer->features.at, member), member}));
    return a->members.count == 1 || st_sort(&a->members, NULL);
}

static bool add_feature(assembly *a, uint32_t leader) {
    const st_feature *features = a->s->layer->features.at;
    ST_TRY(list_members(a, leader));
    st_feature joined = features[a->members.at->value];
    joined.first_path = (uint32_t)a->out.paths.count;
    size_t first_point = a->point_count;
    for (size_t i = 0; i < a->members.count; i++) {
        const st_feature *member = &features[a->members.at[i].value];
        joined.flags |= member->flags & (ST_FEATURE_UNCLOSED | ST_FEATURE_ASSEMBLED);
        ST_TRY(add_paths(a, member));
    }
    joined.path_count = (uint32_t)a->out.paths.count - joined.first_path;
    a->largest = ST_MAX(a->largest, a->point_count - first_point);
    return !joined.path_count || st_vec_push(&a->out.features, joined);
}

static bool link_members(assembler *w) {
    size_t count = w->s->leaders.count;
    ST_TRY(st_vec_resize(&w->next_member, count));
    st_parallel_fill(w->next_member.at, 0xff, count * sizeof *w->next_member.at);
    for (uint32_t i = (uint32_t)count; i--;) {
        uint32_t leader = st_seam_root(w->s->leaders.at, i);
        if (leader != i) {
            w->next_member.at[i] = w->next_member.at[leader];
            w->next_member.at[leader] = i;
        }
    }
    return true;
}

static bool list_spans(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const assembler *w = context;
    assembly *a = &w->parts[first / LEADERS_A_TASK];
    *a = (assembly){.s = w->s, .whole = w};
    ST_TRY(st_vec_reserve(&a->out.features, end - first) && st_vec_reserve(&a->out.paths, end - first));
    for (uint32_t i = (uint32_t)first; i < end; i++)
        ST_TRY(a->s->leaders.at[i] != i || a->s->classes.at[i] == ST_NONE || add_feature(a, i));
    return true;
}

static bool make_room(assembler *w, size_t part_count) {
    size_t features = 0, paths = 0, points = 0;
    for (assembly *a = w->parts; a < w->parts + part_count; a++) {
        ST_TRY(st_check_parts(w->s->layer->name, a->largest, "vertices in one seamed feature", w->s->error));
        a->first_feature = features;
        a->first_path = paths;
        a->first_point = points;
        features += a->out.features.count;
        paths += a->out.paths.count;
        points += a->point_count;
        w->s->report->rings += a->rings;
        w->s->report->reversed += a->reversed;
    }
    assert(points <= w->s->layer->points.count);
    return st_vec_resize(&w->out.features, features) && st_vec_resize(&w->out.paths, paths) &&
           st_vec_resize(&w->out.points, points);
}

static bool copy_spans(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const assembly *a = context;
    for (const span *next = a->spans.at + first; next < a->spans.at + end; next++) {
        st_point *to = a->whole->out.points.at + a->first_point + next->to;
        st_parallel_copy(to, a->s->layer->points.at + next->from, next->count * sizeof *to);
        if (next->reversed)
            st_points_reverse(to, next->count);
    }
    return true;
}

static void free_part(assembly *a) {
    st_features_free_geometry(&a->out);
    st_vec_free(&a->spans);
    st_vec_free(&a->members);
}

static bool copy_part(void *context, size_t first, size_t end, unsigned worker) {
    (void)end, (void)worker;
    const assembler *w = context;
    assembly *a = &w->parts[first];
    for (size_t i = 0; i < a->out.features.count; i++) {
        a->out.features.at[i].first_path += (uint32_t)a->first_path;
        w->out.features.at[a->first_feature + i] = a->out.features.at[i];
    }
    for (size_t i = 0; i < a->out.paths.count; i++) {
        a->out.paths.at[i].first += a->first_point;
        w->out.paths.at[a->first_path + i] = a->out.paths.at[i];
    }
    st_parallel_for(a->spans.count, a->spans.count / (a->point_count / LONGEST_SPAN + 1) + 1, copy_spans, a);
    free_part(a);
    return true;
}

bool st_seam_assemble(st_seaming *s) {
    size_t count = s->layer->features.count, part_count = (count + LEADERS_A_TASK - 1) / LEADERS_A_TASK;
    assembler w = {.s = s,
                   .chained = st_array_new(s->layer->paths.count + 1, sizeof *w.chained),
                   .parts = st_array_new(part_count, sizeof *w.parts)};
    bool ok = w.chained && w.parts && link_members(&w) &&
              st_job_ranges(s->job, count, LEADERS_A_TASK, list_spans, &w, s->error) &&
              make_room(&w, part_count) && st_job_ranges(s->job, part_count, 1, copy_part, &w, s->error);
    st_features_free_geometry(ok ? s->layer : &w.out);
    if (ok) {
        w.out.name = s->layer->name;
        w.out.attributes = s->layer->attributes;
        *s->layer = w.out;
    }
    for (size_t i = 0; w.parts && i < part_count; i++)
        free_part(&w.parts[i]);
    st_vec_free(&w.next_member);
    st_array_free(w.chained);
    st_array_free(w.parts);
    return ok;
}
