/* Visvalingam's order visits a path at random, so on a long one every step misses the cache. Here the small
 * vertices are removed window by window instead, with the same result, and the few that stay are ranked as a
 * new path.
 *
 *   window k       |==================|=====:=====|             | a cut, : its witness
 *   window k + 1                      |=====:============|=====:=====|
 *
 * What happens between two vertices that both stay does not depend on anything outside them. A window runs
 * with its ends pinned, and is trusted up to a cut: a vertex that stayed, well short of the end. The next
 * window starts there. If the witness, the next vertex that stayed, stays in that window too, then both
 * windows saw the same history between the two. Each was then tried against its true neighbours, so neither
 * can be the first of the cuts and witnesses to leave when the path is ranked whole; so none leaves.
 * If a witness does leave, the path is ranked whole after all.
 *
 * This can start anywhere, from a cut and witness that a trial window has found. So the path is divided into
 * sections, which threads work through in parallel. Neighbouring sections overlap from cut to witness, so the
 * even ones run first and then the odd. */
#include "base/parallel.h"
#include "tag/rank_methods.h"

enum { SECTION = 1 << 14, WINDOW = 1 << 12, TRIAL_WINDOW = 1 << 10, MARGIN = 16, SAMPLES = 63 };

/* Where two windows meet. Places go on counting past the end of a ring. At the end of a line, cut and witness
 * are the same. */
typedef struct {
    uint32_t cut, witness;
} boundary;

typedef struct {
    const st_rank_path *path;
    const st_rank_options *options;
    st_ranking ranking; /* the path's arrays, with working memory of its own */
    st_path_window window;
    boundary from, to;
    st_u32s leaving, staying;             /* of the last window: removed vertices, and the places that stay */
    st_u32s removed, survivors;           /* vertices: in the order they left, and in order of place */
    size_t first_removed, first_survivor; /* among those of all sections */
    bool failed;                          /* the path must be ranked whole */
    ST_KEEP_APART;
} section;

typedef struct {
    const st_rank_path *path;
    st_ranking *ranking;
    section *sections;
    size_t count;
    size_t parity; /* of the sections now running */
    size_t removed;
    st_u32s survivors; /* in order of place from the first cut */
    st_xy *points;     /* of the survivors */
    st_ranking rest;   /* of the survivors */
} windowed_path;

static uint32_t vertex_at(const section *s, uint32_t place) {
    return st_rank_vertex(s->path, place % s->path->count);
}

static uint32_t place_of(const section *s, uint32_t vertex, uint32_t first) {
    uint32_t place = st_rank_place(s->path, vertex);
    return place < first ? place + s->path->count : place;
}

/* A limit that about one vertex in ten reaches on a natural line. */
static double choose_limit(const st_rank_path *path, st_method method) {
    double sorted[SAMPLES];
    for (uint32_t i = 0, j; i < SAMPLES; i++) {
        uint32_t place = path->count / SAMPLES * i;
        st_xy a = path->points[st_rank_vertex(path, place)],
              b = path->points[st_rank_vertex(path, place + 1)];
        double area = fabs(st_rank_turn(a, b, path->points[st_rank_vertex(path, place + 2)], 0)) / 2;
        for (j = i; j && sorted[j - 1] > area; j--)
            sorted[j] = sorted[j - 1];
        sorted[j] = area;
    }
    double area = 32 * sorted[SAMPLES * 3 / 4];
    return method == ST_METHOD_HEIGHT ? sqrt(area / st_rank_area(method, 1)) : area;
}

static bool run_window(section *s, uint32_t first, uint32_t last) {
    uint32_t size = last - first + 1;
    ST_TRY(st_vec_reserve(&s->leaving, size) && st_vec_reserve(&s->staying, size));
    s->window = (st_path_window){first % s->path->count, size, s->window.limit, s->leaving.at, 0};
    ST_TRY(st_rank_window(s->path, s->options, &s->window, &s->ranking));
    const uint32_t *next = s->path->backward ? s->ranking.left.at : s->ranking.right.at;
    s->staying.count = size - s->window.removed;
    for (uint32_t i = 0, vertex = vertex_at(s, first); i < s->staying.count; i++, vertex = next[vertex])
        s->staying.at[i] = place_of(s, vertex, first);
    return true;
}

