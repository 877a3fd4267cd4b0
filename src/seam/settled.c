#include "seam/settled.h"

#include "base/hash.h"
#include "base/tables/align.h"
#include "geometry/rtree.h"
#include "seam/chunks.h"

/* A window of over one in so many features is not worth a try. */
enum { LARGEST_WINDOW = 2 };

enum { OUTSIDE, RIM, CORE };

typedef struct {
    st_seaming *s;
    st_chunks before, now;
    st_pairs reported; /* the keys of the places of the last build's near misses and overlaps, sorted */
    st_rtree tree;     /* of the chunks of now */
    st_bytes roles;    /* for each of them */
    size_t inside;     /* features */
    st_u32s found;
} window;

static uint64_t hash_names(const char *const *names, size_t count, uint64_t hash) {
    for (size_t i = 0; i < count; i++)
        hash = st_hash_seeded(names[i], strlen(names[i]), hash);
    return st_hash_both(hash, count);
}

/* Of all that bears on every chunk. */
static uint64_t key_of(const st_seaming *s) {
    const st_seam_options *o = s->options;
    const double facts[] = {o->tolerance,
                            o->sheet_grid,
                            o->unit,
                            o->rounding,
                            s->source_metres,
                            s->many_files,
                            s->layer->source.count > 0};
    uint64_t hash =
        st_hash_seeded(facts, sizeof facts, st_hash_bytes(s->layer->name, strlen(s->layer->name)));
    return hash_names(o->ignore, o->ignore_count, hash_names(o->on, o->on_count, hash));
}

static bool is_too_large(const window *w) {
    return w->inside > w->s->layer->features.count / LARGEST_WINDOW;
}

/* Gives at least this role to the chunks that meet a box. */
static bool widen(window *w, st_box box, uint8_t role) {
    const uint32_t *ends = w->now.ends.at;
    w->found.count = 0;
    ST_TRY(is_too_large(w) || st_rtree_search(&w->tree, box, &w->found));
    for (size_t i = 0; i < w->found.count; i++) {
        uint32_t chunk = w->found.at[i];
        w->inside += w->roles.at[chunk] == OUTSIDE ? ends[chunk] - (chunk ? ends[chunk - 1] : 0) : 0;
        w->roles.at[chunk] = ST_MAX(w->roles.at[chunk], role);
    }
    return true;
}

/* `places` holds each chunk's among those of before. They rise, so what they pass over has gone. */
static bool find_core(window *w, const st_u32s *places) {
    size_t next = 0;
    for (size_t i = 0; i <= places->count; i++) {
        size_t place = i < places->count ? places->at[i] : w->before.boxes.count;
        if (place >= ST_MOVED) {
            ST_TRY(widen(w, w->now.boxes.at[i], CORE));
            continue;
        }
        for (; next < place; next++)
            ST_TRY(widen(w, w->before.boxes.at[next], CORE));
        next++;
    }
    for (size_t i = 0; i < w->reported.count; i++) {
        st_point place = st_point_of_key(w->reported.at[i].key);
        ST_TRY(widen(w, st_box_of(&place, 1), CORE));
    }
    return true;
}

static bool find_window(window *w) {
    size_t count = w->now.ends.count;
    st_u32s places = {0};
    w->roles = (st_bytes){st_array_new(count, 1), count, count};
    bool ok = w->roles.at && st_rtree_build(&w->tree, w->now.boxes.at, count) &&
              st_align(&w->before.hashes, &w->now.hashes, &places) && find_core(w, &places);
    st_vec_free(&places);
    for (size_t i = 0; ok && i < count; i++)
        ok = w->roles.at[i] != CORE || widen(w, w->now.boxes.at[i], RIM);
    return ok;
}

/* The window's rim lacks its outer neighbours, so a gap there may be none. For the same reason a report in
 * the core is trusted only if the last build made it too. */
