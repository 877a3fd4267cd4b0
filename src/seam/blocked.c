/* Finds the attributes that keep pieces apart across sheet edges, and the options that would join them.
 *
 * Each meeting of two pieces that disagree votes for the set of attributes in which they differ. The set with
 * the most votes is the blocker. Neighbouring polygons differ too, and so do dead ends on either side of an
 * edge, so such meetings vote only where two sheets agree on next to nothing. The advice is then tried: the
 * features are classified again with it, and only the meetings that it makes agree are counted, less the
 * joins that it would undo. */
#include "seam/lines/ends.h"

/* Between two sheets, a kind of meeting prevails if it is this many times as common as the rest. */
enum { PREVAILS = 4, LEAST_TO_PREVAIL = 3 };

/* Meetings that are not certain are ignored unless they are one in this many of the layer's. */
enum { RAREST_SHARE = 20 };

/* A gap is counted up to this many metres, or up to a few times the median gap. */
#define USUAL_GAP_METRES 10.0

/* The cosine of the angle, under 1°, within which an edge continues another. */
#define IN_LINE 0.9999

/* The most attributes that are worth listing with --seam-on. */
enum { MOST_NAMES = 6 };

typedef struct {
    st_seaming *s;
    st_pairs order;        /* key = st_seam_files_of, value = the meeting */
    st_dictionary sets;    /* of differing keys, as st_seam_differences lists them */
    st_u32s keys;          /* working space for one such set */
    st_u32s fewest;        /* see fewest_of */
    st_pairs votes;        /* key = st_pack(set, 1 if the meeting is not certain), value = 1 for polygons */
    st_u32s prevailing;    /* sets that prevail between some two files */
    size_t doubtful_votes; /* of meetings that are not certain */
    bool by_polygons;      /* some have voted for the keys that were elected */
} ballot;

static const st_meeting *meeting_of(const ballot *b, st_pair entry) {
    return &b->s->meetings.at[entry.value];
}

static bool agrees(const st_seaming *s, const st_meeting *m) {
    return s->classes.at[m->features[0]] == s->classes.at[m->features[1]];
}

static bool is_of_polygons(const st_meeting *m) {
    return m->ends[0] == ST_NONE;
}

static uint32_t difference_of(const st_seaming *s, const st_meeting *m) {
    return st_seam_differences(s, m->features[0], m->features[1], NULL);
}

static bool is_member(const st_dictionary *set, uint32_t member) {
    return st_dictionary_find(set, &member, sizeof member) != ST_NONE;
}

/* Some deliveries cut nothing, and give each sheet the whole of every feature that touches it. A feature that
 * two sheets hold is not half of its neighbour, and sheets that share features have no gap between them. */
static bool looks_uncut(const st_seaming *s, const st_meeting *m) {
    const st_feature *features = s->layer->features.at;
    return m->evidence != ST_MEETING_CERTAIN &&
           (is_member(&s->repeated, m->features[0]) || is_member(&s->repeated, m->features[1]) ||
            (m->metres > 0 && is_member(&s->sharing_files, features[m->features[0]].sheet) &&
             is_member(&s->sharing_files, features[m->features[1]].sheet)));
}

static bool has_edge(const st_meeting *m) {
    return !st_point_equal(m->edge[0], m->edge[1]);
}

static bool is_in_line(const st_meeting *m, const st_meeting *with) {
    const st_point *own = m->edge, *other = with->edge;
    st_xy way = st_seam_step(other[0], other[1]);
    st_point far = other[st_seam_length(own[0], other[1]) > st_seam_length(own[0], other[0])];
    return fabs(st_xy_cosine(way, st_seam_step(own[0], own[1]))) >= IN_LINE &&
           fabs(st_xy_cosine(way, st_seam_step(far, own[0]))) >= IN_LINE;
}

/* Small lots each meet their neighbours along one straight edge, however crooked the border between two files
 * is. Where that border is a few sheet edges, most such edges are in line with a good share of the others. */