/* Runs a window from `first` that reaches `end`, or else is wide enough to be cut in its second half. */
static bool run_wide_enough(section *s, uint32_t first, uint32_t end, uint32_t size) {
    for (uint32_t width = size - 1;; width = 2 * width + 1) {
        s->failed = width > s->path->count / 2;
        if (s->failed || first + width + width / 4 >= end)
            return s->failed || run_window(s, first, end);
        ST_TRY(run_window(s, first, first + width));
        if (s->staying.count > MARGIN + 2 && s->staying.at[s->staying.count - MARGIN] > first + width / 2)
            return true;
    }
}

/* Trusts the last window up to the vertex numbered `cut` among those that stay. */
static bool accept(section *s, size_t cut) {
    assert(cut < s->staying.count);
    for (size_t i = 0; i < cut; i++)
        ST_TRY(st_vec_push(&s->survivors, vertex_at(s, s->staying.at[i])));
    for (uint32_t i = 0; i < s->window.removed; i++)
        if (place_of(s, s->leaving.at[i], s->staying.at[0]) < s->staying.at[cut])
            s->removed.at[s->removed.count++] = s->leaving.at[i];
    return true;
}

static void free_windows(section *s) {
    st_vec_free(&s->leaving);
    st_vec_free(&s->staying);
    st_vec_free(&s->ranking.work);
}

/* Finds where a section starts, within its own share of the path. Marks it failed if there is no such place.
 */
static bool find_start(void *context, size_t number, size_t end, unsigned worker) {
    (void)worker;
    const windowed_path *r = context;
    section *s = &r->sections[number];
    if (!number && !r->path->ring)
        return true;
    uint32_t last = (uint32_t)(r->path->count * end / r->count - 1);
    ST_TRY(run_wide_enough(s, (uint32_t)(r->path->count * number / r->count), last, TRIAL_WINDOW));
    s->failed = s->failed || st_vec_last(&s->staying) == last;
    if (!s->failed)
        s->from = (boundary){s->staying.at[s->staying.count - MARGIN],
                             s->staying.at[s->staying.count - MARGIN + 1]};
    free_windows(s);
    return true;
}

/* A section without a start becomes part of the one before. So does the last of an odd number round a ring.
 */
static void join_sections(windowed_path *r) {
    size_t kept = 0;
    for (size_t i = 0; i < r->count; i++)
        if (!r->sections[i].failed)
            r->sections[kept++] = r->sections[i];
    r->count = kept - (r->path->ring && kept > 1 && kept % 2);
    uint32_t count = r->path->count;
    boundary end = {count - 1, count - 1};
    if (r->path->ring)
        end = (boundary){r->sections->from.cut + count, r->sections->from.witness + count};
    for (size_t i = 0; i < r->count; i++)
        r->sections[i].to = i + 1 < r->count ? r->sections[i + 1].from : end;
}

/* The last window ends at the next section's witness. */
static bool run_windows(section *s) {
    ST_TRY(st_vec_reserve(&s->removed, s->to.cut - s->from.cut));
    for (boundary at = s->from;;) {
        ST_TRY(run_wide_enough(s, at.cut, s->to.witness, WINDOW));
        bool last = !s->failed && st_vec_last(&s->staying) == s->to.witness;
        size_t cut = s->staying.count - (!last ? MARGIN : s->to.cut < s->to.witness ? 2 : 1);
        s->failed = s->failed || (at.witness && s->staying.at[1] != at.witness) ||
                    (last ? s->staying.at[cut] != s->to.cut : s->staying.at[cut + 1] > s->to.cut);
        ST_TRY(s->failed || accept(s, cut));
        if (s->failed || last)
            return s->to.cut < s->to.witness || st_vec_push(&s->survivors, s->to.cut);
        at = (boundary){s->staying.at[cut], s->staying.at[cut + 1]};
    }
}

static bool run_section(void *context, size_t pair, size_t end, unsigned worker) {
    (void)end, (void)worker;
    const windowed_path *r = context;
    section *s = &r->sections[2 * pair + r->parity];
    bool ok = run_windows(s);
    free_windows(s);
    return ok;
}

