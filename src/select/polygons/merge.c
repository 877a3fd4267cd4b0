/* Merges the small faces of a coverage, after van Oosterom's tGAP. In each round every small face picks the
 * neighbour that is most like it, and the least go first. The two become one face, on their true outlines.
 *
 * If the larger always gave its attributes, a class that lies scattered in small faces would vanish, and the
 * map would change colour as it zooms out. So a ledger holds, for each cell, the area that each class has
 * lost or gained, and the smaller face wins where that leaves the account nearer to even. */
#include "base/hash.h"
#include "base/parallel.h"
#include "select/likeness.h"
#include "select/polygons/faces.h"
#include "select/priority.h"
#include "select/replay/replay.h"

#include <stdatomic.h>

/* In least areas: the largest neighbour that a face may take over, and a cell of the ledger, or up to twice
 * that. A cell must hold enough faces for a rare class to be owed one. */
enum { LARGEST_LOSER = 12, LEDGER_CELL = 64, STEP = 1 << 13, BATCH = 256 };

/* A border that another layer draws too, as a district's over its parcels, should stay in both. Only a face
 * that has no other neighbour merges across it, once it is this many times smaller than the rest. */
enum { SHARED_BORDER_DELAY = 8 };

typedef struct {
    uint64_t cell, class;
} account;

typedef struct {
    st_thinning *thinning;
    st_thinning_pool *pool;
    double least_area, like_area;
    _Atomic uint64_t *choices; /* for each face: the bits of its best cost so far, then that neighbour */
    /* For each face. A border is looked at only if a side of it is active: in the first round because it is
     * small, and later because it has chosen a neighbour or has merged in the round before. */
    bool *active;
    st_pairs order;
} merger;

/* The bound varies from face to face, so that faces of one size do not all merge in the same step. */
static bool is_small(const st_face *face, double least_area) {
    return face->area < 1.5 * least_area &&
           face->area * (1 + st_hash_fraction(st_point_key((st_point){face->box.min_x, face->box.min_y}))) <
               1.5 * least_area;
}

static bool find_account(st_ledger *ledger, account key, uint32_t *number) {
    return st_dictionary_add(&ledger->accounts, &key, sizeof key, number) &&
           (*number < ledger->debts.count || st_vec_push(&ledger->debts, 0));
}

static bool widen_ledger(st_ledger *ledger, double least_area) {
    st_ledger wide = {.cell_bits = ST_MIN(ST_MAX(ilogb(least_area * LEDGER_CELL) + 1, 0), 63)};
    if (wide.cell_bits <= ledger->cell_bits)
        return true;
    bool ok = true;
    for (uint32_t i = 0, number; ok && i < ledger->debts.count; i++) {
        account key;
        memcpy(&key, st_dictionary_get(&ledger->accounts, i).at, sizeof key);
        key.cell >>= wide.cell_bits - ledger->cell_bits;
        ok = find_account(&wide, key, &number);
        if (ok)
            wide.debts.at[number] += ledger->debts.at[i];
    }
    st_dictionary_free(&ledger->accounts);
    st_vec_free(&ledger->debts);
    *ledger = wide;
    return ok;
}

/* A shared border counts most, then class, then the other attributes, and last how compact the face gets. */
static uint32_t cost_of(const merger *m, uint32_t one, uint32_t other, bool shared) {
    const st_thinning *t = m->thinning;
    uint32_t a = t->faces.at[one].set, b = t->faces.at[other].set;
    st_box box = st_box_union(t->faces.at[one].box, t->faces.at[other].box);
    double spread = ((double)box.max_x - box.min_x + box.max_y - box.min_y) / sqrt(m->least_area);
    return st_tag_from_area(8.0 * shared + 4.0 * (t->classes.at[a] != t->classes.at[b]) +
                            2 * st_difference(t, a, b) + spread / (spread + 8));
}

static double bound_for(const merger *m, uint32_t one, uint32_t other) {
    const st_thinning *t = m->thinning;
    bool alike = t->classes.at[t->faces.at[one].set] == t->classes.at[t->faces.at[other].set];
    return alike ? m->like_area : m->least_area;
}

static void consider(const merger *m, uint32_t face, uint32_t neighbour, uint32_t cost) {
    uint64_t choice = st_pack(cost, neighbour), known = m->choices[face];
    while (choice < known && !atomic_compare_exchange_weak(&m->choices[face], &known, choice))
        continue;
}

static void weigh_border(const merger *m, uint32_t one, uint32_t other, bool shared) {
    const st_face *faces = m->thinning->faces.at;
    double bound = shared ? m->least_area / SHARED_BORDER_DELAY : bound_for(m, one, other);
    bool small[] = {is_small(&faces[one], bound), is_small(&faces[other], bound)};
    uint32_t cost = small[0] || small[1] ? cost_of(m, one, other, shared) : 0;
    if (small[0])
        consider(m, one, other, cost);
    if (small[1])
        consider(m, other, one, cost);
}