static bool zigzags(const ballot *b, const st_pair *run, size_t count) {
    enum { PROBES = 16, MOST_LINES = 16 };
    size_t edges = 0, probes = 0, straight = 0;
    for (size_t i = 0; i < count; i++)
        edges += has_edge(meeting_of(b, run[i]));
    for (size_t probe = 0; edges >= LEAST_TO_PREVAIL && probe < count; probe += count / PROBES + 1) {
        const st_meeting *with = meeting_of(b, run[probe]);
        size_t others = 0;
        for (size_t i = 0; has_edge(with) && i < count; i++)
            others +=
                i != probe && has_edge(meeting_of(b, run[i])) && is_in_line(meeting_of(b, run[i]), with);
        probes += has_edge(with);
        straight += others > edges / MOST_LINES / 2;
    }
    return 2 * straight < probes && b->s->options->sheet_grid <= 0;
}

/* Whether meetings that are not certain may vote between two files. */
static bool look_cut_apart(const ballot *b, const st_pair *run, size_t count) {
    size_t agreeing = 0, likely = 0, unlikely = 0;
    for (size_t i = 0; i < count; i++) {
        const st_meeting *m = meeting_of(b, run[i]);
        ++*(agrees(b->s, m) ? &agreeing : m->evidence == ST_MEETING_UNLIKELY ? &unlikely : &likely);
    }
    return likely > PREVAILS * agreeing && likely >= (PREVAILS - 1) * unlikely && !zigzags(b, run, count);
}

/* The fewest differences between one side of a meeting, a polygon or a line end, and anything that it meets
 * in the other file. */
static uint32_t *fewest_of(const ballot *b, const st_meeting *m, size_t side) {
    return &b->fewest.at[is_of_polygons(m) ? m->features[side] : b->s->layer->features.count + m->ends[side]];
}

/* A piece meets its own other half, and also that half's neighbours or the lines that share its street. It
 * votes only with the most like it. */
static void find_fewest(ballot *b, const st_pair *run, size_t count) {
    for (size_t i = 0; i < 2 * count; i++)
        *fewest_of(b, meeting_of(b, run[i / 2]), i % 2) = ST_NONE;
    for (size_t i = 0; i < 2 * count; i++) {
        const st_meeting *m = meeting_of(b, run[i / 2]);
        uint32_t *fewest = fewest_of(b, m, i % 2), own = difference_of(b->s, m);
        *fewest = ST_MIN(*fewest, own);
    }
}

/* Pieces with several attributes and none in common are different things. `keys` holds their differences. */
static bool are_unrelated(const ballot *b, const st_meeting *m) {
    const st_features *layer = b->s->layer;
    size_t count = b->keys.count - (st_vec_last(&b->keys) == ST_SEAM_ID_KEY);
    for (int i = 0; i < 2; i++)
        if (st_attributes_set(&layer->attributes, layer->features.at[m->features[i]].attributes).count >
            count)
            return false;
    return count > 1;
}

static bool add_vote(ballot *b, const st_meeting *m) {
    uint32_t count = difference_of(b->s, m), set;
    if (!count || count == ST_NONE || looks_uncut(b->s, m) ||
        count > ST_MIN(*fewest_of(b, m, 0), *fewest_of(b, m, 1)))
        return true;
    ST_TRY(st_vec_resize(&b->keys, count));
    st_seam_differences(b->s, m->features[0], m->features[1], b->keys.at);
    if (m->evidence != ST_MEETING_CERTAIN && are_unrelated(b, m))
        return true;
    b->doubtful_votes += m->evidence != ST_MEETING_CERTAIN;
    return st_dictionary_add(&b->sets, b->keys.at, count * sizeof *b->keys.at, &set) &&
           st_vec_push(&b->votes,
                       (st_pair){st_pack(set, m->evidence != ST_MEETING_CERTAIN), is_of_polygons(m)});
}