static bool keep_in_core(window *w, st_near_misses *list, bool *trusted) {
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        bool in_core = false;
        w->found.count = 0;
        ST_TRY(st_rtree_search(&w->tree, st_box_of(&list->at[i].a, 1), &w->found));
        for (size_t k = 0; k < w->found.count; k++)
            in_core |= w->roles.at[w->found.at[k]] == CORE;
        uint64_t key = st_point_key(list->at[i].a);
        size_t place = st_pairs_find(&w->reported, key);
        *trusted &= !in_core || (place < w->reported.count && w->reported.at[place].key == key);
        list->at[kept] = list->at[i];
        kept += in_core;
    }
    list->count = kept;
    return true;
}

/* Two parts of one feature that join leave only anchors. Advice on what blocks joins takes the votes of the
 * whole layer. */
static bool is_settled(const st_seaming *s) {
    return !s->changed && !s->report->moved && !s->report->noded && !s->report->anchors.count &&
           !s->report->blocked.by.count;
}

static bool try_window(window *w, bool *settled) {
    st_seaming *s = w->s, trial = *s;
    st_features copy = {.name = s->layer->name, .attributes = s->layer->attributes};
    bool ok = true;
    for (size_t i = 0; ok && i < w->roles.count; i++)
        ok = w->roles.at[i] == OUTSIDE || st_seam_copy_chunk(s->layer, &w->now, i, &copy);
    trial.layer = &copy;
    ok = ok && (!copy.paths.count || st_seam_plan(&trial));
    *settled = ok && is_settled(&trial);
    st_seam_free_plan(&trial);
    st_features_free_geometry(&copy);
    ST_TRY(!*settled || (keep_in_core(w, &s->report->near_misses, settled) &&
                         keep_in_core(w, &s->report->overlaps, settled)));
    if (*settled) {
        s->report->spared = s->layer->features.count - w->inside;
        return true;
    }
    st_seam_report_free(s->report);
    *s->report = (st_seam_report){0};
    return ok;
}

static bool store(window *w) {
    const st_seam_report *report = w->s->report;
    const st_near_misses lists[] = {report->near_misses, report->overlaps};
    w->reported.count = 0;
    for (size_t k = 0; k < ST_COUNT(lists); k++)
        for (size_t i = 0; i < lists[k].count; i++)
            ST_TRY(st_vec_push(&w->reported, (st_pair){st_point_key(lists[k].at[i].a), 0}));
    ST_TRY(st_sort(&w->reported, NULL));
    const st_array_ref arrays[] = {ST_VEC_REF(w->now.hashes), ST_VEC_REF(w->now.boxes),
                                   ST_VEC_REF(w->reported)};
    return !w->now.ends.count || st_memo_put(w->s->options->memo, key_of(w->s), ST_RESULT(arrays));
}

static bool plan(window *w) {
    st_seaming *s = w->s;
    const st_array_ref arrays[] = {ST_VEC_REF(w->before.hashes), ST_VEC_REF(w->before.boxes),
                                   ST_VEC_REF(w->reported)};
    bool found, settled = false;
    ST_TRY(st_memo_peek(s->options->memo, key_of(s), ST_RESULT(arrays), &found));
    found = found && w->before.hashes.count == w->before.boxes.count;
    ST_TRY(!found || st_seam_list_chunks(s, &w->now));
    ST_TRY(!w->now.ends.count || (find_window(w) && (is_too_large(w) || try_window(w, &settled))));
    ST_TRY(settled || st_seam_plan(s));
    return !is_settled(s) || ((found || st_seam_list_chunks(s, &w->now)) && store(w));
}

bool st_seam_plan_unless_settled(st_seaming *s) {
    window w = {.s = s};
    bool ok = plan(&w);
    st_chunks_free(&w.before);
    st_chunks_free(&w.now);
    st_vec_free(&w.reported);
    st_rtree_free(&w.tree);
    st_vec_free(&w.roles);
    st_vec_free(&w.found);
    return ok;
}
