/* Lets a build with a cache select a coverage from the last build's *trace*: which faces merged in each
 * round, and what each block added to each estimate.
 *
 * A face's choice of a neighbour follows from itself and its neighbours. So each face has a level:
 *
 *      . . . . . . .      x  *changed*: it is new, or has not merged just as it did last time
 *      . . o o o . .      o  *near*: it shares an arc with a changed one
 *      . . o x o . .      .  *far*: it chooses as the trace says
 *      . . o o o . .
 *
 * Only the borders of changed and near faces are listed and weighed, and only the blocks that hold one, or
 * its arcs, are estimated. Every merge is still carried out, since its ledger may differ, and one that comes
 * out otherwise than before makes its faces changed. Levels only rise. When two faces merge, both get the
 * higher of their levels.
 *
 * The replay stops when the limits call for another step than they did, or when little is left that is far.
 */
#ifndef ST_SELECT_REPLAY_H
#define ST_SELECT_REPLAY_H

#include "select/load.h"

/* The outcome of a turn in which nothing merged. That of another is st_pack(winner, loser). */
#define ST_NO_MERGE UINT64_MAX

typedef struct {
    st_u64s faces;                  /* a hash of each, as it starts */
    st_u64s blocks[ST_BLOCK_KINDS]; /* likewise */
    st_u32s dropped;                /* the faces that left without an heir */
    st_pairs rounds;                /* key = the history, with its step; value = its end in `turns` */
    st_pairs turns;      /* key = the outcome, value = st_pack(face, the neighbour that it chose) */
    st_u32s arc_ends;    /* of its blocks */
    st_bytes arc_passes; /* for each arc, 0, or from 1 the pass that found it needless */
    st_u64s passes;      /* the history at each pass over the arcs */
    st_pairs estimates;  /* key = all else that it follows from, value = its end in `loads` */
    st_tile_loads loads; /* block by block */
} st_trace;

typedef enum { ST_FAR, ST_NEAR, ST_CHANGED } st_level;

struct st_replay {
    const st_reuse *reuse;
    st_trace before, now;
    uint64_t history; /* a hash of the steps so far */

    /* The rest counts only while `before` is being replayed. */
    bool is_on;
    size_t round;                         /* the next of `before` */
    st_u32s successors;                   /* for each face of `before`, its number now, or ST_NONE */
    st_u32s block_places[ST_BLOCK_KINDS]; /* for each block, its number in `before`; ST_MOVED or more if it is
                                             not far */
    st_bytes levels;                      /* for each face */
    uint8_t *arc_levels;                  /* for each arc */
    st_u32s next_members;                 /* faces that have merged form a ring */
    size_t risen;                         /* how many are not far */
};

static inline bool st_is_replaying(const st_thinning *t) {
    return t->replay && t->replay->is_on;
}

/* In trace.c. The first makes a replay if the layer suits, and may run beside st_thinning_start. The second
 * follows both, once `t` has that replay, and the third stores its trace. */
bool st_replay_load(st_thinning *t, const st_reuse *reuse, size_t layer, st_replay **replay);
bool st_replay_start(st_thinning *t, size_t layer);
bool st_replay_finish(const st_thinning *t);
void st_replay_free(st_replay *replay);

/* In levels.c. Raises a face, and all that it has merged with. */
bool st_replay_raise(st_thinning *t, uint32_t face, st_level level);

/* Follows a merge, or a face's leaving if `heir` is ST_NONE. */
bool st_replay_drop(st_thinning *t, uint32_t face, uint32_t heir);

/* In arcs.c. If the trace has a pass at this point, it sets `done` and does the work of st_sum_up_arcs on all
 * live arcs, though of those in far blocks it only finds which are needless. */
bool st_replay_sum_up_arcs(st_thinning *t, bool *done);

/* Call it when far blocks cease to be so, since passes have left their arcs' sides as they were. */
static inline void st_replay_doubt_arcs(st_thinning *t) {
    t->arcs_stale |= t->replay->now.passes.count > 0;
}

/* Traces a pass over the arcs. Gives the number for `arc_passes`, or 0 once there are too many. */
bool st_replay_add_pass(st_replay *replay, uint8_t *pass);

/* In rounds.c. Call it before each step of merging. */
void st_replay_step(st_thinning *t, const st_thinning_pool *pool, double least_area, double like_area);

/* Once the pool's borders have been weighed, lists the turns of a round, with the outcomes that they had. */
bool st_replay_list_turns(st_thinning *t, const st_thinning_pool *pool, st_pairs *turns);

/* Gives a turn its outcome. If that is not the one that it had, the faces of both become changed. */
bool st_replay_settle_turn(st_thinning *t, st_pair *turn, uint64_t outcome);

/* Traces a round. */
bool st_replay_end_round(st_thinning *t, const st_pairs *turns);

/* Whether the step had more rounds last time. */
bool st_replay_has_round(const st_thinning *t);

#endif