/* The set with the most of `count` votes, and of equals the smallest; ST_NONE if there are none. */
static bool find_winner(const ballot *b, st_pairs votes, bool only_certain, uint32_t *winner, size_t *most) {
    ST_TRY(st_sort(&votes, NULL));
    *winner = ST_NONE;
    *most = 0;
    for (size_t i = 0; i < votes.count;) {
        uint32_t set = st_high(votes.at[i].key);
        size_t count = 0;
        for (; i < votes.count && st_high(votes.at[i].key) == set; i++)
            count += !only_certain || !st_low(votes.at[i].key);
        if (count > *most ||
            (count && count == *most &&
             st_dictionary_get(&b->sets, set).size < st_dictionary_get(&b->sets, *winner).size)) {
            *winner = set;
            *most = count;
        }
    }
    return true;
}

static bool may_vote(const ballot *b, const st_meeting *m, bool all_vote) {
    return (m->evidence == ST_MEETING_CERTAIN || all_vote) && !agrees(b->s, m);
}

/* `run` holds the meetings between two files. Their attributes are read only if one may vote. */
static bool vote_between(ballot *b, const st_pair *run, size_t count) {
    bool all_vote = look_cut_apart(b, run, count);
    size_t first = b->votes.count, agreeing = 0, most, silent = 0;
    while (silent < count && !may_vote(b, meeting_of(b, run[silent]), all_vote))
        silent++;
    if (silent == count)
        return true;
    find_fewest(b, run, count);
    for (size_t i = 0; i < count; i++) {
        const st_meeting *m = meeting_of(b, run[i]);
        agreeing += agrees(b->s, m);
        ST_TRY(!may_vote(b, m, all_vote) || add_vote(b, m));
    }
    uint32_t winner;
    size_t votes = b->votes.count - first;
    if (votes < LEAST_TO_PREVAIL)
        return true;
    ST_TRY(find_winner(b, (st_pairs){b->votes.at + first, votes, votes}, false, &winner, &most));
    return most < LEAST_TO_PREVAIL || most <= PREVAILS * (votes - most + agreeing) ||
           st_vec_push(&b->prevailing, winner);
}

static bool has_key(const st_u32s *keys, uint32_t key) {
    for (size_t i = 0; i < keys->count; i++)
        if (keys->at[i] == key)
            return true;
    return false;
}

static bool add_keys(const ballot *b, uint32_t set, st_u32s *keys) {
    st_slice entry = st_dictionary_get(&b->sets, set);
    for (size_t at = 0; at < entry.size; at += sizeof(uint32_t)) {
        uint32_t key;
        memcpy(&key, entry.at + at, sizeof key);
        ST_TRY(has_key(keys, key) || st_vec_push(keys, key));
    }
    return true;
}

static bool elect_keys(ballot *b, st_u32s *keys) {
    const st_seaming *s = b->s;
    ST_TRY(
        st_vec_resize(&b->order, s->meetings.count) &&
        st_vec_resize(&b->fewest, s->layer->features.count + (s->has_lines ? 2 * s->layer->paths.count : 0)));
    for (size_t i = 0; i < b->order.count; i++) {
        const uint32_t *features = s->meetings.at[i].features;
        b->order.at[i] = (st_pair){st_seam_files_of(s, features[0], features[1]), i};
    }
    ST_TRY(st_sort(&b->order, NULL));
    for (size_t first = 0, end; first < b->order.count; first = end) {
        end = st_pairs_run_end(&b->order, first);
        ST_TRY(vote_between(b, b->order.at + first, end - first));
    }
    bool only_certain = RAREST_SHARE * b->doubtful_votes < s->meetings.count;
    uint32_t winner;
    size_t most;
    ST_TRY(find_winner(b, b->votes, only_certain, &winner, &most));
    if (winner == ST_NONE)
        return true;
    ST_TRY(add_keys(b, winner, keys));
    for (size_t i = 0; i < b->prevailing.count; i++)
        ST_TRY(add_keys(b, b->prevailing.at[i], keys));
    b->by_polygons = b->prevailing.count;
    for (const st_pair *vote = b->votes.at; !only_certain && vote < b->votes.at + b->votes.count; vote++)
        b->by_polygons |= vote->value && st_high(vote->key) == winner;
    return true;
}

