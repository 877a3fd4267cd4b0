/* Puts the turns of a round together from those of the trace and the choices of the faces that are not far.
 */
#include "select/polygons/faces.h"
#include "select/replay/replay.h"

#include <stdatomic.h>

/* Once one face in so many has risen, or only one in so many is left, merging afresh is quicker. */
enum { MOST_RISEN = 8, FEWEST_LEFT = 32 };

typedef struct {
    st_thinning *thinning;
    st_u32s choosers; /* the faces that are not far and have chosen */
    st_u32s lost;     /* those that merged last time in a turn that is now not taken */
    st_pairs added;   /* the turns that the trace lacks, keyed by their order */
} lister;

bool st_replay_has_round(const st_thinning *t) {
    const st_replay *r = t->replay;
    return st_is_replaying(t) && r->round < r->before.rounds.count &&
           r->before.rounds.at[r->round].key == r->history;
}

void st_replay_step(st_thinning *t, const st_thinning_pool *pool, double least_area, double like_area) {
    st_replay *r = t->replay;
    const double facts[] = {least_area, like_area, pool->minzoom, pool->maxzoom};
    r->history = st_hash_seeded(facts, sizeof facts, r->history);
    size_t left = 0;
    for (size_t i = 0; i < t->pools.count; i++)
        left += t->pools.at[i].faces.count;
    if (!r->is_on || (st_replay_has_round(t) && r->risen <= t->faces.count / MOST_RISEN &&
                      left >= t->faces.count / FEWEST_LEFT))
        return;
    r->is_on = false;
    st_replay_doubt_arcs(t);
    for (st_thinning_pool *p = t->pools.at; p < t->pools.at + t->pools.count; p++)
        p->borders.count = p->merged.faces = 0;
}

/* Gives the neighbour that a face has chosen, or ST_NONE, and forgets it. */
static uint32_t take_choice(const st_thinning *t, uint32_t face) {
    uint32_t chosen = st_low(t->choices[face]);
    atomic_init(&t->choices[face], ST_NO_CHOICE);
    return chosen;
}

/* A far face has had only some of its borders weighed. */
static bool list_choosers(lister *l, const st_u64s *borders) {
    const st_thinning *t = l->thinning;
    for (size_t i = 0; i < 2 * borders->count; i++) {
        uint32_t face = (i % 2 ? st_high : st_low)(borders->at[i / 2]);
        t->active[face] = false;
        if (t->choices[face] == ST_NO_CHOICE)
            continue;
        if (t->replay->levels.at[face] == ST_FAR)
            take_choice(t, face);
        else
            ST_TRY(st_vec_push(&l->choosers, face));
    }
    return true;
}

static uint32_t successor(const st_replay *r, uint32_t face) {
    return face < r->successors.count ? r->successors.at[face] : ST_NONE;
}

/* A face that has not changed takes its turn when it did before. */
static bool keep_turns(lister *l, st_pairs *turns) {
    const st_thinning *t = l->thinning;
    st_replay *r = t->replay;
    size_t first = r->round ? r->before.rounds.at[r->round - 1].value : 0,
           end = r->before.rounds.at[r->round].value;
    r->round++;
    ST_TRY(st_vec_room(turns, end - first));
    for (size_t i = first; i < end; i++) {
        st_pair old = r->before.turns.at[i];
        uint32_t face = successor(r, st_high(old.value)), chosen = ST_NONE;
        uint32_t merged[] = {successor(r, st_high(old.key)), successor(r, st_low(old.key))};
        if (face != ST_NONE && r->levels.at[face] != ST_CHANGED)
            chosen = r->levels.at[face] == ST_FAR ? successor(r, st_low(old.value)) : take_choice(t, face);
        if (chosen == ST_NONE)
            ST_TRY(st_vec_append(&l->lost, merged, 2));
        else
            turns->at[turns->count++] = (st_pair){st_pack(merged[0], merged[1]), st_pack(face, chosen)};
    }
    return true;
}

static bool list_added(lister *l) {
    const st_thinning *t = l->thinning;
    for (size_t i = 0; i < l->choosers.count; i++) {
        uint32_t face = l->choosers.at[i], chosen = take_choice(t, face);
        ST_TRY(chosen == ST_NONE || st_vec_push(&l->added, (st_pair){face, st_pack(face, chosen)}));
    }
    ST_TRY(st_sort(&l->added, NULL));
    for (size_t i = 0; i < l->added.count; i++)
        l->added.at[i].key = st_face_turn(&t->faces.at[l->added.at[i].key]);
    return st_sort(&l->added, NULL);
}

/* From the last on, so that each kept turn moves once. */
static bool insert_added(const lister *l, st_pairs *turns) {
    const st_face *faces = l->thinning->faces.at;
    size_t kept = turns->count;
    ST_TRY(st_vec_resize(turns, kept + l->added.count));
    for (size_t i = l->added.count; i--;) {
        st_pair turn = l->added.at[i];
        size_t low = 0, high = kept;
        while (low < high) {
            size_t middle = (low + high) / 2;
            uint64_t other = turns->at[middle].value, order = st_face_turn(&faces[st_high(other)]);
            if (order < turn.key || (order == turn.key && other < turn.value))
                low = middle + 1;
            else
                high = middle;
        }
        memmove(turns->at + low + i + 1, turns->at + low, (kept - low) * sizeof *turns->at);
        turns->at[low + i] = (st_pair){ST_NO_MERGE, turn.value};
        kept = low;
    }
    return true;
}

bool st_replay_list_turns(st_thinning *t, const st_thinning_pool *pool, st_pairs *turns) {
    lister l = {.thinning = t};
    bool ok = list_choosers(&l, &pool->borders) && (!st_replay_has_round(t) || keep_turns(&l, turns)) &&
              list_added(&l) && insert_added(&l, turns);
    t->replay->reuse->counts->turns += ok ? turns->count - l.added.count : 0;
    for (size_t i = 0; ok && i < turns->count; i++)
        t->active[st_high(turns->at[i].value)] = true;
    for (size_t i = 0; ok && i < l.lost.count; i++)
        ok = st_replay_raise(t, l.lost.at[i], ST_CHANGED);
    st_vec_free(&l.choosers);
    st_vec_free(&l.lost);
    st_vec_free(&l.added);
    return ok;
}

bool st_replay_settle_turn(st_thinning *t, st_pair *turn, uint64_t outcome) {
    const uint32_t faces[] = {st_high(turn->key), st_low(turn->key), st_high(outcome), st_low(outcome)};
    for (size_t i = 0; t->replay->is_on && outcome != turn->key && i < ST_COUNT(faces); i++)
        ST_TRY(st_replay_raise(t, faces[i], ST_CHANGED));
    turn->key = outcome;
    return true;
}

bool st_replay_end_round(st_thinning *t, const st_pairs *turns) {
    st_trace *now = &t->replay->now;
    return st_vec_append(&now->turns, turns->at, turns->count) &&
           st_vec_push(&now->rounds, (st_pair){t->replay->history, now->turns.count});
}