/* Takes up to BATCH borders. Each loop asks for the memory that the next will need. */
static void weigh_borders(const merger *m, uint64_t *borders, size_t total, bool shared) {
    const st_thinning *t = m->thinning;
    const st_face *faces = t->faces.at;
    uint16_t found[BATCH] = {0}; /* the borders that have an active side */
    size_t count = 0;
    for (size_t i = 0; i < total; i++) {
        found[count] = (uint16_t)i;
        count += m->active[st_high(borders[i])] | m->active[st_low(borders[i])];
    }
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(&faces[st_high(borders[found[i]])].heir);
        __builtin_prefetch(&faces[st_low(borders[found[i]])].heir);
    }
    for (size_t i = 0; i < count; i++) {
        uint32_t one = st_last_heir(faces, st_high(borders[found[i]])),
                 other = st_last_heir(faces, st_low(borders[found[i]]));
        borders[found[i]] = st_pack(one, other);
        __builtin_prefetch(&t->classes.at[faces[one].set]);
        __builtin_prefetch(&t->classes.at[faces[other].set]);
    }
    for (size_t i = 0; i < count; i++)
        if (st_high(borders[found[i]]) != st_low(borders[found[i]]))
            weigh_border(m, st_high(borders[found[i]]), st_low(borders[found[i]]), shared);
}

typedef struct {
    const merger *merger;
    bool shared;
} chooser;

static bool choose_neighbours(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const chooser *c = context;
    const st_thinning_pool *pool = c->merger->pool;
    for (; first < end; first += BATCH)
        weigh_borders(c->merger, (c->shared ? pool->shared_borders.at : pool->borders.at) + first,
                      ST_MIN(end - first, BATCH), c->shared);
    return true;
}

/* Whether `small` keeps its attributes when it merges with `other`. It books the result. */
static bool decide(merger *m, uint32_t small, uint32_t other, bool *wins) {
    const st_thinning *t = m->thinning;
    uint32_t mine = t->faces.at[small].set, theirs = t->faces.at[other].set;
    uint32_t my_class = t->classes.at[mine], their_class = t->classes.at[theirs];
    double my_area = t->faces.at[small].area, their_area = t->faces.at[other].area, owed = 0;
    st_ledger *ledger = &m->pool->ledger;
    uint32_t my_account = 0, their_account = 0;
    if (my_class != their_class) {
        uint64_t cell = st_curve_key(st_box_middle(t->faces.at[small].box)) >> ledger->cell_bits;
        ST_TRY(find_account(ledger, (account){cell, my_class}, &my_account) &&
               find_account(ledger, (account){cell, their_class}, &their_account));
        owed = (ledger->debts.at[my_account] - ledger->debts.at[their_account]) / 2;
    }
    uint32_t my_priority = st_set_priority(t, mine), their_priority = st_set_priority(t, theirs);
    *wins = their_area <= LARGEST_LOSER * m->least_area &&
            (my_priority != their_priority ? my_priority > their_priority : owed > their_area - my_area);
    if (my_class != their_class) {
        ledger->debts.at[my_account] += *wins ? -their_area : my_area;
        ledger->debts.at[their_account] -= *wins ? -their_area : my_area;
    }
    return true;
}

static bool merge_face(merger *m, uint32_t small, uint32_t chosen, uint64_t *outcome) {
    st_thinning *t = m->thinning;
    uint32_t other = st_face_owner(t, chosen);
    if (t->faces.at[small].heir != ST_NONE || other == small ||
        !is_small(&t->faces.at[small], bound_for(m, small, other)))
        return true;
    assert(t->faces.at[small].island == t->faces.at[other].island);
    bool wins;
    ST_TRY(decide(m, small, other, &wins));
    uint32_t winner = wins ? small : other, loser = wins ? other : small;
    t->faces.at[winner].area += t->faces.at[loser].area;
    t->faces.at[winner].box = st_box_union(t->faces.at[winner].box, t->faces.at[loser].box);
    t->islands.at[t->faces.at[loser].island].faces--;
    m->active[other] = true;
    *outcome = st_pack(winner, loser);
    return st_drop_face(t, loser, winner);
}

typedef struct {
    const st_thinning *thinning;
    const st_u64s *borders;
} renamer;