static bool add_name(const st_seaming *s, uint32_t key, st_seam_names *names) {
    st_slice text = key == ST_SEAM_ID_KEY ? (st_slice){(const uint8_t *)ST_SEAM_ID, strlen(ST_SEAM_ID)}
                                          : st_dictionary_get(&s->layer->attributes.keys, key);
    for (size_t i = 0; key == ST_SEAM_ID_KEY && i < names->count; i++)
        if (!strcmp(names->at[i], ST_SEAM_ID)) /* an attribute has that name too, as Overpass writes it */
            return true;
    char *name = st_vec_room(names, 1) ? strndup((const char *)text.at, text.size) : NULL;
    ST_TRY(name);
    names->at[names->count++] = name;
    return true;
}

/* Counts the joins that the classes of `trial` would turn into junctions, by making more ends agree there. */
static bool count_lost_joins(const st_seaming *s, st_seaming *trial, uint64_t *lost) {
    for (size_t i = 0; i < s->classes.count; i++)
        if (s->classes.at[i] == ST_NONE)
            trial->classes.at[i] = ST_NONE;
    st_pairs ends = {0};
    bool ok = st_seam_list_ends(trial, &ends);
    for (size_t first = 0, end; ok && first < ends.count; first = end) {
        end = st_seam_agreeing_run_end(trial, &ends, first);
        size_t joined = 0;
        bool mixed = false;
        for (size_t i = first; i < end; i++) {
            joined += s->partners.at[st_end_number(ends.at[i])] != ST_NONE;
            mixed |=
                s->classes.at[st_end_feature(ends.at[i])] != s->classes.at[st_end_feature(ends.at[first])];
        }
        *lost += mixed ? joined / 2 : 0;
    }
    st_vec_free(&ends);
    return ok;
}

/* Lists the meetings that disagree now and would agree under `options`. The key sorts them by their gaps.
 * Adds the joins that would be undone to `lost`, unless that is NULL. */
static bool try_options(const st_seaming *s, const st_seam_options *options, st_pairs *joined,
                        uint64_t *lost) {
    st_seaming trial = {.layer = s->layer,
                        .options = options,
                        .many_files = s->many_files,
                        .has_lines = s->has_lines,
                        .direction_keys = s->direction_keys};
    bool ok = st_seam_classify(&trial);
    joined->count = 0;
    for (size_t i = 0; ok && i < s->meetings.count; i++)
        if (!agrees(s, &s->meetings.at[i]) && agrees(&trial, &s->meetings.at[i]))
            ok = st_vec_push(joined, (st_pair){st_seam_sort_key(0, s->meetings.at[i].metres), i});
    ok = ok && (!lost || !joined->count || !s->partners.count || count_lost_joins(s, &trial, lost));
    st_vec_free(&trial.classes);
    st_vec_free(&trial.key_roles);
    return ok;
}

static bool try_ignoring(const st_seaming *s, const st_seam_names *names, st_pairs *joined, uint64_t *lost) {
    st_seam_options options = *s->options;
    ST_VEC(const char *) all = {0};
    bool ok = st_vec_append(&all, (const void *)options.ignore, options.ignore_count) &&
              st_vec_append(&all, (const void *)names->at, names->count);
    options.ignore = all.at;
    options.ignore_count = all.count;
    ok = ok && try_options(s, &options, joined, lost);
    st_vec_free(&all);
    return ok;
}

