/* Puts the turns of a round together from those of the trace and the choices of the faces that are not far.
 */
#include "base/parallel.h"
#include "select/polygons/faces.h"
#include "select/replay/replay.h"

#include <stdatomic.h>

/* Once one face in so many has risen, or only one in so many is left, merging afresh is quicker. */
enum { MOST_RISEN = 8, FEWEST_LEFT = 32 };

enum { TURNS_A_TASK = 1 << 13 };

typedef struct {
    st_thinning *thinning;
    st_pair *old;     /* the turns of the trace's round */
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

static uint64_t successors(const st_replay *r, uint64_t faces) {
    return st_pack(successor(r, st_high(faces)), successor(r, st_low(faces)));
}

/* Gives the turns of the trace's round their faces' numbers and choices of now. A face that has not changed
 * takes its turn when it did before. Where a turn is not taken, the choice is ST_NONE. */
static bool renew_turns(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const lister *l = context;
    const st_thinning *t = l->thinning;
    const st_replay *r = t->replay;
    for (st_pair *turn = l->old + first; turn < l->old + end; turn++)
        *turn = (st_pair){successors(r, turn->key), successors(r, turn->value)};
    for (st_pair *turn = l->old + first; turn < l->old + end; turn++) {
        uint32_t face = st_high(turn->value);
        if (face == ST_NONE || r->levels.at[face] != ST_FAR)
            turn->value = st_pack(
                face, face == ST_NONE || r->levels.at[face] == ST_CHANGED ? ST_NONE : take_choice(t, face));
    }
    return true;
}

static bool keep_turns(lister *l, st_pairs *turns) {
    st_replay *r = l->thinning->replay;
    size_t first = r->round ? r->before.rounds.at[r->round - 1].value : 0,
           count = r->before.rounds.at[r->round].value - first;
    r->round++;
    l->old = count ? r->before.turns.at + first : NULL;
    ST_TRY(st_parallel_for(count, TURNS_A_TASK, renew_turns, l) &&
           st_vec_room(turns, count + l->choosers.count));
    for (size_t i = 0; i < count; i++) {
        st_pair turn = l->old[i];
        if (st_low(turn.value) != ST_NONE)
            turns->at[turns->count++] = turn;
        else
            ST_TRY(st_vec_push(&l->lost, st_high(turn.key)) && st_vec_push(&l->lost, st_low(turn.key)));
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

static bool goes_before(const st_face *faces, uint64_t kept, st_pair added) {
    uint64_t order = st_face_turn(&faces[st_high(kept)]);
    return order < added.key || (order == added.key && kept < added.value);
}

/* How many of the first `count` turns go before an added one. Most often that is nearly all. */
static size_t count_before(const st_face *faces, const st_pair *turns, size_t count, st_pair added) {
    size_t step = 1;
    for (; step <= count && !goes_before(faces, turns[count - step].value, added); step *= 2)
        count -= step;
    size_t low = step <= count ? count - step + 1 : 0;
    while (low < count) {
        size_t middle = (low + count) / 2;
        if (goes_before(faces, turns[middle].value, added))
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

/* From the last on, so that each kept turn moves once. */
static bool insert_added(const lister *l, st_pairs *turns) {
    size_t kept = turns->count;
    ST_TRY(st_vec_resize(turns, kept + l->added.count));
    for (size_t i = l->added.count; i--;) {
        size_t place = count_before(l->thinning->faces.at, turns->at, kept, l->added.at[i]);
        memmove(turns->at + place + i + 1, turns->at + place, (kept - place) * sizeof *turns->at);
        turns->at[place + i] = (st_pair){ST_NO_MERGE, l->added.at[i].value};
        kept = place;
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