static bool rename_borders(void *context, size_t first, size_t end, void *list) {
    enum { RECENT_BITS = 12 };
    const renamer *r = context;
    const st_thinning *t = r->thinning;
    st_u64s *kept = list;
    uint64_t recent[1 << RECENT_BITS] = {0};
    ST_TRY(st_vec_room(kept, end - first));
    for (const uint64_t *old = r->borders->at + first; old < r->borders->at + end; old++) {
        uint32_t one = st_last_heir(t->faces.at, st_high(*old)),
                 other = st_last_heir(t->faces.at, st_low(*old));
        uint64_t border = st_pack(ST_MIN(one, other), ST_MAX(one, other));
        uint64_t *seen = &recent[st_hash_word(border) >> (64 - RECENT_BITS)];
        if (one != other && *seen != border && st_face_is_drawn(t, one) && st_face_is_drawn(t, other))
            kept->at[kept->count++] = *seen = border;
    }
    return true;
}

/* Renames the two sides of each border by the faces that now draw them, and removes most repeats. */
static bool update_borders(const st_thinning *t, st_u64s *borders) {
    st_u64s kept = {0};
    bool ok =
        st_parallel_collect(&kept, borders->count, 4 * (size_t)STEP, rename_borders, &(renamer){t, borders});
    st_vec_free(borders);
    *borders = kept;
    return ok;
}

/* The least go first. Order matters only between neighbours, so faces of about one size are taken block by
 * block, and those in a block lie close together in memory. */
uint64_t st_face_turn(const st_face *face) {
    enum { SIZE_BITS = 4, BLOCK_BITS = 36, AREA_BITS = 24 }; /* of the key, from the top */
    /* Each size is 2^SIZE_STEP times the area of the last, and its block 2^BLOCK_FACES times that. */
    enum { SIZE_STEP = 4, BLOCK_FACES = 17, CURVE_BITS = 2 * ST_WORLD_BITS };
    int size = ST_MIN(ilogb(fmax(face->area, 1)) / SIZE_STEP, (1 << SIZE_BITS) - 1);
    int bits = ST_MIN(ST_MAX(size * SIZE_STEP + BLOCK_FACES, CURVE_BITS - BLOCK_BITS), CURVE_BITS);
    uint64_t block = st_curve_key(st_box_middle(face->box)) >> bits;
    return ((uint64_t)size << BLOCK_BITS | block) << AREA_BITS |
           st_tag_from_area(face->area) >> (31 - AREA_BITS);
}

/* Lists the faces that have chosen a neighbour, and leaves only those active. */
static bool take_choices(void *context, size_t first, size_t end, void *order) {
    const merger *m = context;
    for (const uint32_t *face = m->pool->faces.at + first; face < m->pool->faces.at + end; face++) {
        uint64_t choice = m->choices[*face];
        m->active[*face] = choice != ST_NO_CHOICE;
        if (choice == ST_NO_CHOICE)
            continue;
        atomic_init(&m->choices[*face], ST_NO_CHOICE);
        ST_TRY(st_vec_push((st_pairs *)order, (st_pair){st_face_turn(&m->thinning->faces.at[*face]),
                                                        st_pack(*face, st_low(choice))}));
    }
    return true;
}

static bool list_turns(merger *m) {
    m->order.count = 0;
    ST_TRY(st_parallel_for(m->pool->borders.count, STEP, choose_neighbours, &(chooser){m, false}) &&
           st_parallel_for(m->pool->shared_borders.count, STEP, choose_neighbours, &(chooser){m, true}));
    if (st_is_replaying(m->thinning))
        return st_replay_list_turns(m->thinning, m->pool, &m->order);
    return st_parallel_collect(&m->order, m->pool->faces.count, 2 * (size_t)STEP, take_choices, m) &&
           st_sort(&m->order, NULL);
}

/* Asks for the memory of later turns: the two faces, and then what those lead to. GCC would drop a call to a
 * function that does nothing else. */
static inline __attribute__((always_inline)) void prefetch_turns(const merger *m, size_t turn) {
    enum { AHEAD = 8 };
    const st_thinning *t = m->thinning;
    const st_selection *selection = &t->layer->selection;
    uint64_t far = m->order.at[ST_MIN(turn + 2 * (size_t)AHEAD, m->order.count - 1)].value,
             near = m->order.at[ST_MIN(turn + AHEAD, m->order.count - 1)].value;
    const st_face *small = &t->faces.at[st_high(near)], *other = &t->faces.at[st_low(near)];
    for (size_t side = 0; side < 2; side++) {
        const st_face *face = &t->faces.at[side ? st_high(far) : st_low(far)];
        __builtin_prefetch(&face->area);
        __builtin_prefetch(&face->set);
    }
    __builtin_prefetch(&t->classes.at[small->set]);
    __builtin_prefetch(&t->classes.at[other->set]);
    __builtin_prefetch(&t->chain_faces.at[small->shell]);
    if (other->heir != ST_NONE)
        __builtin_prefetch(&t->faces.at[other->heir].heir);
    if (st_is_replaying(t)) {
        __builtin_prefetch(&t->replay->next_members.at[st_high(near)]);
        __builtin_prefetch(&t->replay->next_members.at[st_low(near)]);
        __builtin_prefetch(&t->replay->levels.at[st_high(near)]);
    }
    if (selection->heirs.count)
        __builtin_prefetch(&selection->heirs.at[small->shell]);
}