/* Names the other attributes, if they are few and comparing only them joins the same `count` meetings. */
static bool try_naming_the_rest(const st_seaming *s, const st_u32s *keys, size_t count,
                                st_seam_names *names) {
    size_t key_count = st_dictionary_count(&s->layer->attributes.keys);
    uint32_t nameless =
        st_dictionary_find(&s->layer->attributes.keys, "", 0); /* --seam-on takes no such name */
    if (s->options->on_count || (nameless != ST_NONE && !has_key(keys, nameless)) ||
        key_count > keys->count + MOST_NAMES)
        return true;
    for (uint32_t key = 0; key < key_count; key++)
        ST_TRY(has_key(keys, key) || s->key_roles.at[key] & ST_KEY_IGNORED || add_name(s, key, names));
    st_seam_options options = *s->options;
    options.on = (const char *const *)names->at;
    options.on_count = names->count;
    st_pairs joined = {0};
    bool ok = try_options(s, &options, &joined, NULL);
    if (joined.count != count)
        st_seam_names_free(names);
    st_vec_free(&joined);
    return ok;
}

/* True if the meeting adds a join to those counted so far. */
static bool count_meeting(const st_meeting *m, uint32_t *leaders, bool *used_ends, st_blocked *blocked) {
    if (is_of_polygons(m)) {
        bool united = st_seam_unite(leaders, m->features[0], m->features[1]);
        blocked->dissolved += united;
        return united;
    }
    if (used_ends[m->ends[0]] || used_ends[m->ends[1]])
        return false;
    used_ends[m->ends[0]] = used_ends[m->ends[1]] = true;
    ++*(m->ends[0] / 2 == m->ends[1] / 2 ? &blocked->duplicates : &blocked->joins);
    return true;
}

/* Nearest first, as seaming would take them. */
static bool count_joins(const st_seaming *s, st_pairs *joined, st_blocked *blocked) {
    st_u32s leaders = {0};
    bool *used_ends = st_array_new(2 * s->layer->paths.count, sizeof *used_ends);
    bool ok = used_ends && st_sort(joined, NULL) && st_vec_append(&leaders, s->leaders.at, s->leaders.count);
    double median = s->meetings.at[joined->at[joined->count / 2].value].metres;
    for (size_t i = 0; ok && i < joined->count; i++) {
        const st_meeting *m = &s->meetings.at[joined->at[i].value];
        if (m->metres <= fmax(USUAL_GAP_METRES, PREVAILS * median) &&
            count_meeting(m, leaders.at, used_ends, blocked))
            blocked->metres = m->metres;
    }
    st_vec_free(&leaders);
    st_array_free(used_ends);
    return ok;
}

/* Advice that only a few lines call for is not given if it would unite polygons, which lose what told them
 * apart. Nor is advice that undoes as many joins as it makes. */
static bool advise(const st_seaming *s, const st_u32s *keys, bool by_polygons) {
    st_blocked *blocked = &s->report->blocked;
    for (size_t i = 0; i < keys->count; i++)
        ST_TRY(add_name(s, keys->at[i], &blocked->by));
    st_pairs joined = {0};
    uint64_t lost = 0;
    bool ok = try_ignoring(s, &blocked->by, &joined, &lost) &&
              (!joined.count || (count_joins(s, &joined, blocked) &&
                                 try_naming_the_rest(s, keys, joined.count, &blocked->rest)));
    bool harms = lost && lost >= blocked->joins + blocked->dissolved;
    blocked->joins -= ST_MIN(lost, blocked->joins);
    if (!joined.count || harms || (blocked->dissolved && !by_polygons)) {
        st_seam_names_free(&blocked->by);
        st_seam_names_free(&blocked->rest);
        *blocked = (st_blocked){0};
    }
    st_vec_free(&joined);
    return ok;
}

bool st_seam_find_blockers(st_seaming *s) {
    ballot b = {.s = s};
    st_u32s keys = {0};
    bool ok = !s->meetings.count || elect_keys(&b, &keys);
    st_vec_free(&b.order);
    st_dictionary_free(&b.sets);
    st_vec_free(&b.keys);
    st_vec_free(&b.fewest);
    st_vec_free(&b.votes);
    st_vec_free(&b.prevailing);
    ok = ok && (!keys.count || advise(s, &keys, b.by_polygons));
    st_vec_free(&keys);
    return ok;
}
