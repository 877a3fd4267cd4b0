/* Takes from the trace which arcs of the far blocks have become needless. */
#include "base/parallel.h"
#include "base/tables/align.h"
#include "select/replay/replay.h"

enum { BLOCKS_A_TASK = 16 };

typedef struct {
    st_thinning *thinning;
    size_t pass; /* of the trace, from 1 */
} passer;

static bool sum_up_blocks(void *context, size_t first_block, size_t end_block, unsigned worker) {
    (void)worker;
    const passer *p = context;
    st_thinning *t = p->thinning;
    const st_trace *before = &t->replay->before;
    for (size_t block = first_block, first = st_arc_block_start(t, block), end; block < end_block;
         block++, first = end) {
        uint32_t place = t->replay->block_places[ST_ARC_BLOCKS].at[block];
        end = st_arc_block_start(t, block + 1);
        if (place >= ST_MOVED || place >= before->arc_ends.count) {
            st_sum_up_arcs(t, first, end);
            continue;
        }
        uint32_t shift = before->arc_ends.at[place] - t->block_ends[ST_ARC_BLOCKS].at[block];
        for (st_live_arc *live = t->arcs.at + first; live < t->arcs.at + end; live++) {
            uint32_t old = live->number + shift;
            size_t pass = old < before->arc_passes.count ? before->arc_passes.at[old] : 0;
            live->users &= (uint16_t)((pass - 1 < p->pass) - 1);
        }
    }
    return true;
}

bool st_replay_sum_up_arcs(st_thinning *t, bool *done) {
    const st_replay *r = t->replay;
    passer p = {t, 0};
    for (size_t i = 0; r->is_on && i < r->before.passes.count; i++)
        p.pass = r->before.passes.at[i] == r->history ? i + 1 : p.pass;
    *done = p.pass > 0;
    return !*done || st_parallel_for(t->block_ends[ST_ARC_BLOCKS].count, BLOCKS_A_TASK, sum_up_blocks, &p);
}

bool st_replay_add_pass(st_replay *r, uint8_t *pass) {
    *pass = (uint8_t)(r->now.passes.count < UINT8_MAX ? r->now.passes.count + 1 : 0);
    return !*pass || st_vec_push(&r->now.passes, r->history);
}