static bool run_sections(windowed_path *r, bool *done) {
    ST_TRY(st_parallel_for(r->count, 1, find_start, r));
    join_sections(r);
    for (r->parity = 0; r->parity < 2; r->parity++)
        ST_TRY(st_parallel_for((r->count + 1 - r->parity) / 2, 1, run_section, r));
    *done = r->count > 0;
    for (section *s = r->sections; s < r->sections + r->count; s++) {
        s->first_removed = r->removed;
        s->first_survivor = r->survivors.count;
        r->removed += s->removed.count;
        r->survivors.count += s->survivors.count;
        *done &= !s->failed;
    }
    return true;
}

static bool collect_section(void *context, size_t number, size_t end, unsigned worker) {
    (void)end, (void)worker;
    const windowed_path *r = context;
    section *s = &r->sections[number];
    st_vec_copy(r->ranking->order.at, s->first_removed, s->removed.at, s->removed.count, sizeof(uint32_t));
    for (size_t i = 0; i < s->survivors.count; i++) {
        r->survivors.at[s->first_survivor + i] = s->survivors.at[i];
        r->points[s->first_survivor + i] = r->path->points[s->survivors.at[i]];
    }
    st_vec_free(&s->removed);
    return true;
}

static bool copy_survivor_ranks(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const windowed_path *r = context;
    const uint32_t *vertices = r->survivors.at;
    const st_ranking *whole = r->ranking, *rest = &r->rest;
    for (size_t i = first; i < end; i++) {
        whole->tags.at[vertices[i]] = rest->tags.at[i];
        whole->left.at[vertices[i]] = vertices[r->path->backward ? rest->right.at[i] : rest->left.at[i]];
        whole->right.at[vertices[i]] = vertices[r->path->backward ? rest->left.at[i] : rest->right.at[i]];
        if (r->path->ring || i + 2 < r->survivors.count)
            whole->order.at[r->removed + i] = vertices[rest->order.at[i]];
    }
    return true;
}

/* The survivors, as a path whose places are in the order of their old ones. */
static bool rank_survivors(windowed_path *r, st_rank_options options) {
    uint32_t count = (uint32_t)r->survivors.count;
    r->points = st_array_new(count, sizeof *r->points);
    ST_TRY(r->points && st_vec_reserve(&r->survivors, count) &&
           st_parallel_for(r->count, 1, collect_section, r));
    st_rank_path path = {r->points, count, 0, r->path->ring, false};
    for (uint32_t i = 1; i < count; i++)
        if (st_rank_place(r->path, r->survivors.at[i]) < st_rank_place(r->path, r->survivors.at[i - 1]))
            path.start = i;
    options.favour = r->path->backward ? st_favour_reversed(options.favour) : options.favour;
    options.any_order = count < r->path->count / 2; /* so that the work shrinks with each round */
    return st_ranking_resize(&r->rest, count) && st_rank_by_removal(&path, &options, &r->rest) &&
           st_parallel_for(count, WINDOW, copy_survivor_ranks, r);
}

static bool rank_by_windows(const st_rank_path *path, const st_rank_options *options, st_ranking *ranking,
                            bool *done) {
    windowed_path r = {path, ranking, st_array_new(path->count / SECTION, sizeof *r.sections),
                       .count = path->count / SECTION};
    ST_TRY(r.sections);
    r.sections[0] = (section){path, options, *ranking, .window.limit = choose_limit(path, options->method)};
    r.sections->ranking.work = (st_bytes){0};
    for (size_t i = 1; i < r.count; i++)
        r.sections[i] = r.sections[0];
    bool ok = run_sections(&r, done) && (!*done || rank_survivors(&r, *options));
    for (section *s = r.sections; s < r.sections + r.count; s++) {
        free_windows(s);
        st_vec_free(&s->removed);
        st_vec_free(&s->survivors);
    }
    st_ranking_free(&r.rest);
    st_vec_free(&r.survivors);
    st_array_free(r.points);
    st_array_free(r.sections);
    return ok;
}

bool st_rank_by_removal(const st_rank_path *path, const st_rank_options *options, st_ranking *ranking) {
    bool done = false;
    if (path->count >= SECTION && options->any_order && options->tolerance <= 0 && !options->degrees)
        ST_TRY(rank_by_windows(path, options, ranking, &done));
    st_path_window whole = {.size = path->count, .limit = INFINITY, .order = ranking->order.at};
    return done || st_rank_window(path, options, &whole, ranking);
}
