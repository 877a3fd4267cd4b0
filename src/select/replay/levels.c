/* Raises the levels of faces. One that becomes near has its borders listed and its blocks marked, and one
 * that becomes changed makes its neighbours near. */
#include "select/polygons/faces.h"
#include "select/replay/replay.h"

static void mark_block(const st_thinning *t, st_block_kind kind, uint32_t item) {
    const st_u32s *ends = &t->block_ends[kind];
    size_t low = 0, high = ends->count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (ends->at[middle] <= item)
            low = middle + 1;
        else
            high = middle;
    }
    t->replay->block_places[kind].at[low] = ST_NONE;
}

static bool add_border(void *context, const st_arc *arc, uint32_t one, uint32_t other) {
    st_thinning *t = context;
    one = st_last_heir(t->faces.at, one);
    other = st_last_heir(t->faces.at, other);
    return one == other || !st_face_is_drawn(t, one) || !st_face_is_drawn(t, other) ||
           st_add_border(t, arc, one, other);
}

/* Thousands of faces may lie on one arc, so that has a level too: the highest of theirs. */
static bool raise_arc(st_thinning *t, uint32_t number, st_level to) {
    st_level from = t->replay->arc_levels[number];
    if (from >= to)
        return true;
    t->replay->arc_levels[number] = (uint8_t)to;
    const st_layer *layer = t->layer;
    const st_arc *arc = &layer->arcs.at[number];
    if (from == ST_FAR) {
        mark_block(t, ST_ARC_BLOCKS, number);
        ST_TRY(st_each_border_on(t, arc, add_border, t));
    }
    for (uint32_t use = 0; to == ST_CHANGED && use < arc->use_count; use++) {
        uint32_t chain = layer->links.at[layer->uses.at[arc->first_use + use]].chain;
        ST_TRY(st_replay_raise(t, t->chain_faces.at[chain], ST_NEAR));
    }
    return true;
}

static bool raise_member(st_thinning *t, uint32_t face, st_level from, st_level to) {
    const st_layer *layer = t->layer;
    if (from == ST_FAR) {
        t->replay->risen++;
        st_replay_doubt_arcs(t);
        mark_block(t, ST_FACE_BLOCKS, face);
    }
    for (uint32_t c = t->faces.at[face].shell; st_is_of_face(t, c, face); c++)
        for (uint32_t i = 0; i < layer->chains.at[c].link_count; i++)
            ST_TRY(raise_arc(t, layer->links.at[layer->chains.at[c].first_link + i].arc, to));
    return true;
}

/* The whole ring gets its level first, since its members are each other's neighbours. */
bool st_replay_raise(st_thinning *t, uint32_t face, st_level level) {
    st_replay *r = t->replay;
    if (face == ST_NONE || r->levels.at[face] >= level)
        return true;
    st_level from = r->levels.at[face];
    uint32_t member = face;
    do
        r->levels.at[member] = (uint8_t)level;
    while ((member = r->next_members.at[member]) != face);
    do
        ST_TRY(raise_member(t, member, from, level));
    while ((member = r->next_members.at[member]) != face);
    return true;
}

bool st_replay_drop(st_thinning *t, uint32_t face, uint32_t heir) {
    st_replay *r = t->replay;
    if (heir == ST_NONE)
        return st_vec_push(&r->now.dropped, face) && (!r->is_on || st_replay_raise(t, face, ST_CHANGED));
    if (!r->is_on)
        return true;
    st_level level = ST_MAX(r->levels.at[face], r->levels.at[heir]);
    ST_TRY(level == ST_FAR || (st_replay_raise(t, face, level) && st_replay_raise(t, heir, level)));
    uint32_t next = r->next_members.at[face];
    r->next_members.at[face] = r->next_members.at[heir];
    r->next_members.at[heir] = next;
    return true;
}
