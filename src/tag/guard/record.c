#include "tag/guard/record.h"

#include "base/bits.h"
#include "base/parallel.h"

#include <stdatomic.h>

/* A pass takes a chain of causes at least one step further. What the passes leave is found by searching. */
enum { MOST_PASSES = 16, STEP = 1 << 13 };

typedef struct {
    st_sections sections;
    st_raised_vertices raised; /* in order */
    st_causes causes;
} record;

typedef struct {
    st_raising *raising;
    const st_sections *sections; /* of this build */
    record old;
    st_u64s firsts;  /* for each old section, its first point now, or ST_NO_POINT */
    uint8_t *known;  /* for each section of this build, whether it is an old one */
    uint8_t *needed; /* for each cause */
    atomic_bool any_raised;
} resumption;

static bool transfer(const st_guard_cache *cache, record *r, bool *found) {
    const st_array_ref arrays[] = {ST_VEC_REF(r->sections), ST_VEC_REF(r->raised), ST_VEC_REF(r->causes)};
    return found ? st_memo_get(cache->memo, cache->key, ST_RESULT(arrays), found)
                 : st_memo_put(cache->memo, cache->key, ST_RESULT(arrays));
}

static bool match_sections(resumption *s, bool *any) {
    st_pairs keys = {0};
    bool ok = st_vec_resize(&keys, s->sections->count) && st_vec_resize(&s->firsts, s->old.sections.count) &&
              (s->known = st_array_new(s->sections->count, 1));
    for (size_t i = 0; ok && i < keys.count; i++)
        keys.at[i] = (st_pair){s->sections->at[i].key, i};
    ok = ok && st_sort(&keys, NULL);
    for (size_t i = 0; ok && i < s->firsts.count; i++) {
        size_t place = st_pairs_find(&keys, s->old.sections.at[i].key);
        bool stays = place < keys.count && keys.at[place].key == s->old.sections.at[i].key;
        s->firsts.at[i] = stays ? s->sections->at[keys.at[place].value].first : ST_NO_POINT;
        if (stays)
            s->known[keys.at[place].value] = true;
        *any |= stays;
    }
    st_vec_free(&keys);
    return ok;
}

/* An old vertex's number now, or ST_NO_POINT. `section` is a guess at its section, and is put right. */
static size_t renumber(const resumption *s, size_t vertex, size_t *section) {
    const st_section *old = s->old.sections.at;
    if (vertex - old[*section].first >= old[*section].count) {
        *section = 0;
        for (size_t end = s->old.sections.count; end - *section > 1;) {
            size_t middle = (*section + end) / 2;
            *(old[middle].first <= vertex ? section : &end) = middle;
        }
    }
    return s->firsts.at[*section] == ST_NO_POINT ? ST_NO_POINT
                                                 : vertex - old[*section].first + s->firsts.at[*section];
}

static bool renumber_causes(void *context, size_t first, size_t end, void *list) {
    const resumption *s = context;
    size_t sections[2] = {0};
    for (const st_cause *old = s->old.causes.at + first; old < s->old.causes.at + end; old++) {
        st_cause cause = {renumber(s, old->vertex, &sections[0]), renumber(s, old->tip, &sections[1])};
        ST_TRY(cause.vertex == ST_NO_POINT || cause.tip == ST_NO_POINT ||
               st_vec_push((st_causes *)list, cause));
    }
    return true;
}

static bool raise_by_causes(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    resumption *s = context;
    st_u64s stack = {0};
    bool ok = true, any = false;
    for (size_t i = first; ok && i < end; i++) {
        st_cause cause = s->old.causes.at[i];
        st_vertex_tags wanted = st_tags_of(s->raising, cause.vertex);
        if (!st_tags_exceed(wanted, st_tags_of(s->raising, cause.tip)))
            continue;
        s->needed[i] = true;
        any = true;
        ok = st_raise(s->raising, cause.tip, wanted, &stack);
    }
    if (any)
        s->any_raised = true;
    st_vec_free(&stack);
    return ok;
}

static bool replay(resumption *s, st_causes *causes) {
    st_causes renumbered = {0};
    bool ok = st_parallel_collect(&renumbered, s->old.causes.count, STEP, renumber_causes, s);
    st_vec_free(&s->old.causes);
    s->old.causes = renumbered;
    ST_TRY(ok && (s->needed = st_array_new(renumbered.count, 1)));
    s->any_raised = true;
    for (size_t pass = 0; pass < MOST_PASSES && atomic_exchange(&s->any_raised, false); pass++)
        ST_TRY(st_parallel_for(renumbered.count, STEP, raise_by_causes, s));
    for (size_t i = 0; i < renumbered.count; i++)
        ST_TRY(!s->needed[i] || st_vec_push(causes, renumbered.at[i]));
    return true;
}

/* So far every vertex that was raised is dirty. */
static void compare_tags(const resumption *s, uint64_t *unsettled) {
    st_raising *r = s->raising;
    size_t section = 0;
    for (size_t i = 0; i < s->old.raised.count; i++) {
        const st_raised_vertex *old = &s->old.raised.at[i];
        size_t v = renumber(s, old->vertex, &section);
        if (v == ST_NO_POINT)
            continue;
        st_vertex_tags before = {old->tag, (uint8_t)old->detail}, now = st_tags_of(r, v);
        r->dirty[v / 64] &= ~((uint64_t)!st_tags_exceed(now, before) << v % 64);
        unsettled[v / 64] |= (uint64_t)st_tags_exceed(before, now) << v % 64;
    }
    for (size_t i = 0; i < s->sections->count; i++) {
        const st_section *b = &s->sections->at[i];
        if (!s->known[i]) {
            st_bits_set(r->dirty, b->first, b->count);
            st_bits_set(unsettled, b->first, b->count);
        }
    }
}

bool st_guard_resume(st_raising *raising, const st_guard_cache *cache, const st_sections *sections,
                     uint64_t *unsettled, st_causes *causes, bool *resumed) {
    resumption s = {.raising = raising, .sections = sections};
    bool found = false;
    *resumed = false;
    bool ok = transfer(cache, &s.old, &found) && (!found || match_sections(&s, resumed)) &&
              (!*resumed || replay(&s, causes));
    if (ok && *resumed)
        compare_tags(&s, unsettled);
    st_vec_free(&s.old.sections);
    st_vec_free(&s.old.raised);
    st_vec_free(&s.old.causes);
    st_vec_free(&s.firsts);
    st_array_free(s.known);
    st_array_free(s.needed);
    return ok;
}

static bool list_raised(void *context, size_t first, size_t end, void *list) {
    const st_raising *r = context;
    st_raised_vertices *raised = list;
    for (size_t word = first; word < end; word++) {
        for (uint64_t bits = r->raised[word]; bits; bits &= bits - 1) {
            size_t v = word * 64 + (size_t)__builtin_ctzll(bits);
            st_vertex_tags tags = st_tags_of(r, v);
            ST_TRY(st_vec_push(raised, (st_raised_vertex){v, tags.tag, tags.detail}));
        }
    }
    return true;
}

bool st_guard_record(const st_raising *raising, const st_guard_cache *cache, st_sections sections,
                     st_causes causes) {
    record r = {sections, .causes = causes};
    bool ok = st_parallel_collect(&r.raised, raising->layer->points.count / 64 + 1, STEP, list_raised,
                                  (void *)raising) &&
              transfer(cache, &r, NULL);
    st_vec_free(&r.raised);
    return ok;
}