static bool run_round(merger *m) {
    st_thinning *t = m->thinning;
    ST_TRY(list_turns(m));
    for (size_t i = 0; i < m->order.count; i++) {
        st_pair *turn = &m->order.at[i];
        uint64_t outcome = ST_NO_MERGE;
        prefetch_turns(m, i);
        ST_TRY(merge_face(m, st_high(turn->value), st_low(turn->value), &outcome) &&
               (!t->replay || st_replay_settle_turn(t, turn, outcome)));
    }
    return !t->replay || st_replay_end_round(t, &m->order);
}

static bool find_small_faces(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const merger *m = context;
    for (const uint32_t *face = m->pool->faces.at + first; face < m->pool->faces.at + end; face++)
        m->active[*face] = is_small(&m->thinning->faces.at[*face], m->like_area);
    return true;
}

/* A replay has so few borders that it looks at all. */
static bool activate_faces(merger *m) {
    const st_u64s *borders = &m->pool->borders;
    if (!st_is_replaying(m->thinning))
        return st_parallel_for(m->pool->faces.count, 2 * (size_t)STEP, find_small_faces, m);
    for (size_t i = 0; i < borders->count; i++)
        m->active[st_high(borders->at[i])] = true;
    return true;
}

/* The rounds leave every border under the names of the faces that draw it. So the lists are renewed only if
 * faces have left in another way, or to be rid of many repeats. */
static bool refresh_borders(const st_thinning *t, st_thinning_pool *pool) {
    if (pool->faces.count == pool->merged.faces && 3 * pool->faces.count > 2 * pool->merged.listed_faces)
        return true;
    pool->merged.listed_faces = pool->faces.count;
    return update_borders(t, &pool->borders) && update_borders(t, &pool->shared_borders);
}

static bool run_rounds(merger *m) {
    st_thinning *t = m->thinning;
    st_u32s *faces = &m->pool->faces;
    ST_TRY(refresh_borders(t, m->pool) && activate_faces(m));
    do
        ST_TRY(run_round(m));
    while (m->order.count || st_replay_has_round(t));
    size_t kept = 0;
    for (size_t i = 0; i < faces->count; i++)
        if (t->faces.at[faces->at[i]].heir == ST_NONE)
            faces->at[kept++] = faces->at[i];
    m->pool->merged.faces = faces->count = kept;
    m->pool->merged.least_area = m->least_area;
    m->pool->merged.like_area = m->like_area;
    return true;
}

bool st_add_border(void *context, const st_arc *arc, uint32_t one, uint32_t other) {
    st_thinning *t = context;
    st_thinning_pool *pool = &t->pools.at[st_face_pool(t, one)];
    st_u64s *borders = arc->flags & ST_ARC_SHARED ? &pool->shared_borders : &pool->borders;
    return st_vec_push(borders, st_pack(one, other));
}

static bool list_borders(st_thinning *t) {
    for (size_t i = 0; i < t->pools.count; i++)
        t->pools.at[i].ranked |= t->pools.at[i].kind == ST_POLYGON;
    return st_each_border(t, st_add_border, t);
}

static bool has_small_member(const st_thinning *t, const st_thinning_pool *pool, double least_area) {
    bool any_borders = t->islands.count < t->faces.count;
    for (size_t i = 0; any_borders && i < pool->faces.count; i++) {
        const st_face *face = &t->faces.at[pool->faces.at[i]];
        if (is_small(face, least_area) && face->area < t->islands.at[face->island].area)
            return true;
    }
    return false;
}

static bool start_choices(st_thinning *t) {
    ST_TRY((t->choices = st_array_new(t->faces.count, sizeof *t->choices)) &&
           (t->active = st_array_new(t->faces.count, sizeof *t->active)));
    st_parallel_fill((void *)t->choices, 0xff, t->faces.count * sizeof *t->choices);
    return true;
}

bool st_merge_faces(st_thinning *t, st_thinning_pool *pool, double least_area, double like_area) {
    if ((least_area <= pool->merged.least_area && like_area <= pool->merged.like_area) ||
        !has_small_member(t, pool, like_area))
        return true;
    if (t->replay)
        st_replay_step(t, pool, least_area, like_area);
    ST_TRY(t->choices || start_choices(t));
    merger m = {t, pool, least_area, like_area, .choices = t->choices, .active = t->active};
    bool ok = (pool->ranked || st_is_replaying(t) || list_borders(t)) && st_find_classes(t) &&
              st_find_priorities(t) && widen_ledger(&pool->ledger, least_area) && run_rounds(&m);
    st_vec_free(&m.order);
    return ok;
}
